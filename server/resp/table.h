/* All commands. */
#ifndef SERVER_RESP_TABLE_H
#define SERVER_RESP_TABLE_H

#include "server/resp/call.h"

/* It ends with one that has no name. */
extern const struct spec resp_specs[];

/* NULL if there is none of that name. */
const struct spec *resp_find_spec(struct bytes name);

#endif
