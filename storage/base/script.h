/* A *script* is a command that makes other commands, one at a time and each from the results of
 * those before. It lets a caller read and then write with nothing in between. The store does not
 * know what its text means: it asks the script's *language* for each next command.
 *
 * A read script sees one snapshot. While a write script runs, nobody else changes the vectors that
 * it names. */
#ifndef STORAGE_BASE_SCRIPT_H
#define STORAGE_BASE_SCRIPT_H

#include "storage/base/fault.h"
#include "storage/base/result.h"

struct command;

/* What an atomic script may do, in the bytes of plain bits that it goes through and in those that
 * it writes. Other writes wait meanwhile, and LMDB holds what is written in memory. */
#define SCRIPT_COST_BYTES_MAX (128 << 20)
#define SCRIPT_WRITTEN_BYTES_MAX (64 << 20)

/* How a script's last command went. Only a refusal comes here; any other fault ends the script. */
struct script_outcome {
    const struct result *result; /* It lasts until the language has given the next command. */
    const struct fault *refusal; /* Or NULL, and then there is a result. */
};

/* What a script needs of a cluster that has several shards. */
struct script_reach {
    bool has_any_name; /* Beside those that it shows. */
    bool may_span;     /* Its commands need not all see one store. */
};

/* `state` is one run of a script. Any thread may go on with it, but only one at a time. */
struct script_language {
    /* The command lasts as long as the state. NULL without memory. */
    void *(*start)(const struct command *command);

    /* Sets *next to NULL at the end. The first call has no outcome. The store may change the
     * command's arrays, and answers a query in place. It takes no feed, backup, compact or script.
     */
    bool (*go_on)(void *state, struct script_outcome last, struct command **next,
                  struct fault *fault);

    /* The memory that it has, or will have with the result of its command. */
    size_t (*wanted_bytes)(const void *state);

    /* What its own work has cost so far, as so many bytes of plain bits would. */
    uint64_t (*cost_bytes)(const void *state);

    /* Frees the state, and returns its output. The caller frees the data of that. */
    struct bytes (*end)(void *state);

    /* Whether a text from outside the process is one that it could have made. */
    bool (*can_run)(struct bytes text);

    /* Shows `visit` each name that a text has. False without memory. */
    bool (*find_reach)(struct bytes text, void (*visit)(void *context, struct bytes name),
                       void *context, struct script_reach *reach);
};

struct script {
    const struct script_language *language;
    const void *context; /* For the language. It outlasts the script. */
    struct bytes text;

    /* The rest is for one that writes. */
    const struct bytes *names; /* Of all vectors that its writes depend on or change, */
    size_t name_count;
    bool changes_any;  /* unless it may change any. */
    bool is_atomic;    /* Its writes are all or nothing together, and not only one by one. */
    bool is_unbounded; /* It may go through the whole of those vectors. */
    bool replies_much; /* Its output may be far larger than its text. */
};

#endif
