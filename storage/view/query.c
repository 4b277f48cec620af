#include "storage/view/query.h"

#include <inttypes.h>

static bool out_of_range(const struct view *view, enum query_kind kind, uint64_t value,
                         struct fault *fault)
{
    bool zeros = kind == QUERY_SELECT_ZEROS;
    if (kind == QUERY_SELECT || zeros)
        return FAIL(fault, FAULT_RANGE,
                    "select %" PRIu64 " is out of range: \"%s\" has %" PRIu64 " %s, counted from 0",
                    value, view->name.text, zeros ? view->length - view->ones : view->ones,
                    zeros ? "zeros" : "ones");
    return FAIL(fault, FAULT_RANGE,
                "position %" PRIu64 " is out of range: \"%s\" has length %" PRIu64, value,
                view->name.text, view->length);
}

static bool check_limit(const struct view *view, enum query_kind kind, const uint64_t *values,
                        size_t count, struct fault *fault)
{
    const uint64_t limits[QUERY_KINDS] = {
        [QUERY_RANK] = view->length + 1, [QUERY_RANK_ZEROS] = view->length + 1,
        [QUERY_SELECT] = view->ones,     [QUERY_SELECT_ZEROS] = view->length - view->ones,
        [QUERY_GET] = view->length,      [QUERY_COUNT] = view->length + 1,
        [QUERY_NEXT] = view->length,     [QUERY_PREV] = view->length,
    };
    /* A limit is below 2^63, so the top bit shows a value at or past it. This loop vectorises. */
    uint64_t last = limits[kind] - 1;
    uint64_t past = 0;
    for (size_t i = 0; i < count; i++)
        past |= (last - values[i]) | values[i];
    for (size_t i = 0; past >> 63 && i < count; i++)
        if (values[i] >= limits[kind])
            return out_of_range(view, kind, values[i], fault);
    return true;
}

bool query_check(const struct view *view, enum query_kind kind, bool as_set, const uint64_t *values,
                 size_t count, struct fault *fault)
{
    if (!as_set && !check_limit(view, kind, values, count, fault))
        return false;
    if (kind != QUERY_COUNT)
        return true;
    if (count % 2)
        return FAIL(fault, FAULT_INVALID, "count takes pairs of positions, not %zu values", count);
    for (size_t i = 0; i < count; i += 2)
        if (values[i] > values[i + 1])
            return range_backwards(values[i], values[i + 1], fault);
    return true;
}

static bool rank_base(struct view *view, uint64_t *values, size_t count, struct fault *fault)
{
    size_t done = base_rank_in_lines(view, values, count, values);
    return done == count || base_rank(view, values + done, count - done, fault);
}

static bool rank_group(struct view *view, uint64_t *values, size_t count, struct fault *fault)
{
    const struct overlay *overlay = view->overlay;
    if (!overlay)
        return rank_base(view, values, count, fault);
    uint64_t positions[QUERY_GROUP_MAX];
    memcpy(positions, values, count * sizeof *values);
    if (!rank_base(view, values, count, fault))
        return false;
    for (uint32_t i = 0; i < overlay->count; i++)
        layer_add_gains(&overlay->layers[i], positions, values, count);
    return true;
}

/* Takes each select down through the layers, until it meets its answer or reaches the base. */
static bool select_through_layers(struct view *view, uint64_t *values, size_t count, bool zeros,
                                  struct fault *fault)
{
    const struct overlay *overlay = view->overlay;
    uint64_t open[QUERY_GROUP_MAX];
    uint16_t slots[QUERY_GROUP_MAX];
    for (size_t i = 0; i < count; i++)
        slots[i] = (uint16_t)i;
    for (uint32_t layer = overlay->count; layer-- > 0;) {
        size_t left = 0;
        for (size_t i = 0; i < count; i++)
            if (!layer_select(&overlay->layers[layer], zeros, &values[slots[i]]))
                slots[left++] = slots[i];
        count = left;
    }
    for (size_t i = 0; i < count; i++)
        open[i] = values[slots[i]];
    if (count > 0 && !base_select(view, open, count, zeros, fault))
        return false;
    for (size_t i = 0; i < count; i++)
        values[slots[i]] = open[i];
    return true;
}

