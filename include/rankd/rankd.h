/* librankd: the client of rankd, the persistent rank service. store.h needs no daemon.
 *
 * Positions are 0-based. A name is UTF-8 without control characters, and not empty. Arguments
 * are borrowed for the call unless it says otherwise, and results are written only on RANKD_OK.
 * Use a client from one thread at a time; separate clients are independent. The library never
 * prints, exits or raises a signal, and no call waits for the server longer than its timeout.
 *
 * Structs that the library hands out may gain fields at their end in later versions. */
#ifndef RANKD_RANKD_H
#define RANKD_RANKD_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

#define RANKD_API __attribute__((visibility("default")))

#define RANKD_LENGTH_MAX (UINT64_C(1) << 62)
#define RANKD_NAME_MAX 4112               /* Bytes. */
#define RANKD_BATCH_MAX 1048576           /* Values in one query, set or clear. */
#define RANKD_CHANGES_MAX 256             /* In one call. */
#define RANKD_EXPRESSIONS_MAX 4096        /* In one call, */
#define RANKD_EXPRESSIONS_NAMES_MAX 16384 /* with this many names in all. */
#define RANKD_DELETES_MAX 1024            /* Names in one call. */
#define RANKD_NONE UINT64_MAX             /* As an answer: there is none. As a limit: no limit. */

typedef enum rankd_status {
    RANKD_OK = 0,

    /* The request was refused and changed nothing. The client stays usable, except after
     * RANKD_AUTH, RANKD_MALFORMED and some RANKD_LIMITs; see rankd_client_connected. */
    RANKD_INVALID = 1,
    RANKD_NOT_FOUND = 2,
    RANKD_EXISTS = 3,
    RANKD_RANGE = 4,
    RANKD_CONFLICT = 5, /* An append found another length than it expected. */
    RANKD_LIMIT = 6,
    RANKD_FULL = 7,
    RANKD_DAMAGED = 8,
    RANKD_SYSTEM = 9, /* The server's memory or disk failed, or its reason is new
                       * to this library. */
    RANKD_AUTH = 10,
    RANKD_DENIED = 11, /* The token only allows reading. */
    RANKD_UNSUPPORTED = 12,
    RANKD_MALFORMED = 13,
    RANKD_UNAVAILABLE = 15, /* A cluster cannot serve it now. The connection may be closed. */
    RANKD_MOVED = 16,       /* See rankd_client_use_shard. */
    RANKD_CROSS_SHARD = 17, /* Its names are in several shards, and would have to be in one. */

    /* The connection is closed. A write that was under way may or may not have happened. */
    RANKD_IO = 100,
    RANKD_TIMEOUT = 101,
    RANKD_PROTOCOL = 102, /* The server sent something that makes no sense. */
    RANKD_TLS = 103,
    RANKD_NO_MEMORY = 104,

    RANKD_STOPPED = 200, /* A callback returned false. */
} rankd_status;

/* Static texts, such as "1.1.0" for the version and "not_found" for a status. */
RANKD_API const char *rankd_version(void);
RANKD_API const char *rankd_status_name(rankd_status status);

/* ---- Connecting ---- */

typedef struct rankd_client rankd_client;

/* NULL without memory. rankd_client_free takes NULL too, and gives up an open upload. */
RANKD_API rankd_client *rankd_client_new(void);
RANKD_API void rankd_client_free(rankd_client *client);

/* How long to wait for a connection or a reply; 30 s at first. Writes, expressions and verify,
 * whose work has no fixed size, get `long_ms`, at first 10 minutes. Looking a host name up is not
 * covered. */
RANKD_API void rankd_client_set_timeouts(rankd_client *client, uint32_t ms, uint32_t long_ms);

/* These three take effect at the next connect. The token is copied; NULL means none. A file has the
 * form of the server's --token-file, and its first token counts. TLS checks the certificate against
 * `ca_file`, or the system's authorities if that is NULL, and against the host in the address. */
RANKD_API rankd_status rankd_client_set_token(rankd_client *client, const char *token);
RANKD_API rankd_status rankd_client_set_token_file(rankd_client *client, const char *path);
RANKD_API rankd_status rankd_client_set_tls(rankd_client *client, const char *ca_file);

