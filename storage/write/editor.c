#include "storage/write/editor.h"

#include <assert.h>
#include <stdlib.h>

#include "storage/db/catalogue.h"

/* The most by which the positions or runs of one request may grow the store. Only an explicit
 * depth gets near it, where a single one can cost a whole block. */
#define GROWTH_BYTES_MAX (INT64_C(1) << 30)

void editor_start(struct editor *editor)
{
    editor->height = vector_height(&editor->vector);
    editor->lowest_open = editor->height + 1;
}

void editor_free(struct editor *editor)
{
    garbage_release(&editor->context->store->db, &editor->claim);
    for (size_t level = 0; level <= NODE_LEVELS_MAX; level++)
        free(editor->path[level]);
    free(editor->dropped);
}

size_t editor_held_bytes(const struct editor *editor)
{
    size_t bytes = editor->dropped_capacity * sizeof *editor->dropped;
    for (size_t level = 0; level <= NODE_LEVELS_MAX; level++)
        bytes += editor->path[level] ? sizeof(struct open_node) : 0;
    return bytes;
}

bool editor_check_growth(const struct editor *editor)
{
    return editor->growth_bytes <= GROWTH_BYTES_MAX ||
           FAIL(editor->fault, FAULT_LIMIT,
                "one request may grow the store by 1 GiB at most; with an explicit depth, every "
                "block that has a one takes its full size");
}

static struct source source_of(const struct editor *editor)
{
    return (struct source){&editor->context->txn.snapshot, editor->name, &editor->vector,
                           PART_CHECK_ANEW};
}

static bool put_part(struct editor *editor, const uint8_t *bytes, size_t size, struct part *part)
{
    part->size = (uint32_t)size;
    if (part_is_inline(part)) {
        if (size > 0)
            memcpy(part->bytes, bytes, size);
        return true;
    }
    if (!part_put(&editor->context->txn, &editor->vector.id, (struct bytes){bytes, size}, part,
                  editor->fault))
        return false;
    editor->growth_bytes += part->size;
    if (editor->claim.first_serial == 0)
        editor->claim.first_serial = part->serial;
    editor->claim.id = editor->vector.id;
    editor->claim.end_serial = part->serial + 1;
    return true;
}

static bool drop_part(struct editor *editor, const struct part *part)
{
    if (part_is_inline(part))
        return true;
    if (editor->dropped_count == editor->dropped_capacity) {
        size_t capacity = 2 * editor->dropped_capacity + 16;
        uint64_t *dropped = realloc(editor->dropped, capacity * sizeof *dropped);
        if (!dropped)
            return fault_no_memory(editor->fault);
        editor->dropped = dropped;
        editor->dropped_capacity = capacity;
    }
    editor->dropped[editor->dropped_count++] = part->serial;
    editor->growth_bytes -= part->size;
    return true;
}

bool editor_drop(struct editor *editor, const struct entry *entry)
{
    return drop_part(editor, &entry->head) && drop_part(editor, &entry->body);
}

/* The entry of the index-th block or node of a level, whose parent is open. */
static struct entry *entry_at(struct editor *editor, uint32_t level, uint64_t index)
{
    if (level == editor->height)
        return &editor->vector.root;
    return &editor->path[level + 1]->entries[index % NODE_SLOTS];
}

static struct open_node *blank_node(struct editor *editor, uint32_t level, uint64_t index,
                                    uint64_t slot_ones)
{
    if (!editor->path[level])
        editor->path[level] = malloc(sizeof(struct open_node));
    struct open_node *node = editor->path[level];
    if (!node) {
        fault_no_memory(editor->fault);
        return NULL;
    }
    node->index = index;
    for (size_t slot = 0; slot < NODE_SLOTS; slot++)
        entry_set_constant(&node->entries[slot], slot_ones);
    return node;
}

static bool open_lower(struct editor *editor, uint64_t block)
{
    const struct vector *vector = &editor->vector;
    uint32_t level = editor->lowest_open - 1;
    assert(level >= 1 && level <= NODE_LEVELS_MAX);
    uint64_t index = block >> NODE_SLOT_BITS * level;
    const struct entry *own = entry_at(editor, level, index);
    struct open_node *node =
        blank_node(editor, level, index, own->tag == ENCODING_ONES ? own->ones / NODE_SLOTS : 0);
    if (!node)
        return false;
    editor->lowest_open = level;
    if (own->tag != ENTRY_NODE)
        return true;

    struct source source = source_of(editor);
    const uint8_t *bytes;
    if (!part_get(&source, &own->body, &bytes, editor->fault))
        return false;
    uint64_t blocks = min64(vector_blocks(vector) - (index << NODE_SLOT_BITS * level),
                            UINT64_C(1) << NODE_SLOT_BITS * level);
    struct node_scanner scan =
        node_scan(vector, level, blocks << vector_block_shift(vector), own, bytes);
    struct entry entry;
    while (node_next(&scan, &entry))
        node->entries[scan.slot] = entry;
    if (scan.scanner.bad)
        return name_damaged(editor->name, "a directory node does not add up", editor->fault);
    return editor_drop(editor, own);
}

