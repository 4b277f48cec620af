/* Turns an expression into a tree of gates, as in a circuit. There are only AND and XOR gates, and
 * any gate may invert its result:
 *
 *     a | b | c | d    becomes    ~((~a & ~b) & (~c & ~d))
 *
 * A chain of one operator becomes a balanced tree, so that merging many lists costs little more
 * than their size. The operand with the fewest ones comes first, to narrow down an AND early. */
#ifndef STORAGE_EXPRESSION_PLAN_H
#define STORAGE_EXPRESSION_PLAN_H

#include "storage/base/expression.h"
#include "storage/view/reader.h"

enum gate_kind {
    GATE_VECTOR,
    GATE_AND,
    GATE_XOR,
};

/* What is known of some bits without reading them. */
enum fill {
    FILL_ZEROS,
    FILL_ONES,
    FILL_MIXED,
};

struct gate {
    uint8_t kind;
    bool inverted;
    union {
        struct {
            struct gate *left, *right;
        };
        struct {
            const struct bytes *name;
            struct view *view; /* NULL if it must be looked up again. */
        };
    };

    /* For planning. */
    struct gate *next_in_chain;
    uint64_t rarity; /* Low if its result likely has few ones. */

    /* For evaluating. */
    uint8_t fill;      /* Of its result, from the position at hand */
    uint64_t fill_end; /* up to this one. */
    bool has_left;     /* Its left operand for the window at hand is done. */
};

struct plan {
    struct gate *root;
    uint64_t length; /* Of its longest vector. */
    size_t operands; /* The most that evaluating it holds at once. */
};

static inline size_t plan_gate_count(const struct expression *expression)
{
    return 2 * expression->name_count - 1;
}

/* The expression is checked, and the gates borrow its names. Those of vectors come in the order of
 * the names. */
bool plan_make(const struct expression *expression, struct reader *reader, struct lookup lookup,
               struct gate *gates, struct plan *plan, struct fault *fault);

#endif
