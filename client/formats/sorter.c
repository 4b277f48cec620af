#include "client/formats/sorter.h"

#include <stdlib.h>

enum {
    RANGES_MAX = 2 << 20,
    DIGIT_BITS = 11,
    DIGITS = 1 << DIGIT_BITS,
};

static bool no_memory(const struct sorter *sorter)
{
    return PROBLEM(sorter->problem, "out of memory");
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

static bool spill(struct sorter *sorter)
{
    if (!sort_ranges(sorter) || !spill_begin(&sorter->spill, sorter->problem))
        return false;
    uint64_t before = 0;
    for (size_t i = 0; i < sorter->count; before = sorter->ranges[i++].start) {
        spill_put(&sorter->spill, sorter->ranges[i].start - before);
        spill_put(&sorter->spill, sorter->ranges[i].end - sorter->ranges[i].start);
    }
    sorter->count = 0;
    return spill_end(&sorter->spill, sorter->problem);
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

/* One batch of the file, being read back. */
struct batch {
    struct range range;
    struct spill_reader reader;
};

/* Moves to the batch's next range. Past the last, the start is UINT64_MAX. */
static void advance(struct batch *batch)
{
    uint64_t step = 0;
    uint64_t size = 0;
    bool found = spill_get(&batch->reader, &step) && spill_get(&batch->reader, &size);
    batch->range.start = found ? batch->range.start + step : UINT64_MAX;
    batch->range.end = batch->range.start + size;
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
    size_t count = sorter->spill.batch_count;
    struct batch *batches = calloc(count, sizeof *batches);
    struct batch **heap = calloc(count, sizeof(struct batch *));
    bool merged = (batches && heap) || no_memory(sorter);
    for (size_t i = count; merged && i-- > 0;) {
        spill_open(&sorter->spill, i, &batches[i].reader, sorter->problem);
        heap[i] = &batches[i];
        advance(heap[i]);
        sift_down(heap, count, i);
    }
    while (merged && heap[0]->range.start != UINT64_MAX) {
        merged = sorter->take(sorter->context, heap[0]->range);
        advance(heap[0]);
        sift_down(heap, count, 0);
    }
    free(heap);
    free(batches);
    return merged && problem_is_unset(sorter->problem);
}

bool sorter_finish(struct sorter *sorter)
{
    if (sorter->spill.file)
        return spill(sorter) && merge(sorter);
    bool sound = sort_ranges(sorter);
    for (size_t i = 0; sound && i < sorter->count; i++)
        sound = sorter->take(sorter->context, sorter->ranges[i]);
    return sound;
}

void sorter_free(struct sorter *sorter)
{
    spill_free(&sorter->spill);
    free(sorter->ranges);
}
