/* What the server needs of a wire format: bytes become requests, and replies become bytes. */
#ifndef SERVER_SESSION_PROTOCOL_H
#define SERVER_SESSION_PROTOCOL_H

#include "proto/buffer.h"
#include "storage/store.h"

/* What a large request borrows from, so that it need not be copied. */
struct request_memory {
    void *handle; /* NULL if the request only lasts until the next one is decoded. */
    size_t size_bytes;
    void (*free)(void *handle);
};

struct request {
    uint64_t id;
    uint32_t timeout_ms; /* 0 for none. */
    struct command command;
    const struct fault *refusal; /* If set, this is its reply, and the command has only a kind. */
    struct request_memory memory;
};

struct reply {
    uint64_t id;               /* 0 for an error of the connection. */
    const struct fault *fault; /* Or NULL, and then there is a result. */
    const struct result *result;
};

/* A frame is the bytes of one request. */
struct protocol {
    /* Sets the size of the frame that `received` starts with, or 0 if more must come to tell.
     * Fails if the request in it is over `request_bytes_max` or the protocol's own limit. */
    bool (*measure)(struct bytes received, size_t request_bytes_max, size_t *frame_bytes,
                    struct fault *fault);

    /* A parser is one thread's memory for decoding. NULL if there is none to be had. */
    void *(*parser_new)(void);
    void (*parser_free)(void *parser);

    /* Fails if the frame is no request, after which the connection cannot go on. */
    bool (*decode)(void *parser, struct bytes frame, struct request *request, struct fault *fault);

    /* Appends a reply. False only when memory runs out. */
    bool (*encode)(struct buffer *out, const struct reply *reply);
};

static inline void request_memory_free(const struct request_memory *memory)
{
    if (memory->handle)
        memory->free(memory->handle);
}

#endif
