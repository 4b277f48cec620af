/* A vector in memory, loaded as queries reach it, so that each block costs one B-tree lookup and
 * not one a query. When the vector changes, its view keeps all that the new state shares with the
 * old. The views of one reader share a cache, which is for one thread at a time.
 *
 * The base is a tree of *extents*. At its top are the root and the pieces. Once it is loaded, the
 * extent of a node has a *branch* of further extents, and any other a block or a stretch.
 *
 * A view that gets many queries also has tables that save the way down that tree: *shortcuts* for
 * ranks, and *hints* for selects of ones. Queries fill them in (base_query.c). */
#ifndef STORAGE_VIEW_VIEW_H
#define STORAGE_VIEW_VIEW_H

#include "storage/view/decoded.h"
#include "storage/view/load.h"
#include "storage/view/overlay.h"

/* Where views load from, and how much they have loaded. */
struct view_cache {
    const struct codec *codec;
    const struct snapshot *snapshot;
    enum part_check check;
    uint64_t pause_ns; /* From then on, loading gives FAULT_PAUSED. May be CLOCK_NEVER. */
    size_t bytes;
};

/* A span of the base under one entry. It ends where the next extent in its array starts, and each
 * array has one more to mark its end. */
struct extent {
    uint64_t start;
    uint64_t before; /* The ones before it. */
    union {          /* NULL until loaded, and for equal bits. */
        struct branch *branch;
        struct loaded *loaded;
    };
    const uint8_t *entry;
    uint8_t entry_bytes;
    uint8_t tag;
    uint8_t level;
};

/* A directory node, with extents of zeros in its gaps. A copy of its bytes follows them. */
struct branch {
    uint8_t extent_of_slot[NODE_SLOTS];
    uint32_t shift;
    uint32_t count;
    size_t size_bytes;
    struct extent extents[];
};

/* A block or a stretch. The rest of its fields are for expressions. */
struct loaded {
    union {
        struct block block;
        struct stretch stretch;
    };
    size_t size_bytes; /* In memory, without `decoded`. */
    uint32_t stored_bytes;
    uint32_t probes;         /* The single bits that were asked for in place of decoding it. */
    uint64_t serial;         /* Of one of its parts, or 0 if they are inline. */
    struct decoded *decoded; /* Of a block that is too small for the shared cache, or NULL. */
    uint8_t room[];
};

/* A block that a rank has reached before. The last may be a ragged end of one piece. */
struct shortcut {
    const struct block *block; /* Or NULL. */
    uint64_t before;
};

struct view {
    struct view_cache *cache;
    uint64_t length, ones;
    uint64_t base_length, base_ones;
    uint64_t base_ones_start, base_ones_end; /* Around all its ones; 0 until they are needed. */
    struct overlay *overlay;                 /* NULL without layers. */
    uint64_t expires_at_ms;
    uint64_t id;
    uint8_t policy, block_depth, tree_depth;

    struct shortcut *shortcuts;  /* By block number. */
    uint64_t shortcut_end;       /* They serve the positions below this. */
    struct line_map line_map;    /* The same for the fast layout; its end is 0 for any other. */
    const struct extent **hints; /* By k >> hint_shift: where such a one was last found. */
    uint32_t hint_shift;
    size_t tables_bytes; /* Of the three above. */
    uint64_t queries;    /* Since the base last changed. */
    bool is_pinned;      /* Queries leave all of it as it is; see pinned.h. */

    uint32_t count;                         /* Of the extents at the top. */
    struct extent top[TAIL_PIECES_MAX + 2]; /* The root, then the pieces. */
    uint8_t *entries;                       /* Their bytes. */
    size_t entries_bytes;
    struct name name;
};

static inline uint32_t view_block_shift(const struct view *view)
{
    return block_shift_of(view->block_depth);
}

/* Starts a view of no bits. */
void view_init(struct view *view, struct view_cache *cache, const struct name *name);
void view_free(struct view *view);

/* Makes it a view of this state of its vector, which the cache's snapshot has. After a failure it
 * may only be updated again or freed. */
bool view_update(struct view *view, const struct vector *vector, struct fault *fault);

/* Drops its branches and blocks, and with them all pointers to extents. */
void view_unload(struct view *view);

/* These give a vector of moderate size the table, if it has none and memory allows. */
void view_add_shortcuts(struct view *view);
void view_add_hints(struct view *view);

/* Loads what an extent that is not constant stands for. */
bool view_load(struct view *view, struct extent *extent, struct fault *fault);

/* The extent, other than a node, that has position < base_length. NULL on a fault. Its block or
 * stretch is loaded only if that is asked for. */
HOT_INLINE const struct extent *view_find(struct view *view, uint64_t position, bool loads,
                                          struct fault *fault)
{
    struct extent *extent = view->top;
    while (position >= extent[1].start)
        extent++;
    while (loads ? !entry_is_constant(extent->tag) : extent->tag == ENTRY_NODE) {
        if (UNLIKELY(!extent->branch) && !view_load(view, extent, fault))
            return NULL;
        if (extent->tag != ENTRY_NODE)
            break;
        struct branch *branch = extent->branch;
        extent = &branch->extents[branch->extent_of_slot[(position >> branch->shift) % NODE_SLOTS]];
    }
    return extent;
}

/* The ones, or the zeros, before an extent. */
HOT_INLINE uint64_t extent_before(const struct extent *extent, bool zeros)
{
    return zeros ? extent->start - extent->before : extent->before;
}

/* For a stretch. */
HOT_INLINE bool extent_lists_zeros(const struct extent *extent)
{
    return stretch_lists_zeros(extent[1].before - extent->before);
}

/* As view_find with loading, for the base's one or zero that has k of its kind before it. */
HOT_INLINE const struct extent *view_find_nth(struct view *view, uint64_t k, bool zeros,
                                              struct fault *fault)
{
    struct extent *extent = view->top;
    for (uint32_t span = view->count;; extent = extent->branch->extents) {
        for (; span > 1; span -= span / 2)
            extent += span / 2 & -(uint32_t)(extent_before(extent + span / 2, zeros) <= k);
        if (entry_is_constant(extent->tag))
            return extent;
        if (UNLIKELY(!extent->branch) && !view_load(view, extent, fault))
            return NULL;
        if (extent->tag != ENTRY_NODE)
            return extent;
        span = extent->branch->count;
    }
}

/* Replaces `plain` with the bits of an extent that is one block. */
bool view_decode(const struct view *view, const struct extent *extent, struct plain *plain,
                 struct fault *fault);

/* Holds the parts of an extent to their checksums again. */
bool view_check_anew(const struct view *view, const struct extent *extent, struct fault *fault);

#endif
