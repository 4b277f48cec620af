/* list, and what other commands use of it. */
#ifndef CLI_COMMANDS_LIST_H
#define CLI_COMMANDS_LIST_H

#include "client/cli/call.h"

/* A callback for rankd_client_list, which adds each item to a JSON array. */
bool list_collect(void *items, const rankd_item *item);

#endif
