/* Cuts what a client has sent into frames, and gives their requests to its session. There is no
 * socket here. */
#ifndef SERVER_NET_FRAMES_H
#define SERVER_NET_FRAMES_H

#include "server/session/session.h"

/* The size of the frame that `received` starts with, as the protocol measures it. A frame that is
 * too large needs no more bytes to be refused, and so counts as whole. */
size_t frames_next_bytes(const struct session *session, struct bytes received);

/* Gives the session one turn, and returns the bytes that it has used. Settle it afterwards. */
size_t frames_serve(struct session *session, void *parser, struct bytes received, uint64_t work_ns);

#endif
