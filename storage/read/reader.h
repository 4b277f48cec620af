/* One thread's means of reading: the latest snapshot, and the views that it has of it by name.
 *
 * Views belong to a snapshot's id, so they outlast the snapshot itself and serve any other that has
 * the same id. A reader can thus rest, or work for a read that brings its own snapshot, and still
 * be warm as long as nothing was committed. */
#ifndef STORAGE_READ_READER_H
#define STORAGE_READ_READER_H

#include "storage/read/context.h"
#include "storage/read/view.h"

#define READER_BUCKETS 1024

struct reader {
    struct store_context *context;
    struct snapshot *own; /* Or NULL. */
    struct view_cache cache;
    uint64_t views_id; /* Of the snapshot that the views are of. */
    size_t views_bytes_max;
    struct arena views;
    struct view *buckets[READER_BUCKETS];
};

/* It keeps up to `views_bytes` of catalogue records, and `cache_bytes` of what lies below them. */
void reader_init(struct reader *reader, struct store_context *context, size_t views_bytes,
                 size_t cache_bytes);
void reader_free(struct reader *reader);

/* Moves to the latest snapshot. Views from before are no longer valid. */
bool reader_begin(struct reader *reader, struct fault *fault);

/* Likewise for a snapshot that is the caller's. */
void reader_begin_at(struct reader *reader, const struct snapshot *snapshot);

/* Gives the snapshot of reader_begin to the caller, who frees it. */
struct snapshot *reader_give_snapshot(struct reader *reader);

/* These let go of that snapshot, which keeps pages from reuse: always, or if it is not the latest.
 */
void reader_rest(struct reader *reader);
void reader_rest_if_stale(struct reader *reader);

/* Has everything loaded, and so checked, again. */
void reader_forget(struct reader *reader);

bool reader_view(struct reader *reader, struct bytes name, struct view **view, struct fault *fault);

#endif
