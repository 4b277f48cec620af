/* librankd: the client of rankd, the persistent rank service.
 *
 * Positions are 0-based. A name is 1 to 255 bytes of UTF-8 without control characters. Arguments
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
#define RANKD_BATCH_MAX 1048576 /* Values in one query, set or clear. */
#define RANKD_NONE UINT64_MAX   /* The answer of next or prev when there is no such one. */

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
    RANKD_SYSTEM =
        9, /* The server's memory or disk failed, or its reason is new to this library. */
    RANKD_AUTH = 10,
    RANKD_DENIED = 11, /* The token only allows reading. */
    RANKD_UNSUPPORTED = 12,
    RANKD_MALFORMED = 13,

    /* The connection is closed. A write that was under way may or may not have happened. */
    RANKD_IO = 100,
    RANKD_TIMEOUT = 101,
    RANKD_PROTOCOL = 102, /* The server sent something that makes no sense. */
    RANKD_TLS = 103,
    RANKD_NO_MEMORY = 104,

    RANKD_STOPPED = 200, /* A callback returned false. */
} rankd_status;

/* Static texts: "1.0.0", and one such as "not_found" for each status. */
RANKD_API const char *rankd_version(void);
RANKD_API const char *rankd_status_name(rankd_status status);

/* ---- Connecting ---- */

typedef struct rankd_client rankd_client;

/* NULL without memory. rankd_client_free takes NULL too, and gives up an open upload. */
RANKD_API rankd_client *rankd_client_new(void);
RANKD_API void rankd_client_free(rankd_client *client);

/* How long to wait for a connection or a reply; 30 s at first. Writes and verify, whose work has
 * no fixed size, get `long_ms`, at first 10 minutes. Looking a host name up is not covered. */
RANKD_API void rankd_client_set_timeouts(rankd_client *client, uint32_t ms, uint32_t long_ms);

/* These three take effect at the next connect. The token is copied; NULL means none. A file has the
 * form of the server's --token-file, and its first token counts. TLS checks the certificate against
 * `ca_file`, or the system's authorities if that is NULL, and against the host in the address. */
RANKD_API rankd_status rankd_client_set_token(rankd_client *client, const char *token);
RANKD_API rankd_status rankd_client_set_token_file(rankd_client *client, const char *path);
RANKD_API rankd_status rankd_client_set_tls(rankd_client *client, const char *ca_file);

/* `address` is HOST:PORT or [IPV6]:PORT; NULL means 127.0.0.1:7265. Call it again to reconnect. */
RANKD_API rankd_status rankd_client_connect(rankd_client *client, const char *address);
RANKD_API bool rankd_client_connected(const rankd_client *client);

/* A sentence on the last failure, without control characters. It lasts until the next call. */
RANKD_API const char *rankd_client_error(const rankd_client *client);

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

/* Pipelining: queue any number of queries, then receive one reply for each, in order. Receiving
 * sends what is queued; so does flush, for those who then wait on the socket themselves.
 * `answer_count` is how many the oldest query is due. No other call is valid until all are in. */
RANKD_API rankd_status rankd_pipeline_queue(rankd_client *client, const char *name,
                                            rankd_query query, const uint64_t *values,
                                            size_t count);
RANKD_API rankd_status rankd_pipeline_flush(rankd_client *client);
RANKD_API rankd_status rankd_pipeline_receive(rankd_client *client, uint64_t *answers,
                                              size_t answer_count);

/* The socket, to wait on but not to read or write; -1 if not connected. */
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

/* Calls `take` with the bytes of a consistent, compacted data.mdb. */
RANKD_API rankd_status rankd_client_backup(rankd_client *client,
                                           bool (*take)(void *context, const void *bytes,
                                                        size_t size),
                                           void *context);

typedef struct rankd_item {
    const char *name;
    rankd_summary summary;
    bool damaged; /* Then there is no summary, and the name may not be the true one. */
} rankd_item;

/* Lists the vectors whose names start with `prefix`, which may be NULL, in the order of their
 * bytes. Each thousand come from one snapshot. */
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

RANKD_API rankd_status rankd_client_ping(rankd_client *client);

#ifdef __cplusplus
}
#endif

#endif
