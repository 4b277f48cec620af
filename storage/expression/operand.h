/* The bits of a window, which is a range of positions, in one of two forms.
 *
 * - *Edges*: the positions inside the window at which the bit changes. `inverted` is the first bit.
 *   Equal bits have no edges, so a window of edges may be of any size.
 * - *Words*: the plain words from the one that has the window's first bit, inverted if `inverted`
 *   says so. Their bits outside the window mean nothing. The window is a block at most.
 *
 * NOT thus costs nothing, and OR is an AND of inverted operands. */
#ifndef STORAGE_EXPRESSION_OPERAND_H
#define STORAGE_EXPRESSION_OPERAND_H

#include "storage/view/decoded.h"

/* A window that would need more is cut shorter. */
#define OPERAND_EDGES_MAX (1 << 17)

struct window {
    uint64_t from, to;
};

/* Starts as {0}. */
struct operand {
    bool is_words;
    bool inverted;
    const uint64_t *data;
    size_t count; /* Of edges. */

    struct decoded *held; /* It is a user of this, if it points there. */
    uint64_t *own;        /* Memory for what it cannot point to elsewhere. */
    size_t own_capacity;
};

/* What operations on the operands of one window share. Those that return bool give false when
 * memory runs out. */
struct workspace {
    const struct word_functions *words;
    struct window window;
    struct operand spare;
};

static inline size_t window_words(struct window window)
{
    return (window.to + 63) / 64 - window.from / 64;
}

static inline bool operand_is_constant(const struct operand *operand)
{
    return !operand->is_words && operand->count == 0;
}

/* Lets go of what it points to, and keeps its own memory. */
static inline void operand_set_constant(struct operand *operand, bool bit)
{
    if (operand->held)
        decoded_release(operand->held);
    operand->held = NULL;
    operand->is_words = false;
    operand->inverted = bit;
    operand->count = 0;
}

void operand_free(struct operand *operand);

/* Points it at the part of a decoded block that is in the window. The block starts at `start`. */
void operand_point_at(struct operand *operand, const struct decoded *decoded, uint64_t start,
                      struct window window);

/* Makes it zeros, with room for `count` positions. The caller writes up to that many, and turns
 * them into ones with the second call. They ascend and are in the window. */
uint64_t *operand_room_for_ones(struct operand *operand, size_t count);
void operand_take_ones(struct operand *operand, const uint64_t *positions, size_t count,
                       struct window window);

/* Makes it independent of all other memory. Words are then not inverted. */
bool operand_own(struct workspace *space, struct operand *operand);

/* Fits it to a window that starts later than the workspace's. */
void operand_skip_to(struct operand *operand, struct window window, uint64_t from);

/* These leave the result in `a`, and may change the form of `b`. */
bool operand_and(struct workspace *space, struct operand *a, struct operand *b);
bool operand_xor(struct workspace *space, struct operand *a, struct operand *b);

uint64_t operand_ones(const struct workspace *space, const struct operand *operand);

/* The ones that operand_and would give. */
uint64_t operand_common_ones(const struct workspace *space, const struct operand *a,
                             const struct operand *b);

/* Where run i starts. Edges make `count + 1` runs, and i = count + 1 gives the window's end. */
static inline uint64_t operand_run_start(const struct operand *operand, struct window window,
                                         size_t i)
{
    if (i == 0)
        return window.from;
    return i <= operand->count ? operand->data[i - 1] : window.to;
}

/* Writes the positions of the first ones, `count_max` at most, and returns their number. */
size_t operand_list(const struct operand *operand, struct window window, uint64_t *positions,
                    size_t count_max);

/* The position of the one that has k before it in the window, which must exist. */
uint64_t operand_select(const struct operand *operand, struct window window, uint64_t k);

#endif
