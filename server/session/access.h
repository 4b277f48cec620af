/* What a session's token lets it do. */
#ifndef SERVER_SESSION_ACCESS_H
#define SERVER_SESSION_ACCESS_H

#include "server/session/state.h"

/* Fails unless the session may run the command now. An authenticate takes effect here. */
bool access_allows(struct session *session, const struct command *command, struct fault *fault);

/* Fails, and allows nothing from then on, if new tokens give the session less than it had. It might
 * be in the middle of an upload, where a denied chunk would leave a hole. */
bool access_still_holds(struct session *session, struct fault *fault);

static inline bool access_needs_token(struct fault *fault)
{
    return FAIL(fault, FAULT_AUTH, "this server needs a token");
}

#endif
