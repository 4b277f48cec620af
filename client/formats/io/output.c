#include "client/formats/io/output.h"

#include <errno.h>
#include <poll.h>
#include <string.h>
#include <unistd.h>

#define GZIP_WINDOW_BITS (16 + 15)

size_t output_write_waiting(int fd, const void *bytes, size_t size)
{
    size_t done = 0;
    while (done < size) {
        ssize_t moved = write(fd, (const char *)bytes + done, size - done);
        if (moved >= 0)
            done += (size_t)moved;
        else if (errno == EAGAIN)
            poll(&(struct pollfd){fd, POLLOUT, 0}, 1, -1);
        else if (errno != EINTR)
            break;
    }
    return done;
}

bool output_open(struct output *output, int fd, bool gzip, struct problem *problem)
{
    output->fd = fd;
    output->gzip = gzip;
    output->problem = problem;
    output->size = 0;
    output->deflater = (z_stream){0};
    return !gzip ||
           deflateInit2(&output->deflater, Z_DEFAULT_COMPRESSION, Z_DEFLATED, GZIP_WINDOW_BITS, 8,
                        Z_DEFAULT_STRATEGY) == Z_OK ||
           PROBLEM(problem, "out of memory");
}

static bool put(struct output *output, const void *bytes, size_t size)
{
    return output_write_waiting(output->fd, bytes, size) == size ||
           PROBLEM(output->problem, "%s", strerror(errno));
}

static bool flush(struct output *output, bool last)
{
    size_t size = output->size;
    output->size = 0;
    if (!output->gzip)
        return put(output, output->bytes, size);
    z_stream *deflater = &output->deflater;
    uint8_t packed[32 << 10];
    deflater->next_in = output->bytes;
    deflater->avail_in = (uInt)size;
    do {
        deflater->next_out = packed;
        deflater->avail_out = sizeof packed;
        deflate(deflater, last ? Z_FINISH : Z_NO_FLUSH);
        if (!put(output, packed, sizeof packed - deflater->avail_out))
            return false;
    } while (deflater->avail_out == 0);
    return true;
}

bool output_write(struct output *output, const void *bytes, size_t size)
{
    for (size_t done = 0, taken; done < size; done += taken) {
        if (output->size == sizeof output->bytes && !flush(output, false))
            return false;
        size_t room = sizeof output->bytes - output->size;
        taken = size - done < room ? size - done : room;
        memcpy(output->bytes + output->size, (const char *)bytes + done, taken);
        output->size += taken;
    }
    return true;
}

bool output_little_endian(struct output *output, uint64_t value, size_t size)
{
    uint8_t bytes[8];
    for (size_t i = 0; i < size; i++)
        bytes[i] = (uint8_t)(value >> 8 * i);
    return output_write(output, bytes, size);
}

bool output_decimal(struct output *output, uint64_t value, char after)
{
    char text[24];
    text[sizeof text - 1] = after;
    const char *start = decimal_before(text + sizeof text - 1, value);
    return output_write(output, start, (size_t)(text + sizeof text - start));
}

bool output_spell(struct output *output, const uint8_t *bits, size_t count, uint8_t zero)
{
    uint8_t bytes[4096];
    for (size_t done = 0, size; done < count; done += size) {
        size = count - done < sizeof bytes ? count - done : sizeof bytes;
        for (size_t i = 0; i < size; i++)
            bytes[i] = (uint8_t)(zero + (bits[(done + i) / 8] >> i % 8 & 1));
        if (!output_write(output, bytes, size))
            return false;
    }
    return true;
}

bool output_close(struct output *output)
{
    bool flushed = flush(output, true);
    if (output->gzip)
        deflateEnd(&output->deflater);
    return flushed;
}
