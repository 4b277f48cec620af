/* What a command prints when it is done: as text, or with --json as one JSON value. */
#ifndef CLI_PRINT_H
#define CLI_PRINT_H

#include <jansson.h>

#include "client/cli/call.h"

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
json_t *text_json(const char *text);

json_t *summary_json(const char *name, const rankd_summary *summary);

/* An expiry, or null for 0, which is never. */
json_t *expiry_json(uint64_t expires_at_ms);

/* Prints and frees a value, which may be NULL for lack of memory. */
enum outcome print_json(json_t *value);

/* The same for a flat object, which without --json comes out as one field a line. */
enum outcome print_fields(const struct call *call, json_t *fields);

/* Ends a command on one vector: says why `status` is a failure, or else what was done to it. */
enum outcome print_summary(const struct call *call, rankd_status status, const char *verb,
                           const char *name, const rankd_summary *summary);

#endif
