/* Everything that can be asked, as plain values that belong to no wire format.
 *
 * A command borrows its names and arrays, and nobody has checked them yet. Its result depends on
 * nothing but the command and the store. docs/protocol.md says what each one means. */
#ifndef STORAGE_BASE_COMMAND_H
#define STORAGE_BASE_COMMAND_H

#include "storage/base/bits.h"
#include "storage/base/bytes.h"
#include "storage/base/chunk.h"
#include "storage/base/expression.h"
#include "storage/base/position.h"
#include "storage/base/result.h"
#include "storage/base/script.h"
#include "storage/base/slot.h"

enum {
    COMMAND_VALUES_MAX = 1 << 20, /* In a query, or in all changes of a command. */
    COMMAND_CHANGES_MAX = 256,
    REMOVE_NAMES_MAX = 1024,
};

/* About a thousand years. */
#define EXPIRE_AFTER_MS_MAX (UINT64_C(1) << 45)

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
    COMMAND_CHANGE,
    COMMAND_ONES,
    COMMAND_POSITIONS,
    COMMAND_DERIVE,
    COMMAND_EXPIRE,
    COMMAND_REMOVE_MANY,
    COMMAND_COMPACT,
    COMMAND_LOOK_UP, /* A vector's summary and expiry. */
    COMMAND_READ_SCRIPT,
    COMMAND_WRITE_SCRIPT,
    COMMAND_EXTRACT, /* Exports the expressions of a `ones`, one after another. */
    COMMAND_READY,   /* These seven are a server's, and never reach the store. */
    COMMAND_CLUSTER_STATUS,
    COMMAND_CLUSTER_VERIFY,
    COMMAND_CLUSTER_FORGET,
    COMMAND_CLUSTER_MAP,
    COMMAND_CLUSTER_REBALANCE,
    COMMAND_CLUSTER_DRAIN,
    COMMAND_ASKED_KINDS, /* Those that clients ask. The rest are for a store that follows a log. */

    COMMAND_STAGE = COMMAND_ASKED_KINDS, /* A chunk of an upload; see write/staged.h. */
    COMMAND_UNSTAGE,                     /* Gives up such an upload. */
    COMMAND_MARK,                        /* Only moves the position. */
    COMMAND_ADOPT,                       /* Replaces the store with a peer's; see store.h. */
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

/* What a query answers when there is no such one. */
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

/* The options that give a build this shape. That of missing vectors has the smallest blocks. */
static inline struct upload_options upload_options_of(struct shape shape)
{
    return (struct upload_options){.replace = true,
                                   .layout = {shape.fast, 1, shape.depth},
                                   .expect = max64(shape.block_bits, 1)};
}

/* The positions [from, to). It may reach past a vector's end, where there is nothing. */
struct range {
    uint64_t from, to;
    bool has_to; /* Otherwise it goes on to the end. */
};

enum change_operator {
    CHANGE_SET,
    CHANGE_CLEAR,
    CHANGE_FLIP,
    CHANGE_OPERATORS,
};

/* What is done to the bits of one vector. The store leaves its outcome here too. */
struct change {
    struct bytes name;
    enum change_operator op;
    bool has_range, reports;
    uint64_t from, to;
    const uint8_t *mask; /* If set, only those bits of the range change that are ones here. */
    uint64_t length_min; /* The vector grows to this, whatever the operator. */
    uint64_t *positions; /* Afterwards those that changed, if it reports them. */
    size_t count;
    struct summary summary; /* Of the vector after this change. */
};

