#include "storage/read/positions.h"

#include <stdlib.h>

#include "storage/expression/evaluator.h"
#include "storage/view/query.h"

struct lister {
    const struct command *command;
    struct evaluator evaluator;
    struct cursor cursor;
    bool started;
    uint64_t skip, limit; /* What is left of them. */
    size_t count;
    uint64_t positions[];
};

struct lister *positions_new(const struct command *command)
{
    uint64_t limit = command->positions.limit;
    struct lister *lister =
        malloc(sizeof *lister + min64(limit, POSITIONS_CHUNK_MAX) * sizeof(uint64_t));
    if (lister)
        *lister =
            (struct lister){.command = command, .skip = command->positions.skip, .limit = limit};
    return lister;
}

void positions_free(struct lister *lister)
{
    evaluator_free(&lister->evaluator);
    free(lister);
}

/* In a single vector, skipping is a rank and a select. */
static bool skip_in_vector(struct lister *lister, struct fault *fault)
{
    struct cursor *cursor = &lister->cursor;
    const struct gate *root = cursor->root;
    uint64_t value = cursor->position;
    if (!query_answer(root->view, root->inverted ? QUERY_RANK_ZEROS : QUERY_RANK, &value, 1, fault))
        return false;
    value += min64(lister->skip, VECTOR_LENGTH_MAX);
    if (!query_answer(root->view, root->inverted ? QUERY_SELECT_ZEROS : QUERY_SELECT, &value, 1,
                      fault))
        return false;
    cursor->position = min64(value, cursor->end);
    lister->skip = 0;
    return true;
}

static bool start(struct lister *lister, struct fault *fault)
{
    const struct command *command = lister->command;
    lister->started = true;
    return evaluator_start(&lister->evaluator, &command->positions.expression, 1,
                           command->positions.range, &lister->cursor) &&
           (lister->skip == 0 || lister->cursor.root->kind != GATE_VECTOR ||
            skip_in_vector(lister, fault));
}

static bool has_more(const struct lister *lister)
{
    return lister->limit > 0 && !cursor_is_done(&lister->cursor);
}

/* These two return how far they have got. */
static uint64_t skip_in_window(struct lister *lister, const struct operand *bits,
                               struct window window)
{
    uint64_t skip = lister->skip;
    uint64_t ones = operand_ones(&lister->evaluator.fetcher.space, bits);
    lister->skip -= min64(skip, ones);
    return skip < ones ? operand_select(bits, window, skip) : window.to;
}

static uint64_t list_window(struct lister *lister, const struct operand *bits, struct window window)
{
    size_t room = min64(POSITIONS_CHUNK_MAX - lister->count, lister->limit);
    size_t listed = operand_list(bits, window, lister->positions + lister->count, room);
    lister->count += listed;
    lister->limit -= listed;
    return listed == room ? lister->positions[lister->count - 1] + 1 : window.to;
}

static bool fill_chunk(struct lister *lister, struct fault *fault)
{
    struct evaluator *evaluator = &lister->evaluator;
    for (bool first = true; has_more(lister) && lister->count < POSITIONS_CHUNK_MAX;
         first = false) {
        struct window window;
        struct operand *bits;
        if (!first && evaluator_is_late(evaluator))
            return fault_pause(fault);
        if (!evaluator_window(evaluator, &lister->cursor, &window, &bits))
            return false;
        evaluator_move(evaluator, &lister->cursor,
                       (lister->skip > 0 ? skip_in_window : list_window)(lister, bits, window));
    }
    return true;
}

bool positions_next(struct lister *lister, struct reader *reader, struct read *read,
                    struct pace pace)
{
    evaluator_resume(&lister->evaluator, reader, lister->command, true, pace.stop_ns, &read->fault);
    if (!lister->started && !start(lister, &read->fault))
        return false;
    bool whole = fill_chunk(lister, &read->fault);
    if (!whole && read->fault.kind != FAULT_PAUSED)
        return false;
    if (has_more(lister) && !evaluator_suspend(&lister->evaluator))
        return false;
    if (!whole)
        return false; /* It has paused. */
    read->result = (struct result){.kind = RESULT_POSITION_CHUNK,
                                   .more = has_more(lister),
                                   .answers = {lister->positions, lister->count}};
    lister->count = 0;
    return true;
}
