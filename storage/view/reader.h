/* One thread's means of reading: the latest snapshot, and the views that it has by name.
 *
 * Views outlast snapshots. The first use of a view in another snapshot reads its catalogue record
 * again, and it loses only what has changed. A reader can thus rest, or work for a read that brings
 * its own snapshot, and stay warm. */
#ifndef STORAGE_VIEW_READER_H
#define STORAGE_VIEW_READER_H

#include "storage/view/context.h"
#include "storage/view/view.h"

#define READER_BUCKETS 4096

struct reader {
    struct store_context *context;
    struct snapshot *own; /* Or NULL. */
    struct view_cache cache;
    size_t bytes_max;
    size_t trim_bytes;     /* That, or more while its views alone take nearly as much. */
    uint64_t file_id;      /* The first id of the data file that the views point into. */
    bool finds_hidden;     /* It finds hidden vectors (base/name.h), and no others. */
    struct reader *guests; /* During a step that has guests: where those are found. */
    struct {
        uint64_t snapshot_id, shard_serial;
    } checked; /* What it last found in a snapshot's position. */
    struct named_view *newest;
    struct named_view *buckets[READER_BUCKETS];
};

/* How a command wants its vectors found. */
struct lookup {
    uint64_t now_ms;
    bool as_set; /* A missing vector gets a view of no bits. */
};

/* It keeps about `bytes_max` of what it has loaded. */
void reader_init(struct reader *reader, struct store_context *context, size_t bytes_max);
void reader_free(struct reader *reader);

/* Moves to the latest snapshot. Views from before must be looked up again. */
bool reader_begin(struct reader *reader, struct fault *fault);

/* Likewise for a snapshot that is the caller's. It may be a transaction's, and a view is then of
 * what that had when the view was last looked up. */
void reader_begin_at(struct reader *reader, const struct snapshot *snapshot);

/* Gives the snapshot of reader_begin to the caller, who frees it. */
struct snapshot *reader_give_snapshot(struct reader *reader);

/* That snapshot keeps pages from reuse. These let go of it: always, or if it is not the latest. */
void reader_rest(struct reader *reader);
void reader_rest_if_stale(struct reader *reader);

/* Has everything loaded, and so checked, again. */
void reader_forget(struct reader *reader);

/* Drops the branches and blocks of all views, for reader_trim. */
void reader_unload(struct reader *reader);

/* Call this between groups of lookups to bound the memory. It keeps the views, but may drop their
 * branches and blocks, so no extent may be held across it. */
static inline void reader_trim(struct reader *reader)
{
    if (reader->cache.bytes > reader->trim_bytes)
        reader_unload(reader);
    if (reader->guests && reader->guests->cache.bytes > reader->guests->trim_bytes)
        reader_unload(reader->guests);
}

/* For a reader that has begun; see struct command. */
bool reader_check_shard(struct reader *reader, uint64_t shard_serial, struct fault *fault);

/* The view lasts until the reader begins again. */
bool reader_view(struct reader *reader, struct bytes name, struct lookup lookup, struct view **view,
                 struct fault *fault);

/* The same for a state of the vector that has its parts in the snapshot, but not its record. */
bool reader_view_of(struct reader *reader, const struct name *name, const struct vector *vector,
                    struct view **view, struct fault *fault);

#endif