/* NOLINTNEXTLINE(clang-analyzer-optin.performance.Padding): initialisers rely on the order. */
struct command {
    enum command_kind kind;
    struct bytes name; /* The vector that is read, changed or renamed. Or a prefix. */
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
            struct staging {
                struct upload_id id;
                bool is_first, appends;
            } staging; /* Only in a stage or an unstage. */
        } upload;
        struct {
            uint64_t *positions; /* The store sorts them in place. */
            size_t count;
        } change;
        struct {
            struct change *items;
            size_t count;
        } changes;
        struct {
            const struct expression *expressions;
            size_t count;
            struct range range;
        } ones;
        struct {
            struct expression expression;
            struct range range;
            uint64_t skip, limit;
        } positions;
        struct expression derive;
        struct range export_range;
        struct {
            bool never;
            uint64_t after_ms;
        } expire;
        struct {
            const struct bytes *names; /* Unless the command has a prefix. */
            size_t count;
        } remove_many;
        struct {
            enum combine_operator op;
            const struct bytes *sources;
            size_t count;
        } combine;
        struct {
            struct bytes new_name;
            bool replace;
        } rename;
        struct {
            struct bytes after;      /* A short name. */
            size_t limit;            /* For the page, or 0 for a full one. */
            struct slot_range slots; /* Unless it ends at 0, only the names in those. */
        } list;
        struct bytes token;
        struct script script;
    };

    /* Unless 0, the date that a build, staged or not, a derive or an expire sets. */
    uint64_t expires_at_ms;
    uint64_t room_bytes; /* In a log, unless 0: what it may store beyond its own size. */

    /* Unless 0, it was sent here by a map in which this shard had that serial number. It fails with
     * FAULT_MOVED if the store's position has another. */
    uint64_t shard_serial;
    bool has_guests;  /* Some of its names are guests (name.h). A derive's are staged uploads. */
    bool is_hidden;   /* An export reads a hidden vector; see name.h. */
    bool whole_bytes; /* A change or a derive rounds its vector's length up to whole bytes. */
    bool as_set;      /* A missing vector is empty, and every vector goes on with zeros. */
    uint64_t now_ms;  /* The date. A vector that has expired by then is missing. */
};

/* Sets the fault for a range that ends before it starts, and yields false. */
bool range_backwards(uint64_t from, uint64_t to, struct fault *fault);

/* Gives the part of a range that is below `length`. Fails if the range ends before it starts. */
static inline bool range_clip(struct range range, uint64_t length, uint64_t *from, uint64_t *to,
                              struct fault *fault)
{
    *from = min64(range.from, length);
    *to = range.has_to ? min64(range.to, length) : length;
    return !range.has_to || range.from <= range.to || range_backwards(range.from, range.to, fault);
}

static inline size_t query_answer_count(enum query_kind kind, size_t value_count)
{
    return kind == QUERY_COUNT ? value_count / 2 : value_count;
}

static inline uint64_t command_round_length(const struct command *command, uint64_t length)
{
    return command->whole_bytes ? (length + 7) / 8 * 8 : length;
}

/* A lower-case word, for metrics. */
const char *command_name(enum command_kind kind);

/* Whether it can change a vector. */
bool command_writes(enum command_kind kind);

/* Whether it carries a chunk of an upload. */
bool command_uploads(enum command_kind kind);

/* Whether it makes a vector from others, and so may store far more than it has itself. */
bool command_multiplies(const struct command *command);

/* Whether it only takes vectors away. */
bool command_deletes(enum command_kind kind);

/* Whether it opens a download or goes on with one. */
bool command_downloads(enum command_kind kind);

/* Whether it is one of the five that have expressions. */
bool command_evaluates(enum command_kind kind);

/* The expressions of such a command. A combine has the one that it stands for. */
struct evaluation {
    const struct expression *expressions;
    size_t count;
    struct range range;
    struct expression combination;
    uint32_t terms[EXPRESSION_TERMS_MAX];
};

/* Finds them, and checks them and their names. */
bool command_evaluation(const struct command *command, struct evaluation *evaluation,
                        struct fault *fault);

/* Checks the names or the prefix of a delete of many. */
bool command_check_removal(const struct command *command, struct fault *fault);

/* Copies the outcomes of changes into a command that has the same changes, and makes the result
 * borrow from that. */
void command_take_outcomes(struct command *command, struct result *result);

/* The memory that command_copy needs. */
size_t command_borrowed_bytes(const struct command *command);

/* Copies what the command borrows to `memory`, which is aligned to 8, and points it there. */
void command_copy(struct command *command, void *memory);

#endif
