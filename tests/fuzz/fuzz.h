/* What the libFuzzer targets share. */
#ifndef TESTS_FUZZ_H
#define TESTS_FUZZ_H

#include <assert.h>
#include <stddef.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

struct feed {
    const uint8_t *data;
    size_t size;
};

/* A little-endian number from the front of the input; zeros once that is used up. */
static inline uint64_t feed_take(struct feed *feed, size_t bytes)
{
    uint64_t value = 0;
    for (size_t i = 0; i < bytes && feed->size > 0; i++, feed->size--)
        value |= (uint64_t)*feed->data++ << 8 * i;
    return value;
}

#endif
