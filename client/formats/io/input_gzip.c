/* Reads gzip, of one member or of many as bgzip writes. */
#define ZLIB_CONST
#include <zlib.h>

#include "client/formats/io/input.h"

#define GZIP_WINDOW_BITS (16 + MAX_WBITS)
#define RESERVED_FLAGS 0xe0

struct gzip_input {
    struct input input;
    z_stream stream;
    bool between_members;
};

static size_t fill(struct input *input, uint8_t *bytes, size_t room)
{
    struct gzip_input *gzip = (struct gzip_input *)input;
    z_stream *stream = &gzip->stream;
    struct input *below = input->below;
    stream->next_out = bytes;
    stream->avail_out = (uInt)room;
    while (stream->avail_out == room) {
        while (gzip->between_members && input_next(below) == 0) /* Tapes pad with zeros. */
            below->at++;
        size_t held = input_peek(below, 1);
        if (held == 0 && gzip->between_members)
            return 0;
        stream->next_in = below->at;
        stream->avail_in = (uInt)(held < INPUT_BYTES ? held : INPUT_BYTES);
        int code = inflate(stream, Z_NO_FLUSH);
        below->at = stream->next_in;
        gzip->between_members = code == Z_STREAM_END;
        if (code == Z_STREAM_END) {
            inflateReset(stream);
        } else if (code != Z_OK) {
            problem_set(input->problem, "the gzip data is damaged: %s",
                        stream->msg ? stream->msg : "it ends too early");
            return 0;
        }
    }
    return room - stream->avail_out;
}

static void release(struct input *input)
{
    inflateEnd(&((struct gzip_input *)input)->stream);
}

struct input *input_gunzip(struct input *below)
{
    if (!input_starts_with(below, "\x1f\x8b\x08", 3) || input_peek(below, 4) < 4 ||
        (below->at[3] & RESERVED_FLAGS))
        return below;
    struct input *input = input_new(sizeof(struct gzip_input), below, below->problem);
    if (!input)
        return NULL;
    if (inflateInit2(&((struct gzip_input *)input)->stream, GZIP_WINDOW_BITS) != Z_OK) {
        problem_set(input->problem, "out of memory");
        input_close(input);
        return NULL;
    }
    input->fill = fill;
    input->release = release;
    return input;
}
