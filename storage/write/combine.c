#include "storage/write/combine.h"

#include <stdlib.h>

#include "storage/read/reader.h"

/* Looking at one source once takes as long as this many plain bytes do. */
#define LOOKUP_WORK_BYTES 32

/* A result may be this many times what was read for it before its growth counts. */
#define FAIR_GROWTH 16

struct combine {
    struct builder builder;
    struct reader reader;
    struct plain result, operand, scratch;
    uint64_t length;
    size_t gathered; /* The sources that are in `result` for the block at hand. */
    struct view *sources[];
};

static bool begin(struct write *write, struct combine *combine)
{
    struct vector *vector = &combine->builder.editor.vector;
    if (!reader_begin(&combine->reader, &write->fault))
        return false;
    for (size_t i = 0; i < write->combine.count; i++) {
        if (!reader_view(&combine->reader, &write->combine.sources[i], &combine->sources[i],
                         &write->fault))
            return false;
        const struct vector *source = &combine->sources[i]->vector;
        if (i == 0) {
            vector->policy = source->policy;
            vector->tree_depth = source->tree_depth;
        }
        if (source->block_depth > vector->block_depth)
            vector->block_depth = source->block_depth;
        if (source->length > combine->length)
            combine->length = source->length;
    }
    if (vector->policy != POLICY_TREES)
        vector->tree_depth = vector->block_depth;
    editor_start(&combine->builder.editor);
    return true;
}

/* The extent at a position, and its end. Past its length, a source is zeros. */
static const struct extent *find(struct combine *combine, struct view *source, uint64_t position,
                                 uint64_t *end)
{
    static const struct extent padding = {.tag = ENCODING_ZEROS};
    combine->builder.editor.work_bytes += LOOKUP_WORK_BYTES;
    *end = combine->length;
    if (position >= source->length)
        return &padding;
    view_trim(source);
    const struct extent *extent = view_find(source, position, combine->builder.editor.fault);
    if (extent)
        *end = extent[1].start;
    return extent;
}

/* Whether a source that has this bit settles the result, whatever the others have. */
static bool settles(enum plain_operator op, size_t source, bool bit)
{
    if (op == PLAIN_XOR)
        return false;
    return bit == (op == PLAIN_OR || (op == PLAIN_AND_NOT && source > 0));
}

/* Finds how far from `position` on the result is known to be constant, and its bit there. */
static bool find_constant(const struct write *write, struct combine *combine, uint64_t position,
                          uint64_t *end, bool *bit)
{
    enum plain_operator op = write->combine.op;
    uint64_t settled_end = position;
    uint64_t constant_end = combine->length;
    bool folded = false;
    for (size_t i = 0; i < write->combine.count; i++) {
        uint64_t source_end;
        const struct extent *extent = find(combine, combine->sources[i], position, &source_end);
        if (!extent)
            return false;
        bool source_bit = extent->tag == ENCODING_ONES;
        if (!entry_is_constant(extent->tag))
            source_end = position;
        if (settles(op, i, source_bit) && source_end > settled_end)
            settled_end = source_end;
        constant_end = min64(constant_end, source_end);
        folded = i == 0 ? source_bit : plain_operate(op, folded, source_bit) & 1;
    }
    *end = settled_end > position ? settled_end : constant_end;
    *bit = settled_end > position ? op == PLAIN_OR : folded;
    return true;
}

/* Reads bits that start and end where the source's blocks do, or lie in constant stretches. */
static bool gather(struct combine *combine, struct view *source, uint64_t from, uint64_t to,
                   struct plain *plain)
{
    struct editor *editor = &combine->builder.editor;
    plain_clear(plain);
    for (uint64_t end; from < to; from = end) {
        const struct extent *extent = find(combine, source, from, &end);
        if (!extent)
            return false;
        bool added;
        if (entry_is_constant(extent->tag)) {
            added = plain_add_run(plain, extent->tag == ENCODING_ONES,
                                  (uint32_t)(min64(end, to) - from));
        } else {
            if (!view_decode(source, extent, &combine->scratch, editor->fault))
                return false;
            editor->work_bytes += extent->block->body_bytes;
            editor->growth_bytes -= (int64_t)FAIR_GROWTH * extent->block->body_bytes;
            added = plain_add_plain(plain, &combine->scratch);
        }
        if (!added)
            return fault_no_memory(editor->fault);
    }
    return true;
}

/* Passes a constant stretch, or takes one more source into the block at hand. */
static bool advance(struct write *write, struct combine *combine)
{
    struct builder *builder = &combine->builder;
    uint64_t block_bits = UINT64_C(1) << vector_block_shift(&builder->editor.vector);
    uint64_t position = builder_length(builder);
    uint64_t end = position;
    bool bit = false;
    if (combine->gathered == 0 && !find_constant(write, combine, position, &end, &bit))
        return false;
    if (end < combine->length)
        end -= end % block_bits;
    if (end > position)
        return builder_add_run(builder, bit, end - position);

    bool first = combine->gathered == 0;
    if (!gather(combine, combine->sources[combine->gathered++], position,
                min64(position + block_bits, combine->length),
                first ? &combine->result : &combine->operand))
        return false;
    if (!first &&
        !plain_combine(&combine->result, write->combine.op, &combine->operand, &combine->scratch))
        return fault_no_memory(&write->fault);
    builder->editor.work_bytes +=
        combine->result.packed ? block_bits / 64 : combine->result.edge_count;
    combine->gathered %= write->combine.count;
    return combine->gathered > 0 || builder_add_plain(builder, &combine->result);
}

bool combine_step(struct write *write, struct txn *txn, uint64_t budget_bytes)
{
    struct combine *combine = write->progress;
    if (!combine) {
        /* The snapshot waits for the next step, when the writes before this one are committed. */
        combine = calloc(1, sizeof *combine + write->combine.count * sizeof(struct view *));
        if (!combine)
            return fault_no_memory(&write->fault);
        reader_init(&combine->reader, txn->store);
        combine->builder.editor.store = txn->store;
        combine->builder.editor.name = &write->name;
        write->progress = combine;
        return true;
    }
    struct builder *builder = &combine->builder;
    uint64_t stop_bytes = write_resume(write, builder, txn, budget_bytes);
    bool succeeded = combine->reader.reading || begin(write, combine);
    /* Its work is bounded only by the size of the store, so it must not outlast its use. */
    if (write->origin->gone || txn->store->closing)
        succeeded = FAIL(&write->fault, FAULT_SYSTEM, "the server is stopping");
    while (succeeded && builder_length(builder) < combine->length &&
           builder->editor.work_bytes < stop_bytes)
        succeeded = advance(write, combine) && write_check_growth(write, builder);
    return write_pause(write, builder, succeeded, builder_length(builder) == combine->length);
}

void combine_release(struct write *write)
{
    struct combine *combine = write->progress;
    if (!combine)
        return;
    builder_free(&combine->builder);
    reader_free(&combine->reader);
    plain_free(&combine->result);
    plain_free(&combine->operand);
    plain_free(&combine->scratch);
    free(combine);
    write->progress = NULL;
}
