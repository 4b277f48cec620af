#include "storage/read/export.h"

#include <stdlib.h>

#include "storage/expression/evaluator.h"
#include "storage/view/query.h"

#define LOADED_BYTES_MAX (256 << 10)
#define WINDOW_EDGES_MAX (BLOCK_BITS_MAX / 64)
#define CHUNK_EDGES_ENOUGH (1 << 15)

struct exporter {
    const struct command *command;
    const struct snapshot *snapshot;
    struct reader reader; /* Its own, so that all that it uses is checked anew. */
    struct evaluator evaluator;
    struct cursor cursor;
    size_t done; /* Of an extract's expressions. */
    bool started;
    struct summary summary; /* An extract leaves the ones out. */
    struct shape shape;

    uint64_t chunk_start; /* The chunk's runs up to the cursor are in `edges`. */
    struct plain plain;
    size_t edge_count;
    uint64_t edges[CHUNK_EDGES_ENOUGH + WINDOW_EDGES_MAX];
};

struct exporter *export_new(struct store_context *context, const struct command *command,
                            const struct snapshot *snapshot)
{
    struct exporter *exporter = calloc(1, sizeof *exporter);
    if (!exporter)
        return NULL;
    exporter->command = command;
    exporter->snapshot = snapshot;
    reader_init(&exporter->reader, context, LOADED_BYTES_MAX);
    exporter->reader.cache.check = PART_CHECK_ANEW;
    exporter->reader.finds_hidden = command->is_hidden;
    return exporter;
}

void export_free(struct exporter *exporter)
{
    evaluator_free(&exporter->evaluator);
    reader_free(&exporter->reader);
    plain_free(&exporter->plain);
    free(exporter);
}

static bool count_ones(struct exporter *exporter, struct fault *fault)
{
    const struct cursor *cursor = &exporter->cursor;
    struct view *view = cursor->root->view;
    uint64_t ones[] = {cursor->position, cursor->end};
    bool is_whole = exporter->summary.length == view->length;
    if (!is_whole && !query_answer(view, QUERY_COUNT, ones, 2, fault))
        return false;
    exporter->summary.ones = is_whole ? view->ones : ones[0];
    return true;
}

static bool start(struct exporter *exporter, struct fault *fault)
{
    const struct command *command = exporter->command;
    const struct expression vector = expression_of_name(&command->name);
    struct cursor *cursor = &exporter->cursor;
    bool extracts = command->kind == COMMAND_EXTRACT;
    if (extracts && command->ones.count == 0)
        return FAIL(fault, FAULT_INVALID, "an extract has at least one expression");
    if (!evaluator_start(&exporter->evaluator,
                         extracts ? &command->ones.expressions[exporter->done] : &vector, 1,
                         extracts ? command->ones.range : command->export_range, cursor))
        return false;
    exporter->summary = (struct summary){cursor->end - cursor->position, 0};
    exporter->shape = evaluator_shape(&exporter->evaluator);
    exporter->chunk_start = cursor->position;
    exporter->started = true;
    return extracts || count_ones(exporter, fault);
}

/* After a whole chunk. False if that was the last. */
static bool goes_on(struct exporter *exporter)
{
    const struct command *command = exporter->command;
    if (!cursor_is_done(&exporter->cursor))
        return true;
    if (command->kind != COMMAND_EXTRACT || ++exporter->done == command->ones.count)
        return false;
    evaluator_free(&exporter->evaluator);
    exporter->evaluator = (struct evaluator){0};
    exporter->started = false;
    return true;
}

/* Where one run ends and the next starts, the two become one. */
static void add_run(struct exporter *exporter, uint64_t start, uint64_t end)
{
    if (exporter->edge_count > 0 &&
        exporter->edges[exporter->edge_count - 1] == start - exporter->chunk_start)
        exporter->edge_count--;
    else
        exporter->edges[exporter->edge_count++] = start - exporter->chunk_start;
    exporter->edges[exporter->edge_count++] = end - exporter->chunk_start;
}

