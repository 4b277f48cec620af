#include "storage/read/view.h"

#include "storage/base/clock.h"
#include "storage/db/catalogue.h"

#define SHORTCUTS_MAX (1 << 15)
#define HINTS_A_BLOCK 8

void view_cache_clear(struct view_cache *cache)
{
    arena_clear(&cache->loaded);
    arena_clear(&cache->copies);
    cache->epoch++;
}

void view_cache_free(struct view_cache *cache)
{
    arena_free(&cache->loaded);
    arena_free(&cache->copies);
}

/* Fills in the next extent of an array and moves its end marker on. */
static struct extent *add_extent(struct extent *extent, uint64_t bits, const struct entry *entry,
                                 uint32_t level, const uint8_t *bytes, const uint8_t *bytes_end)
{
    extent->entry = bytes;
    extent->entry_bytes = (uint8_t)(bytes_end - bytes);
    extent->tag = entry->tag;
    extent->level = (uint8_t)level;
    extent[1] =
        (struct extent){.start = extent->start + bits, .before = extent->before + entry->ones};
    return extent + 1;
}

static void fill_top(struct view *view)
{
    const struct vector *vector = &view->vector;
    struct extent *extent = view->top;
    uint8_t *bytes = view->entries;
    *extent = (struct extent){0};
    if (vector_blocks(vector) > 0) {
        bytes = entry_write(&vector->root, bytes);
        extent = add_extent(extent, vector_blocks(vector) << vector_block_shift(vector),
                            &vector->root, vector_height(vector), view->entries, bytes);
    }
    for (uint32_t i = 0; i < vector->piece_count; i++) {
        const struct piece *piece = &vector->pieces[i];
        uint8_t *end = entry_write(&piece->entry, bytes);
        extent = add_extent(extent, piece->bits, &piece->entry, 0, bytes, end);
        bytes = end;
    }
    view->count = (uint32_t)(extent - view->top);
    view->length = extent->start;
    view->ones = extent->before;
    view->epoch = view->cache->epoch;
    view->shortcut_end = 0;
    view->hints = NULL;
    view->hint_shift = 0;
    view->shortcuts = NULL;
}

bool view_init(struct view *view, struct view_cache *cache, const struct name *name,
               struct fault *fault)
{
    if (!catalogue_get(cache->snapshot, name, &view->vector, NULL, fault))
        return false;
    view->cache = cache;
    view->queries = 0;
    view->name = *name;
    fill_top(view);
    return true;
}

void view_trim(struct view *view)
{
    struct view_cache *cache = view->cache;
    if (cache->loaded.total_bytes + cache->copies.total_bytes > cache->bytes_max)
        view_cache_clear(cache);
    if (view->epoch != cache->epoch)
        fill_top(view);
}

void view_add_shortcuts(struct view *view)
{
    const struct vector *vector = &view->vector;
    uint64_t blocks = vector_blocks(vector) + (vector->piece_count == 1);
    if (view->shortcuts || blocks == 0 || blocks > SHORTCUTS_MAX)
        return;
    view->shortcuts = arena_take(&view->cache->loaded, blocks * sizeof *view->shortcuts);
    if (!view->shortcuts)
        return;
    memset(view->shortcuts, 0, blocks * sizeof *view->shortcuts);
    view->shortcut_end = min64(blocks << vector_block_shift(vector), view->length);
}

void view_add_hints(struct view *view)
{
    static const struct extent nowhere[2];
    uint64_t blocks = vector_blocks(&view->vector) + view->vector.piece_count;
    if (view->hints || blocks > SHORTCUTS_MAX)
        return;
    view->hint_shift = bit_width(view->ones / (blocks * 2 * HINTS_A_BLOCK + 256));
    size_t count = (view->ones >> view->hint_shift) + 1;
    view->hints = arena_take(&view->cache->loaded, count * sizeof(const struct extent *));
    for (size_t i = 0; view->hints && i < count; i++)
        view->hints[i] = nowhere;
}

