/* A vector's directory in memory, loaded as queries reach it, so that each block costs one B-tree
 * lookup in a snapshot and not one a query. The views of one snapshot share a cache, which is for
 * one thread at a time. */
#ifndef STORAGE_READ_VIEW_H
#define STORAGE_READ_VIEW_H

#include "storage/base/arena.h"
#include "storage/read/load.h"

/* Where views load from, and where they keep what they have loaded. */
struct view_cache {
    const struct codec *codec;
    const struct snapshot *snapshot;
    enum part_check check;
    uint64_t pause_ns; /* From then on, loading gives FAULT_PAUSED. May be CLOCK_NEVER. */
    size_t bytes_max;
    uint64_t epoch;      /* Counts how often it was cleared. */
    struct arena loaded; /* Branches and blocks, close together since every query reads them. */
    struct arena copies; /* The small parts of those blocks. */
};

/* A stretch of a vector under one entry. It ends where the next extent in its array starts, and
 * each array has one more to mark its end. */
struct extent {
    uint64_t start;
    uint64_t before; /* The ones before it. */
    union {          /* NULL until loaded, and for equal bits. */
        struct branch *branch;
        const struct block *block;
    };
    const uint8_t *entry;
    uint8_t entry_bytes;
    uint8_t tag;
    uint8_t level;
};

/* A directory node, with extents of zeros in its gaps. */
struct branch {
    uint8_t extent_of_slot[NODE_SLOTS];
    uint32_t shift;
    uint32_t count;
    struct extent extents[];
};

/* A block that a rank has reached before. The last may be a ragged end of one piece. */
struct shortcut {
    const struct block *block; /* Or NULL. */
    uint64_t before;
};

struct view {
    struct view_cache *cache;
    struct shortcut *shortcuts;  /* By block number. */
    uint64_t shortcut_end;       /* They serve the positions below this. */
    const struct extent **hints; /* By k >> hint_shift: where such a one was last found. */
    uint32_t hint_shift;
    uint64_t queries; /* So far. */
    uint64_t length;
    uint64_t ones;
    uint64_t epoch;
    uint32_t count;
    struct extent top[TAIL_PIECES_MAX + 2]; /* The root, then the pieces. */
    struct view *next;
    struct name name;
    struct vector vector;
    uint8_t entries[(TAIL_PIECES_MAX + 1) * ENTRY_BYTES_MAX];
};

void view_cache_clear(struct view_cache *cache);
void view_cache_free(struct view_cache *cache);

/* Reads the vector's catalogue record, and nothing more yet. */
bool view_init(struct view *view, struct view_cache *cache, const struct name *name,
               struct fault *fault);

/* Call this before each group of lookups. It bounds the cache by dropping the branches and blocks
 * of all its views, so none may be held across it. */
void view_trim(struct view *view);

/* These give a vector of moderate size the table, if it has none and memory allows. */
void view_add_shortcuts(struct view *view);
void view_add_hints(struct view *view);

/* Loads the branch or the block of an extent that is not constant. */
bool view_load(struct view *view, struct extent *extent, struct fault *fault);

/* The extent of one block, or of equal bits, that has position < length. NULL on a fault. Its block
 * is loaded only if that is asked for. */
HOT_INLINE const struct extent *view_find(struct view *view, uint64_t position, bool with_block,
                                          struct fault *fault)
{
    struct extent *extent = view->top;
    while (position >= extent[1].start)
        extent++;
    while (with_block ? !entry_is_constant(extent->tag) : extent->tag == ENTRY_NODE) {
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

/* As view_find with the block, for the one or the zero that has k of its kind before it. */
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

/* Replaces `plain` with the bits of an extent that is one block, and tells how many bytes that
 * takes in the store. */
bool view_decode(const struct view *view, const struct extent *extent, struct plain *plain,
                 size_t *stored_bytes, struct fault *fault);

#endif
