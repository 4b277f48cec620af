#include "storage/db/record.h"

#include <xxhash.h>

enum {
    /* An entry's first byte. */
    TAG_MASK = 0x1f,
    HAS_HEAD = 0x20,
    HAS_BODY = 0x40,
    UNUSED_FLAG = 0x80,

    /* A catalogue record's first byte has its policy, its block depth and its tree depth. It may
     * announce a number whose bits say what else the record has. */
    HAS_EXTRAS = 0x80,
    EXTRA_EXPIRY = 1,
    EXTRA_PENDING = 2,
};

uint32_t record_checksum(const void *bytes, size_t size, uint64_t seed)
{
    return (uint32_t)XXH3_64bits_withSeed(bytes, size, seed);
}

static uint32_t seal_of(const void *key, size_t key_size, const uint8_t *value, size_t size)
{
    return record_checksum(value + RECORD_SEAL_BYTES, size - RECORD_SEAL_BYTES,
                           XXH3_64bits(key, key_size));
}

void record_seal(const void *key, size_t key_size, uint8_t *value, size_t size)
{
    store_le(value, seal_of(key, key_size, value, size), RECORD_SEAL_BYTES);
}

bool record_is_sealed(const void *key, size_t key_size, const uint8_t *value, size_t size)
{
    return size >= RECORD_SEAL_BYTES && load32(value) == seal_of(key, key_size, value, size);
}

static uint8_t *write_number(uint8_t *bytes, uint64_t value)
{
    for (; value >= 0x80; value >>= 7)
        *bytes++ = (uint8_t)(value | 0x80);
    *bytes++ = (uint8_t)value;
    return bytes;
}

static void read_bytes(struct scanner *scanner, void *bytes, size_t size)
{
    if (size > (size_t)(scanner->end - scanner->at)) {
        scanner->bad = true;
        memset(bytes, 0, size);
        return;
    }
    memcpy(bytes, scanner->at, size);
    scanner->at += size;
}

static uint8_t read_byte(struct scanner *scanner)
{
    uint8_t byte;
    read_bytes(scanner, &byte, 1);
    return byte;
}

static uint64_t read_number(struct scanner *scanner, uint64_t max)
{
    uint64_t value = 0;
    for (uint32_t shift = 0; shift < 63; shift += 7) {
        uint8_t byte = read_byte(scanner);
        value |= (uint64_t)(byte & 0x7f) << shift;
        if (byte < 0x80 && value <= max)
            return value;
        if (byte < 0x80)
            break;
    }
    scanner->bad = true;
    return 0;
}

static uint8_t *write_part(const struct part *part, uint8_t *bytes)
{
    if (part->size == 0)
        return bytes;
    bytes = write_number(bytes, part->size);
    if (part_is_inline(part)) {
        memcpy(bytes, part->bytes, part->size);
        return bytes + part->size;
    }
    bytes = write_number(bytes, part->serial);
    store_le(bytes, part->checksum, 4);
    return bytes + 4;
}

static void read_part(struct scanner *scanner, bool present, struct part *part)
{
    part->size = present ? (uint32_t)read_number(scanner, PART_BYTES_MAX) : 0;
    scanner->bad |= present && part->size == 0;
    if (part_is_inline(part)) {
        read_bytes(scanner, part->bytes, part->size);
        return;
    }
    part->serial = read_number(scanner, INT64_MAX);
    read_bytes(scanner, &part->checksum, 4);
}

uint8_t *entry_write(const struct entry *entry, uint8_t *bytes)
{
    *bytes++ = (uint8_t)(entry->tag | (entry->head.size ? HAS_HEAD : 0) |
                         (entry->body.size ? HAS_BODY : 0));
    if (entry_is_constant(entry->tag))
        return bytes;
    return write_part(&entry->body, write_part(&entry->head, write_number(bytes, entry->ones)));
}

