/* Evaluates expressions from left to right, a window at a time, in time that follows their data.
 *
 * Each window takes two walks over the gates. The first asks only the directories: it finds where
 * the result is all zeros or all ones, as an AND is wherever one operand is zeros, and otherwise
 * ends the window where the first of the blocks that matter ends. The second fetches and combines
 * those.
 *
 * The work goes in steps, and may pause in the middle of a window. Between steps it keeps no
 * pointer into a reader or a snapshot, but the vectors must stay as they are. */
#ifndef STORAGE_EXPRESSION_EVALUATOR_H
#define STORAGE_EXPRESSION_EVALUATOR_H

#include "storage/base/command.h"
#include "storage/expression/fetch.h"

/* How far one expression has got. */
struct cursor {
    struct gate *root;
    uint64_t length; /* Of the expression. */
    uint64_t position, end;
    uint64_t window_bits_max;
};

/* Starts as {0}. Its cursors take turns between windows. */
struct evaluator {
    struct reader *reader;
    struct lookup lookup;
    uint64_t stop_ns;
    struct fetcher fetcher;

    struct gate *gates;
    size_t gate_count;
    struct operand *operands; /* A stack, with the result first. */
    size_t operand_count, operands_in_use;
    enum {
        WINDOW_NONE,
        WINDOW_CHOSEN,
        WINDOW_DONE,
    } stage;
    size_t fetches; /* For this window in this step. */

    struct budget *budget;
    size_t held_bytes;
};

void evaluator_free(struct evaluator *evaluator);

/* Begins a step, with a reader that has begun. Without `uses_cache`, all blocks are read anew. */
void evaluator_resume(struct evaluator *evaluator, struct reader *reader,
                      const struct command *command, bool uses_cache, uint64_t stop_ns,
                      struct fault *fault);

/* Ends a step after which more follow. */
bool evaluator_suspend(struct evaluator *evaluator);

/* Checks and plans all its expressions at once, and gives each a cursor over the range. Their names
 * must last as long as the evaluator. */
bool evaluator_start(struct evaluator *evaluator, const struct expression *expressions,
                     size_t count, struct range range, struct cursor *cursors);

/* In the step that has started one expression: it has the layout of its first vector that exists,
 * and the largest blocks of any. */
struct shape evaluator_shape(const struct evaluator *evaluator);

/* Whether the step should end. Ask after each window. */
bool evaluator_is_late(struct evaluator *evaluator);

static inline bool cursor_is_done(const struct cursor *cursor)
{
    return cursor->position == cursor->end;
}

/* The two below are for a cursor that is not done, and may give FAULT_PAUSED. */

/* Gives the bits of a window that starts at the cursor. They last until the cursor moves. */
bool evaluator_window(struct evaluator *evaluator, struct cursor *cursor, struct window *window,
                      struct operand **bits);

/* Adds the ones of such a window to *ones, and moves the cursor past it. */
bool evaluator_count(struct evaluator *evaluator, struct cursor *cursor, uint64_t *ones);

/* Moves the cursor on to a position within that window or at its end. */
void evaluator_move(struct evaluator *evaluator, struct cursor *cursor, uint64_t position);

#endif
