#include "storage/view/base_query.h"

#define SHORTCUTS_FROM 64 /* Fewer queries would not repay setting them up. */

/* The probes of a group by their encoding, and where each encoding's next one goes. */
struct sorted {
    struct probe *end[ENCODING_COUNT];
    struct probe probes[ENCODING_COUNT][QUERY_GROUP_MAX];
};

HOT_INLINE void add_probe(struct sorted *sorted, const struct block *block, uint64_t offset,
                          uint32_t slot)
{
    *sorted->end[block->tag]++ = (struct probe){block, (uint32_t)offset, slot};
}

HOT_INLINE uint64_t count_of_kind(const struct view *view, bool zeros)
{
    return zeros ? view->base_length - view->base_ones : view->base_ones;
}

HOT_INLINE uint64_t ask_stretch(const struct view *view, const struct extent *extent,
                                uint64_t offset, bool select, bool zeros)
{
    const struct stretch_functions *functions = view->cache->codec->kernel->stretch;
    bool lists_zeros = extent_lists_zeros(extent);
    if (select)
        return functions->select(&extent->loaded->stretch, offset, zeros != lists_zeros);
    uint64_t listed = functions->rank(&extent->loaded->stretch, offset);
    return lists_zeros ? offset - listed : listed;
}

static void add_shortcut(struct view *view, uint64_t position, const struct extent *extent)
{
    /* Probes of zeros are never answered, which is quicker than a branch around them. */
    static const struct block no_ones = {.tag = ENCODING_ZEROS};
    uint64_t number = position >> view_block_shift(view);
    if (position >= view->shortcut_end || extent->tag == ENCODING_ONES ||
        extent->tag == ENTRY_STRETCH)
        return;
    const struct block *block = extent->tag == ENCODING_ZEROS ? &no_ones : &extent->loaded->block;
    view->shortcuts[number] = (struct shortcut){block, extent->before};
    if (extent->tag == ENCODING_LINES && position < view->line_map.end)
        view->line_map.blocks[number] =
            view->cache->codec->kernel->lines->describe(block, extent->before);
}

HOT_INLINE void note_place(struct view *view, uint64_t value, bool select,
                           const struct extent *extent)
{
    if (!select)
        add_shortcut(view, value, extent);
    else if (view->hints && !entry_is_constant(extent->tag) && extent->tag != ENTRY_STRETCH)
        view->hints[value >> view->hint_shift] = extent;
}

bool base_note_place(struct view *view, uint64_t value, bool select, struct fault *fault)
{
    const struct extent *extent =
        select ? view_find_nth(view, value, false, fault) : view_find(view, value, true, fault);
    if (extent)
        note_place(view, value, select, extent);
    return extent != NULL;
}

/* Leaves in *value what the directory adds to the answer, and makes a probe for the rest. */
HOT_INLINE bool locate(struct view *view, struct sorted *sorted, uint64_t *value, uint32_t slot,
                       bool select, bool zeros, struct fault *fault)
{
    uint64_t asked = *value;
    uint64_t limit = select ? count_of_kind(view, zeros) : view->base_length;
    if (asked >= limit) {
        *value = select ? view->base_length + (asked - limit) : view->base_ones;
        return true;
    }
    const struct extent *extent =
        select ? view_find_nth(view, asked, zeros, fault) : view_find(view, asked, true, fault);
    if (!extent)
        return false;
    uint64_t offset = asked - (select ? extent_before(extent, zeros) : extent->start);
    *value = select ? extent->start : extent->before;
    if (extent->tag == ENTRY_STRETCH) {
        *value += ask_stretch(view, extent, offset, select, zeros);
        return true;
    }
    if (!zeros && !view->is_pinned)
        note_place(view, asked, select, extent);
    if (entry_is_constant(extent->tag))
        *value += select || extent->tag == ENCODING_ONES ? offset : 0;
    else
        add_probe(sorted, &extent->loaded->block, offset, slot);
    return true;
}

/* Answers up to QUERY_GROUP_MAX ranks of ones, or selects, in place. */
HOT_INLINE bool answer_group(struct view *view, uint64_t *values, size_t count, bool select,
                             bool zeros, struct fault *fault)
{
    struct sorted sorted;
    for (size_t tag = 0; tag < ENCODING_COUNT; tag++)
        sorted.end[tag] = sorted.probes[tag];
    if (!view->is_pinned && (view->queries += count) >= SHORTCUTS_FROM && !zeros)
        (select ? view_add_hints : view_add_shortcuts)(view);
    const struct shortcut *shortcuts = view->shortcuts;
    const uint64_t shortcut_end = select ? 0 : view->shortcut_end;
    const struct extent **hints = select && !zeros ? view->hints : NULL;
    const uint32_t shift = select ? view->hint_shift : view_block_shift(view);
    for (uint32_t i = 0; i < count; i++) {
        uint64_t value = values[i];
        const struct extent *hint = hints && value < view->base_ones ? hints[value >> shift] : NULL;
        if (value < shortcut_end && shortcuts[value >> shift].block) {
            add_probe(&sorted, shortcuts[value >> shift].block, value & low_mask(shift), i);
            values[i] = shortcuts[value >> shift].before;
        } else if (hint && value - hint->before < hint[1].before - hint->before) {
            add_probe(&sorted, &hint->loaded->block, value - hint->before, i);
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

bool base_rank(struct view *view, uint64_t *values, size_t count, struct fault *fault)
{
    return answer_group(view, values, count, false, false, fault);
}

bool base_select(struct view *view, uint64_t *values, size_t count, bool zeros, struct fault *fault)
{
    return zeros ? answer_group(view, values, count, true, true, fault)
                 : answer_group(view, values, count, true, false, fault);
}
