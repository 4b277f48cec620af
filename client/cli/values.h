/* The numbers that a command works on: the rest of its command line, or else standard input. */
#ifndef CLI_VALUES_H
#define CLI_VALUES_H

#include "client/cli/call.h"
#include "client/formats/text/cells.h"

/* Set the first three. The rest starts as zero. */
struct values {
    /* Takes `count` values, and sets it to how many it leaves at the front. It is called when
     * `batch` are there, at the end, and for queries, whenever standard input would have to wait.
     */
    enum outcome (*take)(struct values *values, bool at_end);
    size_t batch;
    enum cell_use use;

    struct call *call;
    uint64_t *items;
    size_t count;
    enum outcome outcome;
};

/* Checks the words after the name, connects, and runs `take` over all values. */
enum outcome values_run(struct values *values, struct call *call);

#endif
