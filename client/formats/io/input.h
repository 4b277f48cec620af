/* A buffered stream of bytes from a descriptor, from memory, or decoded from another stream.
 * A stream that fails sets its problem and then seems to end, so check the problem at the end. */
#ifndef FORMATS_INPUT_H
#define FORMATS_INPUT_H

#include <stdint.h>

#include "client/formats/io/problem.h"

#define INPUT_BYTES (256 << 10)
#define INPUT_SIZE_UNKNOWN UINT64_MAX
#define BYTE_ORDER_MARK "\xef\xbb\xbf" /* In UTF-8. */

struct input {
    const uint8_t *at, *end; /* Read but not yet used. Move `at` to use some. */
    bool ended;              /* Nothing follows those. */
    uint64_t size;           /* Of the whole stream, if that is known at its start. */
    uint64_t filled_bytes;
    uint64_t lines_before; /* Those of a text that were skipped before its reader started. */
    const char *name;      /* Of the file, if it came out of an archive. */
    struct problem *problem;

    /* Gives up to `room` bytes, waiting for one at most; 0 at the end. */
    size_t (*fill)(struct input *input, uint8_t *bytes, size_t room);
    void (*release)(struct input *input);
    struct input *below;
    uint8_t *buffer;

    /* For a descriptor. The hook, if set, is called before each read. */
    int fd;
    void (*before_read)(void *context, const struct input *input);
    void *context;
};

/* For a layer whose own struct starts with a struct input. NULL, with the problem set, if memory
 * runs out; `below` is then closed. */
struct input *input_new(size_t struct_bytes, struct input *below, struct problem *problem);

struct input *input_from_fd(int fd, struct problem *problem);

/* This one borrows the bytes and needs no closing. */
struct input input_from_memory(const void *bytes, size_t size, struct problem *problem);

/* Closes the streams below too, but no descriptor. Takes NULL. */
void input_close(struct input *input);

/* Reads until `wanted` <= INPUT_BYTES are there or the stream ends. Returns how many are there. */
size_t input_peek(struct input *input, size_t wanted);

/* False if the stream ends first. */
bool input_read(struct input *input, void *bytes, size_t size);

/* The next byte without using it, or -1 at the end. */
static inline int input_next(struct input *input)
{
    return input->at < input->end || input_peek(input, 1) ? *input->at : -1;
}

/* Whether the next bytes are these. It waits for no more of them than it must. */
bool input_starts_with(struct input *input, const char *bytes, size_t size);

/* Uses the next bytes if they are this text. */
void input_skip_if(struct input *input, const char *text);

/* For a descriptor: whether the next read would have to wait. */
bool input_would_wait(const struct input *input);

/* A little-endian number of up to 8 bytes. */
static inline uint64_t little_endian(const uint8_t *bytes, size_t size)
{
    uint64_t value = 0;
    while (size-- > 0)
        value = value << 8 | bytes[size];
    return value;
}

/* A big-endian number of 1 to 8 bytes. */
static inline uint64_t big_endian(const uint8_t *bytes, size_t size)
{
    return __builtin_bswap64(little_endian(bytes, size)) >> 8 * (8 - size);
}

#endif
