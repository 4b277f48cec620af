/* Redis's patterns: * ? [a-z] [^a] and a backslash, on bytes. */
#ifndef SERVER_RESP_COMMANDS_GLOB_H
#define SERVER_RESP_COMMANDS_GLOB_H

#include "server/resp/call.h"

/* It takes time by the product of the two sizes at worst. */
bool glob_matches(struct bytes pattern, struct bytes text);

/* What all its matches start with. */
struct bytes glob_prefix(struct bytes pattern);

#endif
