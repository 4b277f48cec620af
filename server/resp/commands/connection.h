/* What is left of HELLO once its token has passed. */
#ifndef SERVER_RESP_COMMANDS_CONNECTION_H
#define SERVER_RESP_COMMANDS_CONNECTION_H

#include "server/resp/call.h"

void put_greeting(struct output *out, const struct settings *settings);

#endif