/* `address` is HOST:PORT, [IPV6]:PORT or unix:PATH, which uses no TLS; NULL means 127.0.0.1:7265.
 * Call it again to reconnect.
 *
 * For a cluster, give its nodes' addresses with commas between them. The client uses the first that
 * can serve, and moves on when that fails. It repeats a read there, and a write that is known not
 * to have run. After a failure, the next call that is not part of a pipeline connects again.
 *
 * In a cluster of several shards, any node takes any call. Once one has had to forward a call, the
 * client also connects to the nodes that own its names, unless it came by a Unix socket. */
RANKD_API rankd_status rankd_client_connect(rankd_client *client, const char *address);
RANKD_API bool rankd_client_connected(const rankd_client *client);

/* A sentence on the last failure, without control characters. It lasts until the next call. */
RANKD_API const char *rankd_client_error(const rankd_client *client);

/* At first, a missing name is RANKD_NOT_FOUND and a value past the end RANKD_RANGE. With `as_set`,
 * queries, changes, expressions, exports and rankd_client_delete_many take a missing vector as
 * empty, and every vector as going on with zeros. A set or a flip then creates its vector, and a
 * select past the last one gives RANKD_NONE. */
RANKD_API void rankd_client_treat_as_sets(rankd_client *client, bool as_set);

/* With `stale`, a cluster's node answers reads from what it has, even without a quorum. That may
 * lack recent writes. */
RANKD_API void rankd_client_read_stale(rankd_client *client, bool stale);

/* ---- Queries ---- */

typedef enum rankd_query {
    RANKD_RANK = 0, /* The ones in [0, u), for u <= length. */
    RANKD_RANK_ZEROS = 1,
    RANKD_SELECT = 2, /* The position of the one with k ones before it, for k < ones. */
    RANKD_SELECT_ZEROS = 3,
    RANKD_GET = 4,   /* The bit at p < length. */
    RANKD_COUNT = 5, /* The ones in [from, to). Takes two values for each answer. */
    RANKD_NEXT = 6,  /* The nearest one at or after p < length, or RANKD_NONE. */
    RANKD_PREV = 7,  /* The nearest one at or before it, or RANKD_NONE. */
} rankd_query;

/* Answers up to RANKD_BATCH_MAX values from one snapshot. `answers` may be `values`. One value out
 * of range fails them all with RANKD_RANGE. */
RANKD_API rankd_status rankd_client_query(rankd_client *client, const char *name, rankd_query query,
                                          const uint64_t *values, size_t count, uint64_t *answers);

RANKD_API rankd_status rankd_client_rank(rankd_client *client, const char *name, uint64_t position,
                                         uint64_t *ones);
RANKD_API rankd_status rankd_client_select(rankd_client *client, const char *name, uint64_t k,
                                           uint64_t *position);

/* Pipelining: queue any number of queries and changes, then receive one reply for each, in order.
 * Receiving sends what is queued; so does flush, for those who then wait on the socket themselves.
 * `answer_count` is how many the oldest query is due. No other call is valid until all are in. */
RANKD_API rankd_status rankd_pipeline_queue(rankd_client *client, const char *name,
                                            rankd_query query, const uint64_t *values,
                                            size_t count);
RANKD_API rankd_status rankd_pipeline_flush(rankd_client *client);
RANKD_API rankd_status rankd_pipeline_receive(rankd_client *client, uint64_t *answers,
                                              size_t answer_count);

/* The socket, to wait on but not to read or write; -1 if not connected. With several
 * addresses, any call may replace it. From this call on, the client no longer changes between
 * shards. */
RANKD_API int rankd_client_socket(const rankd_client *client);

/* ---- Writing ----
 *
 * A write is all or nothing, and is on the server's disk when it returns RANKD_OK. Its `summary`,
 * which may be NULL, describes the vector afterwards. */

typedef struct rankd_summary {
    uint64_t length;
    uint64_t ones;
} rankd_summary; /* This one never grows. */

typedef enum rankd_layout {
    RANKD_SUCCINCT = 0,
    RANKD_FAST = 1,
} rankd_layout;