static bool close_lowest(struct editor *editor)
{
    uint32_t level = editor->lowest_open++;
    const struct open_node *node = editor->path[level];
    struct entry *own = entry_at(editor, level, node->index);
    uint64_t ones = 0;
    bool full = true;
    for (size_t slot = 0; slot < NODE_SLOTS; slot++) {
        ones += node->entries[slot].ones;
        full &= node->entries[slot].tag == ENCODING_ONES;
    }
    entry_set_constant(own, ones);
    if (ones == 0 || full)
        return true;
    uint8_t bytes[NODE_BYTES_MAX];
    own->tag = ENTRY_NODE;
    return put_part(editor, bytes, node_write(node->entries, bytes), &own->body);
}

bool editor_seek(struct editor *editor, uint64_t block, uint32_t level, struct entry **entry)
{
    while (editor->lowest_open <= editor->height &&
           (editor->lowest_open <= level || editor->path[editor->lowest_open]->index !=
                                                block >> NODE_SLOT_BITS * editor->lowest_open))
        if (!close_lowest(editor))
            return false;
    while (editor->lowest_open > level + 1)
        if (!open_lower(editor, block))
            return false;
    *entry = entry_at(editor, level, block >> NODE_SLOT_BITS * level);
    return true;
}

bool editor_add_blocks(struct editor *editor, bool bit, uint64_t count)
{
    struct vector *vector = &editor->vector;
    uint64_t block = vector_blocks(vector);
    uint64_t end = block + count;
    vector->length = end << vector_block_shift(vector);
    for (; editor->height < vector_height(vector); editor->height++) {
        struct open_node *node = blank_node(editor, editor->height + 1, 0, 0);
        if (!node)
            return false;
        node->entries[0] = vector->root;
    }
    while (bit && block < end) {
        uint32_t aligned = lowest_one(block | UINT64_C(1) << 63);
        uint32_t level = min32(aligned, bit_width((end - block) / 2)) / NODE_SLOT_BITS;
        assert(level <= NODE_LEVELS_MAX);
        struct entry *entry;
        if (!editor_seek(editor, block, level, &entry))
            return false;
        entry_set_constant(entry, UINT64_C(1) << vector_level_shift(vector, level));
        block += UINT64_C(1) << NODE_SLOT_BITS * level;
    }
    return true;
}

bool editor_decode(struct editor *editor, const struct entry *entry, uint32_t bits,
                   struct plain *plain)
{
    return load_plain(&editor->context->store->codec, source_of(editor), entry, bits, plain,
                      editor->fault);
}

bool editor_encode(struct editor *editor, struct plain *plain, struct entry *entry)
{
    const struct vector *vector = &editor->vector;
    struct block block;
    uint8_t *bytes;
    editor->blocks_encoded++;
    if (codec_encode(&editor->context->store->codec, vector->policy, vector->tree_depth, plain,
                     &block, &bytes) != CODEC_OK)
        return fault_no_memory(editor->fault);
    entry->tag = block.tag;
    entry->ones = block.ones;
    bool stored = put_part(editor, block.head, block.head_bytes, &entry->head) &&
                  put_part(editor, block.body, block.body_bytes, &entry->body);
    free(bytes);
    return stored;
}

bool editor_suspend(struct editor *editor)
{
    struct fault fault;
    if (garbage_hold(&editor->context->txn, &editor->claim, &fault))
        return true;
    *editor->fault = fault;
    return false;
}

bool editor_finish(struct editor *editor)
{
    struct txn *txn = &editor->context->txn;
    struct fault *fault = editor->fault;
    while (editor->lowest_open <= editor->height)
        if (!close_lowest(editor))
            return false;
    struct vector old;
    struct fault absent;
    bool replaces = catalogue_get(&txn->snapshot, editor->name, &old, NULL, &absent) &&
                    old.id != editor->vector.id;
    if (!catalogue_put(txn, editor->name, &editor->vector, fault))
        return false;

    /* From here on, a failure breaks the whole transaction. */
    for (size_t i = 0; i < editor->dropped_count; i++)
        if (!part_delete(txn, editor->vector.id, editor->dropped[i], fault))
            return false;
    return garbage_keep(txn, &editor->claim, fault) &&
           (!replaces || garbage_discard(txn, old.id, fault));
}
