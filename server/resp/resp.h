/* Redis's protocol, RESP. docs/redis.md says what it covers.
 *
 * A request goes one of four ways:
 * - It is refused, or concerns only the connection, and its reply is made at once.
 * - It is *direct*: one plain command, whose result goes out in a form that the request's id names.
 * - It needs more than that, and becomes a script (script.h).
 * - It joins the script of an open transaction, which EXEC then submits. */
#ifndef SERVER_RESP_RESP_H
#define SERVER_RESP_RESP_H

#include "server/session/protocol.h"

extern const struct protocol resp_protocol;

#endif
