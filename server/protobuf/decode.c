#include "server/protobuf/decode.h"

_Static_assert((int)RANKD__QUERY__KIND__PREV == QUERY_PREV && QUERY_PREV + 1 == QUERY_KINDS,
               "the protocol numbers the queries as the store does");
_Static_assert((int)RANKD__COMBINE__OPERATOR__AND_NOT == COMBINE_AND_NOT, "and the operators");

static struct bytes bytes_of(ProtobufCBinaryData given)
{
    return (struct bytes){given.data, given.len};
}

static bool named(enum command_kind kind, ProtobufCBinaryData name, struct command *command)
{
    command->kind = kind;
    command->name = bytes_of(name);
    return true;
}

static bool bare(enum command_kind kind, struct command *command)
{
    return named(kind, (ProtobufCBinaryData){0}, command);
}

static bool decode_query(const Rankd__Query *query, struct command *command, struct fault *fault)
{
    named(COMMAND_QUERY, query->name, command);
    command->query.kind = (enum query_kind)query->kind;
    command->query.values = query->values;
    command->query.count = query->n_values;
    return (unsigned)query->kind < QUERY_KINDS ||
           FAIL(fault, FAULT_UNSUPPORTED, "this server has no query of kind %d", query->kind);
}

static bool decode_chunk(const Rankd__Chunk *given, bool more, struct command *command,
                         struct fault *fault)
{
    struct chunk *chunk = &command->upload.chunk;
    command->upload.more = more;
    *chunk = (struct chunk){.form = CHUNK_RUNS};
    if (!given)
        return true;
    if ((given->bits.len > 0) + (given->n_positions > 0) + (given->n_runs > 0) > 1)
        return FAIL(fault, FAULT_INVALID,
                    "a chunk has bits, positions or runs, not several of them");
    if (given->bits.len > 0)
        *chunk = (struct chunk){given->length, CHUNK_BITS, given->bits.data, given->bits.len, 0};
    else if (given->n_positions > 0)
        *chunk = (struct chunk){given->length, CHUNK_POSITIONS, given->positions,
                                8 * given->n_positions, 0};
    else
        *chunk = (struct chunk){given->length, CHUNK_RUNS, given->runs, 8 * given->n_runs, 0};
    return true;
}

static bool decode_build(const Rankd__Build *build, struct command *command, struct fault *fault)
{
    named(COMMAND_BUILD, build->name, command);
    if (build->layout != RANKD__LAYOUT__SUCCINCT && build->layout != RANKD__LAYOUT__FAST)
        return FAIL(fault, FAULT_UNSUPPORTED, "this server has no layout %d", build->layout);
    command->upload.options = (struct upload_options){
        .replace = build->replace,
        .layout = {build->layout == RANKD__LAYOUT__FAST, build->delta, build->depth},
        .expect = build->expect};
    return decode_chunk(build->chunk, build->more, command, fault);
}

static bool decode_append(const Rankd__Append *append, struct command *command, struct fault *fault)
{
    named(COMMAND_APPEND, append->name, command);
    command->upload.options = (struct upload_options){
        .has_at = append->condition_case == RANKD__APPEND__CONDITION_AT, .at = append->at};
    return decode_chunk(append->chunk, append->more, command, fault);
}

static bool decode_change(enum command_kind kind, const Rankd__Change *change,
                          struct command *command)
{
    command->change.positions = change->positions;
    command->change.count = change->n_positions;
    return named(kind, change->name, command);
}

static bool decode_combine(const Rankd__Combine *combine, struct decoder *decoder,
                           struct command *command, struct fault *fault)
{
    named(COMMAND_COMBINE, combine->name, command);
    if ((unsigned)combine->op > COMBINE_AND_NOT)
        return FAIL(fault, FAULT_UNSUPPORTED, "this server has no operator %d", combine->op);
    struct bytes *sources = decoder_take(decoder, combine->n_sources * sizeof *sources);
    if (!sources)
        return FAIL(fault, FAULT_LIMIT, "there is no memory for %zu sources", combine->n_sources);
    for (size_t i = 0; i < combine->n_sources; i++)
        sources[i] = bytes_of(combine->sources[i]);
    command->combine.op = (enum combine_operator)combine->op;
    command->combine.sources = sources;
    command->combine.count = combine->n_sources;
    return true;
}

bool decode_command(const Rankd__Request *request, struct decoder *decoder, struct command *command,
                    struct fault *fault)
{
    switch (request->command_case) {
    case RANKD__REQUEST__COMMAND_QUERY:
        return decode_query(request->query, command, fault);
    case RANKD__REQUEST__COMMAND_PING:
        return bare(COMMAND_PING, command);
    case RANKD__REQUEST__COMMAND_AUTHENTICATE:
        command->token = bytes_of(request->authenticate->token);
        return bare(COMMAND_AUTHENTICATE, command);
    case RANKD__REQUEST__COMMAND_BUILD:
        return decode_build(request->build, command, fault);
    case RANKD__REQUEST__COMMAND_APPEND:
        return decode_append(request->append, command, fault);
    case RANKD__REQUEST__COMMAND_FEED:
        bare(COMMAND_FEED, command);
        return decode_chunk(request->feed->chunk, request->feed->more, command, fault);
    case RANKD__REQUEST__COMMAND_ABORT:
        return bare(COMMAND_ABORT, command);
    case RANKD__REQUEST__COMMAND_SET:
        return decode_change(COMMAND_SET, request->set, command);
    case RANKD__REQUEST__COMMAND_CLEAR:
        return decode_change(COMMAND_CLEAR, request->clear, command);
    case RANKD__REQUEST__COMMAND_COMBINE:
        return decode_combine(request->combine, decoder, command, fault);
    case RANKD__REQUEST__COMMAND_RENAME:
        command->rename.new_name = bytes_of(request->rename->new_name);
        command->rename.replace = request->rename->replace;
        return named(COMMAND_RENAME, request->rename->name, command);
    case RANKD__REQUEST__COMMAND_REMOVE:
        return named(COMMAND_REMOVE, request->remove->name, command);
    case RANKD__REQUEST__COMMAND_STAT:
        return named(COMMAND_STAT, request->stat->name, command);
    case RANKD__REQUEST__COMMAND_LIST:
        command->list_after = bytes_of(request->list->after);
        return named(COMMAND_LIST, request->list->prefix, command);
    case RANKD__REQUEST__COMMAND_EXPORT_VECTOR:
        return named(COMMAND_EXPORT, request->export_vector->name, command);
    case RANKD__REQUEST__COMMAND_BACKUP:
        return bare(COMMAND_BACKUP, command);
    case RANKD__REQUEST__COMMAND_NEXT:
        return bare(COMMAND_NEXT, command);
    case RANKD__REQUEST__COMMAND_VERIFY:
        return named(COMMAND_VERIFY, request->verify->name, command);
    case RANKD__REQUEST__COMMAND_INFO:
        return bare(COMMAND_INFO, command);
    default:
        return bare(COMMAND_UNKNOWN, command);
    }
}
