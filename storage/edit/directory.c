#include "storage/edit/directory.h"

#include <assert.h>
#include <stdlib.h>

#include "storage/edit/loose.h"

/* The first position of the index-th entry of a level. */
static uint64_t start_of(const struct draft *draft, uint32_t level, uint64_t index)
{
    return index << NODE_SLOT_BITS * level << vector_block_shift(&draft->vector);
}

static struct slot *use_slot(struct open_node *node, uint64_t index)
{
    uint64_t bit = UINT64_C(1) << index % NODE_SLOTS;
    struct slot *slot = &node->slots[index % NODE_SLOTS];
    if (!(node->used & bit)) {
        entry_set_constant(&slot->entry, 0);
        slot->loose = NULL;
    }
    node->used |= bit;
    return slot;
}

/* The slot of the index-th block or node of a level, whose parent is open. */
static struct slot *slot_at(struct draft *draft, uint32_t level, uint64_t index)
{
    return level == draft->height ? &draft->root : use_slot(draft->path[level + 1], index);
}

/* Takes a slot's contents out, and leaves zeros. */
static void move_slot(struct slot *to, struct slot *from)
{
    *to = *from;
    entry_set_constant(&from->entry, 0);
    from->loose = NULL;
}

static bool empty_slot(struct draft *draft, struct slot *slot)
{
    bool dropped = draft_drop(draft, &slot->entry);
    entry_set_constant(&slot->entry, 0);
    free(slot->loose);
    slot->loose = NULL;
    return dropped;
}

static struct open_node *blank_node(struct draft *draft, uint32_t level, uint64_t index)
{
    if (!draft->path[level])
        draft->path[level] = malloc(sizeof(struct open_node));
    struct open_node *node = draft->path[level];
    if (!node) {
        fault_no_memory(draft->fault);
        return NULL;
    }
    node->index = index;
    node->used = node->loose_count = 0;
    return node;
}

static bool read_node(struct draft *draft, const struct entry *own, uint32_t level,
                      struct open_node *node)
{
    const struct vector *vector = &draft->vector;
    struct source source = draft_source(draft);
    const uint8_t *bytes;
    if (!part_get(&source, &own->body, &bytes, draft->fault))
        return false;
    uint64_t bits = vector_entry_bits(vector, level, start_of(draft, level, node->index));
    struct node_scanner scan = node_scan(vector_block_shift(vector), level, bits, own, bytes);
    for (struct entry entry; node_next(&scan, &entry);)
        use_slot(node, scan.slot)->entry = entry;
    return !scan.scanner.bad || node_damaged(&draft->name, draft->fault);
}

/* Spreads a slot that is loose, or of equal bits, over the slots of its node. */
static bool deal_out(struct draft *draft, const struct slot *own, uint32_t level,
                     struct open_node *node)
{
    bool zeros = stretch_lists_zeros(own->entry.ones);
    for (size_t slot = 0; zeros && slot < NODE_SLOTS; slot++)
        entry_set_constant(&use_slot(node, slot)->entry, loose_count(draft, 0, level - 1, true));
    const uint64_t *positions = own->loose;
    node->loose_count = loose_listed(draft, own, level);
    for (size_t left = node->loose_count, size; positions && left > 0;
         positions += size, left -= size) {
        size = loose_first_group(draft, positions, left, level - 1);
        struct slot *slot =
            use_slot(node, *positions >> vector_level_shift(&draft->vector, level - 1));
        if (!loose_make(draft, slot, level - 1, size, zeros))
            return false;
        memcpy(slot->loose, positions, size * sizeof *positions);
    }
    return true;
}

static bool open_lower(struct draft *draft, uint64_t block)
{
    uint32_t level = draft->lowest_open - 1;
    assert(level >= 1 && level <= NODE_LEVELS_MAX);
    uint64_t index = block >> NODE_SLOT_BITS * level;
    struct slot *own = slot_at(draft, level, index);
    struct open_node *node = blank_node(draft, level, index);
    if (!node)
        return false;
    draft->lowest_open = level;
    if (own->entry.tag == ENTRY_NODE) {
        if (!read_node(draft, &own->entry, level, node))
            return false;
    } else if (!loose_open(draft, own, level, start_of(draft, level, index)) ||
               !deal_out(draft, own, level, node)) {
        return false;
    }
    return empty_slot(draft, own);
}

static uint64_t slot_start(const struct draft *draft, uint32_t level, uint32_t slot)
{
    return start_of(draft, level - 1, draft->path[level]->index * NODE_SLOTS + slot);
}

static bool store_loose_slots(struct draft *draft, uint32_t level)
{
    struct open_node *node = draft->path[level];
    node->loose_count = 0;
    for (uint64_t used = node->used; used; used &= used - 1)
        if (!loose_store(draft, &node->slots[lowest_one(used)], level - 1,
                         slot_start(draft, level, lowest_one(used))))
            return false;
    return true;
}

static bool store_node(struct draft *draft, uint32_t level, struct entry *own)
{
    const struct open_node *node = draft->path[level];
    uint8_t bytes[NODE_BYTES_MAX];
    uint8_t *end = bytes;
    if (!store_loose_slots(draft, level))
        return false;
    for (uint64_t used = node->used; used; used &= used - 1)
        end = node_add(end, lowest_one(used), &node->slots[lowest_one(used)].entry);
    own->tag = ENTRY_NODE;
    return draft_put_part(draft, bytes, (size_t)(end - bytes), &own->body);
}

