#include "storage/read/query.h"

#include <inttypes.h>

#define SHORTCUTS_FROM 64 /* Fewer queries would not repay setting them up. */

struct sorted {
    struct probe *end[ENCODING_COUNT];
    struct probe probes[ENCODING_COUNT][QUERY_GROUP_MAX];
};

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

bool query_check(const struct view *view, enum query_kind kind, const uint64_t *values,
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
    if (kind != QUERY_COUNT)
        return true;
    if (count % 2)
        return FAIL(fault, FAULT_INVALID, "count takes pairs of positions, not %zu values", count);
    for (size_t i = 0; i < count; i += 2)
        if (values[i] > values[i + 1])
            return FAIL(fault, FAULT_RANGE,
                        "the range starts at %" PRIu64 ", after its end at %" PRIu64, values[i],
                        values[i + 1]);
    return true;
}

HOT_INLINE void add_probe(struct sorted *sorted, const struct block *block, uint64_t offset,
                          uint32_t slot)
{
    *sorted->end[block->tag]++ = (struct probe){block, (uint32_t)offset, slot};
}

/* Leaves in *value what the directory adds to the answer, and makes a probe for the rest. */
HOT_INLINE bool locate(struct view *view, struct sorted *sorted, uint64_t *value, uint32_t slot,
                       bool select, bool zeros, struct fault *fault)
{
    uint64_t asked = *value;
    if (!select && asked == view->length) {
        *value = view->ones;
        return true;
    }
    const struct extent *extent =
        select ? view_find_nth(view, asked, zeros, fault) : view_find(view, asked, true, fault);
    if (!extent)
        return false;
    uint64_t offset = asked - (select ? extent_before(extent, zeros) : extent->start);
    *value = select ? extent->start : extent->before;
    /* Probes of zeros are never answered, which is quicker than a branch around them. */
    static const struct block no_ones = {.tag = ENCODING_ZEROS};
    if (!select && asked < view->shortcut_end)
        view->shortcuts[asked >> vector_block_shift(&view->vector)] = (struct shortcut){
            extent->tag == ENCODING_ZEROS ? &no_ones : extent->block, extent->before};
    if (entry_is_constant(extent->tag)) {
        *value += select || extent->tag == ENCODING_ONES ? offset : 0;
        return true;
    }
    add_probe(sorted, extent->block, offset, slot);
    if (select && !zeros && view->hints)
        view->hints[asked >> view->hint_shift] = extent;
    return true;
}

/* Answers up to QUERY_GROUP_MAX ranks of ones, or selects, in place. */
HOT_INLINE bool answer_group(struct view *view, uint64_t *values, size_t count, bool select,
                             bool zeros, struct fault *fault)
{
    struct sorted sorted;
    for (size_t tag = 0; tag < ENCODING_COUNT; tag++)
        sorted.end[tag] = sorted.probes[tag];
    view_trim(view);
    view->queries += count;
    if (!zeros && view->queries >= SHORTCUTS_FROM)
        (select ? view_add_hints : view_add_shortcuts)(view);
    const struct shortcut *shortcuts = view->shortcuts;
    const uint64_t shortcut_end = select ? 0 : view->shortcut_end;
    const struct extent **hints = select && !zeros ? view->hints : NULL;
    const uint32_t shift = select ? view->hint_shift : vector_block_shift(&view->vector);
    for (uint32_t i = 0; i < count; i++) {
        uint64_t value = values[i];
        const struct extent *hint = hints ? hints[value >> shift] : NULL;
        if (value < shortcut_end && shortcuts[value >> shift].block) {
            add_probe(&sorted, shortcuts[value >> shift].block, value & low_mask(shift), i);
            values[i] = shortcuts[value >> shift].before;
        } else if (hint && value - hint->before < hint[1].before - hint->before) {
            add_probe(&sorted, hint->block, value - hint->before, i);
            values[i] = hint->start;
        } else if (!locate(view, &sorted, &values[i], i, select, zeros, fault)) {
            return false;
        }
    }

    const struct codec *codec = view->cache->codec;
    for (size_t tag = ENCODING_TREE; tag < ENCODING_COUNT; tag++) {
        struct probe *probes = sorted.probes[tag];
        size_t size = (size_t)(sorted.end[tag] - probes);
        if (size == 0)
            continue;
        if (!(select ? codec_select(codec, probes, size, zeros) : codec_rank(codec, probes, size)))
            return load_codec_ok(&view->name, CODEC_DAMAGED, fault);
        for (size_t i = 0; i < size; i++)
            values[probes[i].slot] += probes[i].value;
    }
    return true;
}

static bool rank_group(struct view *view, uint64_t *values, size_t count, struct fault *fault)
{
    return answer_group(view, values, count, false, false, fault);
}

static bool select_group(struct view *view, uint64_t *values, size_t count, bool zeros,
                         struct fault *fault)
{
    return zeros ? answer_group(view, values, count, true, true, fault)
                 : answer_group(view, values, count, true, false, fault);
}

/* Writes the rank of each position + shift. */
static bool rank_copy(struct view *view, const uint64_t *positions, uint64_t shift, uint64_t *ranks,
                      size_t count, struct fault *fault)
{
    for (size_t i = 0; i < count; i++)
        ranks[i] = positions[i] + shift;
    return rank_group(view, ranks, count, fault);
}

/* next(p) is select(rank(p)), and prev(p) is select(rank(p + 1) - 1), where those exist. */
static bool nearest_group(struct view *view, uint64_t *values, size_t count, bool prev,
                          struct fault *fault)
{
    uint64_t found[QUERY_GROUP_MAX];
    size_t found_count = 0;
    if (!rank_copy(view, values, prev, values, count, fault))
        return false;
    for (size_t i = 0; i < count; i++)
        if (values[i] - prev < view->ones)
            found[found_count++] = values[i] - prev;
    if (!select_group(view, found, found_count, false, fault))
        return false;
    for (size_t i = count; i-- > 0;)
        values[i] =
            found_count > 0 && values[i] - prev < view->ones ? found[--found_count] : QUERY_NONE;
    return true;
}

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

bool query_answer(struct view *view, enum query_kind kind, uint64_t *values, size_t count,
                  struct fault *fault)
{
    for (size_t done = 0; done < count; done += QUERY_GROUP_MAX)
        if (!any_group(view, kind, values + done, min64(QUERY_GROUP_MAX, count - done), fault))
            return false;
    for (size_t i = 0; kind == QUERY_COUNT && i < count / 2; i++)
        values[i] = values[2 * i + 1] - values[2 * i];
    return true;
}