void entry_read(struct scanner *scanner, uint32_t level, uint64_t bits, struct entry *entry)
{
    uint8_t flags = read_byte(scanner);
    if (entry_is_constant(flags)) {
        entry_set_constant(entry, flags == ENCODING_ONES ? bits : 0);
        return;
    }
    entry->tag = flags & TAG_MASK;
    entry->ones = read_number(scanner, bits);
    read_part(scanner, flags & HAS_HEAD, &entry->head);
    read_part(scanner, flags & HAS_BODY, &entry->body);
    if (level > 0 && entry->tag == ENTRY_STRETCH)
        scanner->bad |= flags != (ENTRY_STRETCH | HAS_BODY) ||
                        stretch_listed(entry->ones, bits) > STRETCH_ONES_MAX;
    else if (level > 0)
        scanner->bad |= flags != (ENTRY_NODE | HAS_BODY) || entry->body.size > NODE_BYTES_MAX;
    else
        scanner->bad |=
            (flags & UNUSED_FLAG) || entry->tag >= ENCODING_COUNT || entry_is_constant(entry->tag);
}

/* Such an entry cannot be at the vector's end, where it would grow. */
static bool needs_whole_span(const struct entry *entry)
{
    return entry->tag == ENCODING_ONES ||
           (entry->tag == ENTRY_STRETCH && stretch_lists_zeros(entry->ones));
}

struct node_scanner node_scan(uint32_t block_shift, uint32_t level, uint64_t bits,
                              const struct entry *node, const uint8_t *bytes)
{
    return (struct node_scanner){.scanner = {bytes, bytes + node->body.size, false},
                                 .level = level - 1,
                                 .shift = block_shift + NODE_SLOT_BITS * (level - 1),
                                 .bits = bits,
                                 .ones_left = node->ones,
                                 .slot = UINT32_MAX};
}

bool node_next(struct node_scanner *node, struct entry *entry)
{
    struct scanner *scanner = &node->scanner;
    if (scanner->at == scanner->end) {
        scanner->bad |= node->ones_left != 0;
        return false;
    }
    uint32_t slot = read_byte(scanner);
    if (slot < node->slot + 1 || slot >= NODE_SLOTS || slot > (node->bits - 1) >> node->shift) {
        scanner->bad = true;
        return false;
    }
    uint64_t span = UINT64_C(1) << node->shift;
    node->slot = slot;
    node->slot_bits = min64(span, node->bits - slot * span);
    node->slot_bytes = scanner->at;
    entry_read(scanner, node->level, node->slot_bits, entry);
    scanner->bad |=
        entry->ones > node->ones_left || (needs_whole_span(entry) && node->slot_bits != span);
    node->ones_left -= entry->ones;
    return !scanner->bad;
}

uint8_t *node_add(uint8_t *bytes, uint32_t slot, const struct entry *entry)
{
    if (entry->tag == ENCODING_ZEROS)
        return bytes;
    *bytes = (uint8_t)slot;
    return entry_write(entry, bytes + 1);
}

uint64_t vector_ones(const struct vector *vector)
{
    uint64_t ones = vector->root.ones + vector->pending.gain;
    for (uint32_t i = 0; i < vector->piece_count; i++)
        ones += vector->pieces[i].entry.ones;
    return ones;
}

uint64_t vector_flips(const struct vector *vector)
{
    uint64_t flips = 0;
    for (uint32_t i = 0; i < vector->pending.layer_count; i++)
        flips += vector->pending.layers[i].flips;
    return flips;
}

static uint8_t *write_pending(const struct vector *vector, uint8_t *at)
{
    const struct pending *pending = &vector->pending;
    at = write_number(write_number(at, pending->added_bits), vector_ones(vector));
    at = write_number(write_number(at, pending->layer_count), pending->folding);
    at = write_number(at, pending->folded_to);
    for (uint32_t i = 0; i < pending->layer_count; i++, at += 4) {
        const struct layer_entry *layer = &pending->layers[i];
        at = write_number(write_number(write_number(at, layer->flips), layer->size), layer->serial);
        store_le(at, layer->checksum, 4);
    }
    return at;
}

static void read_pending(struct scanner *scanner, struct vector *vector)
{
    struct pending *pending = &vector->pending;
    pending->added_bits = read_number(scanner, VECTOR_LENGTH_MAX - vector->base_length);
    pending->gain = read_number(scanner, vector_length(vector)) - vector_ones(vector);
    pending->layer_count = (uint32_t)read_number(scanner, LAYERS_MAX);
    pending->folding = (uint32_t)read_number(scanner, pending->layer_count);
    pending->folded_to = read_number(scanner, vector->base_length);
    for (uint32_t i = 0; i < pending->layer_count; i++) {
        struct layer_entry *layer = &pending->layers[i];
        layer->flips = (uint32_t)read_number(scanner, LAYER_BYTES_MAX);
        layer->size = (uint32_t)read_number(scanner, LAYER_BYTES_MAX);
        layer->serial = read_number(scanner, INT64_MAX);
        read_bytes(scanner, &layer->checksum, 4);
    }
    scanner->bad |= pending->layer_count == 0 && pending->gain != 0;
}

