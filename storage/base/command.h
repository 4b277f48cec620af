/* Everything that can be asked, as plain values that belong to no wire format.
 *
 * A command borrows its names and arrays, and nobody has checked them yet. Its result depends on
 * nothing but the command and the store. docs/protocol.md says what each one means. */
#ifndef STORAGE_BASE_COMMAND_H
#define STORAGE_BASE_COMMAND_H

#include "storage/base/bytes.h"
#include "storage/base/chunk.h"

enum {
    COMMAND_VALUES_MAX = 1 << 20, /* In a query, a set or a clear. */
    COMBINE_SOURCES_MAX = 1024,
};

enum command_kind {
    COMMAND_UNKNOWN,
    COMMAND_QUERY,
    COMMAND_PING,
    COMMAND_AUTHENTICATE,
    COMMAND_BUILD,
    COMMAND_APPEND,
    COMMAND_FEED,
    COMMAND_ABORT,
    COMMAND_SET,
    COMMAND_CLEAR,
    COMMAND_COMBINE,
    COMMAND_RENAME,
    COMMAND_REMOVE,
    COMMAND_STAT,
    COMMAND_LIST,
    COMMAND_EXPORT,
    COMMAND_BACKUP,
    COMMAND_NEXT,
    COMMAND_VERIFY,
    COMMAND_INFO,
    COMMAND_KINDS,
};

enum query_kind {
    QUERY_RANK,
    QUERY_RANK_ZEROS,
    QUERY_SELECT,
    QUERY_SELECT_ZEROS,
    QUERY_GET,
    QUERY_COUNT, /* Takes two values, from and to, for each answer. */
    QUERY_NEXT,
    QUERY_PREV,
    QUERY_KINDS,
};

/* What next and prev answer when there is no such one. */
#define QUERY_NONE UINT64_MAX

enum combine_operator {
    COMBINE_AND,
    COMBINE_OR,
    COMBINE_XOR,
    COMBINE_AND_NOT,
};

/* What a new vector is built with. */
struct layout {
    bool fast;
    double delta;   /* 0 for the default. */
    uint32_t depth; /* 0 to let each block choose its encoding. */
};

/* An upload is a build or an append with the feeds that follow it. Its first command says this. */
struct upload_options {
    bool replace;         /* For a build, */
    struct layout layout; /* as is this, */
    uint64_t expect;      /* and this, which is 0 if the final length decides the block size. */
    bool has_at;          /* Append only if the length is `at`. */
    uint64_t at;
};

struct command {
    enum command_kind kind;
    struct bytes name; /* The vector that is read, changed or renamed. For a list, the prefix. */
    union {
        struct {
            enum query_kind kind;
            const uint64_t *values;
            size_t count;
        } query;
        struct {
            struct chunk chunk;
            bool more; /* Feeds follow. */
            struct upload_options options;
        } upload;
        struct {
            uint64_t *positions; /* The store sorts them in place. */
            size_t count;
        } change;
        struct {
            enum combine_operator op;
            const struct bytes *sources;
            size_t count;
        } combine;
        struct {
            struct bytes new_name;
            bool replace;
        } rename;
        struct bytes list_after;
        struct bytes token;
    };
};

static inline size_t query_answer_count(enum query_kind kind, size_t value_count)
{
    return kind == QUERY_COUNT ? value_count / 2 : value_count;
}

/* A lower-case word, for metrics. */
const char *command_name(enum command_kind kind);

/* Whether it can change a vector. */
bool command_writes(enum command_kind kind);

/* Whether it carries a chunk of an upload. */
bool command_uploads(enum command_kind kind);

/* The memory that command_copy needs. */
size_t command_borrowed_bytes(const struct command *command);

/* Copies what the command borrows to `memory`, which is aligned to 8, and points it there. */
void command_copy(struct command *command, void *memory);

#endif
