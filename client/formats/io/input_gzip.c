/* Reads gzip, of one member or of many as bgzip writes. */
#define ZLIB_CONST
#include <string.h>
#include <zlib.h>

#include "client/formats/io/packing.h"

#define GZIP_WINDOW_BITS (16 + MAX_WBITS)
#define RESERVED_FLAGS 0xe0
#define HAS_EXTRA_FIELD 0x04

struct gzip_input {
    struct input input;
    z_stream stream;
    bool between_members;
    bool is_bgzip; /* The last member that began is one of bgzip. */
    bool last_member_empty;
};

/* bgzip names itself in an extra field of each member's header. */
static bool starts_as_bgzip(struct input *input)
{
    return input_peek(input, 4) >= 4 && (input->at[3] & HAS_EXTRA_FIELD) &&
           input_peek(input, 14) >= 14 && memcmp(input->at + 12, "BC", 2) == 0;
}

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
        if (held == 0 && gzip->between_members) {
            if (gzip->is_bgzip && !gzip->last_member_empty)
                problem_set(input->problem, "the bgzip data has no end marker; was it cut short?");
            return 0;
        }
        if (stream->total_in == 0) {
            gzip->is_bgzip = starts_as_bgzip(below);
            held = input_peek(below, 1);
        }
        stream->next_in = below->at;
        stream->avail_in = (uInt)(held < INPUT_BYTES ? held : INPUT_BYTES);
        int code = inflate(stream, Z_NO_FLUSH);
        below->at = stream->next_in;
        gzip->between_members = code == Z_STREAM_END;
        if (code == Z_STREAM_END) {
            gzip->last_member_empty = stream->total_out == 0;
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
