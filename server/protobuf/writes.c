#include "server/protobuf/writes.h"

#include <stdlib.h>

#include "storage/write/combine.h"

static bool set_name(struct name *name, ProtobufCBinaryData given, struct fault *fault)
{
    return name_set(name, given.data, given.len, fault);
}

static bool set_chunk(struct write *write, const Rankd__Chunk *given, bool more,
                      struct fault *fault)
{
    struct chunk *chunk = &write->upload.chunk;
    write->kind = WRITE_UPLOAD;
    write->upload.last = !more;
    *chunk = (struct chunk){.form = CHUNK_RUNS};
    if (!given)
        return true;
    if ((given->bits.len > 0) + (given->n_positions > 0) + (given->n_runs > 0) > 1)
        return FAIL(fault, FAULT_INVALID,
                    "a chunk has bits, positions or runs, not several of them");
    if (given->bits.len > 0)
        *chunk = (struct chunk){given->length, CHUNK_BITS, given->bits.data, given->bits.len};
    else if (given->n_positions > 0)
        *chunk = (struct chunk){given->length, CHUNK_POSITIONS, given->positions,
                                8 * given->n_positions};
    else
        *chunk = (struct chunk){given->length, CHUNK_RUNS, given->runs, 8 * given->n_runs};
    return true;
}

static bool translate_build(const Rankd__Build *build, struct write *write, struct fault *fault)
{
    if (build->layout != RANKD__LAYOUT__SUCCINCT && build->layout != RANKD__LAYOUT__FAST)
        return FAIL(fault, FAULT_UNSUPPORTED, "this server has no layout %d", build->layout);
    write->replace = build->replace;
    write->upload.first = true;
    write->upload.request = (struct upload_request){
        .layout = {build->layout == RANKD__LAYOUT__FAST, build->delta, build->depth},
        .expect = build->expect};
    return set_name(&write->name, build->name, fault) &&
           set_chunk(write, build->chunk, build->more, fault);
}

static bool translate_append(const Rankd__Append *append, struct write *write, struct fault *fault)
{
    write->upload.first = true;
    write->upload.request =
        (struct upload_request){.append = true,
                                .has_at = append->condition_case == RANKD__APPEND__CONDITION_AT,
                                .at = append->at};
    return set_name(&write->name, append->name, fault) &&
           set_chunk(write, append->chunk, append->more, fault);
}

static bool translate_change(const Rankd__Change *change, bool bit, struct write *write,
                             struct fault *fault)
{
    if (change->n_positions > FRAME_VALUES_MAX)
        return FAIL(fault, FAULT_LIMIT, "a batch has at most %d positions, not %zu",
                    FRAME_VALUES_MAX, change->n_positions);
    write->kind = WRITE_CHANGE;
    write->change.bit = bit;
    write->change.positions = change->positions;
    write->change.count = change->n_positions;
    return set_name(&write->name, change->name, fault);
}

static bool translate_combine(const Rankd__Combine *combine, struct write *write,
                              struct name **sources, struct fault *fault)
{
    static const enum plain_operator operators[] = {
        [RANKD__COMBINE__OPERATOR__AND] = PLAIN_AND,
        [RANKD__COMBINE__OPERATOR__OR] = PLAIN_OR,
        [RANKD__COMBINE__OPERATOR__XOR] = PLAIN_XOR,
        [RANKD__COMBINE__OPERATOR__AND_NOT] = PLAIN_AND_NOT,
    };
    if ((unsigned)combine->op >= sizeof operators / sizeof *operators)
        return FAIL(fault, FAULT_UNSUPPORTED, "this server has no operator %d", combine->op);
    if (combine->n_sources == 0 || combine->n_sources > COMBINE_SOURCES_MAX)
        return FAIL(fault, combine->n_sources ? FAULT_LIMIT : FAULT_INVALID,
                    "combine takes 1 to %d sources, not %zu", COMBINE_SOURCES_MAX,
                    combine->n_sources);
    *sources = malloc(combine->n_sources * sizeof **sources);
    if (!*sources)
        return fault_no_memory(fault);
    for (size_t i = 0; i < combine->n_sources; i++)
        if (!set_name(&(*sources)[i], combine->sources[i], fault))
            return false;
    write->kind = WRITE_COMBINE;
    write->combine.op = operators[combine->op];
    write->combine.sources = *sources;
    write->combine.count = combine->n_sources;
    return set_name(&write->name, combine->name, fault);
}

bool writes_translate(const Rankd__Request *request, const struct name *upload_name,
                      struct write *write, struct name **sources, struct fault *fault)
{
    switch (request->command_case) {
    case RANKD__REQUEST__COMMAND_BUILD:
        return translate_build(request->build, write, fault);
    case RANKD__REQUEST__COMMAND_APPEND:
        return translate_append(request->append, write, fault);
    case RANKD__REQUEST__COMMAND_FEED:
        write->name = *upload_name;
        return set_chunk(write, request->feed->chunk, request->feed->more, fault);
    case RANKD__REQUEST__COMMAND_SET:
        return translate_change(request->set, true, write, fault);
    case RANKD__REQUEST__COMMAND_CLEAR:
        return translate_change(request->clear, false, write, fault);
    case RANKD__REQUEST__COMMAND_COMBINE:
        return translate_combine(request->combine, write, sources, fault);
    case RANKD__REQUEST__COMMAND_RENAME:
        write->kind = WRITE_RENAME;
        write->replace = request->rename->replace;
        return set_name(&write->old_name, request->rename->name, fault) &&
               set_name(&write->name, request->rename->new_name, fault);
    case RANKD__REQUEST__COMMAND_REMOVE:
        write->kind = WRITE_DELETE;
        return set_name(&write->name, request->remove->name, fault);
    default:
        write->kind = WRITE_ABORT;
        return true;
    }
}
