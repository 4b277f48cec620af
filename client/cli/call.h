/* One run of a command: its arguments, its connection or store, and the ways that it can end. */
#ifndef CLI_CALL_H
#define CLI_CALL_H

#include <stdio.h>

#include "client/cli/arguments.h"
#include "client/cli/terminal.h"
#include "client/formats/format.h"
#include "rankd/store.h"

/* The exit status. */
enum outcome {
    OUTCOME_DONE = 0,
    OUTCOME_FAILED = 1,
    OUTCOME_USAGE = 2,
    OUTCOME_UNREACHED = 3,
};

struct call {
    struct arguments arguments; /* Its words are those after the command's name. */
    int variant;                /* Tells apart the commands that share a function. */
    bool json;
    bool creates_as_set; /* With --as-set, it would create a vector that is missing. */
    rankd_access access; /* What it needs of a store. */

    /* call_connect sets one of these, and the caller of the command frees it. */
    rankd_client *client;
    rankd_store *store;
};

/* Calls rankd_store_FUNCTION or rankd_client_FUNCTION, which take the same arguments. */
#define ASK(call, function, ...)                                                                   \
    ((call)->store ? rankd_store_##function((call)->store, __VA_ARGS__)                            \
                   : rankd_client_##function((call)->client, __VA_ARGS__))

/* The server's address as it was given, or NULL. */
const char *call_server(const struct call *call);

/* The functions below say why they fail. */

/* Opens the store that --data names, or else connects to the server. */
enum outcome call_connect(struct call *call);

/* How the command ends if a library call gave this status. */
enum outcome call_outcome(const struct call *call, rankd_status status);

/* The sentence on the last failure. */
const char *call_error(const struct call *call);

/* Reads --format. *format is NULL if it is not given. */
bool call_format(const struct call *call, const struct format **format);

/* Reads --from and --to. Without them, the range is everything. */
bool call_range(const struct call *call, uint64_t *from, uint64_t *to);

/* For a struct problem whose context is the file's name. */
void call_warn(void *file_name, const char *text);

#endif