/* Writes the extents of a node, with their end marker, and returns their number; 0 if damaged. */
static uint32_t list_extents(struct node_scanner node, const struct extent *parent,
                             struct extent *extents)
{
    static const struct entry zeros = {.tag = ENCODING_ZEROS};
    struct extent *extent = extents;
    struct entry entry;
    *extent = (struct extent){.start = parent->start, .before = parent->before};
    while (node_next(&node, &entry)) {
        uint64_t start = parent->start + ((uint64_t)node.slot << node.shift);
        if (start > extent->start)
            extent = add_extent(extent, start - extent->start, &zeros, 0, node.slot_bytes,
                                node.slot_bytes);
        extent = add_extent(extent, node.slot_bits, &entry, node.level, node.slot_bytes,
                            node.scanner.at);
    }
    if (parent[1].start > extent->start)
        extent = add_extent(extent, parent[1].start - extent->start, &zeros, 0, node.scanner.at,
                            node.scanner.at);
    return node.scanner.bad ? 0 : (uint32_t)(extent - extents);
}

static bool load_branch(struct view *view, const struct source *source, struct extent *extent,
                        const struct entry *entry, struct fault *fault)
{
    const uint8_t *bytes;
    if (!part_get(source, &entry->body, &bytes, fault))
        return false;
    if (part_is_inline(&entry->body)) /* Point at the copy that outlasts this call. */
        bytes = extent->entry + extent->entry_bytes - entry->body.size;
    struct node_scanner node =
        node_scan(&view->vector, extent->level, extent[1].start - extent->start, entry, bytes);
    struct extent extents[NODE_SLOTS + 1];
    uint32_t count = list_extents(node, extent, extents);
    if (count == 0)
        return name_damaged(&view->name, "a directory node does not add up", fault);

    size_t extents_bytes = (count + 1) * sizeof *extents;
    struct branch *branch = arena_take(&view->cache->loaded, sizeof *branch + extents_bytes);
    if (!branch)
        return fault_no_memory(fault);
    branch->shift = node.shift;
    branch->count = count;
    memcpy(branch->extents, extents, extents_bytes);
    for (uint32_t i = 0; i < count; i++) {
        size_t slot = (extents[i].start - extent->start) >> node.shift;
        memset(branch->extent_of_slot + slot, (int)i, NODE_SLOTS - slot);
    }
    extent->branch = branch;
    return true;
}

static struct source source_of(const struct view *view)
{
    return (struct source){view->cache->snapshot, &view->name, &view->vector, view->cache->check};
}

/* The entry passed when its parent was loaded, but its bytes are the file's and may have changed.
 */
static bool read_entry(const struct view *view, const struct extent *extent, struct entry *entry,
                       struct fault *fault)
{
    struct scanner scanner = {extent->entry, extent->entry + extent->entry_bytes, false};
    entry_read(&scanner, extent->level, extent[1].start - extent->start, entry);
    return (!scanner.bad && entry->tag == extent->tag) ||
           name_damaged(&view->name, "a directory node has changed", fault);
}

bool view_load(struct view *view, struct extent *extent, struct fault *fault)
{
    struct view_cache *cache = view->cache;
    struct source source = source_of(view);
    struct entry entry;
    if (cache->pause_ns != CLOCK_NEVER && clock_now_ns() >= cache->pause_ns)
        return fault_pause(fault);
    if (!read_entry(view, extent, &entry, fault))
        return false;
    if (extent->tag == ENTRY_NODE)
        return load_branch(view, &source, extent, &entry, fault);
    struct block *block = arena_take(&cache->loaded, sizeof *block);
    uint8_t *room = arena_take(&cache->copies, load_room_bytes(&entry));
    if (!block || !room)
        return fault_no_memory(fault);
    uint32_t bits = (uint32_t)(extent[1].start - extent->start);
    if (!load_block(cache->codec, &source, &entry, bits, room, block, fault))
        return false;
    extent->block = block;
    return true;
}

bool view_decode(const struct view *view, const struct extent *extent, struct plain *plain,
                 size_t *stored_bytes, struct fault *fault)
{
    struct entry entry;
    if (!read_entry(view, extent, &entry, fault))
        return false;
    *stored_bytes = entry.head.size + entry.body.size;
    return load_plain(view->cache->codec, source_of(view), &entry,
                      (uint32_t)(extent[1].start - extent->start), plain, fault);
}
