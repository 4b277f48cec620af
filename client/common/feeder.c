#include "client/common/feeder.h"

#include <inttypes.h>
#include <stdio.h>

/* Adds packed bits, or a run if `bytes` is NULL. */
static rankd_status add(struct feeder *feeder, const uint8_t *bytes, bool bit, uint64_t count)
{
    if (count > RANKD_LENGTH_MAX - feeder->length) {
        snprintf(feeder->complaint, sizeof feeder->complaint,
                 "a vector has at most %" PRIu64 " bits", RANKD_LENGTH_MAX);
        return RANKD_RANGE;
    }
    feeder->length += count;
    for (uint64_t done = 0; done < count;) {
        uint64_t added = bytes ? packer_add_bits(feeder->packer, bytes, done, count - done)
                               : packer_add_run(feeder->packer, bit, count - done);
        rankd_status status = added ? RANKD_OK : feeder->send(feeder->context);
        if (status != RANKD_OK)
            return status;
        done += added;
    }
    return RANKD_OK;
}

rankd_status feeder_add_bits(struct feeder *feeder, const void *bytes, uint64_t count)
{
    return add(feeder, bytes, false, count);
}

rankd_status feeder_add_run(struct feeder *feeder, bool bit, uint64_t count)
{
    return add(feeder, NULL, bit, count);
}

static rankd_status add_one(struct feeder *feeder, uint64_t position)
{
    if (position < feeder->length) {
        snprintf(feeder->complaint, sizeof feeder->complaint,
                 "position %" PRIu64 " is among the %" PRIu64
                 " bits that the upload has; positions must ascend",
                 position, feeder->length);
        return RANKD_INVALID;
    }
    rankd_status status = feeder_add_run(feeder, false, position - feeder->length);
    return status ? status : feeder_add_run(feeder, true, 1);
}

rankd_status feeder_add_ones(struct feeder *feeder, const uint64_t *positions, size_t count)
{
    rankd_status status = RANKD_OK;
    for (size_t done = 0; status == RANKD_OK && done < count;) {
        uint64_t chunk_start = feeder->length - feeder->packer->length;
        done += packer_add_ones(feeder->packer, positions + done, count - done, chunk_start);
        feeder->length = chunk_start + feeder->packer->length;
        if (done < count)
            status = add_one(feeder, positions[done++]);
    }
    return status;
}
