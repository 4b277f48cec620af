#include "client/formats/exporter.h"

#include <inttypes.h>

#include "client/bitspan.h"

static bool flush_bits(struct exporter *exporter)
{
    size_t count = exporter->held_bits;
    exporter->held_bits = 0;
    return count == 0 || exporter->format->write_bits(&exporter->writing, exporter->bytes, count);
}

/* Adds packed bits, or copies of one bit if `bytes` is NULL. */
static bool add_bits(struct exporter *exporter, const uint8_t *bytes, bool bit, uint64_t count)
{
    for (uint64_t done = 0, taken; done < count; done += taken) {
        uint64_t room = (uint64_t)8 * EXPORTER_BYTES - exporter->held_bits;
        taken = count - done < room ? count - done : room;
        if (bytes)
            bitspan_copy(exporter->bytes, exporter->held_bits, bytes, done, taken);
        else
            bitspan_fill(exporter->bytes, exporter->held_bits, bit, taken);
        exporter->held_bits += taken;
        if (taken == room && !flush_bits(exporter))
            return false;
    }
    return true;
}

static bool take_as_bits(struct exporter *exporter, const rankd_chunk *chunk)
{
    uint64_t at = 0;
    for (size_t i = 0; i < 2 * chunk->run_count; at = chunk->runs[i++])
        if (!add_bits(exporter, NULL, i % 2, chunk->runs[i] - at))
            return false;
    return add_bits(exporter, chunk->bits, false, chunk->length - at);
}

static bool flush_run(struct exporter *exporter)
{
    return exporter->run_start == exporter->run_end ||
           exporter->format->write_ones(&exporter->writing, exporter->run_start, exporter->run_end);
}

static bool add_ones(struct exporter *exporter, uint64_t start, uint64_t end)
{
    if (start == end)
        return true;
    if (start != exporter->run_end) {
        if (!flush_run(exporter))
            return false;
        exporter->run_start = start;
    }
    exporter->run_end = end;
    return true;
}

static bool take_as_ones(struct exporter *exporter, const rankd_chunk *chunk)
{
    for (size_t i = 0; i < chunk->run_count; i++)
        if (!add_ones(exporter, chunk->start + chunk->runs[2 * i],
                      chunk->start + chunk->runs[2 * i + 1]))
            return false;
    for (uint64_t at = 0; chunk->bits && at < chunk->length; at += 8) {
        for (unsigned byte = chunk->bits[at / 8]; byte; byte &= byte - 1) {
            uint64_t offset = at + (unsigned)__builtin_ctz(byte);
            if (offset < chunk->length &&
                !add_ones(exporter, chunk->start + offset, chunk->start + offset + 1))
                return false;
        }
    }
    return true;
}

bool exporter_take(struct exporter *exporter, const rankd_chunk *chunk)
{
    const struct format *format = exporter->format;
    if (!exporter->started) {
        exporter->started = true;
        exporter->writing.length = chunk->vector.length;
        exporter->writing.ones = chunk->vector.ones;
        if (format->write_start && !format->write_start(&exporter->writing))
            return false;
    }
    return format->write_bits ? take_as_bits(exporter, chunk) : take_as_ones(exporter, chunk);
}

bool exporter_finish(struct exporter *exporter)
{
    const struct format *format = exporter->format;
    struct writing *writing = &exporter->writing;
    if (!(format->write_bits ? flush_bits(exporter) : flush_run(exporter)) ||
        (format->write_end && !format->write_end(writing)))
        return false;
    bool loses_last_zeros = format->write_ones && exporter->run_end != writing->length;
    bool gains_zeros = format->pads_to_bytes && writing->length % 8 != 0;
    if (loses_last_zeros || gains_zeros)
        problem_warn(writing->output.problem,
                     "the format %s cannot hold the length; give --length %" PRIu64
                     " to read it back",
                     format->name, writing->length);
    return true;
}

void exporter_free(struct exporter *exporter)
{
    if (exporter->format->write_free)
        exporter->format->write_free(&exporter->writing);
}