/* Returns how far it got before the chunk was full. */
static uint64_t add_edges(struct exporter *exporter, const struct operand *bits,
                          struct window window)
{
    for (size_t run = !bits->inverted; run <= bits->count; run += 2) {
        uint64_t start = operand_run_start(bits, window, run);
        if (exporter->edge_count >= CHUNK_EDGES_ENOUGH)
            return start;
        add_run(exporter, start, operand_run_start(bits, window, run + 1));
    }
    return window.to;
}

/* Adds the runs of the next window. A dense one is left in `plain` and not passed. */
static bool add_window(struct exporter *exporter, bool *dense, struct fault *fault)
{
    struct evaluator *evaluator = &exporter->evaluator;
    struct plain *plain = &exporter->plain;
    struct window window;
    struct operand *bits;
    if (!evaluator_window(evaluator, &exporter->cursor, &window, &bits))
        return false;
    if (!bits->is_words) {
        evaluator_move(evaluator, &exporter->cursor, add_edges(exporter, bits, window));
        return true;
    }
    plain_clear(plain);
    if ((bits->inverted && !operand_own(&evaluator->fetcher.space, bits)) ||
        !plain_add_bits(plain, (const uint8_t *)bits->data, window.from % 64,
                        (uint32_t)(window.to - window.from)))
        return fault_no_memory(fault);
    *dense = 2 * exporter->reader.cache.codec->kernel->census(plain).runs[true] > plain->bits / 64;
    if (*dense)
        return true;
    if (!plain_to_edges(plain))
        return fault_no_memory(fault);
    for (uint32_t i = 0; i < plain->edge_count; i += 2)
        add_run(exporter, window.from + plain->edges[i], window.from + plain->edges[i + 1]);
    evaluator_move(evaluator, &exporter->cursor, window.to);
    return true;
}

static bool make_chunk(struct exporter *exporter, struct chunk *chunk, struct fault *fault)
{
    const struct plain *plain = &exporter->plain;
    struct cursor *cursor = &exporter->cursor;
    uint64_t resumed_at = cursor->position;
    bool dense = false;
    while (!dense && !cursor_is_done(cursor) && exporter->edge_count < CHUNK_EDGES_ENOUGH) {
        if (cursor->position > resumed_at && evaluator_is_late(&exporter->evaluator))
            return fault_pause(fault);
        if (!add_window(exporter, &dense, fault))
            return false;
    }
    /* A dense block takes a chunk of its own, so after runs it waits for the next. */
    if (dense && cursor->position == exporter->chunk_start) {
        *chunk =
            (struct chunk){plain->bits, CHUNK_BITS, plain->words, ceil_div32(plain->bits, 8), 0};
        evaluator_move(&exporter->evaluator, cursor, cursor->position + plain->bits);
    } else {
        *chunk = (struct chunk){cursor->position - exporter->chunk_start, CHUNK_RUNS,
                                exporter->edges, exporter->edge_count * sizeof(uint64_t), 0};
    }
    exporter->chunk_start = cursor->position;
    exporter->edge_count = 0;
    return true;
}

bool export_next(struct exporter *exporter, struct reader *guests, struct read *read,
                 struct pace pace)
{
    struct result *result = &read->result;
    exporter->reader.guests = guests;
    reader_begin_at(&exporter->reader, exporter->snapshot);
    evaluator_resume(&exporter->evaluator, &exporter->reader, exporter->command, false,
                     pace.stop_ns, &read->fault);
    if (!exporter->started && !start(exporter, &read->fault))
        return false;
    bool whole = make_chunk(exporter, &result->export_chunk, &read->fault);
    result->kind = RESULT_EXPORT_CHUNK;
    result->summary = exporter->summary;
    result->shape = exporter->shape;
    if ((!whole && read->fault.kind != FAULT_PAUSED) || !evaluator_suspend(&exporter->evaluator))
        return false;
    result->more = !whole || goes_on(exporter);
    return whole;
}
