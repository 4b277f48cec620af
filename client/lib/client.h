/* The inside of a client, and the calls that all its commands are made of. */
#ifndef CLIENT_LIB_CLIENT_H
#define CLIENT_LIB_CLIENT_H

#include <string.h>
#include <sys/types.h>

#include "proto/channel.h"
#include "proto/frame.h"
#include "proto/text.h"
#include "proto/token_file.h"
#include "rankd/rankd.h"

#define CLIENT_ENCODINGS_MAX 32
#define CLIENT_ADDRESS_BYTES 272
#define CLIENT_SHORT_NAME_BYTES_MAX 255 /* The server also has a short name for a longer one. */

/* Copies a text from the server into an array, as text_copy does. */
#define COPY_TEXT(target, text) text_copy(target, sizeof(target), text, strlen(text))

struct rankd_client {
    struct channel channel;
    pid_t owner; /* The process that connected. */
    SSL_CTX *tls;
    uint32_t timeout_ms, long_timeout_ms;
    bool as_set, reads_stale;
    struct failover *failover;   /* One allocation, or NULL unless it has several addresses. */
    struct buffer notes, frames; /* For failover.c: of the requests that have no reply yet. */

    /* If set, it is asked whether a server that is silent still runs. */
    bool (*still_runs)(rankd_client *client, uint64_t deadline_ms);
    bool went_silent;    /* It said no. */
    bool is_unreachable; /* The last connect did not even get a refusal. */

    /* For a cluster's shards. */
    uint64_t map_serial;   /* Unless 0, a reply has said that this map knows a shorter way. */
    struct routes *routes; /* Or NULL. */
    rankd_map *map;        /* One allocation, or NULL. */
    uint64_t shard_serial;
    char shard[72];  /* That its requests are for, or empty. */
    bool keeps_line; /* It never changes to a shard's own connection; see routes.h. */

    /* For a client that is a node; see forward.h. */
    bool is_node;
    bool (*gives_up)(void *context);
    void *gives_up_context;

    struct buffer out, in;
    uint64_t sent, received; /* Requests and replies so far; each request's id is its number. */
    struct upload *upload;   /* One allocation. */
    struct decoder decoder;
    _Alignas(16) uint8_t spare[1024];
    char token[TOKEN_BYTES_MAX + 1];
    char address[CLIENT_ADDRESS_BYTES];
    char error[1024];
    rankd_stat stat;
    rankd_encoding encodings[CLIENT_ENCODINGS_MAX];
    rankd_info info;
    rankd_cluster cluster; /* It owns its members. */
};

/* A request to send, as in REQUEST(STAT, stat, &name). */
#define REQUEST(COMMAND, field, message)                                                           \
    (&(Rankd__Request){.base = PROTOBUF_C_MESSAGE_INIT(&rankd__request__descriptor),               \
                       .command_case = RANKD__REQUEST__COMMAND_##COMMAND,                          \
                       .field = (message)})

static inline ProtobufCBinaryData client_bytes(const char *text)
{
    return (ProtobufCBinaryData){text ? strlen(text) : 0, (uint8_t *)text};
}

static inline Rankd__Range client_range(uint64_t from, uint64_t to)
{
    return (Rankd__Range){PROTOBUF_C_MESSAGE_INIT(&rankd__range__descriptor), from, to};
}

/* Sets the error text, and closes the connection if the status says so. */
__attribute__((format(printf, 3, 4))) void
client_set_error(rankd_client *client, rankd_status status, const char *format, ...);

/* Does that and yields the status. A macro, so that analysers see the result. */
#define CLIENT_FAIL(client, status, ...) (client_set_error(client, status, __VA_ARGS__), status)

static inline rankd_status client_no_memory(rankd_client *client)
{
    return CLIENT_FAIL(client, RANKD_NO_MEMORY, "out of memory");
}

static inline rankd_status client_bad_reply(rankd_client *client)
{
    return CLIENT_FAIL(client, RANKD_PROTOCOL, "%s sent a reply that does not fit the request",
                       client->address);
}

/* Whether closing the socket resets the connection. A server takes an orderly close for the end of
 * the requests and goes on with them; only a reset tells it that nobody waits. */
void client_reset_on_close(rankd_client *client, bool resets);

/* Resets the connection if replies are still due. */
void client_disconnect(rankd_client *client);

/* Fails unless the client is connected, and no upload or pipeline is under way. With several
 * addresses, it connects again if need be. */
rankd_status client_check_idle(rankd_client *client);

uint64_t client_now_ms(void);

/* Gives the request its id and queues it. */
rankd_status client_queue(rankd_client *client, Rankd__Request *request);
rankd_status client_flush(rankd_client *client, uint32_t timeout_ms);

/* Flushes, and takes the next reply, which lasts until the one after. An error becomes a status. */
rankd_status client_receive(rankd_client *client, uint32_t timeout_ms,
                            Rankd__Response__ResultCase expected, Rankd__Response **response);

/* Queues the only request of a call on an idle client, with the time that the client will wait. */
rankd_status client_queue_alone(rankd_client *client, Rankd__Request *request, uint32_t timeout_ms);

/* Such a request and its reply. */
rankd_status client_call(rankd_client *client, Rankd__Request *request, uint32_t timeout_ms,
                         Rankd__Response__ResultCase expected, Rankd__Response **response);

/* Such a call for a reply that says only that it is done. */
rankd_status client_call_done(rankd_client *client, Rankd__Request *request, uint32_t timeout_ms);

/* A call of a write whose reply is a summary. */
rankd_status client_call_write(rankd_client *client, Rankd__Request *request,
                               rankd_summary *summary);

/* Asks for the chunk after *response, and puts it there. */
rankd_status client_call_next(rankd_client *client, uint32_t timeout_ms,
                              Rankd__Response **response);

/* Ends a call that its callback has stopped. */
rankd_status client_stopped(rankd_client *client, bool download_is_open);

/* Fail unless a pipeline may take another request, or has a reply to come. */
rankd_status client_check_may_queue(rankd_client *client);
rankd_status client_check_reply_is_due(rankd_client *client);

/* Takes a reply that must have so many answers. */
rankd_status client_receive_answers(rankd_client *client, uint32_t timeout_ms, uint64_t *answers,
                                    size_t count);

/* Takes the reply to a write. */
rankd_status client_receive_summary(rankd_client *client, rankd_summary *summary);

#endif
