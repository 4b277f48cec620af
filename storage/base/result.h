/* What a command that succeeded gives back, as a plain value. It borrows its arrays. */
#ifndef STORAGE_BASE_RESULT_H
#define STORAGE_BASE_RESULT_H

#include "storage/base/bytes.h"
#include "storage/base/chunk.h"

enum {
    STAT_ENCODINGS_MAX = 8,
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
};

struct summary {
    uint64_t length, ones;
};

struct vector_stat {
    bool fast;
    uint32_t block_bits;
    uint32_t depth;        /* 0 in the fast layout. */
    uint64_t stored_bytes; /* All LMDB values that belong to the vector. */
    struct encoding_stat {
        const char *name;
        uint64_t blocks; /* Each piece of the ragged end counts as one. 0 if it is not in use. */
        uint64_t bytes;
    } encodings[STAT_ENCODINGS_MAX];
};

struct listed {
    struct bytes name; /* If `damaged`, it may not be a valid name. */
    struct summary summary;
    bool damaged;
};

struct store_usage {
    uint64_t vectors;
    uint64_t file_bytes;
    uint64_t used_bytes; /* The pages that hold records. */
    uint64_t max_bytes;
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
    bool more;              /* After a page of a listing, or a chunk of a download. */
    struct summary summary; /* Of the vector: alone, or with a stat or a chunk of an export. */
    union {
        struct {
            const uint64_t *values;
            size_t count;
        } answers;
        struct vector_stat stat;
        struct {
            const struct listed *items;
            size_t count;
        } listing;
        struct chunk export_chunk;
        struct bytes backup_chunk;
        struct info info;
    };
};

#endif
