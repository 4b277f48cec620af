/* Standard input as lines that are acted on as they arrive. Nothing is guessed about them, since no
 * later line can take back what an earlier one did. */
#ifndef CLI_STREAM_H
#define CLI_STREAM_H

#include "client/cli/call.h"

struct stream {
    /* Gets each line that is not blank, without its end. It may change the text. */
    enum outcome (*take)(void *context, char *line, uint64_t number);

    /* Called whenever more input would mean waiting. */
    enum outcome (*pause)(void *context);
    void *context;
};

/* Stops at the first outcome that is not OUTCOME_DONE. */
enum outcome stream_read(const struct stream *stream);

#endif
