#include "storage/expression/pair_count.h"

#include "storage/view/query.h"

/* The bits of a truth table: the result where the vectors have these ones. */
enum {
    IN_NEITHER,
    ONLY_IN_A,
    ONLY_IN_B,
    IN_BOTH,
};

/* Runs the terms on tables in place of vectors. With two names, the stack is two deep at most. */
static uint64_t truth_table(const struct expression *expression)
{
    uint64_t below = 0;
    uint64_t top = 0;
    uint64_t next_name = 1 << ONLY_IN_A | 1 << IN_BOTH;
    for (size_t i = 0; i < expression->term_count; i++) {
        uint32_t term = expression->terms[i];
        if (term == TERM_NAME) {
            below = top;
            top = next_name;
            next_name = 1 << ONLY_IN_B | 1 << IN_BOTH;
        } else if (term == TERM_AND) {
            top &= below;
        } else if (term == TERM_OR) {
            top |= below;
        } else if (term == TERM_XOR) {
            top ^= below;
        } else {
            top = ~top;
        }
    }
    return top;
}

/* Adds `weight` times the ones that a vector has in the count's range. */
static bool add_ones(struct view *view, uint64_t weight, struct pair_count *count,
                     struct fault *fault)
{
    uint64_t ones[] = {view->ones, 0};
    if (weight != 0 && (count->from > 0 || count->to < view->length)) {
        ones[0] = count->from;
        ones[1] = count->to;
        if (!query_answer(view, QUERY_COUNT, ones, 2, fault))
            return false;
    }
    count->known += weight * ones[0];
    return true;
}

/* Leaves out of the range what comes before a vector's first one, or after its last. */
static bool narrow(struct view *view, struct pair_count *count, struct fault *fault)
{
    if (view->overlay)
        return true;
    if (view->base_ones > 0 && view->base_ones_end == 0) {
        uint64_t ends[] = {0, view->base_ones - 1};
        if (!base_select(view, ends, 2, false, fault))
            return false;
        view->base_ones_start = ends[0];
        view->base_ones_end = ends[1] + 1;
    }
    count->from = max64(count->from, view->base_ones_start);
    count->to = min64(count->to, view->base_ones_end);
    return true;
}

bool pair_count(const struct expression *expression, struct range range, struct reader *reader,
                struct lookup lookup, struct pair_count *count, struct fault *fault)
{
    struct view *a;
    struct view *b;
    if (!reader_view(reader, expression->names[0], lookup, &a, fault) ||
        !reader_view(reader, expression->names[expression->name_count - 1], lookup, &b, fault) ||
        !range_clip(range, max64(a->length, b->length), &count->from, &count->to, fault))
        return false;
    uint64_t table = truth_table(expression);
    uint64_t neither = table >> IN_NEITHER & 1;
    uint64_t a_weight = (table >> ONLY_IN_A & 1) - neither;
    uint64_t b_weight = (table >> ONLY_IN_B & 1) - neither;
    count->known = neither * (count->to - count->from);
    count->weight = (table >> IN_BOTH & 1) - a_weight - b_weight - neither;
    if (a == b) {
        a_weight += count->weight;
        count->weight = 0;
    }
    if (!add_ones(a, a_weight, count, fault) || !add_ones(b, b_weight, count, fault) ||
        (count->weight != 0 && (!narrow(a, count, fault) || !narrow(b, count, fault))))
        return false;
    if (count->from >= count->to)
        count->weight = 0;
    return true;
}
