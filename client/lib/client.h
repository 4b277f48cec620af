/* The inside of a client, and the calls that all its commands are made of. */
#ifndef CLIENT_LIB_CLIENT_H
#define CLIENT_LIB_CLIENT_H

#include <string.h>
#include <sys/types.h>

#include "proto/channel.h"
#include "proto/frame.h"
#include "proto/token_file.h"
#include "rankd/rankd.h"

#define CLIENT_ENCODINGS_MAX 32

struct rankd_client {
    struct channel channel;
    pid_t owner; /* The process that connected. */
    SSL_CTX *tls;
    uint32_t timeout_ms, long_timeout_ms;
    struct buffer out, in;
    uint64_t sent, received; /* Requests and replies so far; each request's id is its number. */
    struct upload *upload;   /* One allocation. */
    struct decoder decoder;
    _Alignas(16) uint8_t spare[1024];
    char token[TOKEN_BYTES_MAX + 1];
    char address[272];
    char error[1024];
    rankd_stat stat;
    rankd_encoding encodings[CLIENT_ENCODINGS_MAX];
    rankd_info info;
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

/* Copies a text from the server, with question marks for what is not printable UTF-8. */
void client_copy_text(char *target, size_t target_bytes, const void *text, size_t size);

/* Fails unless the client is connected, and no upload or pipeline is under way. */
rankd_status client_check_idle(rankd_client *client);

uint64_t client_now_ms(void);

/* Waits until the socket has one of poll's `events`. */
rankd_status client_wait(rankd_client *client, short events, uint64_t deadline_ms);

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

/* Takes the reply to a write. */
rankd_status client_receive_summary(rankd_client *client, rankd_summary *summary);

#endif
