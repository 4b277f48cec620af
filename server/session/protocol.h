/* What the server needs of a wire format: bytes become requests, and replies become bytes. */
#ifndef SERVER_SESSION_PROTOCOL_H
#define SERVER_SESSION_PROTOCOL_H

#include "proto/buffer.h"
#include "server/session/service.h"

/* What a large request borrows from, so that it need not be copied. */
struct request_memory {
    void *handle; /* NULL if the request only lasts until the next one is decoded. */
    size_t size_bytes;
    void (*free)(void *handle);
};

/* In a cluster, what a read must see. */
enum freshness {
    FRESHNESS_LATEST, /* Every write that was acknowledged before it came. */
    FRESHNESS_STALE,  /* Whatever the replica has. */
    FRESHNESS_ANY,    /* It does not depend on the vectors. */
};

/* In a cluster, what a request says of the shard that it is for. Mostly it is all zeros. */
struct aim {
    struct bytes shard; /* Its name. A node names none, and means the one that it is talking to. */
    uint64_t serial;    /* Unless 0, the request is *pinned*: it fails if the shard has another. */
    bool from_node;     /* Then it is not forwarded again. */
};

struct request {
    uint64_t id;
    uint32_t timeout_ms; /* 0 for none. */
    struct command command;
    const struct fault *refusal; /* If set, this is its reply, and the command has only a kind. */
    struct request_memory memory;

    /* These four have their usual values before `decode`, which changes only those that differ. */
    struct aim aim;
    enum freshness freshness;
    size_t frame_bytes; /* Of all frames that it came in. */
    bool is_last;       /* The session ends with its reply, and its command is not run. */
};

struct reply {
    uint64_t id;               /* 0 for an error of the connection. */
    const struct fault *fault; /* Or NULL, and then there is a result. */
    const struct result *result;
    uint64_t map_serial; /* Unless 0, other shards have done it, by a map with this number. */
};

/* A frame is the bytes of one request. A parser is one thread's memory for decoding, and a peer is
 * what the protocol keeps about one client. */
struct protocol {
    /* Sets the size of the frame that `received` starts with. Until that is known, it is 0, or a
     * guess above what has come. Fails if the request in it is over `request_bytes_max` or the
     * protocol's own limit. Each call is for the same frame, until that is decoded. */
    bool (*measure)(void *peer, struct bytes received, size_t request_bytes_max,
                    size_t *frame_bytes, struct fault *fault);

    /* NULL without memory. */
    void *(*parser_new)(void);
    void (*parser_free)(void *parser);

    /* Fails if the frame is no request, after which the connection cannot go on. */
    bool (*decode)(void *parser, void *peer, struct bytes frame, struct request *request,
                   struct fault *fault);

    /* Appends a reply. False only without memory. An error of the connection needs no peer. */
    bool (*encode)(void *peer, struct buffer *out, const struct reply *reply);

    /* The grant is the session's, as that changes. */
    void *(*peer_new)(const struct service *service, const struct grant *grant);
    size_t (*peer_bytes)(const void *peer); /* Of requests that wait for more frames. Or NULL. */
    void (*peer_free)(void *peer);

    bool survives_wrong_token; /* Or else a missing or wrong one ends the session. */
    bool takes_goodbye;        /* Its clients go to another node when told that this one stops. */
    bool may_read_late; /* Its clients may send a whole pipeline before they read any reply. */
};

static inline void request_memory_free(const struct request_memory *memory)
{
    if (memory->handle)
        memory->free(memory->handle);
}

#endif
