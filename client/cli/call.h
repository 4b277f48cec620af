/* One run of a command: its arguments, its connection and the ways that it can end. */
#ifndef CLI_CALL_H
#define CLI_CALL_H

#include <jansson.h>

#include "client/cli/arguments.h"
#include "client/cli/terminal.h"
#include "client/formats/format.h"
#include "rankd/rankd.h"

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
    rankd_client *client; /* Set by call_connect, and freed by the caller of the command. */
};

/* Every command is one of these. */
enum outcome command_query(struct call *call);
enum outcome command_windows(struct call *call);
enum outcome command_change(struct call *call);
enum outcome command_upload(struct call *call);
enum outcome command_export(struct call *call);
enum outcome command_backup(struct call *call);
enum outcome command_combine(struct call *call);
enum outcome command_rename(struct call *call);
enum outcome command_delete(struct call *call);
enum outcome command_stat(struct call *call);
enum outcome command_list(struct call *call);
enum outcome command_verify(struct call *call);
enum outcome command_info(struct call *call);
enum outcome command_ping(struct call *call);
enum outcome command_bench(struct call *call);

/* The functions below say why they fail. */

/* Makes *client, which the caller frees whatever the outcome. */
enum outcome call_open(const struct call *call, rankd_client **client);
enum outcome call_connect(struct call *call);

enum outcome call_outcome(const rankd_client *client, rankd_status status);

/* Reads --format. *format is NULL if it is not given. */
bool call_format(const struct call *call, const struct format **format);

/* Reads --thousands and --decimal-comma. */
bool call_number_style(const struct arguments *arguments, struct number_style *style);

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
