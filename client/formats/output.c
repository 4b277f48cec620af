#include "client/formats/output.h"

#include <errno.h>
#include <string.h>
#include <unistd.h>

bool output_open(struct output *output, int fd, bool gzip, struct problem *problem)
{
    int own = dup(fd);
    *output = (struct output){own >= 0 ? gzdopen(own, gzip ? "wb" : "wbT") : NULL, problem};
    if (output->file)
        return gzbuffer(output->file, 128 << 10) == 0;
    problem_set(problem, "%s", strerror(errno));
    if (own >= 0)
        close(own);
    return false;
}

bool output_write(struct output *output, const void *bytes, size_t size)
{
    return gzfwrite(bytes, 1, size, output->file) == size ||
           PROBLEM(output->problem, "%s", strerror(errno));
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
    return gzclose(output->file) == Z_OK || PROBLEM(output->problem, "%s", strerror(errno));
}
