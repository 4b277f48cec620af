/* Buffered bytes to a descriptor, gzipped or not. */
#ifndef FORMATS_OUTPUT_H
#define FORMATS_OUTPUT_H

#include <stdint.h>
#include <zlib.h>

#include "client/formats/io/problem.h"

struct output {
    int fd;
    bool gzip;
    z_stream deflater;
    struct problem *problem;
    size_t size;
    uint8_t bytes[128 << 10];
};

/* Writes everything, also to a descriptor that another program has made non-blocking. Returns
 * less, with errno set, only after an error. */
size_t output_write_waiting(int fd, const void *bytes, size_t size);

/* The descriptor stays the caller's. */
bool output_open(struct output *output, int fd, bool gzip, struct problem *problem);
bool output_write(struct output *output, const void *bytes, size_t size);

/* The low `size` bytes of a number, the lowest first. */
bool output_little_endian(struct output *output, uint64_t value, size_t size);

/* A number in decimal, and the byte after it. */
bool output_decimal(struct output *output, uint64_t value, char after);

/* Packed bits as one byte each: `zero`, or the byte after it. */
bool output_spell(struct output *output, const uint8_t *bits, size_t count, uint8_t zero);

bool output_close(struct output *output);

/* Writes a number in decimal that ends just before `end`, and returns its start. */
static inline char *decimal_before(char *end, uint64_t value)
{
    do
        *--end = (char)('0' + value % 10);
    while (value /= 10);
    return end;
}

#endif