/* Start from RANKD_BUILD_OPTIONS_INIT. A zero means the default. */
typedef struct rankd_build_options {
    size_t size; /* Of this struct, as the caller was compiled. */
    rankd_layout layout;
    uint32_t depth;  /* 1 to 8 gives rank trees of that depth, whatever the data. */
    double delta;    /* Blocks have about n^delta bits; 0.75 by default. */
    uint64_t expect; /* That n; by default the final length. Giving it spares the server a spool. */
    bool replace;    /* Otherwise a name that is taken gives RANKD_EXISTS. */
} rankd_build_options;

#define RANKD_BUILD_OPTIONS_INIT                                                                   \
    {                                                                                              \
        sizeof(rankd_build_options), RANKD_SUCCINCT, 0, 0, 0, false                                \
    }

/* An upload is one of the two begins, any series of bits, runs and ones, and a commit or an abort.
 * No other call is valid in between. It streams, so a refusal may come from any of its calls, and
 * any failure ends it. `options` may be NULL. If `at` is not, the append happens only if the vector
 * has that length, which makes it safe to retry. */
RANKD_API rankd_status rankd_upload_begin_build(rankd_client *client, const char *name,
                                                const rankd_build_options *options);
RANKD_API rankd_status rankd_upload_begin_append(rankd_client *client, const char *name,
                                                 const uint64_t *at);

/* Adds the first `count` bits of `bytes`, the lowest bit of each byte first. */
RANKD_API rankd_status rankd_upload_bits(rankd_client *client, const void *bytes, uint64_t count);

/* Adds `count` copies of a bit, in time that does not depend on `count`. */
RANKD_API rankd_status rankd_upload_run(rankd_client *client, bool bit, uint64_t count);

/* Adds ones at these positions, and the zeros before each. They count from the start of the upload,
 * and must ascend from the bits that it has so far. */
RANKD_API rankd_status rankd_upload_ones(rankd_client *client, const uint64_t *positions,
                                         size_t count);

RANKD_API rankd_status rankd_upload_commit(rankd_client *client, rankd_summary *summary);
RANKD_API rankd_status rankd_upload_abort(rankd_client *client);

/* Up to RANKD_BATCH_MAX positions in any order. Setting past the end grows the vector with zeros;
 * clearing there is RANKD_RANGE. */
RANKD_API rankd_status rankd_client_set(rankd_client *client, const char *name,
                                        const uint64_t *positions, size_t count,
                                        rankd_summary *summary);
RANKD_API rankd_status rankd_client_clear(rankd_client *client, const char *name,
                                          const uint64_t *positions, size_t count,
                                          rankd_summary *summary);

typedef enum rankd_change_kind {
    RANKD_SET = 0,
    RANKD_CLEAR = 1,
    RANKD_FLIP = 2, /* Grows the vector as a set does. A position given twice flips twice. */
} rankd_change_kind;

/* Start from zeros. This one never grows. */
typedef struct rankd_change {
    const char *name;
    rankd_change_kind kind;
    bool is_range; /* The change is to [from, to) and not to `positions`. */
    uint64_t from, to;
    const uint64_t *positions;
    size_t count;
    uint64_t *changed; /* NULL, or room for `count` positions. It may be `positions`. */

    /* Results. */
    size_t changed_count;  /* The positions in `changed`: those whose bits did change, ascending. */
    rankd_summary summary; /* Of the vector after this change. */
} rankd_change;

/* Applies changes in order, all or none. They have up to RANKD_BATCH_MAX positions in all. A range
 * takes time by the data in it, and not by its width. */
RANKD_API rankd_status rankd_client_change(rankd_client *client, rankd_change *changes,
                                           size_t count);

/* The same in a pipeline, where the requests share a sync. Receive with the changes as they were
 * queued, though their `positions` may be gone. */
RANKD_API rankd_status rankd_pipeline_queue_change(rankd_client *client,
                                                   const rankd_change *changes, size_t count);
RANKD_API rankd_status rankd_pipeline_receive_change(rankd_client *client, rankd_change *changes,
                                                     size_t count);

