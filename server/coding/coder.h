/* Writes plain values as bytes, or reads them back. One function describes a record for both:
 *
 *     point->x = code_number(coder, point->x);
 *
 * A coder that writes returns the value that it is given. One that reads ignores that, and returns
 * what it has read, or zeros once it has failed. */
#ifndef SERVER_CODING_CODER_H
#define SERVER_CODING_CODER_H

#include "proto/buffer.h"
#include "storage/store.h"

#define CODER_ANY_32_BITS (UINT64_C(1) << 32)
#define CODER_LISTS_BYTES_USUAL (256 << 20)

static inline struct bytes buffer_as_bytes(const struct buffer *buffer)
{
    return (struct bytes){buffer_bytes(buffer), buffer_size(buffer)};
}

struct coder {
    struct buffer *out; /* NULL if it reads. */
    uint8_t *bytes;     /* What it reads, aligned to 8. The values borrow from it. */
    size_t at, size;
    struct coder_list *lists;
    size_t list_bytes, list_bytes_max;
    enum {
        CODER_SOUND,
        CODER_MALFORMED,
        CODER_NO_MEMORY,
    } state;
};

static inline struct coder coder_writing(struct buffer *out)
{
    return (struct coder){.out = out};
}

static inline struct coder coder_reading(uint8_t *bytes, size_t size)
{
    return (struct coder){.bytes = bytes, .size = size, .list_bytes_max = CODER_LISTS_BYTES_USUAL};
}

/* Reads a copy, which is aligned. The caller frees `bytes` too. False without memory. */
bool coder_read_copy(struct coder *coder, struct bytes bytes, size_t list_bytes_max);

/* Frees the lists that it has read. */
void coder_free(struct coder *coder);

/* Fails the coder unless the condition holds. Returns whether it is still sound. */
bool coder_require(struct coder *coder, bool condition);

uint64_t code_number(struct coder *coder, uint64_t value);
uint32_t code_below(struct coder *coder, uint32_t value, uint64_t end);
bool code_flag(struct coder *coder, bool value);
struct bytes code_bytes(struct coder *coder, struct bytes value);

/* What it reads is cut to fit, and made safe to show. */
void code_text(struct coder *coder, char *text, size_t text_bytes);

/* These two are aligned to 8. */
struct bytes code_aligned(struct coder *coder, struct bytes value);
uint64_t *code_words(struct coder *coder, const uint64_t *words, size_t *count);

/* Codes *count, and gives the items, which the caller then codes. Each must take a byte or more.
 * When it reads, they are all zeros so far. */
void *code_list(struct coder *coder, const void *items, size_t *count, size_t item_bytes);

/* For one that reads: zeros that last as long as its lists. NULL if it has failed. */
void *coder_allocate(struct coder *coder, size_t size);

#endif
