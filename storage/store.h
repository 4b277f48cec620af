/* The one door to storage. With it come the plain values of base/: commands, results and faults.
 *
 * Any number of threads read, each with a reader of its own. One thread at a time writes. Both go
 * in steps of bounded time, so that the caller can let long work take turns with short. */
#ifndef STORAGE_STORE_H
#define STORAGE_STORE_H

#include "storage/base/bits.h"
#include "storage/base/budget.h"
#include "storage/base/work.h"

#define STORE_SIZE_MIN (UINT64_C(1) << 20)

struct store;
struct reader;
struct download;
struct origin;

struct store_options {
    const char *path;
    uint64_t max_bytes;
    const char *kernel; /* "auto" for the fastest that this processor has. */
};

bool store_has_kernel(const char *name);

/* Creates the directory and the store if need be. Call it before starting other threads. */
bool store_open(const struct store_options *options, struct store **store, struct fault *fault);

/* No reader, origin or download may be left. */
void store_close(struct store *store);

/* These four are for any thread. */

/* The store counts what it holds for unfinished work here, and its caller may count more. */
struct budget *store_budget(struct store *store);

/* Cancels the work that could hold a stop up for minutes: combines and verifies. */
void store_begin_stop(struct store *store);
bool store_is_stopping(const struct store *store);

/* Fails unless the store can be read, and its file is still in place. */
bool store_check(struct store *store, struct store_usage *usage, struct fault *fault);

/* Reading. A reader is for one thread at a time, and keeps about `cache_bytes` of what it has
 * loaded. NULL without memory. */
struct reader *store_reader_new(struct store *store, size_t cache_bytes);
void store_reader_free(struct reader *reader);

/* A reader stays at its snapshot from one read to the next, which keeps pages from reuse. Call the
 * first before leaving it alone, or else the second after every commit. */
void store_reader_rest(struct reader *reader);
void store_reader_rest_if_stale(struct reader *reader);

/* Does one step of a query, stat, list, verify, info, export, backup or next. The first step sees
 * every write that is over. A read that has paused keeps that snapshot, and any reader may go on
 * with it. */
enum read_state store_read(struct reader *reader, struct read *read, struct pace pace);

/* Ends a read in any state, and frees what its result borrows. Closes the download that it was for,
 * unless more chunks follow. */
void store_read_end(struct read *read);

/* Sets *download to NULL, which it may be already. */
void store_download_close(struct download **download);

/* Fails if the download must be closed, since it keeps a delete from finding room. */
bool store_download_check(const struct download *download, struct fault *fault);

/* Writing. The writes of one origin take effect in the order that they are added. NULL without
 * memory. */
struct origin *store_origin_new(void);

/* For any thread: nobody waits for the origin's writes any more, so its combines are cancelled. */
void store_origin_abandon(struct origin *origin);

/* Its writes must be over, and the last must be an abort if an upload may be open. Takes NULL. */
void store_origin_free(struct origin *origin);

/* Takes a build, append, feed, abort, set, clear, combine, rename or remove. The write and its
 * command must last until store_pass gives it back. */
void store_add_write(struct store *store, struct write *write);

/* When store_pass will have something to do: 0 for now, or CLOCK_NEVER. */
uint64_t store_pass_due_ns(const struct store *store);

/* Runs one transaction, and adds to `over` the writes that are now on disk or have failed. True if
 * it committed anything, which makes all snapshots stale. */
bool store_pass(struct store *store, struct write_list *over);

#endif
