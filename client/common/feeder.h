/* Cuts all that is added to an upload into chunks, and has each sent when it is full. */
#ifndef CLIENT_COMMON_FEEDER_H
#define CLIENT_COMMON_FEEDER_H

#include "client/common/packer.h"
#include "rankd/rankd.h"

struct feeder {
    /* Takes the packer's chunk, and leaves an empty packer, which may be another. */
    rankd_status (*send)(void *context);
    void *context;
    struct packer *packer;
    uint64_t length;
    char complaint[160]; /* Why a call failed, unless `send` did. It starts empty. */
};

/* rankd.h describes these as rankd_upload_bits, _run and _ones. */
rankd_status feeder_add_bits(struct feeder *feeder, const void *bytes, uint64_t count);
rankd_status feeder_add_run(struct feeder *feeder, bool bit, uint64_t count);
rankd_status feeder_add_ones(struct feeder *feeder, const uint64_t *positions, size_t count);

#endif
