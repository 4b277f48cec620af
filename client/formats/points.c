#include "client/formats/points.h"

#include <stdlib.h>
#include <string.h>

enum {
    BATCH_VALUES = 1 << 20,
    WINDOW_VALUES = 2048, /* Of each batch, in memory during the merge. */
    DIGIT_BITS = 11,
    DIGITS = 1 << DIGIT_BITS,
    DENSE_GAP = 32, /* Positions that are on average no further apart are sent as a bitmap. */
};

/* The least and the greatest of some positions, and whether they are in order. */
struct bounds {
    uint64_t least, most;
    bool sorted;
};

static struct bounds bounds_of(const uint64_t *values, size_t count)
{
    size_t in_order = 1;
    while (in_order < count && values[in_order - 1] <= values[in_order])
        in_order++;
    struct bounds bounds = {values[0], values[in_order - 1], in_order == count};
    for (size_t i = in_order; i < count; i++) {
        bounds.least = values[i] < bounds.least ? values[i] : bounds.least;
        bounds.most = values[i] > bounds.most ? values[i] : bounds.most;
    }
    return bounds;
}

/* A radix sort, over as many digits as the bounds differ in. Returns the array that has the result.
 */
static uint64_t *sort(uint64_t *values, uint64_t *spare, size_t count, struct bounds bounds)
{
    uint64_t span = bounds.sorted ? 0 : bounds.most - bounds.least;
    for (unsigned shift = 0; shift < 64 && span >> shift; shift += DIGIT_BITS) {
        uint32_t places[DIGITS + 1] = {0};
        for (size_t i = 0; i < count; i++)
            places[((values[i] - bounds.least) >> shift) % DIGITS + 1]++;
        for (size_t digit = 1; digit < DIGITS; digit++)
            places[digit] += places[digit - 1];
        for (size_t i = 0; i < count; i++)
            spare[places[((values[i] - bounds.least) >> shift) % DIGITS]++] = values[i];
        uint64_t *sorted = spare;
        spare = values;
        values = sorted;
    }
    return values;
}

static bool spill_batch(struct points *points)
{
    struct problem *problem = points->reading->problem;
    size_t count = points->count;
    const uint64_t *sorted =
        sort(points->values, points->spare, count, bounds_of(points->values, count));
    if (!spill_begin(&points->spill, problem))
        return false;
    uint64_t before = 0;
    for (size_t i = 0; i < count; before = sorted[i++])
        if (i == 0 || sorted[i] != before)
            spill_put(&points->spill, sorted[i] - before);
    points->count = 0;
    return spill_end(&points->spill, problem);
}

static bool allocate(struct points *points, size_t count)
{
    free(points->values);
    free(points->spare);
    points->values = malloc(count * sizeof *points->values);
    points->spare = malloc(count * sizeof *points->spare);
    return (points->values && points->spare) || PROBLEM(points->reading->problem, "out of memory");
}

bool points_add(struct points *points, const uint64_t *values, size_t count, uint64_t line)
{
    if (!points->values && !allocate(points, BATCH_VALUES))
        return false;
    uint64_t length = points->length;
    uint64_t limit = reading_limit(points->reading);
    for (size_t i = 0; i < count; i++) {
        if (values[i] >= limit)
            return reading_check_position(points->reading, values[i], line ? line + i : 0);
        length = values[i] < length ? length : values[i] + 1;
    }
    points->length = length;
    for (size_t taken; count > 0; values += taken, count -= taken) {
        if (points->count == BATCH_VALUES && !spill_batch(points))
            return false;
        taken = count < BATCH_VALUES - points->count ? count : BATCH_VALUES - points->count;
        memcpy(points->values + points->count, values, taken * sizeof *values);
        points->count += taken;
    }
    return true;
}

/* Gives the first `count` values to the reading. None is before what that has already. */
static bool emit(struct points *points, size_t count)
{
    struct reading *reading = points->reading;
    if (count == 0)
        return true;
    struct bounds bounds = bounds_of(points->values, count);
    uint64_t span = bounds.most - bounds.least + 1;
    if (span / DENSE_GAP < count) {
        uint8_t *bitmap = memset(points->spare, 0, (span + 7) / 8);
        for (size_t i = 0; i < count; i++) {
            uint64_t offset = points->values[i] - bounds.least;
            bitmap[offset / 8] |= (uint8_t)(1U << offset % 8);
        }
        return reading_ones(reading, bounds.least, bounds.least) &&
               reading_bits(reading, bitmap, span);
    }
    uint64_t *sorted = sort(points->values, points->spare, count, bounds);
    size_t distinct = 1;
    for (size_t i = 1; i < count; i++)
        if (sorted[i] != sorted[distinct - 1])
            sorted[distinct++] = sorted[i];
    return reading_positions(reading, sorted, distinct);
}

/* The next values of one batch. */
struct window {
    struct spill_reader reader;
    uint64_t last;
    size_t at, count;
    uint64_t values[WINDOW_VALUES];
};

static void top_up(struct window *window)
{
    size_t count = window->count - window->at;
    if (count > WINDOW_VALUES / 2)
        return;
    memmove(window->values, window->values + window->at, count * sizeof *window->values);
    uint64_t last = window->last;
    for (uint64_t step; count < WINDOW_VALUES && spill_get(&window->reader, &step);) {
        last += step;
        window->values[count++] = last;
    }
    window->last = last;
    window->at = 0;
    window->count = count;
}

/* Moves to `values` all that is no greater than the end of the window that ends first. No batch
 * has anything as small left. */
static size_t gather(struct window *windows, size_t window_count, uint64_t *values)
{
    uint64_t bound = UINT64_MAX;
    for (struct window *window = windows; window < windows + window_count; window++) {
        top_up(window);
        if (window->count > 0 && window->last < bound)
            bound = window->last;
    }
    size_t count = 0;
    for (struct window *window = windows; window < windows + window_count; window++) {
        size_t at = window->at;
        while (at < window->count && window->values[at] <= bound)
            values[count++] = window->values[at++];
        window->at = at;
    }
    return count;
}

static bool merge(struct points *points)
{
    struct problem *problem = points->reading->problem;
    size_t batches = points->spill.batch_count;
    if (batches * WINDOW_VALUES > BATCH_VALUES && !allocate(points, batches * WINDOW_VALUES))
        return false;
    struct window *windows = calloc(batches, sizeof *windows);
    if (!windows)
        return PROBLEM(problem, "out of memory");
    for (size_t i = 0; i < batches; i++)
        spill_open(&points->spill, i, &windows[i].reader, problem);
    bool merged = true;
    for (size_t count; merged && (count = gather(windows, batches, points->values)) > 0;)
        merged = problem_is_unset(problem) && emit(points, count);
    free(windows);
    return merged && problem_is_unset(problem);
}

bool points_finish(struct points *points)
{
    reading_expect(points->reading, points->length);
    return (points->spill.file ? spill_batch(points) && merge(points)
                               : emit(points, points->count)) &&
           reading_end_ones(points->reading, points->length);
}

void points_free(struct points *points)
{
    spill_free(&points->spill);
    free(points->values);
    free(points->spare);
}
