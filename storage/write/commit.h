/* Applies queued writes and commits them together. This is the one place where the store changes,
 * and it belongs to one thread.
 *
 * Writes to one name, and writes of one origin, apply in queue order. All others take turns by
 * steps, so a long one does not hold up the short. Deletes get transactions of their own, which
 * succeed when a full disk fails the others. */
#ifndef STORAGE_COMMIT_H
#define STORAGE_COMMIT_H

#include "storage/write/write.h"

/* Linked through `next`. Starts as {0}. */
struct write_queue {
    struct write *first, *last;
};

void write_queue_push(struct write_queue *queue, struct write *write);

/* The queue must not be empty. */
struct write *write_queue_pop(struct write_queue *queue);

/* Moves all of `more` to the end of `queue`. */
void write_queue_move(struct write_queue *queue, struct write_queue *more);

/* A build takes and frees megabytes at each commit, and giving those back to the kernel each time
 * costs more than encoding does. This has the process's allocator keep them. */
void commit_keep_heap(void);

/* Whether a pass has anything to do, which may be only the store's own upkeep. */
bool commit_is_due(const struct store *store, const struct write_queue *queue);

/* Runs one transaction. Moves to `finished` the writes that are now on disk or have failed. */
void commit_pass(struct store *store, struct write_queue *queue, struct write_queue *finished);

#endif
