/* The records that describe a vector, and their bytes. docs/format.md is the reference.
 *
 * A vector's whole blocks hang in a radix tree of directory nodes, and its ragged end is a few
 * pieces. An entry stands for a block, a piece or a node, and carries the ones below it. A stretch
 * of equal bits needs no more than its entry, whatever its length. */
#ifndef STORAGE_DB_RECORD_H
#define STORAGE_DB_RECORD_H

#include "storage/base/bits.h"
#include "storage/base/name.h"
#include "storage/base/result.h"
#include "storage/codec/block.h"

enum {
    ENTRY_NODE = 31, /* A tag beside those of the encodings. */
    PART_INLINE_BYTES = 96,
    PART_BYTES_MAX = 2 << 20,
    ENTRY_BYTES_MAX = 11 + 2 * (1 + PART_INLINE_BYTES),
    NODE_SLOT_BITS = 6,
    NODE_SLOTS = 1 << NODE_SLOT_BITS,
    NODE_BYTES_MAX = NODE_SLOTS * (1 + ENTRY_BYTES_MAX),
    NODE_LEVELS_MAX = 8,
    BLOCK_DEPTH_MIN = 6,
    BLOCK_DEPTH_MAX = 8,
    TAIL_PIECES_MAX = 8,
    VECTOR_BYTES_MAX = 32 + (1 + TAIL_PIECES_MAX) * (4 + ENTRY_BYTES_MAX),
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
    struct part head, body; /* A node has only a body. */
};

struct piece {
    uint32_t bits;
    struct entry entry;
};

struct vector {
    uint64_t id; /* Its parts' keys start with this. 0 until it has any. */
    uint64_t length;
    uint8_t policy;
    uint8_t block_depth; /* A block has 64 * 4^block_depth bits. */
    uint8_t tree_depth;
    struct entry root; /* Spans 64^vector_height blocks; those past the last are zeros. */
    uint32_t piece_count;
    struct piece pieces[TAIL_PIECES_MAX];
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

static inline uint32_t vector_block_shift(const struct vector *vector)
{
    return 6 + 2U * vector->block_depth;
}

static inline uint32_t vector_block_bits(const struct vector *vector)
{
    return 1U << vector_block_shift(vector);
}

static inline uint64_t vector_blocks(const struct vector *vector)
{
    return vector->length >> vector_block_shift(vector);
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

uint64_t vector_ones(const struct vector *vector);

static inline struct summary vector_summary(const struct vector *vector)
{
    return (struct summary){vector->length, vector_ones(vector)};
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

struct node_scanner node_scan(const struct vector *vector, uint32_t level, uint64_t bits,
                              const struct entry *node, const uint8_t *bytes);

/* False at the end. The node was sound if scanner.bad is not set then. */
bool node_next(struct node_scanner *node, struct entry *entry);

size_t node_write(const struct entry entries[NODE_SLOTS], uint8_t bytes[NODE_BYTES_MAX]);

size_t vector_write(const struct vector *vector, const struct name *name,
                    uint8_t bytes[VECTOR_BYTES_MAX]);
bool vector_read(struct vector *vector, const struct name *name, const uint8_t *bytes, size_t size);

#endif
