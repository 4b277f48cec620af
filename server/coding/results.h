/* The results that one node sends to another. */
#ifndef SERVER_CODING_RESULTS_H
#define SERVER_CODING_RESULTS_H

#include "server/coding/coder.h"

/* All but its address. */
void code_member(struct coder *coder, struct member *member);

/* False without memory. It takes any result but a map. */
bool result_write(struct buffer *out, const struct result *result);

/* A result with the memory that it borrows. Starts as {0}. */
struct answer {
    struct result result;
    struct coder coder;
};

/* These replace the answer with one that borrows nothing from their arguments. */
bool answer_read(struct answer *answer, struct bytes bytes, struct fault *fault);
bool answer_copy(struct answer *answer, const struct result *result, struct fault *fault);

/* Fails unless it is one that the command can have. The outcomes of changes go into the command, as
 * they do in a store. */
bool answer_match(struct answer *answer, struct command *command, struct fault *fault);

/* Sets the fault with which those fail, and yields false. */
bool answer_makes_no_sense(struct fault *fault);

/* It may be used again. */
void answer_free(struct answer *answer);

#endif