typedef enum rankd_operator {
    RANKD_AND = 0,
    RANKD_OR = 1,
    RANKD_XOR = 2,
    RANKD_AND_NOT = 3, /* The first source without any of the others. */
} rankd_operator;

/* Creates or replaces `name` from 1 to 1,024 sources, of which it may be one. Shorter sources count
 * as padded with zeros. */
RANKD_API rankd_status rankd_client_combine(rankd_client *client, rankd_operator op,
                                            const char *name, const char *const *sources,
                                            size_t count, rankd_summary *summary);

RANKD_API rankd_status rankd_client_rename(rankd_client *client, const char *name,
                                           const char *new_name, bool replace,
                                           rankd_summary *summary);

/* `summary` describes what was deleted. */
RANKD_API rankd_status rankd_client_delete(rankd_client *client, const char *name,
                                           rankd_summary *summary);

/* Deletes 1 to RANKD_DELETES_MAX vectors, all or none. `deleted` may be NULL. */
RANKD_API rankd_status rankd_client_delete_many(rankd_client *client, const char *const *names,
                                                size_t count, uint64_t *deleted);

/* Deletes the vectors whose names start with a prefix that is not empty, about a thousand to a
 * write. *deleted, unless NULL, counts them even if a later write fails. */
RANKD_API rankd_status rankd_client_delete_prefix(rankd_client *client, const char *prefix,
                                                  uint64_t *deleted);

/* Has the vector deleted after so long, or never for RANKD_NONE. Changes, appends and renames keep
 * its expiry, and whatever replaces it has none. */
RANKD_API rankd_status rankd_client_expire(rankd_client *client, const char *name,
                                           uint64_t after_ms, rankd_summary *summary);

/* ---- Expressions ----
 *
 * An expression combines up to 1,024 vectors bit by bit. It is as long as the longest of them.
 * Shorter ones go on with zeros, and NOT flips up to that length. Ranges are [from, to), and past
 * the end there is nothing, so 0 and RANKD_NONE give all. */

typedef enum rankd_term_kind {
    RANKD_TERM_NAME = 0,
    RANKD_TERM_NOT = 1,
    RANKD_TERM_AND = 2,
    RANKD_TERM_OR = 3,
    RANKD_TERM_XOR = 4,
} rankd_term_kind;

typedef struct rankd_term {
    rankd_term_kind kind;
    const char *name; /* For RANKD_TERM_NAME. It needs no quoting. */
} rankd_term;         /* This one never grows. */

/* Its terms are in postfix order: `a & ~b` is a, b, NOT, AND. */
typedef struct rankd_expression {
    const rankd_term *terms;
    size_t count;
} rankd_expression; /* This one never grows. */

/* Reads text such as `monday & ~("new users" | bots)`. The operators are ~, &, ^ and |, and bind in
 * that order. A name needs double quotes, with \" and \\ inside, unless it has only letters,
 * digits, characters beyond ASCII and _ . : / - { }. Fails with RANKD_INVALID or RANKD_NO_MEMORY
 * and a sentence in `error`. Free the result, and only such a one, with the second call. */
RANKD_API rankd_status rankd_expression_parse(const char *text, rankd_expression *expression,
                                              char *error, size_t error_size);
RANKD_API void rankd_expression_free(rankd_expression *expression);

/* Counts the ones of each expression in the range, all from one snapshot. */
RANKD_API rankd_status rankd_client_ones(rankd_client *client, const rankd_expression *expressions,
                                         size_t count, uint64_t from, uint64_t to, uint64_t *ones);

/* Calls `take`, as "Reading out" describes, with the ascending positions of the ones in the range,
 * from one snapshot. It passes over the first `skip`, and stops after `limit`. */
RANKD_API rankd_status rankd_client_positions(
    rankd_client *client, const rankd_expression *expression, uint64_t from, uint64_t to,
    uint64_t skip, uint64_t limit,
    bool (*take)(void *context, const uint64_t *positions, size_t count), void *context);

/* Creates or replaces `name`, which may be in the expression, in the layout of its first vector. */
RANKD_API rankd_status rankd_client_derive(rankd_client *client, const char *name,
                                           const rankd_expression *expression,
                                           rankd_summary *summary);

