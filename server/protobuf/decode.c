#include "server/protobuf/decode.h"

_Static_assert((int)RANKD__QUERY__KIND__PREV == QUERY_PREV && QUERY_PREV + 1 == QUERY_KINDS,
               "the protocol numbers the queries as the store does");
_Static_assert((int)RANKD__COMBINE__OPERATOR__AND_NOT == COMBINE_AND_NOT, "and the operators");
_Static_assert((int)RANKD__CHANGES__OPERATOR__FLIP == CHANGE_FLIP &&
                   (int)RANKD__EXPRESSION__TERM__XOR == TERM_XOR &&
                   sizeof(Rankd__Expression__Term) == sizeof(uint32_t),
               "and the terms");

static struct bytes bytes_of(ProtobufCBinaryData given)
{
    return (struct bytes){given.data, given.len};
}

/* The command is not zeroed beforehand, so this also clears the fields that no request can set.
 * Always true. */
static bool named(enum command_kind kind, ProtobufCBinaryData name, struct command *command)
{
    command->kind = kind;
    command->name = bytes_of(name);
    command->expires_at_ms = command->room_bytes = command->shard_serial = 0;
    command->whole_bytes = command->has_guests = command->is_hidden = false;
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
    command->as_set = query->as_set;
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
    command->as_set = change->as_set;
    return named(kind, change->name, command);
}

/* NULL if the list is so long that it has no room beside the message. */
static void *take_list(struct decoder *decoder, size_t count, size_t item_bytes,
                       struct fault *fault)
{
    void *items = decoder_take(decoder, count * item_bytes);
    if (!items)
        fault_set(fault, FAULT_LIMIT, "there is no memory for a list of %zu", count);
    return items;
}

static bool decode_names(const ProtobufCBinaryData *given, size_t count, struct decoder *decoder,
                         const struct bytes **result, struct fault *fault)
{
    struct bytes *names = take_list(decoder, count, sizeof *names, fault);
    for (size_t i = 0; names && i < count; i++)
        names[i] = bytes_of(given[i]);
    *result = names;
    return names != NULL;
}

static struct range range_of(const Rankd__Range *given)
{
    return given ? (struct range){given->start, given->end, true} : (struct range){0};
}

static bool decode_changes(const Rankd__Changes *given, struct decoder *decoder,
                           struct command *command, struct fault *fault)
{
    bare(COMMAND_CHANGE, command);
    command->as_set = given->as_set;
    command->changes.count = given->n_items;
    command->changes.items = take_list(decoder, given->n_items, sizeof(struct change), fault);
    for (size_t i = 0; command->changes.items && i < given->n_items; i++) {
        const Rankd__Changes__Item *item = given->items[i];
        struct range range = range_of(item->range);
        if ((unsigned)item->op >= CHANGE_OPERATORS)
            return FAIL(fault, FAULT_UNSUPPORTED, "this server has no change of kind %d", item->op);
        command->changes.items[i] = (struct change){.name = bytes_of(item->name),
                                                    .op = (enum change_operator)item->op,
                                                    .has_range = range.has_to,
                                                    .reports = item->report,
                                                    .from = range.from,
                                                    .to = range.to,
                                                    .positions = item->positions,
                                                    .count = item->n_positions};
    }
    return command->changes.items != NULL;
}

static bool decode_expression(const Rankd__Expression *given, struct decoder *decoder,
                              struct expression *expression, struct fault *fault)
{
    *expression = (struct expression){0};
    if (!given)
        return true;
    expression->terms = (const uint32_t *)given->terms;
    expression->term_count = given->n_terms;
    expression->name_count = given->n_names;
    return decode_names(given->names, given->n_names, decoder, &expression->names, fault);
}

static bool decode_ones(const Rankd__Ones *ones, struct decoder *decoder, struct command *command,
                        struct fault *fault)
{
    bare(COMMAND_ONES, command);
    struct expression *expressions =
        take_list(decoder, ones->n_expressions, sizeof *expressions, fault);
    command->as_set = ones->as_set;
    command->ones.expressions = expressions;
    command->ones.count = ones->n_expressions;
    command->ones.range = range_of(ones->range);
    for (size_t i = 0; expressions && i < ones->n_expressions; i++)
        if (!decode_expression(ones->expressions[i], decoder, &expressions[i], fault))
            return false;
    return expressions != NULL;
}

static bool decode_positions(const Rankd__Positions *positions, struct decoder *decoder,
                             struct command *command, struct fault *fault)
{
    bare(COMMAND_POSITIONS, command);
    command->as_set = positions->as_set;
    command->positions.range = range_of(positions->range);
    command->positions.skip = positions->skip;
    command->positions.limit =
        positions->bound_case == RANKD__POSITIONS__BOUND_LIMIT ? positions->limit : UINT64_MAX;
    return decode_expression(positions->expression, decoder, &command->positions.expression, fault);
}

