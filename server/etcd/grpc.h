/* A gRPC connection with one call at a time, for a thread that waits for it. */
#ifndef SERVER_ETCD_GRPC_H
#define SERVER_ETCD_GRPC_H

#include <protobuf-c/protobuf-c.h>

#include "proto/buffer.h"
#include "server/etcd/dial.h"

/* Those of gRPC's status codes that we tell apart. */
enum grpc_status {
    GRPC_NO_STATUS = -1, /* The server has given none. */
    GRPC_INVALID = 3,
    GRPC_DENIED = 7,
    GRPC_EXHAUSTED = 8,
    GRPC_PRECONDITION = 9,
    GRPC_OUT_OF_RANGE = 11,
    GRPC_UNAUTHENTICATED = 16,
};

/* Starts as {.channel.fd = -1}, and must stay at one address. */
struct grpc {
    struct channel channel;
    struct nghttp2_session *http;
    const char *authority;
    struct buffer unsent; /* Of the connection. */

    /* The call at hand. */
    int32_t stream;
    struct buffer request, replies;
    bool is_streaming, has_ended;
    int status;
    char complaint[200];
};

struct grpc_call {
    const char *method;
    const ProtobufCMessage *request;
    const char *token; /* Or empty. */
    bool is_streaming; /* It has any number of replies. */
};

/* `authority` is the address as text, and must last until the close. Close after a failure too. */
bool grpc_open(struct grpc *grpc, const struct address *address, const char *authority,
               SSL_CTX *tls, const struct wait_limit *limit, struct fault *fault);
void grpc_close(struct grpc *grpc);

static inline bool grpc_is_open(const struct grpc *grpc)
{
    return grpc->http != NULL;
}

/* Sends nothing yet. */
bool grpc_start(struct grpc *grpc, struct grpc_call call, struct fault *fault);

enum grpc_progress {
    GRPC_REPLIED,
    GRPC_SILENT, /* The limit has come first. The call may go on. */
    GRPC_FAILED,
};

/* The reply lasts until the next use of the connection. */
enum grpc_progress grpc_receive(struct grpc *grpc, const struct wait_limit *limit,
                                struct bytes *reply, struct fault *fault);

#endif
