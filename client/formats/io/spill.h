/* Batches of numbers in a temporary file, for sorting more than fits in memory. A number is a
 * series of 16-bit units, each with 15 of its bits and a top bit that says whether another follows.
 */
#ifndef FORMATS_IO_SPILL_H
#define FORMATS_IO_SPILL_H

#include <stdint.h>
#include <stdio.h>

#include "client/formats/io/problem.h"

#define SPILL_UNITS 8192
#define SPILL_NUMBER_UNITS_MAX 5
#define SPILL_MORE 0x8000

/* Starts as {0}. */
struct spill {
    FILE *file;
    uint64_t *batch_ends; /* Offsets in the file. */
    size_t batch_count;
    size_t count; /* Of the units that wait to be written. */
    uint16_t units[SPILL_UNITS];
};

/* A batch is a begin, any number of puts, and an end. */
bool spill_begin(struct spill *spill, struct problem *problem);
bool spill_end(struct spill *spill, struct problem *problem);

void spill_flush(struct spill *spill);

static inline void spill_put(struct spill *spill, uint64_t value)
{
    if (spill->count > SPILL_UNITS - SPILL_NUMBER_UNITS_MAX)
        spill_flush(spill);
    for (; value >= SPILL_MORE; value >>= 15)
        spill->units[spill->count++] = (uint16_t)(value | SPILL_MORE);
    spill->units[spill->count++] = (uint16_t)value;
}

void spill_free(struct spill *spill);

/* One batch, being read back. */
struct spill_reader {
    int fd;
    uint64_t offset, end_offset;
    struct problem *problem;
    size_t at, size;
    uint16_t units[SPILL_UNITS];
};

void spill_open(const struct spill *spill, size_t batch, struct spill_reader *reader,
                struct problem *problem);
void spill_refill(struct spill_reader *reader);

/* False at the batch's end, and after a failure, which sets the problem. */
static inline bool spill_get(struct spill_reader *reader, uint64_t *value)
{
    if (reader->size - reader->at < SPILL_NUMBER_UNITS_MAX && reader->offset < reader->end_offset)
        spill_refill(reader);
    uint64_t sum = 0;
    for (unsigned shift = 0; reader->at < reader->size && shift < 64; shift += 15) {
        uint16_t unit = reader->units[reader->at++];
        sum |= (uint64_t)(unit & (SPILL_MORE - 1)) << shift;
        if (unit < SPILL_MORE) {
            *value = sum;
            return true;
        }
    }
    return false;
}

#endif
