/* What a command that succeeded gives back, as a plain value. It borrows its arrays. */
#ifndef STORAGE_BASE_RESULT_H
#define STORAGE_BASE_RESULT_H

#include "storage/base/bytes.h"
#include "storage/base/chunk.h"
#include "storage/base/roster.h"

enum {
    STAT_ENCODINGS_MAX = 9,
    LISTING_PAGE_MAX = 1000,
};

enum result_kind {
    RESULT_DONE,
    RESULT_ANSWERS,
    RESULT_SUMMARY,
    RESULT_STAT,
    RESULT_LISTING,
    RESULT_EXPORT_CHUNK,
    RESULT_BACKUP_CHUNK,
    RESULT_INFO,
    RESULT_CHANGES,
    RESULT_POSITION_CHUNK,
    RESULT_REMOVED,
    RESULT_COMPACTED,
    RESULT_OUTPUT,
    RESULT_ROSTER,
    RESULT_MAP,
};

struct summary {
    uint64_t length, ones;
};

/* About what such a vector takes, compressed: its bits, or two bytes for each of the rarer kind. */
static inline uint64_t summary_bytes(struct summary vector)
{
    uint64_t zeros = vector.length - vector.ones;
    uint64_t rarer = vector.ones < zeros ? vector.ones : zeros;
    return rarer < vector.length / 16 ? 2 * rarer : vector.length / 8;
}

/* How a vector is laid out, or how the result of an expression would be. */
struct shape {
    bool fast;
    uint32_t depth;      /* 0 unless it is explicit. */
    uint32_t block_bits; /* 0 if all its vectors are missing. */
    uint64_t length;
};

struct vector_stat {
    bool fast, has_explicit_depth;
    uint32_t block_bits;
    uint32_t depth;        /* 0 in the fast layout. */
    uint64_t stored_bytes; /* All LMDB values that belong to the vector. */
    uint64_t pending_flips;
    uint64_t expires_at_ms; /* 0 for never. */
    struct encoding_stat {
        const char *name;
        uint64_t blocks; /* Each piece of the ragged end counts as one. 0 if it is not in use. */
        uint64_t bytes;
    } encodings[STAT_ENCODINGS_MAX];
};

struct listed {
    struct bytes name;      /* The short one. If `damaged`, it may not be valid. */
    struct bytes long_name; /* Empty if it has none. */
    struct summary summary;
    uint64_t expires_at_ms; /* 0 for never. */
    bool has_pending;       /* Changes that are not yet in its blocks. */
    bool damaged;
};

static inline struct bytes listed_name(const struct listed *item)
{
    return item->long_name.size > 0 ? item->long_name : item->name;
}

static inline bool listed_starts_with(const struct listed *item, struct bytes prefix)
{
    return bytes_start_with(item->name, prefix) || bytes_start_with(item->long_name, prefix);
}

struct store_usage {
    uint64_t vectors;
    uint64_t expiring; /* Those of them that have an expiry. */
    uint64_t file_bytes;
    uint64_t used_bytes; /* The pages that hold records. */
    uint64_t max_bytes;
    uint64_t cache_bytes; /* Of decoded blocks, in memory. */
};

struct info {
    struct store_usage usage;
    uint32_t format_version;
    const char *kernel;

    /* The store leaves these 0, for a server to fill in. */
    uint32_t threads;
    uint64_t uptime_seconds, connections, requests;
};

struct result {
    enum result_kind kind;
    bool more;              /* After a page of a listing or of deletes, or a chunk of a download. */
    struct summary summary; /* Of the vector: alone, or with a stat or a chunk of an export. */
    union {
        struct {
            const uint64_t *values;
            size_t count;
        } answers; /* Or a chunk of positions. */
        struct {
            const struct change *items;
            size_t count;
        } changes;
        uint64_t removed;
        struct {
            uint64_t bytes_before, bytes_after;
        } compacted;
        struct vector_stat stat;
        struct {
            const struct listed *items;
            size_t count;
        } listing;
        struct {
            struct chunk export_chunk;
            struct shape shape; /* Of all that the exported range is of. */
        };
        struct bytes backup_chunk;
        struct info info;
        uint64_t expires_at_ms; /* With the summary of a look-up; 0 for never. */
        struct bytes output;    /* Of a script. */
        const struct roster *roster;
        struct {
            const struct map *map;
            const char *problem; /* Why slots do not move, or empty. */
            uint64_t moved_bytes;
        } shards;
    };
};

#endif
