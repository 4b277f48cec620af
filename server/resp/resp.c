#include "server/resp/resp.h"

#include <stdlib.h>

#include "server/resp/commands/connection.h"
#include "server/resp/request.h"

#define USUAL_WORDS 1024

struct parser {
    struct decoding decoding;
    struct bytes usual_words[USUAL_WORDS];
    struct bytes *many_words; /* For the last frame, if those were too few. */
    uint8_t unquoted[RESP_INLINE_BYTES_MAX];
};

static void *parser_new(void)
{
    return calloc(1, sizeof(struct parser));
}

static void parser_free(void *context)
{
    struct parser *parser = context;
    if (!parser)
        return;
    decoding_free(&parser->decoding);
    free(parser->many_words);
    free(parser);
}

static void *peer_new(const struct service *service, const struct grant *grant)
{
    static _Atomic uint64_t last_id;
    struct peer *peer = malloc(sizeof *peer);
    if (peer)
        *peer = (struct peer){service, grant, .settings.id = ++last_id};
    return peer;
}

static size_t peer_bytes(const void *context)
{
    const struct peer *peer = context;
    return peer->transaction ? resp_script_held_bytes(peer->transaction) : 0;
}

static void peer_free(void *context)
{
    struct peer *peer = context;
    resp_script_free(peer->transaction);
    free(peer);
}

static bool measure(void *context, struct bytes received, size_t request_bytes_max,
                    size_t *frame_bytes, struct fault *fault)
{
    struct peer *peer = context;
    return resp_measure(&peer->scan, received, request_bytes_max, frame_bytes, fault);
}

static bool split(struct parser *parser, struct peer *peer, struct bytes frame, struct words *words,
                  struct fault *fault)
{
    struct frame_scan scan = peer->scan;
    peer->scan = (struct frame_scan){0};
    free(parser->many_words);
    parser->many_words =
        scan.words > USUAL_WORDS ? malloc(scan.words * sizeof(struct bytes)) : NULL;
    words->items = scan.words > USUAL_WORDS ? parser->many_words : parser->usual_words;
    return (words->items || fault_no_memory(fault)) &&
           resp_split(&scan, frame, words, parser->unquoted, fault);
}

static bool decode(void *context, void *peer, struct bytes frame, struct request *request,
                   struct fault *fault)
{
    struct parser *parser = context;
    struct words words;
    request->timeout_ms = 0;
    request->refusal = NULL;
    request->memory = (struct request_memory){0};
    if (!split(parser, peer, frame, &words, fault))
        return false;
    if (words.count == 0) {
        request->id = ID_SILENT;
        request->command = (struct command){.kind = COMMAND_PING};
        return true;
    }
    /* A web page can have a browser post to this port, and its body would be run. */
    if (word_is(words.items[0], "post") || word_is(words.items[0], "host:"))
        return FAIL(fault, FAULT_MALFORMED, "Protocol error: this port does not speak HTTP");
    return request_decode(&parser->decoding, peer, words, request) || fault_no_memory(fault);
}

static void put_failure(struct output *out, const struct reply *reply)
{
    bool is_about_token = reply->fault->kind == FAULT_AUTH && reply->id != 0;
    if (is_about_token && (reply->id == ID_AUTH || reply->id == ID_HELLO))
        put_error(out, "WRONGPASS invalid username-password pair or user is disabled.");
    else if (is_about_token)
        put_error(out, "NOAUTH Authentication required.");
    else if (reply->id == ID_ERROR)
        put_error(out, reply->fault->text);
    else
        put_fault(out, reply->fault);
}

/* No later request is decoded before a HELLO has its reply, so the settings change in time. */
static void put_success(struct output *out, struct peer *peer, const struct reply *reply)
{
    switch (reply->id) {
    case ID_OUTPUT:
        put_raw(out, reply->result->output);
        break;
    case ID_QUEUED:
    case ID_PONG:
        put_simple(out, reply->id == ID_PONG ? "PONG" : "QUEUED");
        break;
    case ID_HELLO:
        peer->settings = peer->proposed;
        put_greeting(out, &peer->settings);
        break;
    default:
        put_form(out, reply->id == ID_AUTH ? FORM_OK : (enum form)reply->id, reply->result);
    }
}

static bool encode(void *peer, struct buffer *buffer, const struct reply *reply)
{
    struct output out = {.buffer = buffer};
    if (reply->id == ID_SILENT)
        return true;
    if (reply->fault)
        put_failure(&out, reply);
    else
        put_success(&out, peer, reply);
    return !out.lacks_memory;
}

const struct protocol resp_protocol = {
    .measure = measure,
    .parser_new = parser_new,
    .parser_free = parser_free,
    .decode = decode,
    .encode = encode,
    .peer_new = peer_new,
    .peer_bytes = peer_bytes,
    .peer_free = peer_free,
    .survives_wrong_token = true,
    .may_read_late = true,
};
