#include "client/formats/reading.h"

#include <inttypes.h>
#include <stdio.h>
#include <string.h>

#include "rankd/rankd.h"

void reading_expect(struct reading *reading, uint64_t length)
{
    if (!reading->options->has_length)
        reading->sink->expect = length;
}

bool reading_bits(struct reading *reading, const uint8_t *bytes, uint64_t count)
{
    const struct read_options *options = reading->options;
    if (options->has_length && count > options->length - reading->length)
        count = options->length - reading->length;
    reading->length += count;
    return count == 0 || reading->sink->bits(reading->sink, bytes, count);
}

bool reading_end_bits(struct reading *reading)
{
    const struct read_options *options = reading->options;
    return !options->has_length || reading->length == options->length ||
           PROBLEM(reading->problem, "it has only %" PRIu64 " bits, but --length is %" PRIu64,
                   reading->length, options->length);
}

uint64_t reading_limit(const struct reading *reading)
{
    return reading->options->has_length ? reading->options->length : RANKD_LENGTH_MAX;
}

bool reading_check_position(struct reading *reading, uint64_t position, uint64_t line)
{
    const struct read_options *options = reading->options;
    uint64_t limit = reading_limit(reading);
    if (position < limit)
        return true;
    char place[32] = "";
    if (line > 0)
        snprintf(place, sizeof place, "line %" PRIu64 ": ", line);
    return PROBLEM(reading->problem, "%sposition %" PRIu64 " is out of range: %s %" PRIu64, place,
                   position, options->has_length ? "--length is" : "the greatest length is", limit);
}

bool reading_ones(struct reading *reading, uint64_t start, uint64_t end)
{
    struct sink *sink = reading->sink;
    uint64_t gap = start - reading->length;
    reading->length = end;
    return (gap == 0 || sink->run(sink, false, gap)) &&
           (end == start || sink->run(sink, true, end - start));
}

bool reading_positions(struct reading *reading, const uint64_t *positions, size_t count)
{
    reading->length = positions[count - 1] + 1;
    return reading->sink->positions(reading->sink, positions, count);
}

bool reading_end_ones(struct reading *reading, uint64_t length)
{
    length = reading->options->has_length ? reading->options->length : length;
    return reading_ones(reading, length, length);
}

void reading_begin_vector(struct reading *reading, const char *chrom, uint64_t length)
{
    reading->length = 0;
    reading->sink->chrom = chrom;
    reading->sink->expect = length;
}

bool reading_end_vector(struct reading *reading)
{
    return reading->sink->end_vector(reading->sink);
}

bool collector_flush(struct bit_collector *collector)
{
    bool taken = reading_bits(collector->reading, collector->bytes, collector->count);
    memset(collector->bytes, 0, sizeof collector->bytes);
    collector->count = 0;
    return taken;
}