/* ---- Reading out ----
 *
 * A callback's argument lasts until it returns. It must not use the same client. Returning false
 * ends the call with RANKD_STOPPED. */

/* The next `length` bits of a vector, either packed or as runs. */
typedef struct rankd_chunk {
    rankd_summary vector; /* The whole of it. */
    uint64_t start;
    uint64_t length;
    const uint8_t *bits;  /* The lowest bit of each byte first; NULL if it is runs. */
    const uint64_t *runs; /* Ascending pairs: where ones begin and end, counted from `start`. */
    size_t run_count;
} rankd_chunk;

/* Calls `take` at least once, with the chunks of one snapshot in order. */
RANKD_API rankd_status rankd_client_export(rankd_client *client, const char *name,
                                           bool (*take)(void *context, const rankd_chunk *chunk),
                                           void *context);

/* The same for the bits in [from, to), as if they were a vector of their own. */
RANKD_API rankd_status
rankd_client_export_range(rankd_client *client, const char *name, uint64_t from, uint64_t to,
                          bool (*take)(void *context, const rankd_chunk *chunk), void *context);

/* Calls `take` with the bytes of a consistent, compacted data.mdb. A cluster of several shards has
 * one for each, and gives RANKD_CROSS_SHARD unless rankd_client_use_shard has chosen. */
RANKD_API rankd_status rankd_client_backup(rankd_client *client,
                                           bool (*take)(void *context, const void *bytes,
                                                        size_t size),
                                           void *context);

typedef struct rankd_item {
    const char *name;
    rankd_summary summary;
    bool damaged;           /* Then there is no summary, and the name may not be the true one. */
    uint64_t expires_at_ms; /* Since 1970, or 0 for never. */
} rankd_item;

/* Lists the vectors whose names start with `prefix`, which may be NULL, in the order of their
 * bytes, of which only the first 197 count in a name of over 255. Up to a thousand come from one
 * snapshot. */
RANKD_API rankd_status rankd_client_list(rankd_client *client, const char *prefix,
                                         bool (*take)(void *context, const rankd_item *item),
                                         void *context);

/* ---- Looking after the store ---- */

typedef struct rankd_encoding {
    char name[32];
    uint64_t blocks;
    uint64_t bytes;
} rankd_encoding; /* This one never grows. */

typedef struct rankd_stat {
    uint64_t length;
    uint64_t ones;
    rankd_layout layout;
    uint32_t block_bits;
    uint32_t depth;        /* 0 in the fast layout. */
    uint64_t stored_bytes; /* All LMDB values that belong to the vector. */
    const rankd_encoding *encodings;
    size_t encoding_count;
    uint64_t pending_flips; /* Recent changes that are not yet folded into its blocks. */
    uint64_t expires_at_ms; /* Since 1970, or 0 for never. */
    bool has_explicit_depth;
} rankd_stat;

typedef struct rankd_info {
    char version[32];
    char kernel[32];
    uint32_t format_version;
    uint32_t threads;
    uint64_t uptime_seconds;
    uint64_t connections;
    uint64_t requests;
    uint64_t vectors;
    uint64_t file_bytes;
    uint64_t used_bytes;
    uint64_t max_bytes;
} rankd_info;

/* The result belongs to the client, and lasts until the same function is called on it again. */
RANKD_API rankd_status rankd_client_stat(rankd_client *client, const char *name,
                                         const rankd_stat **stat);
RANKD_API rankd_status rankd_client_info(rankd_client *client, const rankd_info **info);

/* Reads, checks and decodes every record of a vector; with NULL, the store's own records. */
RANKD_API rankd_status rankd_client_verify(rankd_client *client, const char *name);

/* Folds all recent changes into blocks and rewrites data.mdb without its free pages. Reads go on
 * meanwhile, and writes wait. Either size may be NULL. */
RANKD_API rankd_status rankd_client_compact(rankd_client *client, uint64_t *bytes_before,
                                            uint64_t *bytes_after);

RANKD_API rankd_status rankd_client_ping(rankd_client *client);

/* ---- Looking after a cluster ----
 *
 * Its members apply a log of numbered entries. A server that is in none gives RANKD_INVALID. */

