#include "server/protobuf/protobuf.h"

#include <stdlib.h>

#include "server/protobuf/decode.h"
#include "server/protobuf/encode.h"

/* A frame up to this size is decoded into the parser's own memory. */
#define SMALL_FRAME_BYTES (40 << 10)

struct parser {
    struct decoder decoder;
    struct fault refusal;
    _Alignas(16) uint8_t spare[64 << 10];
};

static bool measure(struct bytes received, size_t request_bytes_max, size_t *frame_bytes,
                    struct fault *fault)
{
    *frame_bytes = 0;
    if (received.size < FRAME_HEADER_BYTES)
        return true;
    size_t size = frame_size(received.data);
    size_t limit = min64(request_bytes_max, FRAME_BYTES_MAX);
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

static bool decode_with(struct decoder *decoder, struct parser *parser, struct bytes frame,
                        struct request *request, struct fault *fault)
{
    const Rankd__Request *message =
        frame_decode(decoder, &rankd__request__descriptor, frame.data + FRAME_HEADER_BYTES,
                     frame.size - FRAME_HEADER_BYTES);
    if (!message && decoder->exhausted)
        return FAIL(fault, FAULT_LIMIT, "the frame has too many fields to decode");
    if (!message)
        return FAIL(fault, FAULT_MALFORMED, "the frame is not a rankd.Request");
    request->id = message->id;
    request->timeout_ms = message->timeout_ms;
    request->refusal = NULL;
    request->memory = (struct request_memory){0};
    if (!decode_command(message, decoder, &request->command, &parser->refusal)) {
        request->command = (struct command){.kind = request->command.kind};
        request->refusal = &parser->refusal;
    }
    return true;
}

static bool decode(void *context, struct bytes frame, struct request *request, struct fault *fault)
{
    struct parser *parser = context;
    if (frame.size <= SMALL_FRAME_BYTES)
        return decode_with(&parser->decoder, parser, frame, request, fault);
    struct decoder *own = calloc(1, sizeof *own);
    if (!own)
        return fault_no_memory(fault);
    if (!decode_with(own, parser, frame, request, fault)) {
        free_decoder(own);
        return false;
    }
    request->memory = (struct request_memory){own, own->heap_bytes, free_decoder};
    return true;
}

const struct protocol protobuf_protocol = {measure, parser_new, parser_free, decode, encode_reply};
