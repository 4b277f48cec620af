#include "storage/view/view.h"

#include <stdlib.h>

#include "storage/base/clock.h"

#define SHORTCUTS_MAX (1 << 15)
#define HINTS_A_BLOCK 8
#define CACHE_LINE_BYTES 64

/* Memory that starts a cache line, and is counted. Rounds *size_bytes up. */
static void *take(struct view_cache *cache, size_t *size_bytes)
{
    *size_bytes = (*size_bytes + CACHE_LINE_BYTES - 1) / CACHE_LINE_BYTES * CACHE_LINE_BYTES;
    void *memory = aligned_alloc(CACHE_LINE_BYTES, *size_bytes);
    cache->bytes += memory ? *size_bytes : 0;
    return memory;
}

static void give_back(struct view_cache *cache, void *memory, size_t size_bytes)
{
    cache->bytes -= size_bytes;
    free(memory);
}

/* NOLINTNEXTLINE(misc-no-recursion): it goes NODE_LEVELS_MAX deep at most. */
static void unload_extents(struct view_cache *cache, struct extent *extents, uint32_t count)
{
    for (struct extent *extent = extents; extent < extents + count; extent++) {
        if (extent->branch && extent->tag == ENTRY_NODE) {
            unload_extents(cache, extent->branch->extents, extent->branch->count);
            give_back(cache, extent->branch, extent->branch->size_bytes);
        } else if (extent->loaded) {
            struct decoded *decoded = extent->loaded->decoded;
            cache->bytes -= decoded ? decoded_bytes(decoded) : 0;
            decoded_release(decoded);
            give_back(cache, extent->loaded, extent->loaded->size_bytes);
        }
        extent->loaded = NULL;
    }
}

static void drop_tables(struct view *view)
{
    free((void *)view->hints);
    free(view->line_map.blocks);
    view->line_map = (struct line_map){0};
    give_back(view->cache, view->shortcuts, view->tables_bytes);
    view->shortcuts = NULL;
    view->hints = NULL;
    view->shortcut_end = view->tables_bytes = view->hint_shift = 0;
    view->base_ones_start = view->base_ones_end = 0;
}

void view_unload(struct view *view)
{
    drop_tables(view);
    unload_extents(view->cache, view->top, view->count);
}

void view_init(struct view *view, struct view_cache *cache, const struct name *name)
{
    *view = (struct view){.cache = cache, .name = *name};
}

static void drop_overlay(struct view *view)
{
    if (!view->overlay)
        return;
    view->cache->bytes -= view->overlay->copied_bytes;
    overlay_clear(view->overlay);
    give_back(view->cache, view->overlay, sizeof *view->overlay);
    view->overlay = NULL;
}

void view_free(struct view *view)
{
    view_unload(view);
    drop_overlay(view);
    give_back(view->cache, view->entries, view->entries_bytes);
}

static void *take_table(struct view *view, size_t size_bytes)
{
    void *table = take(view->cache, &size_bytes);
    view->tables_bytes += table ? size_bytes : 0;
    return table;
}

void view_add_shortcuts(struct view *view)
{
    uint32_t shift = view_block_shift(view);
    uint64_t blocks = view->base_length >> shift;
    uint32_t pieces = view->count - (blocks > 0);
    if (pieces == 1) /* It starts where a block would. */
        blocks++;
    if (view->shortcuts || blocks == 0 || blocks > SHORTCUTS_MAX)
        return;
    view->shortcuts = take_table(view, blocks * sizeof *view->shortcuts);
    if (!view->shortcuts)
        return;
    memset(view->shortcuts, 0, blocks * sizeof *view->shortcuts);
    view->shortcut_end = min64(blocks << shift, view->base_length);
    struct lined_block *lined =
        view->policy == POLICY_FAST ? take_table(view, blocks * sizeof *lined) : NULL;
    if (lined)
        view->line_map =
            (struct line_map){memset(lined, 0, blocks * sizeof *lined), view->shortcut_end, shift};
}

