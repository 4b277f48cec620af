#include "storage/write/combine.h"

#include <stdlib.h>

#include "storage/db/catalogue.h"
#include "storage/write/builder.h"
#include "storage/write/layout.h"

/* Looking one source up takes as long as this many plain bytes do. */
#define LOOKUP_COST_BYTES 256

/* Keeps the sum for all sources from overflowing. */
#define SOURCE_COST_BYTES_MAX (UINT64_C(1) << 48)

/* A result may be this many times what was read for it before its growth counts. */
#define FAIR_GROWTH 16

struct combine {
    struct builder builder;
    enum plain_operator op;
    uint64_t length;
    struct plain result; /* Of the block at hand, */
    size_t gathered;     /* and how many sources are in it. */
    size_t source_count;
    struct view *sources[]; /* Valid for one step. */
};

static uint64_t estimate(const struct write *write, const struct write_context *context)
{
    const struct command *command = write->command;
    uint64_t cost_bytes = 0;
    for (size_t i = 0; i < command->combine.count; i++) {
        struct name name;
        struct vector source;
        struct fault ignored;
        if (!name_set(&name, command->combine.sources[i], &ignored) ||
            !catalogue_get(&context->txn.snapshot, &name, &source, NULL, &ignored))
            return 0;
        cost_bytes += LOOKUP_COST_BYTES + min64(layout_cost_bytes(&source), SOURCE_COST_BYTES_MAX);
    }
    return cost_bytes;
}

static bool find_sources(struct combine *combine, const struct command *command)
{
    struct editor *editor = &combine->builder.editor;
    struct reader *reader = &editor->context->reader;
    if (!reader_begin(reader, editor->fault))
        return false;
    for (size_t i = 0; i < command->combine.count; i++)
        if (!reader_view(reader, command->combine.sources[i], &combine->sources[i], editor->fault))
            return false;
    return true;
}

static void begin(struct combine *combine, const struct command *command)
{
    static const enum plain_operator operators[] = {[COMBINE_AND] = PLAIN_AND,
                                                    [COMBINE_OR] = PLAIN_OR,
                                                    [COMBINE_XOR] = PLAIN_XOR,
                                                    [COMBINE_AND_NOT] = PLAIN_AND_NOT};
    struct vector *vector = &combine->builder.editor.vector;
    combine->op = operators[command->combine.op];
    combine->source_count = command->combine.count;
    for (size_t i = 0; i < combine->source_count; i++) {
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
}

/* The extent at a position, and its end. Past its length, a source is zeros. */
static const struct extent *find(struct combine *combine, struct view *source, uint64_t position,
                                 uint64_t *end)
{
    static const struct extent padding = {.tag = ENCODING_ZEROS};
    *end = combine->length;
    if (position >= source->length)
        return &padding;
    view_trim(source);
    const struct extent *extent = view_find(source, position, false, combine->builder.editor.fault);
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
static bool find_constant(struct combine *combine, uint64_t position, uint64_t *end, bool *bit)
{
    enum plain_operator op = combine->op;
    uint64_t settled_end = position;
    uint64_t constant_end = combine->length;
    bool folded = false;
    for (size_t i = 0; i < combine->source_count; i++) {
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
    struct plain *decoded = &editor->context->scratch;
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
            size_t stored_bytes;
            if (!view_decode(source, extent, decoded, &stored_bytes, editor->fault))
                return false;
            editor->growth_bytes -= (int64_t)(FAIR_GROWTH * stored_bytes);
            added = plain_add_plain(plain, decoded);
        }
        if (!added)
            return fault_no_memory(editor->fault);
    }
    return true;
}

/* Passes a constant stretch, or takes one more source into the block at hand. */
static bool combine_some(struct combine *combine)
{
    struct builder *builder = &combine->builder;
    struct write_context *context = builder->editor.context;
    uint64_t block_bits = vector_block_bits(&builder->editor.vector);
    uint64_t position = builder_length(builder);
    uint64_t end = position;
    bool bit = false;
    if (combine->gathered == 0 && !find_constant(combine, position, &end, &bit))
        return false;
    if (end < combine->length)
        end -= end % block_bits;
    if (end > position)
        return builder_add_run(builder, bit, end - position);

    bool first = combine->gathered == 0;
    if (!gather(combine, combine->sources[combine->gathered++], position,
                min64(position + block_bits, combine->length),
                first ? &combine->result : &context->operand))
        return false;
    if (!first &&
        !plain_combine(&combine->result, combine->op, &context->operand, &context->scratch))
        return fault_no_memory(builder->editor.fault);
    if (combine->gathered < combine->source_count)
        return true;
    combine->gathered = 0;
    return builder_add_plain(builder, &combine->result);
}

static bool is_complete(const struct combine *combine)
{
    return builder_length(&combine->builder) == combine->length;
}

static bool advance(struct combine *combine, const struct write_context *context)
{
    while (!is_complete(combine)) {
        if (!combine_some(combine) || !editor_check_growth(&combine->builder.editor))
            return false;
        if (step_is_over(context))
            break;
    }
    return true;
}

static bool step(struct write *write, struct write_context *context)
{
    size_t sources_bytes = write->command->combine.count * sizeof(struct view *);
    bool begun = write->own.state != NULL;
    if (!begun)
        write->own.state = calloc(1, sizeof(struct combine) + sources_bytes);
    struct combine *combine = write->own.state;
    if (!combine)
        return fault_no_memory(&write->fault);
    builder_resume(&combine->builder, write, context);
    if (!find_sources(combine, write->command))
        return false;
    if (!begun)
        begin(combine, write->command);
    bool advanced = advance(combine, context);
    return builder_end_step(&combine->builder, write, advanced, is_complete(combine),
                            sources_bytes + plain_shrink(&combine->result));
}

static void release(struct write *write, struct write_context *context)
{
    (void)context;
    struct combine *combine = write->own.state;
    builder_free(&combine->builder);
    plain_free(&combine->result);
    free(combine);
}

const struct write_kind combine_kind = {estimate, step, release};
