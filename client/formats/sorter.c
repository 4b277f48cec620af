#include "client/formats/sorter.h"

#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "client/formats/io/scratch.h"

enum {
    RANGES_MAX = 2 << 20,
    DIGIT_BITS = 11,
    DIGITS = 1 << DIGIT_BITS,
    NUMBER_BYTES_MAX = 10,
};

static bool no_memory(const struct sorter *sorter)
{
    return PROBLEM(sorter->reading->problem, "out of memory");
}

/* A radix sort by start, over as many digits as the length has. */
static bool sort_ranges(struct sorter *sorter)
{
    if (!sorter->unsorted)
        return true;
    struct range *target = calloc(sorter->capacity, sizeof *target);
    if (!target)
        return no_memory(sorter);
    for (unsigned shift = 0; shift < 64 && sorter->length >> shift; shift += DIGIT_BITS) {
        struct range *source = sorter->ranges;
        size_t places[DIGITS + 1] = {0};
        for (size_t i = 0; i < sorter->count; i++)
            places[(source[i].start >> shift) % DIGITS + 1]++;
        for (size_t digit = 1; digit < DIGITS; digit++)
            places[digit] += places[digit - 1];
        for (size_t i = 0; i < sorter->count; i++)
            target[places[(source[i].start >> shift) % DIGITS]++] = source[i];
        sorter->ranges = target;
        target = source;
    }
    free(target);
    sorter->unsorted = false;
    return true;
}

static void write_number(FILE *file, uint64_t value)
{
    for (; value >= 0x80; value >>= 7)
        putc_unlocked((int)(value & 0x7f) | 0x80, file);
    putc_unlocked((int)value, file);
}

static bool spill(struct sorter *sorter)
{
    struct problem *problem = sorter->reading->problem;
    uint64_t *ends = realloc(sorter->batch_ends, (sorter->batch_count + 1) * sizeof *ends);
    if (!ends)
        return no_memory(sorter);
    sorter->batch_ends = ends;
    if (!sort_ranges(sorter) || (!sorter->file && !(sorter->file = scratch_open(problem))))
        return false;
    uint64_t before = 0;
    for (size_t i = 0; i < sorter->count; before = sorter->ranges[i++].start) {
        write_number(sorter->file, sorter->ranges[i].start - before);
        write_number(sorter->file, sorter->ranges[i].end - sorter->ranges[i].start);
    }
    ends[sorter->batch_count++] = (uint64_t)ftello(sorter->file);
    sorter->count = 0;
    return scratch_check(sorter->file, problem);
}

bool sorter_add(struct sorter *sorter, uint64_t start, uint64_t end)
{
    sorter->length = end > sorter->length ? end : sorter->length;
    struct range *last = sorter->count ? &sorter->ranges[sorter->count - 1] : NULL;
    if (last && start >= last->start && start <= last->end) {
        last->end = end > last->end ? end : last->end;
        return true;
    }
    bool descends = last && start < last->start;
    if (sorter->count == RANGES_MAX && !spill(sorter))
        return false;
    if (!sorter->ranges || sorter->count == sorter->capacity) {
        size_t capacity = sorter->capacity ? 2 * sorter->capacity : 256;
        struct range *ranges = realloc(sorter->ranges, capacity * sizeof *ranges);
        if (!ranges)
            return no_memory(sorter);
        sorter->ranges = ranges;
        sorter->capacity = capacity;
    }
    sorter->unsorted |= descends;
    sorter->ranges[sorter->count++] = (struct range){start, end};
    return true;
}

/* Ranges come by their starts; this gives the part that is new. */
static bool emit(struct reading *reading, struct range range)
{
    return range.end <= reading->length ||
           reading_ones(reading, range.start > reading->length ? range.start : reading->length,
                        range.end);
}

/* One batch of the file, being read back. */
struct batch {
    struct range range;
    uint64_t offset, end_offset;
    size_t at, size;
    uint8_t bytes[16 << 10];
};

static uint64_t read_number(struct batch *batch)
{
    uint64_t value = 0;
    for (unsigned shift = 0; batch->at < batch->size && shift < 64; shift += 7) {
        uint8_t byte = batch->bytes[batch->at++];
        value |= (uint64_t)(byte & 0x7f) << shift;
        if (byte < 0x80)
            break;
    }
    return value;
}

/* Moves to the batch's next range. Past the last, the start is UINT64_MAX. */
static bool advance(const struct sorter *sorter, struct batch *batch)
{
    size_t held = batch->size - batch->at;
    if (held < (size_t)2 * NUMBER_BYTES_MAX && batch->offset < batch->end_offset) {
        size_t wanted = sizeof batch->bytes - held;
        wanted =
            wanted < batch->end_offset - batch->offset ? wanted : batch->end_offset - batch->offset;
        memmove(batch->bytes, batch->bytes + batch->at, held);
        if (pread(fileno(sorter->file), batch->bytes + held, wanted, (off_t)batch->offset) !=
            (ssize_t)wanted)
            return PROBLEM(sorter->reading->problem, "cannot read a temporary file back");
        batch->offset += wanted;
        batch->at = 0;
        batch->size = held + wanted;
    }
    batch->range.start =
        batch->at < batch->size ? batch->range.start + read_number(batch) : UINT64_MAX;
    batch->range.end = batch->range.start + read_number(batch);
    return true;
}

static void sift_down(struct batch **heap, size_t count, size_t at)
{
    struct batch *moving = heap[at];
    for (size_t child = 2 * at + 1; child < count; at = child, child = 2 * at + 1) {
        child += child + 1 < count && heap[child + 1]->range.start < heap[child]->range.start;
        if (moving->range.start <= heap[child]->range.start)
            break;
        heap[at] = heap[child];
    }
    heap[at] = moving;
}

static bool merge(const struct sorter *sorter)
{
    size_t count = sorter->batch_count;
    struct batch *batches = calloc(count, sizeof *batches);
    struct batch **heap = calloc(count, sizeof(struct batch *));
    bool merged = (batches && heap) || no_memory(sorter);
    for (size_t i = count; merged && i-- > 0;) {
        batches[i].offset = i ? sorter->batch_ends[i - 1] : 0;
        batches[i].end_offset = sorter->batch_ends[i];
        heap[i] = &batches[i];
        merged = advance(sorter, heap[i]);
        sift_down(heap, count, i);
    }
    while (merged && heap[0]->range.start != UINT64_MAX) {
        merged = emit(sorter->reading, heap[0]->range) && advance(sorter, heap[0]);
        sift_down(heap, count, 0);
    }
    free(heap);
    free(batches);
    return merged;
}

bool sorter_finish(struct sorter *sorter)
{
    reading_expect(sorter->reading, sorter->length);
    if (sorter->file ? !spill(sorter) || !merge(sorter) : !sort_ranges(sorter))
        return false;
    for (size_t i = 0; i < sorter->count; i++)
        if (!emit(sorter->reading, sorter->ranges[i]))
            return false;
    return reading_end_ones(sorter->reading, sorter->length);
}

void sorter_free(struct sorter *sorter)
{
    if (sorter->file)
        fclose(sorter->file);
    free(sorter->ranges);
    free(sorter->batch_ends);
}
