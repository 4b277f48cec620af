/* What a file was taken for and what it gave, as a dry run prints it and a build says it. */
#ifndef CLI_PREVIEW_H
#define CLI_PREVIEW_H

#include "client/cli/print.h"

/* One vector's bits as they pass. Starts as {0}. */
struct preview {
    uint64_t length;
    uint64_t ones;
    uint64_t first, last; /* Positions of ones, if there are any. */
};

void preview_bits(struct preview *preview, const uint8_t *bytes, uint64_t count);

void preview_run(struct preview *preview, bool bit, uint64_t count);

/* One or more ones, with which the vector now ends. */
void preview_positions(struct preview *preview, const uint64_t *positions, size_t count);

/* NULL for lack of memory. */
json_t *preview_json(const struct preview *preview, const char *name);

/* Prints a dry run. `vectors` is an array of preview_json, and is freed. */
enum outcome preview_print(const struct call *call, const struct account *account, json_t *vectors);

/* Says it in one line, on a terminal. `preview` is NULL if there were several vectors. */
void preview_remark(const struct account *account, const struct preview *preview);

#endif