size_t vector_write(const struct vector *vector, const struct name *name,
                    uint8_t bytes[VECTOR_BYTES_MAX])
{
    uint32_t extras = (vector->expires_at_ms ? EXTRA_EXPIRY : 0) |
                      (vector_has_pending(vector) ? EXTRA_PENDING : 0);
    uint8_t *at = bytes + RECORD_SEAL_BYTES;
    *at++ = (uint8_t)(vector->policy | (vector->block_depth - BLOCK_DEPTH_MIN) << 2 |
                      (vector->tree_depth - 1) << 4 | (extras ? HAS_EXTRAS : 0));
    at = write_number(write_number(at, vector->id), vector->base_length);
    if (vector_blocks(vector) > 0)
        at = entry_write(&vector->root, at);
    for (uint32_t i = 0; i < vector->piece_count; i++) {
        at = write_number(at, i + 1 < vector->piece_count ? vector->pieces[i].bits : 0);
        at = entry_write(&vector->pieces[i].entry, at);
    }
    if (extras)
        at = write_number(at, extras);
    if (extras & EXTRA_EXPIRY)
        at = write_number(at, vector->expires_at_ms);
    if (extras & EXTRA_PENDING)
        at = write_pending(vector, at);
    size_t size = (size_t)(at - bytes);
    record_seal(name->text, name->size, bytes, size);
    return size;
}

static void read_base(struct scanner *scanner, struct vector *vector)
{
    uint64_t blocks = vector_blocks(vector);
    uint32_t height = vector_height(vector);
    uint32_t left = (uint32_t)(vector->base_length - vector_tail_start(vector));
    entry_set_constant(&vector->root, 0);
    if (blocks > 0)
        entry_read(scanner, height, vector_tail_start(vector), &vector->root);
    uint64_t root_blocks = UINT64_C(1) << NODE_SLOT_BITS * height;
    scanner->bad |= needs_whole_span(&vector->root) && blocks != root_blocks;
    for (vector->piece_count = 0; left > 0 && vector->piece_count < TAIL_PIECES_MAX;) {
        struct piece *piece = &vector->pieces[vector->piece_count++];
        piece->bits = (uint32_t)read_number(scanner, left);
        if (piece->bits == 0) /* The last has all that are left. */
            piece->bits = left;
        entry_read(scanner, 0, piece->bits, &piece->entry);
        left -= piece->bits;
    }
    scanner->bad |= left != 0;
}

bool vector_read(struct vector *vector, const struct name *name, const uint8_t *bytes, size_t size)
{
    if (!record_is_sealed(name->text, name->size, bytes, size))
        return false;
    struct scanner scanner = {bytes + RECORD_SEAL_BYTES, bytes + size, false};
    uint8_t settings = read_byte(&scanner);
    vector->policy = settings & 3;
    vector->block_depth = (uint8_t)(BLOCK_DEPTH_MIN + (settings >> 2 & 3));
    vector->tree_depth = (uint8_t)(1 + (settings >> 4 & 7));
    if (vector->policy >= POLICY_COUNT || vector->block_depth > BLOCK_DEPTH_MAX ||
        vector->tree_depth > vector->block_depth)
        return false;
    vector->id = read_number(&scanner, INT64_MAX);
    vector->base_length = read_number(&scanner, VECTOR_LENGTH_MAX);
    read_base(&scanner, vector);

    uint64_t extras =
        settings & HAS_EXTRAS ? read_number(&scanner, EXTRA_EXPIRY | EXTRA_PENDING) : 0;
    vector->expires_at_ms = extras & EXTRA_EXPIRY ? read_number(&scanner, INT64_MAX) : 0;
    memset(&vector->pending, 0, offsetof(struct pending, layers));
    if (extras & EXTRA_PENDING)
        read_pending(&scanner, vector);
    return !scanner.bad && scanner.at == scanner.end;
}
