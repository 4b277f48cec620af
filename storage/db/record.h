/* The records that describe a vector, and their bytes. docs/format.md is the reference.
 *
 * A vector's whole blocks hang in a radix tree of directory nodes, and its ragged end is a few
 * pieces. An entry stands for a block, a piece or a node, and carries the ones below it. A span
 * of equal bits needs no more than its entry, whatever its length.
 *
 * The blocks and pieces are the vector's *base*. Recent changes lie over it as layers of flips. */
#ifndef STORAGE_DB_RECORD_H
#define STORAGE_DB_RECORD_H

#include "storage/base/bits.h"
#include "storage/base/name.h"
#include "storage/base/result.h"
#include "storage/codec/block.h"

enum {
    ENTRY_STRETCH = 30, /* Two tags beside those of the encodings. */
    ENTRY_NODE = 31,
    PART_INLINE_BYTES = 96,
    PART_BYTES_MAX = 2 << 20,
    LAYER_BYTES_MAX = 6 << 20,
    LAYERS_MAX = 16,
    ENTRY_BYTES_MAX = 11 + 2 * (1 + PART_INLINE_BYTES),
    NODE_SLOT_BITS = 6,
    NODE_SLOTS = 1 << NODE_SLOT_BITS,
    NODE_BYTES_MAX = NODE_SLOTS * (1 + ENTRY_BYTES_MAX),
    NODE_LEVELS_MAX = 8,
    BLOCK_DEPTH_MIN = 6,
    BLOCK_DEPTH_MAX = 8,
    TAIL_PIECES_MAX = 8,
    VECTOR_BYTES_MAX = 80 + 20 * LAYERS_MAX + (1 + TAIL_PIECES_MAX) * (4 + ENTRY_BYTES_MAX),
};

/* A string of bytes: here if it is short, otherwise in a record of its own. */
struct part {
    uint32_t size;
    uint32_t checksum;
    uint64_t serial;
    uint8_t bytes[PART_INLINE_BYTES];
};

struct entry {
    uint8_t tag;
    uint64_t ones;
    struct part head, body; /* A node or a stretch has only a body. */
};

struct piece {
    uint32_t bits;
    struct entry entry;
};

/* A layer's bytes are always a record of their own. */
struct layer_entry {
    uint32_t flips;
    uint32_t size, checksum;
    uint64_t serial;
};

/* The changes that are not yet in the base. */
struct pending {
    uint64_t added_bits; /* The vector goes on this far past its base, with zeros unless flipped. */
    uint64_t gain;       /* What the flips add to the ones, modulo 2^64. */
    uint32_t layer_count;
    uint32_t folding;   /* This many of the oldest layers are being folded into the base, */
    uint64_t folded_to; /* which has their flips below this position. */
    struct layer_entry layers[LAYERS_MAX]; /* The oldest first. */
};

struct vector {
    uint64_t id; /* Its parts' keys start with this. 0 until it has any. */
    uint64_t base_length;
    uint64_t expires_at_ms; /* 0 for never. */
    uint8_t policy;
    uint8_t block_depth; /* A block has 64 * 4^block_depth bits. */
    uint8_t tree_depth;
    struct entry root; /* Spans 64^vector_height blocks; those past the last are zeros. */
    uint32_t piece_count;
    struct piece pieces[TAIL_PIECES_MAX];
    struct pending pending;
};

/* Bytes being read. A read past the end sets `bad` and gives zeros. */
struct scanner {
    const uint8_t *at, *end;
    bool bad;
};

uint32_t record_checksum(const void *bytes, size_t size, uint64_t seed);

/* A record that no other refers to starts with a checksum of its key and the rest of its value. */
enum {
    RECORD_SEAL_BYTES = 4
};
void record_seal(const void *key, size_t key_size, uint8_t *value, size_t size);
bool record_is_sealed(const void *key, size_t key_size, const uint8_t *value, size_t size);

static inline bool part_is_inline(const struct part *part)
{
    return part->size <= PART_INLINE_BYTES;
}

static inline bool entry_is_constant(uint8_t tag)
{
    return tag == ENCODING_ZEROS || tag == ENCODING_ONES;
}

static inline void entry_set_constant(struct entry *entry, uint64_t ones)
{
    entry->tag = ones ? ENCODING_ONES : ENCODING_ZEROS;
    entry->ones = ones;
    entry->head.size = entry->body.size = 0;
}

