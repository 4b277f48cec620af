/* Ranks and selects on a vector's base, without its layers. */
#ifndef STORAGE_VIEW_BASE_QUERY_H
#define STORAGE_VIEW_BASE_QUERY_H

#include "storage/view/view.h"

/* Queries are located, sorted by encoding and answered in groups of up to this many. */
#define QUERY_GROUP_MAX 512

/* Both replace one group of values with their answers. A rank may be past the base's end, and a
 * select past its ones or zeros if the answer is not used. The base goes on with zeros. */
bool base_rank(struct view *view, uint64_t *values, size_t count, struct fault *fault);
bool base_select(struct view *view, uint64_t *values, size_t count, bool zeros,
                 struct fault *fault);

/* Ranks as many of the first positions as lie in loaded lines of the fast layout, and returns their
 * number. `ranks` may be `positions`. */
static inline size_t base_rank_in_lines(const struct view *view, const uint64_t *positions,
                                        size_t count, uint64_t *ranks)
{
    return view->line_map.end == 0 ? 0
                                   : view->cache->codec->kernel->lines->rank_many(
                                         &view->line_map, positions, count, ranks);
}

/* One rank, if a shortcut leads to its block and that is sound, or else UINT64_MAX. */
HOT_INLINE uint64_t base_try_rank(const struct view *view, uint64_t position)
{
    const struct codec *codec = view->cache->codec;
    uint32_t shift = view_block_shift(view);
    uint32_t offset = (uint32_t)(position & low_mask(shift));
    if (position < view->line_map.end && view->line_map.blocks[position >> shift].block)
        return codec->kernel->lines->rank_one(&view->line_map.blocks[position >> shift], offset);
    if (position >= view->shortcut_end || !view->shortcuts[position >> shift].block)
        return UINT64_MAX;
    const struct shortcut *shortcut = &view->shortcuts[position >> shift];
    struct probe probe = {shortcut->block, offset, 0};
    if (shortcut->block->tag == ENCODING_ZEROS)
        return shortcut->before;
    return codec_rank(codec, &probe, 1) ? shortcut->before + probe.value : UINT64_MAX;
}

/* Leaves the shortcut that a rank of a value would, or the hint of a select. It is in range. */
bool base_note_place(struct view *view, uint64_t value, bool select, struct fault *fault);

#endif