typedef enum rankd_member_state {
    RANKD_MEMBER_DOWN = 0,
    RANKD_MEMBER_SERVING = 1,
    RANKD_MEMBER_CATCHING_UP = 2,
    RANKD_MEMBER_FAILED = 3,
    RANKD_MEMBER_UNKNOWN = 4, /* The node that was asked cannot reach etcd. */
} rankd_member_state;

typedef struct rankd_member {
    char address[272];
    char problem[320]; /* Why it is not ready, or empty. */
    rankd_member_state state;
    uint64_t applied; /* The last entry that it has on disk. */
    bool has_digest;  /* Only after a verify, as are the next two. */
    uint64_t vectors;
    uint64_t digest; /* Of their names, expiries and bits. */
} rankd_member;      /* This one never grows. */

typedef struct rankd_cluster {
    char name[72];
    char shard[72];
    uint64_t head;        /* The last entry. */
    uint64_t log_entries; /* Those that etcd still holds, */
    uint64_t log_bytes;   /* and about what they take there. */
    const rankd_member *members;
    size_t member_count;
    uint64_t verified_index; /* After a verify: the entry at which the digests were taken, */
    bool is_equal;           /* and whether every member has one, and all the same. */
} rankd_cluster;

/* For one shard: the node's own, or the one that is chosen below. The first gives what a node last
 * heard. The second also has each member digest its vectors, and waits for that. The result belongs
 * to the client, and lasts until either is called again. */
RANKD_API rankd_status rankd_client_cluster_status(rankd_client *client,
                                                   const rankd_cluster **cluster);
RANKD_API rankd_status rankd_client_cluster_verify(rankd_client *client,
                                                   const rankd_cluster **cluster);

/* Takes a member that is down out of the cluster. One that is not gives RANKD_CONFLICT. */
RANKD_API rankd_status rankd_client_cluster_forget(rankd_client *client, const char *address);

/* ---- Shards ----
 *
 * Each name has one of RANKD_SLOTS slots, and each slot is owned by one shard. */

#define RANKD_SLOTS 16384

typedef enum rankd_shard_state {
    RANKD_SHARD_ACTIVE = 0,
    RANKD_SHARD_DRAINING = 1,
    RANKD_SHARD_DRAINED = 2,
} rankd_shard_state;

typedef struct rankd_shard {
    char name[72];
    uint64_t serial;       /* Changes whenever a move of its slots begins or ends. */
    const char *addresses; /* Of its nodes, with commas between them. */
    rankd_shard_state state;
    uint32_t slots;
} rankd_shard; /* This one never grows. */

typedef struct rankd_map {
    uint64_t serial; /* Grows with every change. */
    const rankd_shard *shards;
    size_t shard_count;
    const uint8_t *owners; /* For each slot, the place of its shard. */
    bool is_moving;        /* A rebalance or a drain is not over. */
    uint32_t slots_left;   /* For that to move. */
    uint64_t moved_bytes;  /* About what it has copied. A stale map has neither this, */
    char problem[320];     /* nor why it does not get on. */
} rankd_map;

/* The map belongs to the client, and lasts until one of the three succeeds again. The second and
 * the third only begin their work, which the cluster goes on with until a later map is no longer
 * moving. A rebalance gives each active shard an equal share of the slots. A drain takes all of
 * them from one shard, for good; it gives RANKD_CONFLICT if no other is active. */
RANKD_API rankd_status rankd_client_cluster_map(rankd_client *client, const rankd_map **map);
RANKD_API rankd_status rankd_client_cluster_rebalance(rankd_client *client, const rankd_map **map);
RANKD_API rankd_status rankd_client_cluster_drain(rankd_client *client, const char *shard,
                                                  const rankd_map **map);

/* Has later calls answered by that shard alone, from what its store has, or with NULL by the whole
 * cluster again. That may include copies of vectors that it does not own. Writes are refused.
 * Unless `serial` is 0, a call gives RANKD_MOVED if the shard has another. */
RANKD_API rankd_status rankd_client_use_shard(rankd_client *client, const char *shard,
                                              uint64_t serial);

#ifdef __cplusplus
}
#endif

#endif
