/* Batches of numbers in a temporary file, for sorting more than fits in memory. A number takes a
 * byte for each seven of its bits. */
#ifndef FORMATS_IO_SPILL_H
#define FORMATS_IO_SPILL_H

#include <stdint.h>
#include <stdio.h>

#include "client/formats/io/problem.h"

#define SPILL_NUMBER_BYTES_MAX 10

/* Starts as {0}. */
struct spill {
    FILE *file;
    uint64_t *batch_ends; /* Offsets in the file. */
    size_t batch_count;
};

/* A batch is a begin, any number of puts, and an end. */
bool spill_begin(struct spill *spill, struct problem *problem);
bool spill_end(struct spill *spill, struct problem *problem);

static inline void spill_put(FILE *file, uint64_t value)
{
    for (; value >= 0x80; value >>= 7)
        putc_unlocked((int)(value & 0x7f) | 0x80, file);
    putc_unlocked((int)value, file);
}

void spill_free(struct spill *spill);

/* One batch, being read back. */
struct spill_reader {
    int fd;
    uint64_t offset, end_offset;
    struct problem *problem;
    size_t at, size;
    uint8_t bytes[16 << 10];
};

void spill_open(const struct spill *spill, size_t batch, struct spill_reader *reader,
                struct problem *problem);
void spill_refill(struct spill_reader *reader);

/* False at the batch's end, and after a failure, which sets the problem. */
static inline bool spill_get(struct spill_reader *reader, uint64_t *value)
{
    if (reader->size - reader->at < SPILL_NUMBER_BYTES_MAX && reader->offset < reader->end_offset)
        spill_refill(reader);
    uint64_t sum = 0;
    for (unsigned shift = 0; reader->at < reader->size && shift < 64; shift += 7) {
        uint8_t byte = reader->bytes[reader->at++];
        sum |= (uint64_t)(byte & 0x7f) << shift;
        if (byte < 0x80) {
            *value = sum;
            return true;
        }
    }
    return false;
}

#endif
