/* Limits a vector that a replica makes from others. Replicas must agree on a refusal, so the meter
 * goes by the bits alone, and not by how they arrive or are stored. It estimates each whole block's
 * size from its *edges*, the places where a bit differs from the one before.
 *
 * In a store that follows no log, it does nothing. */
#ifndef STORAGE_EDIT_METER_H
#define STORAGE_EDIT_METER_H

#include "storage/edit/draft.h"

struct meter {
    uint64_t block_bits; /* 0 if it does nothing. */
    bool makes_trees;
    uint64_t room_bytes, growth_bytes_max;

    uint64_t position;
    bool last_bit;
    uint64_t edges;        /* Of the block at hand. */
    uint64_t bytes;        /* Of the whole blocks so far, */
    uint64_t growth_bytes; /* and the part of that beyond DRAFT_FAIR_GROWTH. */
};

/* The draft has its vector. The bits that follow are added to that. */
void meter_start(struct meter *meter, const struct draft *draft);

/* Raises the limit on growth by what a source with an explicit depth takes itself. */
void meter_allow_trees(struct meter *meter, uint64_t length, uint64_t ones);

void meter_add_run(struct meter *meter, bool bit, uint64_t count);
void meter_add_bits(struct meter *meter, const uint8_t *bytes, uint64_t from, uint64_t count);
void meter_add_chunk(struct meter *meter, struct chunk chunk);

/* Once it fails, it would at any later point too. */
bool meter_check(const struct meter *meter, struct fault *fault);

#endif