/* Makes the `count` ones, or zeros, of all its slots one list. */
static bool gather(struct draft *draft, uint32_t level, uint64_t count, bool zeros,
                   struct slot *own)
{
    struct open_node *node = draft->path[level];
    uint64_t *next = NULL;
    for (uint64_t used = node->used; used; used &= used - 1) {
        struct slot *slot = &node->slots[lowest_one(used)];
        uint64_t listed = loose_listed(draft, slot, level - 1);
        if (!loose_open(draft, slot, level - 1, slot_start(draft, level, lowest_one(used))))
            return false;
        if (listed == count) {
            move_slot(own, slot);
            own->entry.ones = loose_count(draft, count, level, zeros);
        } else if (slot->loose) {
            next = next ? next : loose_make(draft, own, level, count, zeros);
            if (!next)
                return false;
            next = mempcpy(next, slot->loose, listed * sizeof *next);
            empty_slot(draft, slot);
        }
    }
    node->loose_count = 0;
    if (level == draft->height)
        return true;

    /* A parent with too many for one stretch need not keep them in memory. */
    draft->path[level + 1]->loose_count += count;
    return draft->path[level + 1]->loose_count <= (uint64_t)2 * STRETCH_ONES_MAX ||
           store_loose_slots(draft, level + 1);
}

static bool close_lowest(struct draft *draft)
{
    uint32_t level = draft->lowest_open++;
    const struct open_node *node = draft->path[level];
    struct slot *own = slot_at(draft, level, node->index);
    bool zeros = node->used == UINT64_MAX && stretch_lists_zeros(node->slots[0].entry.ones);
    bool sparse = loose_is_allowed(draft);
    uint64_t ones = 0;
    uint64_t count = 0; /* Of the bit that a stretch would list. */
    for (uint64_t used = node->used; used; used &= used - 1) {
        const struct slot *slot = &node->slots[lowest_one(used)];
        ones += slot->entry.ones;
        count += loose_count(draft, slot->entry.ones, level - 1, zeros);
        sparse = sparse && loose_suits(draft, slot, level - 1, zeros);
    }
    entry_set_constant(&own->entry, ones);
    if (count == 0)
        return true;
    return sparse && count <= STRETCH_ONES_MAX ? gather(draft, level, count, zeros, own)
                                               : store_node(draft, level, &own->entry);
}

bool directory_seek(struct draft *draft, uint64_t block, uint32_t level, struct slot **slot)
{
    while (draft->lowest_open <= draft->height &&
           (draft->lowest_open <= level ||
            draft->path[draft->lowest_open]->index != block >> NODE_SLOT_BITS * draft->lowest_open))
        if (!close_lowest(draft))
            return false;
    while (draft->lowest_open > level + 1)
        if (!open_lower(draft, block))
            return false;
    *slot = slot_at(draft, level, block >> NODE_SLOT_BITS * level);
    return true;
}

bool directory_fill(struct draft *draft, struct slot *slot, uint32_t level, bool bit)
{
    assert(slot->entry.tag != ENTRY_NODE && level < NODE_LEVELS_MAX);
    if (!empty_slot(draft, slot))
        return false;
    entry_set_constant(&slot->entry, (uint64_t)bit << vector_level_shift(&draft->vector, level));
    return true;
}

bool directory_invert(struct draft *draft, struct slot *slot, uint32_t level)
{
    uint8_t tag = slot->entry.tag;
    uint64_t ones = loose_count(draft, slot->entry.ones, level, true);
    if (entry_is_constant(tag))
        entry_set_constant(&slot->entry, ones);
    else if (tag == ENTRY_STRETCH || tag == ENTRY_LOOSE)
        slot->entry.ones = ones;
    else
        return false;
    return true;
}

bool directory_add_blocks(struct draft *draft, bool bit, uint64_t count)
{
    struct vector *vector = &draft->vector;
    uint64_t block = vector_blocks(vector);
    uint64_t end = block + count;
    vector->base_length = end << vector_block_shift(vector);
    for (; draft->height < vector_height(vector); draft->height++) {
        struct open_node *node = blank_node(draft, draft->height + 1, 0);
        if (!node)
            return false;
        move_slot(use_slot(node, 0), &draft->root);
    }
    while (bit && block < end) {
        uint32_t level = directory_widest_level(block, end);
        struct slot *slot;
        if (!directory_seek(draft, block, level, &slot) ||
            !directory_fill(draft, slot, level, true))
            return false;
        block += UINT64_C(1) << NODE_SLOT_BITS * level;
    }
    return true;
}

bool directory_read_block(struct draft *draft, uint64_t block, struct plain *plain)
{
    struct slot *slot;
    if (!directory_seek(draft, block, 0, &slot))
        return false;
    return slot->loose
               ? loose_to_plain(draft, slot, start_of(draft, 0, block), plain)
               : draft_decode(draft, &slot->entry, vector_block_bits(&draft->vector), plain);
}

bool directory_write_block(struct draft *draft, uint64_t block, struct plain *plain)
{
    struct slot *slot;
    return directory_seek(draft, block, 0, &slot) && empty_slot(draft, slot) &&
           loose_take_block(draft, slot, start_of(draft, 0, block), plain, NULL);
}

bool directory_append_block(struct draft *draft, struct plain *plain, const struct block *encoded)
{
    uint64_t block = vector_blocks(&draft->vector);
    struct slot *slot;
    return directory_add_blocks(draft, false, 1) && directory_seek(draft, block, 0, &slot) &&
           empty_slot(draft, slot) &&
           loose_take_block(draft, slot, start_of(draft, 0, block), plain, encoded);
}

bool directory_close(struct draft *draft)
{
    while (draft->lowest_open <= draft->height)
        if (!close_lowest(draft))
            return false;
    if (!loose_store(draft, &draft->root, draft->height, 0))
        return false;
    draft->vector.root = draft->root.entry;
    return true;
}