void view_add_hints(struct view *view)
{
    static const struct extent nowhere[2];
    uint64_t blocks = (view->base_length >> view_block_shift(view)) + view->count;
    if (view->hints || blocks > SHORTCUTS_MAX)
        return;
    view->hint_shift = bit_width(view->base_ones / (blocks * 2 * HINTS_A_BLOCK + 256));
    size_t count = (view->base_ones >> view->hint_shift) + 1;
    view->hints = take_table(view, count * sizeof(const struct extent *));
    for (size_t i = 0; view->hints && i < count; i++)
        view->hints[i] = nowhere;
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

static struct source view_source(const struct view *view)
{
    return (struct source){view->cache->snapshot, &view->name, view->id, view->tree_depth,
                           view->cache->check};
}

/* The bytes are a copy, and passed when they were made. */
static void read_entry(const struct extent *extent, struct entry *entry)
{
    struct scanner scanner = {extent->entry, extent->entry + extent->entry_bytes, false};
    entry_read(&scanner, extent->level, extent[1].start - extent->start, entry);
}

static bool load_branch(struct view *view, struct extent *extent, const struct entry *entry,
                        struct fault *fault)
{
    struct source source = view_source(view);
    const uint8_t *bytes;
    if (!part_get(&source, &entry->body, &bytes, fault))
        return false;
    struct node_scanner node = node_scan(view_block_shift(view), extent->level,
                                         extent[1].start - extent->start, entry, bytes);
    struct extent extents[NODE_SLOTS + 1];
    uint32_t count = list_extents(node, extent, extents);
    if (count == 0)
        return node_damaged(&view->name, fault);

    size_t extents_bytes = (count + 1) * sizeof *extents;
    size_t size_bytes = sizeof(struct branch) + extents_bytes + entry->body.size;
    struct branch *branch = take(view->cache, &size_bytes);
    if (!branch)
        return fault_no_memory(fault);
    *branch = (struct branch){.shift = node.shift, .count = count, .size_bytes = size_bytes};
    memcpy(branch->extents, extents, extents_bytes);
    const uint8_t *copy = memcpy(branch->extents + count + 1, bytes, entry->body.size);
    for (uint32_t i = 0; i < count; i++) {
        size_t slot = (extents[i].start - extent->start) >> node.shift;
        memset(branch->extent_of_slot + slot, (int)i, NODE_SLOTS - slot);
        branch->extents[i].entry = copy + (extents[i].entry - bytes);
    }
    extent->branch = branch;
    return true;
}

static bool load_bits(struct view *view, struct extent *extent, const struct entry *entry,
                      struct fault *fault)
{
    struct view_cache *cache = view->cache;
    struct source source = view_source(view);
    size_t size_bytes = sizeof(struct loaded) + load_room_bytes(cache->snapshot, entry);
    struct loaded *loaded = take(cache, &size_bytes);
    if (!loaded)
        return fault_no_memory(fault);
    const struct part *part = part_is_inline(&entry->body) ? &entry->head : &entry->body;
    *loaded = (struct loaded){.size_bytes = size_bytes,
                              .stored_bytes = entry->head.size + entry->body.size,
                              .serial = part_is_inline(part) ? 0 : part->serial};
    uint64_t bits = extent[1].start - extent->start;
    bool sound;
    if (entry->tag == ENTRY_STRETCH)
        sound =
            load_stretch(cache->codec, &source, entry, bits, loaded->room, &loaded->stretch, fault);
    else
        sound = load_block(cache->codec, &source, entry, (uint32_t)bits, loaded->room,
                           &loaded->block, fault);
    if (!sound) {
        give_back(cache, loaded, size_bytes);
        return false;
    }
    extent->loaded = loaded;
    return true;
}

bool view_load(struct view *view, struct extent *extent, struct fault *fault)
{
    struct entry entry;
    if (view->cache->pause_ns != CLOCK_NEVER && clock_now_ns() >= view->cache->pause_ns)
        return fault_pause(fault);
    read_entry(extent, &entry);
    return (extent->tag == ENTRY_NODE ? load_branch : load_bits)(view, extent, &entry, fault);
}

bool view_decode(const struct view *view, const struct extent *extent, struct plain *plain,
                 struct fault *fault)
{
    struct entry entry;
    read_entry(extent, &entry);
    return load_plain(view->cache->codec, view_source(view), &entry,
                      (uint32_t)(extent[1].start - extent->start), plain, fault);
}

bool view_check_anew(const struct view *view, const struct extent *extent, struct fault *fault)
{
    struct source source = view_source(view);
    struct entry entry;
    const uint8_t *bytes;
    source.check = PART_CHECK_ANEW;
    read_entry(extent, &entry);
    return part_get(&source, &entry.head, &bytes, fault) &&
           part_get(&source, &entry.body, &bytes, fault);
}

/* A part never changes, so equal entries at one place stand for the same bits. */
static bool is_same(const struct extent *a, const struct extent *b)
{
    return a[1].start == b[1].start && a->level == b->level &&
           bytes_equal((struct bytes){a->entry, a->entry_bytes},
                       (struct bytes){b->entry, b->entry_bytes});
}

/* NOLINTNEXTLINE(misc-no-recursion): as above. */
static void add_ones_before(struct branch *branch, uint64_t ones)
{
    for (uint32_t i = 0; i <= branch->count; i++) {
        struct extent *extent = &branch->extents[i];
        extent->before += ones;
        if (extent->tag == ENTRY_NODE && extent->branch)
            add_ones_before(extent->branch, ones);
    }
}

/* Moves what the old extents have loaded to the new ones that can use it. A node that has changed
 * is loaded for that, if it can be. */
/* NOLINTNEXTLINE(misc-no-recursion): as above. */
static void inherit(struct view *view, struct extent *heirs, uint32_t heir_count,
                    struct extent *olds, uint32_t old_count)
{
    struct extent *heir = heirs;
    for (struct extent *old = olds; old < olds + old_count; old++) {
        while (heir < heirs + heir_count && heir->start < old->start)
            heir++;
        if (heir == heirs + heir_count)
            return;
        if (!old->loaded || heir->start != old->start || heir->tag != old->tag)
            continue;
        struct fault ignored;
        if (is_same(heir, old)) {
            heir->loaded = old->loaded;
            old->loaded = NULL;
            if (heir->tag == ENTRY_NODE && heir->before != old->before)
                add_ones_before(heir->branch, heir->before - old->before);
        } else if (heir->tag == ENTRY_NODE && view_load(view, heir, &ignored)) {
            inherit(view, heir->branch->extents, heir->branch->count, old->branch->extents,
                    old->branch->count);
        }
    }
}

/* The root and the pieces as extents, with their entries. */
struct top {
    uint32_t count;
    struct extent extents[TAIL_PIECES_MAX + 2];
    size_t size_bytes;
    uint8_t bytes[(TAIL_PIECES_MAX + 1) * ENTRY_BYTES_MAX];
};

static void add_to_top(struct top *top, uint64_t bits, const struct entry *entry, uint32_t level)
{
    uint8_t *bytes = top->bytes + top->size_bytes;
    uint8_t *end = entry_write(entry, bytes);
    add_extent(&top->extents[top->count++], bits, entry, level, bytes, end);
    top->size_bytes = (size_t)(end - top->bytes);
}

static bool has_top(const struct view *view, const struct top *top)
{
    bool same = view->count == top->count;
    for (uint32_t i = 0; same && i < top->count; i++)
        same = is_same(&view->top[i], &top->extents[i]);
    return same;
}

static bool update_base(struct view *view, const struct vector *vector, struct fault *fault)
{
    struct top top;
    top.size_bytes = top.count = 0;
    top.extents[0] = (struct extent){0};
    if (vector_blocks(vector) > 0)
        add_to_top(&top, vector_tail_start(vector), &vector->root, vector_height(vector));
    for (uint32_t i = 0; i < vector->piece_count; i++)
        add_to_top(&top, vector->pieces[i].bits, &vector->pieces[i].entry, 0);
    if (has_top(view, &top))
        return true;

    size_t entries_bytes = top.size_bytes + 1;
    uint8_t *entries = take(view->cache, &entries_bytes);
    if (!entries)
        return fault_no_memory(fault);
    memcpy(entries, top.bytes, top.size_bytes);
    for (uint32_t i = 0; i < top.count; i++)
        top.extents[i].entry = entries + (top.extents[i].entry - top.bytes);
    inherit(view, top.extents, top.count, view->top, view->count);
    view_unload(view);
    give_back(view->cache, view->entries, view->entries_bytes);

    memcpy(view->top, top.extents, (top.count + 1) * sizeof *view->top);
    view->count = top.count;
    view->entries = entries;
    view->entries_bytes = entries_bytes;
    view->base_length = view->top[top.count].start;
    view->base_ones = view->top[top.count].before;
    view->queries = 0;
    return true;
}

static bool update_overlay(struct view *view, const struct pending *pending, struct fault *fault)
{
    if (pending->layer_count == 0) {
        drop_overlay(view);
        return true;
    }
    if (!view->overlay) {
        view->overlay = calloc(1, sizeof *view->overlay);
        if (!view->overlay)
            return fault_no_memory(fault);
        view->cache->bytes += sizeof *view->overlay;
    }
    struct source source = view_source(view);
    view->cache->bytes -= view->overlay->copied_bytes;
    bool updated = overlay_update(view->overlay, &source, pending, fault);
    view->cache->bytes += view->overlay->copied_bytes;
    return updated;
}

bool view_update(struct view *view, const struct vector *vector, struct fault *fault)
{
    if (view->block_depth != vector->block_depth || view->tree_depth != vector->tree_depth)
        view_unload(view);
    view->length = vector_length(vector);
    view->ones = vector_ones(vector);
    view->expires_at_ms = vector->expires_at_ms;
    view->id = vector->id;
    view->policy = vector->policy;
    view->block_depth = vector->block_depth;
    view->tree_depth = vector->tree_depth;
    return update_base(view, vector, fault) && update_overlay(view, &vector->pending, fault);
}
