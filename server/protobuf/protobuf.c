#include "server/protobuf/protobuf.h"

#include <stdlib.h>

#include "server/coding/commands.h"
#include "server/protobuf/decode.h"
#include "server/protobuf/encode.h"

/* A frame up to this size is decoded into the parser's own memory. */
#define SMALL_FRAME_BYTES (40 << 10)

#define FORWARDED_LISTS_BYTES_MAX (48 << 20)

struct peer {
    const struct service *service;
    bool is_node; /* Of this cluster, as far as it says. */
};

struct parser {
    struct decoder decoder;
    struct fault refusal;
    _Alignas(16) uint8_t spare[64 << 10];
};

static void *peer_new(const struct service *service, const struct grant *grant)
{
    (void)grant;
    struct peer *peer = malloc(sizeof *peer);
    if (peer)
        *peer = (struct peer){service, false};
    return peer;
}

static bool measure(void *context, struct bytes received, size_t request_bytes_max,
                    size_t *frame_bytes, struct fault *fault)
{
    const struct peer *peer = context;
    *frame_bytes = 0;
    if (received.size < FRAME_HEADER_BYTES)
        return true;
    size_t size = frame_size(received.data);
    size_t limit = min64(request_bytes_max, peer->is_node ? NODE_FRAME_BYTES_MAX : FRAME_BYTES_MAX);
    *frame_bytes = FRAME_HEADER_BYTES + size;
    return size <= limit ||
           FAIL(fault, FAULT_LIMIT, "a frame has at most %zu bytes, not %zu", limit, size);
}

static void *parser_new(void)
{
    struct parser *parser = malloc(sizeof *parser);
    if (parser)
        parser->decoder =
            (struct decoder){.spare = parser->spare, .spare_bytes = sizeof parser->spare};
    return parser;
}

static void parser_free(void *context)
{
    struct parser *parser = context;
    if (parser)
        decoder_clear(&parser->decoder);
    free(parser);
}

static void free_decoder(void *decoder)
{
    decoder_clear(decoder);
    free(decoder);
}

static void free_coder(void *handle)
{
    struct coder *coder = handle;
    coder_free(coder);
    free(coder->bytes);
    free(coder);
}

/* The command gets memory of its own. */
static bool decode_forward(const struct peer *peer, const Rankd__Forward *forward,
                           struct request *request, struct fault *fault)
{
    struct bytes coded = {forward->command.data, forward->command.len};
    struct coder *coder = malloc(sizeof *coder);
    request->command = (struct command){0};
    if (!coder || !coder_read_copy(coder, coded, FORWARDED_LISTS_BYTES_MAX)) {
        free(coder);
        return fault_no_memory(fault);
    }
    code_forwarded_command(coder, &request->command, &peer->service->replication->scripts);
    if (!coder_require(coder, coder->at == coded.size)) {
        free_coder(coder);
        return FAIL(fault, FAULT_MALFORMED, "the forwarded command cannot be read");
    }
    request->memory = (struct request_memory){coder, coded.size + coder->list_bytes, free_coder};
    request->frame_bytes = max64(request->frame_bytes, request->memory.size_bytes);
    return true;
}

static bool decode_with(struct decoder *decoder, struct parser *parser, struct peer *peer,
                        struct bytes frame, struct request *request, struct fault *fault)
{
    const Rankd__Request *message =
        frame_decode(decoder, &rankd__request__descriptor, frame.data + FRAME_HEADER_BYTES,
                     frame.size - FRAME_HEADER_BYTES);
    if (!message && decoder->exhausted)
        return FAIL(fault, FAULT_LIMIT,
                    "the frame has too many fields to decode; send fewer names or terms at once");
    if (!message)
        return FAIL(fault, FAULT_MALFORMED, "the frame is not a rankd.Request");
    request->id = message->id;
    request->timeout_ms = message->timeout_ms;
    if (message->stale)
        request->freshness = FRESHNESS_STALE;
    request->refusal = NULL;
    request->memory = (struct request_memory){0};
    if (message->from_node && peer->service->replication)
        peer->is_node = true;
    request->aim = (struct aim){.shard = {message->shard.data, message->shard.len},
                                .from_node = peer->is_node};
    if (peer->is_node || message->shard.len > 0)
        request->aim.serial = message->shard_serial;
    if (peer->is_node && message->command_case == RANKD__REQUEST__COMMAND_FORWARD) {
        request->aim.shard = (struct bytes){0};
        return decode_forward(peer, message->forward, request, fault);
    }
    if (!decode_command(message, decoder, &request->command, &parser->refusal)) {
        request->command = (struct command){.kind = request->command.kind};
        request->refusal = &parser->refusal;
    }
    return true;
}

static bool decode(void *context, void *peer, struct bytes frame, struct request *request,
                   struct fault *fault)
{
    struct parser *parser = context;
    if (frame.size <= SMALL_FRAME_BYTES)
        return decode_with(&parser->decoder, parser, peer, frame, request, fault);
    struct decoder *own = calloc(1, sizeof *own);
    if (!own)
        return fault_no_memory(fault);
    if (!decode_with(own, parser, peer, frame, request, fault)) {
        free_decoder(own);
        return false;
    }
    if (request->memory.handle) /* A forwarded command has its own copy. */
        free_decoder(own);
    else
        request->memory = (struct request_memory){own, own->heap_bytes, free_decoder};
    return true;
}

static bool encode(void *context, struct buffer *out, const struct reply *reply)
{
    const struct peer *peer = context;
    return encode_reply(out, reply, peer && peer->is_node);
}

const struct protocol protobuf_protocol = {
    .measure = measure,
    .parser_new = parser_new,
    .parser_free = parser_free,
    .decode = decode,
    .encode = encode,
    .peer_new = peer_new,
    .peer_free = free,
    .takes_goodbye = true,
};
