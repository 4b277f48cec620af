/* One run of a command: its arguments, its connection or store, and the ways that it can end. */
#ifndef CLI_CALL_H
#define CLI_CALL_H

#include <jansson.h>

#include "client/cli/arguments.h"
#include "client/cli/terminal.h"
#include "client/formats/format.h"
#include "rankd/store.h"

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
    rankd_access access; /* What it needs of a store. */

    /* call_connect sets one of these, and the caller of the command frees it. */
    rankd_client *client;
    rankd_store *store;
};

/* Calls rankd_store_FUNCTION or rankd_client_FUNCTION, which take the same arguments. */
#define ASK(call, function, ...)                                                                   \
    ((call)->store ? rankd_store_##function((call)->store, __VA_ARGS__)                            \
                   : rankd_client_##function((call)->client, __VA_ARGS__))

/* Every command is one of these. */
enum outcome command_query(struct call *call);
enum outcome command_windows(struct call *call);
enum outcome command_ones(struct call *call);
enum outcome command_positions(struct call *call);
enum outcome command_derive(struct call *call);
enum outcome command_bits(struct call *call);
enum outcome command_change(struct call *call);
enum outcome command_upload(struct call *call);
enum outcome command_import_redis(struct call *call);
enum outcome command_export(struct call *call);
enum outcome command_backup(struct call *call);
enum outcome command_restore(struct call *call);
enum outcome command_combine(struct call *call);
enum outcome command_rename(struct call *call);
enum outcome command_delete(struct call *call);
enum outcome command_expire(struct call *call);
enum outcome command_compact(struct call *call);
enum outcome command_stat(struct call *call);
enum outcome command_list(struct call *call);
enum outcome command_verify(struct call *call);
enum outcome command_info(struct call *call);
enum outcome command_ping(struct call *call);
enum outcome command_cluster(struct call *call);
enum outcome command_bench(struct call *call);

/* For command_cluster, which has connected. Without a shard to drain, it rebalances. */
enum outcome command_moves(struct call *call, const char *drained);

/* The server's address as it was given, or NULL. */
const char *call_server(const struct call *call);

/* The functions below say why they fail. */

/* Opens the store that --data names, or else connects to the server. */
enum outcome call_connect(struct call *call);

enum outcome call_outcome(const struct call *call, rankd_status status);

/* The sentence on the last failure. */
const char *call_error(const struct call *call);

/* Reads --format. *format is NULL if it is not given. */
bool call_format(const struct call *call, const struct format **format);

/* Reads --thousands and --decimal-comma. */
bool call_number_style(const struct arguments *arguments, struct number_style *style);

/* Reads --from and --to. Without them, the range is everything. */
bool call_range(const struct call *call, uint64_t *from, uint64_t *to);

/* Numbers that are printed as they come: one a line, or as a JSON array. Starts as {call}. */
struct answers {
    const struct call *call;
    uint64_t printed;
};

/* With `may_be_none`, RANKD_NONE stands for no number. False if standard output has failed. */
bool answers_print(struct answers *answers, const uint64_t *values, size_t count, bool may_be_none);

/* Closes the array, unless the command has failed before it had any. Returns the outcome. */
enum outcome answers_end(const struct answers *answers, enum outcome outcome);

/* Text from a file or a user as a JSON string. If it is not UTF-8, "?" stands for all but ASCII. */
json_t *call_json_text(const char *text);

json_t *call_summary_json(const char *name, const rankd_summary *summary);

/* Prints and frees a value, which may be NULL for lack of memory. */
enum outcome call_print_json(json_t *value);

/* The same for a flat object, which without --json comes out as one field a line. */
enum outcome call_print_fields(const struct call *call, json_t *fields);

/* Ends a command that wrote a vector. */
enum outcome call_report(const struct call *call, rankd_status status, const char *verb,
                         const char *name, const rankd_summary *summary);

/* For a struct problem whose context is the file's name. */
void call_warn(void *file_name, const char *text);

#endif
