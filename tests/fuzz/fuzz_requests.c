/* Frames and requests, through a real session and store. With an odd first byte, each frame's
 * length is a single byte, which mutation keeps in step more often than four. */
#include "proto/frame.h"
#include "server/protobuf/protobuf.h"
#include "tests/fuzz/fuzz.h"
#include "tests/fuzz/scratch_session.h"

static void check_replies(struct buffer *out)
{
    struct decoder decoder = {0};
    while (buffer_size(out) > 0) {
        size_t size = frame_size(buffer_bytes(out));
        Rankd__Response *response = frame_decode(&decoder, &rankd__response__descriptor,
                                                 buffer_bytes(out) + FRAME_HEADER_BYTES, size);
        assert(response && size <= FRAME_BYTES_MAX);
        /* No request may leave the store in a state that it cannot read. */
        assert(response->result_case != RANKD__RESPONSE__RESULT_ERROR ||
               response->error->code != RANKD__ERROR__CODE__DAMAGED);
        buffer_consume(out, FRAME_HEADER_BYTES + size);
    }
    decoder_clear(&decoder);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct feed feed = {data, size};
    struct buffer in = {0};
    bool short_lengths = feed_take(&feed, 1) & 1;
    while (feed.size > 0) {
        size_t length = short_lengths ? feed_take(&feed, 1) : feed.size;
        length = min64(length, feed.size);
        assert(buffer_append(&in, (uint8_t[]){0, 0, 0, (uint8_t)length}, short_lengths ? 4 : 0));
        assert(buffer_append(&in, feed.data, length));
        feed = (struct feed){feed.data + length, feed.size - length};
    }

    scratch_serve(&protobuf_protocol, (struct bytes){buffer_bytes(&in), buffer_size(&in)}, SIZE_MAX,
                  check_replies);
    buffer_free(&in);
    return 0;
}
