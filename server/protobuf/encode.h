/* From a reply to the frame of a rankd.Response. */
#ifndef SERVER_PROTOBUF_ENCODE_H
#define SERVER_PROTOBUF_ENCODE_H

#include "server/session/protocol.h"

/* False without memory. Another node gets most results in the form of coding/results.h. */
bool encode_reply(struct buffer *out, const struct reply *reply, bool is_for_node);

#endif
