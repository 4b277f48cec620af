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
struct guests;
struct origin;
struct pinned;
struct snapshot;

enum store_access {
    STORE_CREATES, /* Writes, and makes the directory and the store if need be. */
    STORE_WRITES,
    STORE_READS, /* Beside a writer in another process, if there is one. */
};

struct store_options {
    const char *path;
    uint64_t max_bytes;
    const char *kernel;   /* "auto" for the fastest that this processor has. */
    uint64_t cache_bytes; /* For decoded blocks. */
    enum store_access access;
    unsigned downloads_max; /* Open at once, or 0 for any number. Each keeps pages from reuse. */
    bool follows_log;
};

bool store_has_kernel(const char *name);

/* A process must not have one directory open twice. */
bool store_open(const struct store_options *options, struct store **store, struct fault *fault);

/* The version of the format that opening it has upgraded, or 0. */
uint64_t store_upgraded_from(const struct store *store);

/* No reader, snapshot, origin, download or writer may be left. */
void store_close(struct store *store);

/* For a forked child, in place of that: lets go of its copy of the directory's lock. */
void store_disown(struct store *store);

/* The calls down to the readers are for any thread. */

/* The store counts what it holds for unfinished work here, and its caller may count more. */
struct budget *store_budget(struct store *store);

/* Cancels the work that could hold a stop up for minutes: expressions, wide ranges, compacts and
 * verifies. */
void store_begin_stop(struct store *store);
bool store_is_stopping(const struct store *store);

/* Fails unless the store can be read, and its file is still in place. */
bool store_check(struct store *store, struct store_usage *usage, struct fault *fault);

/* In a store that only reads, a snapshot is sure to be the latest only if this came before it, and
 * if its reader had rested. It notices a compact by another process. */
bool store_follow(struct store *store, struct fault *fault);

/* For a store that only reads: whether a file that a compact has replaced is still open. */
bool store_has_replaced_files(struct store *store);

/* The latest snapshot, for reads that must all see the same. It is for one thread at a time. Two
 * that have the same id have the same contents. */
bool store_snapshot_open(struct store *store, struct snapshot **snapshot, struct fault *fault);
uint64_t store_snapshot_id(const struct snapshot *snapshot);
void store_snapshot_free(struct snapshot *snapshot);

/* A *pinned* vector is all loaded and checked, and any number of threads may query it at once. The
 * command gives its name, `as_set` and the date. The snapshot must outlast it. */
bool store_pin(struct store *store, const struct snapshot *snapshot, const struct command *command,
               struct pinned **pinned, struct fault *fault);
void store_pinned_free(struct pinned *pinned);
struct summary store_pinned_summary(const struct pinned *pinned);

/* Takes any number of values. `answers` may be `values`. */
bool store_pinned_query(struct pinned *pinned, enum query_kind kind, const uint64_t *values,
                        size_t count, uint64_t *answers, struct fault *fault);

/* The quickest way to one rank. QUERY_NONE means: ask the call above. */
uint64_t store_pinned_try_rank(const struct pinned *pinned, uint64_t position);

/* Reading. A reader is for one thread at a time, and keeps about `cache_bytes` of what it has
 * loaded. NULL without memory. */
struct reader *store_reader_new(struct store *store, size_t cache_bytes);
void store_reader_free(struct reader *reader);

/* A reader stays at its snapshot from one read to the next, which keeps pages from reuse. Call the
 * first before leaving it alone, or else the second after every commit. */
void store_reader_rest(struct reader *reader);
void store_reader_rest_if_stale(struct reader *reader);

/* As the first, but keeps its place in LMDB's table of readers. Taking a place needs a lock that
 * all processes share. Call it again if there are replaced files, since a place keeps its file
 * open. */
void store_reader_rest_in_place(struct reader *reader);

/* Does one step of any command that does not write. The first step sees every write that is over.
 * A read that has paused keeps that snapshot, and any reader may go on with it. */
enum read_state store_read(struct reader *reader, struct read *read, struct pace pace);

/* Ends a read in any state, and frees what its result borrows. Closes the download that it was for,
 * unless more chunks follow. */
void store_read_end(struct read *read);

/* Sets *download to NULL, which it may be already. */
void store_download_close(struct download **download);

/* Fails if the download must be closed, since it keeps a delete from finding room. */
bool store_download_check(const struct download *download, struct fault *fault);

/* The guests of a read (base/name.h) are uploaded one after another, each under its name without
 * the mark, and are then finished. Any thread may do that. Free them after a failure too, and
 * before the store; a download that is open keeps its own. */
bool store_guests_new(const struct store *store, struct guests **guests, struct fault *fault);
bool store_guests_write(struct guests *guests, struct command *command, struct fault *fault);
bool store_guests_finish(struct guests *guests, struct fault *fault);
void store_guests_free(struct guests *guests);

/* Writing. The writes of one origin take effect in the order that they are added. NULL without
 * memory. */
struct origin *store_origin_new(void);

/* For any thread: nobody waits for the origin's writes any more, so those that may take minutes are
 * cancelled. */
void store_origin_abandon(struct origin *origin);

/* Its writes must be over, and the last must be an abort if an upload may be open. Takes NULL. */
void store_origin_free(struct origin *origin);

/* Starts a thread that runs the writes, and the upkeep between them. */
bool store_start_writer(struct store *store, struct pass_hook hook, struct fault *fault);

/* For any thread. Takes an abort, or any command that writes. The write and its command must last
 * until the hook gets it. A pass that has committed makes all snapshots stale. */
void store_submit(struct store *store, struct write *write);

/* The same for several at once. The list is then empty. */
void store_submit_all(struct store *store, struct write_list *writes);

/* Gives the outcome of a write that is over to another whose command is a copy of its own. The
 * result then borrows only from that one. */
void store_write_move_outcome(struct write *from, struct write *to);

/* Frees what the result of a write that is over borrows. Only a script needs it. */
void store_write_end(struct write *write);

/* Finishes the writes that it has. Unless it `tidies`, upkeep is left for the next start. */
void store_stop_writer(struct store *store, bool tidies);

/* A store that follows a log (base/position.h) takes only compacts and *logged* writes, which have
 * a position and all share one origin. Their dates are their positions', and their results are the
 * same in every store. If one fails other than by a refusal, so do all later ones of its origin,
 * and the store's position says where to go on.
 *
 * An adopt names a backup in the store's directory, which must have reached the write's position.
 * The store then is that backup. A store that is changed while it follows no log loses its
 * position. */

/* These two are for the hook, or before the writer has started. The second gives a date before
 * which nothing expires. */
struct log_position store_position(const struct store *store);
uint64_t store_next_expiry_ms(const struct store *store);

/* For any thread: lists up to `count_max` of the uploads that are staged. */
bool store_list_uploads(struct store *store, struct upload_id *ids, size_t count_max, size_t *count,
                        struct fault *fault);

/* Without that thread, the caller runs the writes with these three. */
void store_add_write(struct store *store, struct write *write);

/* When store_pass will have something to do: 0 for now, or CLOCK_NEVER. */
uint64_t store_pass_due_ns(const struct store *store);

/* Runs one transaction, and adds to `over` the writes that are now on disk or have failed. True if
 * it committed anything. */
bool store_pass(struct store *store, struct write_list *over);

#endif
