/* librankd_store: a rankd store inside the program, with no daemon.
 *
 * It takes its types, limits and statuses from rankd.h. A call named rankd_store_X means what
 * rankd_client_X means there, and this header adds what differs. The library also has
 * rankd_version, rankd_status_name and the two calls for an expression's text, and needs no
 * librankd.
 *
 * Any number of threads may use one store, snapshot or vector at once; an upload is for one at a
 * time. Arguments are borrowed for the call. The library never prints or exits, and leaves the
 * program's signal handlers and allocator alone. It puts /dev/null on descriptors 0 to 2 if those
 * are closed, so that nothing is printed into the store.
 *
 * A call needs up to 256 KiB of its thread's stack. One that fails has changed nothing, except that
 * after RANKD_SYSTEM a write may have happened, and a delete by prefix is several writes.
 *
 * After a fork, the child must open the store again. It may use a vector only for as long as the
 * parent lives and keeps that open; after that, the answers may be wrong. */
#ifndef RANKD_STORE_H
#define RANKD_STORE_H

#include "rankd.h"

#ifdef __cplusplus
extern "C" {
#endif

/* A sentence on the calling thread's last failure, without control characters. It lasts until that
 * thread's next failure. */
RANKD_API const char *rankd_store_error(void);

/* ---- Opening ---- */

typedef struct rankd_store rankd_store;

typedef enum rankd_access {
    /* Works beside a daemon or another writer, and each call sees all that the writer has
     * acknowledged. Writes give RANKD_DENIED. */
    RANKD_READ = 0,
    /* Takes the directory's lock, or gives RANKD_CONFLICT while another process has it. Starts
     * threads, which run the writes, fold changes and remove what has expired. */
    RANKD_WRITE = 1,
    /* The same, and makes the directory and the store if need be. */
    RANKD_CREATE = 2,
} rankd_access;

/* Start from RANKD_STORE_OPTIONS_INIT. A zero means the default. */
typedef struct rankd_store_options {
    size_t size; /* Of this struct, as the caller was compiled. */
    /* The largest data.mdb: 1 TiB, or twice its size if that is more. It only takes addresses. */
    uint64_t max_bytes;
    uint64_t cache_bytes; /* For the blocks that expressions have decoded; 64 MiB. */
    uint32_t timeout_ms;  /* After which a call gives up with RANKD_TIMEOUT; by default never. */
} rankd_store_options;

#define RANKD_STORE_OPTIONS_INIT                                                                   \
    {                                                                                              \
        sizeof(rankd_store_options), 0, 0, 0                                                       \
    }

/* `options` may be NULL. Gives RANKD_NOT_FOUND if there is no store, and RANKD_DAMAGED if it cannot
 * be used. Opening for writing upgrades a store of an earlier format.
 *
 * A process may open one directory many times. The first opening then settles the sizes, and if
 * that only reads, so must the others: they get RANKD_CONFLICT. */
RANKD_API rankd_status rankd_store_open(const char *directory, rankd_access access,
                                        const rankd_store_options *options, rankd_store **store);

/* For a store or a snapshot on which no call is under way. Takes NULL too. Its snapshots, vectors
 * and uploads stay valid, and the directory's lock goes with the last of them. */
RANKD_API void rankd_store_close(rankd_store *store);

/* The same store or snapshot with every vector taken as a set; see rankd_client_treat_as_sets. The
 * two are closed as one. */
RANKD_API rankd_store *rankd_store_as_sets(rankd_store *store);

/* The store as it is now, for calls that must all see the same. It takes every call that reads, but
 * for a backup, and nothing in it expires. Threads take turns on it.
 *
 * Close it soon: meanwhile the data file grows by what every write frees. All programs together may
 * have about 1,000 snapshots of one store; more give RANKD_LIMIT. */
RANKD_API rankd_status rankd_store_snapshot(rankd_store *store, rankd_store **snapshot);

/* ---- A vector in hand ----
 *
 * For queries in a loop. They take no lock, look nothing up and make no system call. */

typedef struct rankd_vector rankd_vector;

/* The vector as it is now, or as the snapshot has it; later writes do not show in it. It keeps a
 * snapshot, which all vectors of that moment share. Opening reads and checks every block, so it
 * takes time by the vector's stored size. */
RANKD_API rankd_status rankd_vector_open(rankd_store *store, const char *name,
                                         rankd_vector **vector);

/* Takes NULL too. */
RANKD_API void rankd_vector_close(rankd_vector *vector);

RANKD_API rankd_summary rankd_vector_summary(const rankd_vector *vector);

/* The ones in [0, position), and the position of the one with k ones before it. Where
 * rankd_vector_query would fail, as for a position above the length, they give RANKD_NONE and set
 * the error. */
RANKD_API uint64_t rankd_vector_rank(const rankd_vector *vector, uint64_t position);
RANKD_API uint64_t rankd_vector_select(const rankd_vector *vector, uint64_t k);

/* As rankd_store_query, for any number of values. From a few dozen on, this is several times faster
 * than single calls, since the cache misses overlap. */
RANKD_API rankd_status rankd_vector_query(const rankd_vector *vector, rankd_query query,
                                          const uint64_t *values, size_t count, uint64_t *answers);

/* ---- Reading by name ----
 *
 * Each call, or each thousand names of a list, has a snapshot of its own. A call reads only the
 * blocks that it needs, and a callback may use the store. After RANKD_DAMAGED or RANKD_TIMEOUT,
 * some answers may have been written. */

RANKD_API rankd_status rankd_store_query(rankd_store *store, const char *name, rankd_query query,
                                         const uint64_t *values, size_t count, uint64_t *answers);
RANKD_API rankd_status rankd_store_rank(rankd_store *store, const char *name, uint64_t position,
                                        uint64_t *ones);
RANKD_API rankd_status rankd_store_select(rankd_store *store, const char *name, uint64_t k,
                                          uint64_t *position);

RANKD_API rankd_status rankd_store_ones(rankd_store *store, const rankd_expression *expressions,
                                        size_t count, uint64_t from, uint64_t to, uint64_t *ones);
RANKD_API rankd_status rankd_store_positions(
    rankd_store *store, const rankd_expression *expression, uint64_t from, uint64_t to,
    uint64_t skip, uint64_t limit,
    bool (*take)(void *context, const uint64_t *positions, size_t count), void *context);

RANKD_API rankd_status rankd_store_export(rankd_store *store, const char *name,
                                          bool (*take)(void *context, const rankd_chunk *chunk),
                                          void *context);
RANKD_API rankd_status
rankd_store_export_range(rankd_store *store, const char *name, uint64_t from, uint64_t to,
                         bool (*take)(void *context, const rankd_chunk *chunk), void *context);
RANKD_API rankd_status rankd_store_backup(
    rankd_store *store, bool (*take)(void *context, const void *bytes, size_t size), void *context);
RANKD_API rankd_status rankd_store_list(rankd_store *store, const char *prefix,
                                        bool (*take)(void *context, const rankd_item *item),
                                        void *context);

/* The result belongs to the calling thread, and lasts until that calls the same function again. The
 * fields of an info that describe a server are 0. */
RANKD_API rankd_status rankd_store_stat(rankd_store *store, const char *name,
                                        const rankd_stat **stat);
RANKD_API rankd_status rankd_store_info(rankd_store *store, const rankd_info **info);

RANKD_API rankd_status rankd_store_verify(rankd_store *store, const char *name);

/* The slot that a name has in a cluster. */
RANKD_API uint32_t rankd_store_slot_of(const char *name);

/* ---- Writing ----
 *
 * A write is all or nothing, and is on disk when it returns RANKD_OK. Those of several threads
 * share their syncs. */

typedef struct rankd_store_upload rankd_store_upload;

/* An upload is one of the two begins, any series of additions, and a commit or an abort, either of
 * which frees it. A refusal may come from any of its calls, and all later ones then repeat it. The
 * store takes other calls meanwhile. */
RANKD_API rankd_status rankd_store_upload_begin_build(rankd_store *store, const char *name,
                                                      const rankd_build_options *options,
                                                      rankd_store_upload **upload);
RANKD_API rankd_status rankd_store_upload_begin_append(rankd_store *store, const char *name,
                                                       const uint64_t *at,
                                                       rankd_store_upload **upload);

/* As rankd_upload_bits, _run and _ones. */
RANKD_API rankd_status rankd_store_upload_bits(rankd_store_upload *upload, const void *bytes,
                                               uint64_t count);
RANKD_API rankd_status rankd_store_upload_run(rankd_store_upload *upload, bool bit, uint64_t count);
RANKD_API rankd_status rankd_store_upload_ones(rankd_store_upload *upload,
                                               const uint64_t *positions, size_t count);

/* Adds the `length` bits of a chunk, such as an export gives. Its `vector` and `start` are not
 * used. */
RANKD_API rankd_status rankd_store_upload_chunk(rankd_store_upload *upload,
                                                const rankd_chunk *chunk);

RANKD_API rankd_status rankd_store_upload_commit(rankd_store_upload *upload,
                                                 rankd_summary *summary);

/* Takes NULL too. */
RANKD_API void rankd_store_upload_abort(rankd_store_upload *upload);

RANKD_API rankd_status rankd_store_set(rankd_store *store, const char *name,
                                       const uint64_t *positions, size_t count,
                                       rankd_summary *summary);
RANKD_API rankd_status rankd_store_clear(rankd_store *store, const char *name,
                                         const uint64_t *positions, size_t count,
                                         rankd_summary *summary);
RANKD_API rankd_status rankd_store_change(rankd_store *store, rankd_change *changes, size_t count);

RANKD_API rankd_status rankd_store_derive(rankd_store *store, const char *name,
                                          const rankd_expression *expression,
                                          rankd_summary *summary);
RANKD_API rankd_status rankd_store_combine(rankd_store *store, rankd_operator op, const char *name,
                                           const char *const *sources, size_t count,
                                           rankd_summary *summary);

RANKD_API rankd_status rankd_store_rename(rankd_store *store, const char *name,
                                          const char *new_name, bool replace,
                                          rankd_summary *summary);
RANKD_API rankd_status rankd_store_delete(rankd_store *store, const char *name,
                                          rankd_summary *summary);
RANKD_API rankd_status rankd_store_delete_many(rankd_store *store, const char *const *names,
                                               size_t count, uint64_t *deleted);
RANKD_API rankd_status rankd_store_delete_prefix(rankd_store *store, const char *prefix,
                                                 uint64_t *deleted);
RANKD_API rankd_status rankd_store_expire(rankd_store *store, const char *name, uint64_t after_ms,
                                          rankd_summary *summary);
RANKD_API rankd_status rankd_store_compact(rankd_store *store, uint64_t *bytes_before,
                                           uint64_t *bytes_after);

#ifdef __cplusplus
}
#endif

#endif