static bool decode_remove_many(const Rankd__RemoveMany *given, struct decoder *decoder,
                               struct command *command, struct fault *fault)
{
    named(COMMAND_REMOVE_MANY, given->prefix, command);
    command->as_set = given->as_set;
    command->remove_many.count = given->n_names;
    return decode_names(given->names, given->n_names, decoder, &command->remove_many.names, fault);
}

static bool decode_combine(const Rankd__Combine *combine, struct decoder *decoder,
                           struct command *command, struct fault *fault)
{
    named(COMMAND_COMBINE, combine->name, command);
    if ((unsigned)combine->op > COMBINE_AND_NOT)
        return FAIL(fault, FAULT_UNSUPPORTED, "this server has no operator %d", combine->op);
    command->as_set = combine->as_set;
    command->combine.op = (enum combine_operator)combine->op;
    command->combine.count = combine->n_sources;
    return decode_names(combine->sources, combine->n_sources, decoder, &command->combine.sources,
                        fault);
}

bool decode_command(const Rankd__Request *request, struct decoder *decoder, struct command *command,
                    struct fault *fault)
{
    command->as_set = false;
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
        command->list.limit = 0;
        command->list.slots = (struct slot_range){0};
        command->list.after = bytes_of(request->list->after);
        return named(COMMAND_LIST, request->list->prefix, command);
    case RANKD__REQUEST__COMMAND_EXPORT_VECTOR:
        command->export_range = range_of(NULL);
        return named(COMMAND_EXPORT, request->export_vector->name, command);
    case RANKD__REQUEST__COMMAND_BACKUP:
        return bare(COMMAND_BACKUP, command);
    case RANKD__REQUEST__COMMAND_NEXT:
        return bare(COMMAND_NEXT, command);
    case RANKD__REQUEST__COMMAND_VERIFY:
        return named(COMMAND_VERIFY, request->verify->name, command);
    case RANKD__REQUEST__COMMAND_INFO:
        return bare(COMMAND_INFO, command);
    case RANKD__REQUEST__COMMAND_CHANGE:
        return decode_changes(request->change, decoder, command, fault);
    case RANKD__REQUEST__COMMAND_ONES:
        return decode_ones(request->ones, decoder, command, fault);
    case RANKD__REQUEST__COMMAND_POSITIONS:
        return decode_positions(request->positions, decoder, command, fault);
    case RANKD__REQUEST__COMMAND_DERIVE:
        named(COMMAND_DERIVE, request->derive->name, command);
        command->as_set = request->derive->as_set;
        return decode_expression(request->derive->expression, decoder, &command->derive, fault);
    case RANKD__REQUEST__COMMAND_EXPORT_RANGE:
        command->as_set = request->export_range->as_set;
        command->export_range = range_of(request->export_range->range);
        return named(COMMAND_EXPORT, request->export_range->name, command);
    case RANKD__REQUEST__COMMAND_EXPIRE:
        command->expire.never = request->expire->when_case != RANKD__EXPIRE__WHEN_AFTER_MS;
        command->expire.after_ms = request->expire->after_ms;
        return named(COMMAND_EXPIRE, request->expire->name, command);
    case RANKD__REQUEST__COMMAND_REMOVE_MANY:
        return decode_remove_many(request->remove_many, decoder, command, fault);
    case RANKD__REQUEST__COMMAND_COMPACT:
        return bare(COMMAND_COMPACT, command);
    case RANKD__REQUEST__COMMAND_READY:
        return bare(COMMAND_READY, command);
    case RANKD__REQUEST__COMMAND_CLUSTER_STATUS:
        return bare(COMMAND_CLUSTER_STATUS, command);
    case RANKD__REQUEST__COMMAND_CLUSTER_VERIFY:
        return bare(COMMAND_CLUSTER_VERIFY, command);
    case RANKD__REQUEST__COMMAND_CLUSTER_FORGET:
        return named(COMMAND_CLUSTER_FORGET, request->cluster_forget->name, command);
    case RANKD__REQUEST__COMMAND_CLUSTER_MAP:
        return bare(COMMAND_CLUSTER_MAP, command);
    case RANKD__REQUEST__COMMAND_CLUSTER_REBALANCE:
        return bare(COMMAND_CLUSTER_REBALANCE, command);
    case RANKD__REQUEST__COMMAND_CLUSTER_DRAIN:
        return named(COMMAND_CLUSTER_DRAIN, request->cluster_drain->name, command);
    default:
        return bare(COMMAND_UNKNOWN, command);
    }
}
