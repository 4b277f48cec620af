/* Where each SCAN has got to. Clients take a cursor for a number, and a name does not fit one, so
 * the server remembers the names of the scans that were last used. Any thread may ask. */
#ifndef SERVER_RESP_COMMANDS_CURSORS_H
#define SERVER_RESP_COMMANDS_CURSORS_H

#include "server/resp/call.h"

/* Gives the short name after which a scan goes on. It is empty for a cursor that is not known, so
 * that scan starts again and misses nothing. */
void cursor_find(uint64_t cursor, struct name *after);

/* Returns the cursor that follows `cursor` in its scan. That one stays valid until the next. */
uint64_t cursor_advance(uint64_t cursor, const struct name *after);

#endif