/* There is no answer past the last one, or past the greatest length. */
static bool select_group(struct view *view, uint64_t *values, size_t count, bool zeros,
                         struct fault *fault)
{
    uint64_t limit = zeros ? VECTOR_LENGTH_MAX - view->ones : view->ones;
    uint16_t past_limit[QUERY_GROUP_MAX];
    size_t past_count = 0;
    for (size_t i = 0; i < count; i++)
        if (UNLIKELY(values[i] >= limit))
            past_limit[past_count++] = (uint16_t)i;
    if (!(view->overlay ? select_through_layers : base_select)(view, values, count, zeros, fault))
        return false;
    for (size_t i = 0; i < past_count; i++)
        values[past_limit[i]] = QUERY_NONE;
    return true;
}

/* Writes the rank of each position + shift. */
static bool rank_copy(struct view *view, const uint64_t *positions, uint64_t shift, uint64_t *ranks,
                      size_t count, struct fault *fault)
{
    for (size_t i = 0; i < count; i++)
        ranks[i] = min64(positions[i], view->length) + shift;
    return rank_group(view, ranks, count, fault);
}

/* next(p) is select(rank(p)), and prev(p) is select(rank(p + 1) - 1), where those exist. */
static bool nearest_group(struct view *view, uint64_t *values, size_t count, bool prev,
                          struct fault *fault)
{
    if (!rank_copy(view, values, prev, values, count, fault))
        return false;
    for (size_t i = 0; i < count; i++)
        values[i] -= prev;
    return select_group(view, values, count, false, fault);
}

/* get(p) is rank(p + 1) - rank(p), and the zeros before p are p - rank(p). */
static bool difference_group(struct view *view, uint64_t *values, size_t count, bool get,
                             struct fault *fault)
{
    uint64_t ranks[QUERY_GROUP_MAX];
    if (!rank_copy(view, values, 0, ranks, count, fault) ||
        (get && !rank_copy(view, values, 1, values, count, fault)))
        return false;
    for (size_t i = 0; i < count; i++)
        values[i] -= ranks[i];
    return true;
}

static bool any_group(struct view *view, enum query_kind kind, uint64_t *values, size_t count,
                      struct fault *fault)
{
    switch (kind) {
    case QUERY_SELECT:
    case QUERY_SELECT_ZEROS:
        return select_group(view, values, count, kind == QUERY_SELECT_ZEROS, fault);
    case QUERY_NEXT:
    case QUERY_PREV:
        return nearest_group(view, values, count, kind == QUERY_PREV, fault);
    case QUERY_GET:
    case QUERY_RANK_ZEROS:
        return difference_group(view, values, count, kind == QUERY_GET, fault);
    default:
        return rank_group(view, values, count, fault);
    }
}

static bool count_group(struct view *view, const uint64_t *pairs, size_t count, uint64_t *answers,
                        struct fault *fault)
{
    uint64_t ranks[QUERY_GROUP_MAX];
    memcpy(ranks, pairs, count * sizeof *ranks);
    if (!rank_group(view, ranks, count, fault))
        return false;
    for (size_t i = 0; i < count / 2; i++)
        answers[i] = ranks[2 * i + 1] - ranks[2 * i];
    return true;
}

bool query_answer_to(struct view *view, enum query_kind kind, const uint64_t *values, size_t count,
                     uint64_t *answers, struct fault *fault)
{
    for (size_t done = 0, size; done < count; done += size) {
        if (kind == QUERY_RANK && !view->overlay)
            done += base_rank_in_lines(view, values + done, count - done, answers + done);
        size = min64(QUERY_GROUP_MAX, count - done);
        if (size == 0)
            break;
        if (kind == QUERY_COUNT) {
            if (!count_group(view, values + done, size, answers + done / 2, fault))
                return false;
            continue;
        }
        if (answers != values)
            memcpy(answers + done, values + done, size * sizeof *answers);
        if (!any_group(view, kind, answers + done, size, fault))
            return false;
    }
    return true;
}