/* A stretch lists its ones if they are few, and otherwise its zeros. */
static inline bool stretch_lists_zeros(uint64_t ones)
{
    return ones > STRETCH_ONES_MAX;
}

static inline uint64_t stretch_listed(uint64_t ones, uint64_t bits)
{
    return stretch_lists_zeros(ones) ? bits - ones : ones;
}

static inline uint32_t block_shift_of(uint8_t block_depth)
{
    return 6 + 2U * block_depth;
}

static inline uint32_t vector_block_shift(const struct vector *vector)
{
    return block_shift_of(vector->block_depth);
}

static inline uint32_t vector_block_bits(const struct vector *vector)
{
    return 1U << vector_block_shift(vector);
}

static inline uint64_t vector_blocks(const struct vector *vector)
{
    return vector->base_length >> vector_block_shift(vector);
}

/* Where the whole blocks end and the pieces start. */
static inline uint64_t vector_tail_start(const struct vector *vector)
{
    return vector_blocks(vector) << vector_block_shift(vector);
}

/* The levels of nodes above the blocks. */
static inline uint32_t vector_height(const struct vector *vector)
{
    uint64_t blocks = vector_blocks(vector);
    return blocks ? ceil_div32(bit_width(blocks - 1), NODE_SLOT_BITS) : 0;
}

/* The log2 of the bits that an entry of the given level spans. A block has level 0. */
static inline uint32_t vector_level_shift(const struct vector *vector, uint32_t level)
{
    return vector_block_shift(vector) + NODE_SLOT_BITS * level;
}

/* The bits under the entry of a level that starts at a position, up to the last whole block. */
static inline uint64_t vector_entry_bits(const struct vector *vector, uint32_t level,
                                         uint64_t start)
{
    uint64_t span = UINT64_C(1) << min32(vector_level_shift(vector, level), 63);
    return min64(span, vector_tail_start(vector) - start);
}

static inline uint64_t vector_length(const struct vector *vector)
{
    return vector->base_length + vector->pending.added_bits;
}

static inline bool vector_has_pending(const struct vector *vector)
{
    return vector->pending.layer_count > 0 || vector->pending.added_bits > 0;
}

static inline bool has_expired(uint64_t expires_at_ms, uint64_t now_ms)
{
    return expires_at_ms != 0 && expires_at_ms <= now_ms;
}

uint64_t vector_ones(const struct vector *vector);

/* Of all layers, the folded ones of a fold that is under way included. */
uint64_t vector_flips(const struct vector *vector);

static inline struct summary vector_summary(const struct vector *vector)
{
    return (struct summary){vector_length(vector), vector_ones(vector)};
}

/* Returns the end of what it wrote. */
uint8_t *entry_write(const struct entry *entry, uint8_t *bytes);

/* Reads the entry of `bits` bits at a level, and checks that it can be one. */
void entry_read(struct scanner *scanner, uint32_t level, uint64_t bits, struct entry *entry);

/* A node's entries that are not zeros, one at a time, with checks that they add up. */
struct node_scanner {
    struct scanner scanner;
    uint32_t level; /* Of the entries. */
    uint32_t shift;
    uint64_t bits;      /* In the node, up to the vector's last whole block. */
    uint64_t ones_left; /* Of those that the node's own entry states. */
    uint32_t slot;      /* These three describe the entry last read. */
    uint64_t slot_bits;
    const uint8_t *slot_bytes;
};

/* `level` and `bits` are those of the node itself, and `bytes` is its body. */
struct node_scanner node_scan(uint32_t block_shift, uint32_t level, uint64_t bits,
                              const struct entry *node, const uint8_t *bytes);

/* False at the end. The node was sound if scanner.bad is not set then. */
bool node_next(struct node_scanner *node, struct entry *entry);

static inline bool node_damaged(const struct name *name, struct fault *fault)
{
    return name_damaged(name, "a directory node does not add up", fault);
}

/* Writes the next entry of a node, unless it is zeros, and returns the end. */
uint8_t *node_add(uint8_t *bytes, uint32_t slot, const struct entry *entry);

/* A catalogue record. The first returns its size, and the second false if it is damaged. */
size_t vector_write(const struct vector *vector, const struct name *name,
                    uint8_t bytes[VECTOR_BYTES_MAX]);
bool vector_read(struct vector *vector, const struct name *name, const uint8_t *bytes, size_t size);

#endif
