/* The protocol of docs/protocol.md. This folder is the only one of the server that knows it. */
#ifndef SERVER_PROTOBUF_PROTOBUF_H
#define SERVER_PROTOBUF_PROTOBUF_H

#include "server/session/protocol.h"

extern const struct protocol protobuf_protocol;

#endif
