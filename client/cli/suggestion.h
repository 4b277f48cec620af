/* Finds the name that a mistyped one is nearest to. */
#ifndef CLI_SUGGESTION_H
#define CLI_SUGGESTION_H

#include <stddef.h>

#define TYPED_BYTES_MAX 32 /* No more of a name is compared. */

/* Starts as {typed}, and is offered each known name. */
struct suggestion {
    const char *typed;
    const char *best; /* NULL if none is near. */
    size_t distance;
};

void suggestion_offer(struct suggestion *suggestion, const char *name);

#endif
