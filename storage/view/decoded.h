/* Blocks in the plain form that expressions work on, and the cache of them that all threads share.
 * A part never changes, so in one data file its serial number names its bits for good, and no
 * commit makes anything here stale. */
#ifndef STORAGE_VIEW_DECODED_H
#define STORAGE_VIEW_DECODED_H

#include <pthread.h>
#include <stdatomic.h>
#include <sys/queue.h>

#include "storage/base/bits.h"
#include "storage/codec/codec.h"
#include "storage/view/slabs.h"

/* Words are quicker than edges from about one run in this many bits on. */
#define DECODED_BITS_A_RUN 512

#define DECODED_BUCKETS (1 << 14)

struct decoded_key {
    uint64_t file_id; /* Its first id. */
    uint64_t serial;
};

struct decoded {
    atomic_size_t users; /* The cache is one of them. */
    struct decoded_key key;
    LIST_ENTRY(decoded) in_bucket;
    TAILQ_ENTRY(decoded) by_use;
    bool is_words;
    size_t count;

    /* The positions in the vector where runs of ones start and end, or else its words from the one
     * that has the block's first bit. */
    uint64_t *data;
    struct slice slice; /* Where they are, unless they follow here. */
    uint64_t room[];
};

struct decoded_cache {
    pthread_mutex_t lock;
    size_t bytes_max;
    atomic_size_t bytes;
    struct slabs slabs;
    TAILQ_HEAD(, decoded) by_use; /* The least recently used first. */
    LIST_HEAD(, decoded) buckets[DECODED_BUCKETS];
};

/* Makes one from the bits of a block that starts at a position. May change the form of `plain`.
 * `cache` is the one that it is meant for, or NULL. Gives NULL without memory. */
struct decoded *decoded_new(const struct codec *codec, struct plain *plain, uint64_t start,
                            struct decoded_cache *cache);

/* Each user does this once. Takes NULL too. */
void decoded_release(struct decoded *decoded);

static inline size_t decoded_bytes(const struct decoded *decoded)
{
    return sizeof *decoded + (decoded->slice.slab ? popcount(decoded->slice.units) * SLAB_UNIT_BYTES
                                                  : decoded->count * sizeof(uint64_t));
}

/* The cache is zero so far. */
void decoded_cache_init(struct decoded_cache *cache, size_t bytes_max);
void decoded_cache_free(struct decoded_cache *cache);

/* Makes the caller a user of the block, or gives NULL. */
struct decoded *decoded_cache_find(struct decoded_cache *cache, struct decoded_key key);

/* The caller stays a user. */
void decoded_cache_add(struct decoded_cache *cache, struct decoded_key key,
                       struct decoded *decoded);

#endif
