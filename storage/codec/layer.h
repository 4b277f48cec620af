/* A layer is a sorted list of flips: bits that differ from what lies below it, which is a vector's
 * blocks and its older layers. Each flip carries its rank, so a select passes through a layer with
 * one search, as a rank does.
 *
 *   below   0 1 1 0 0 1        position  1  3
 *   above   0 0 1 1 0 1        bit       0  1
 *                              rank      0  1    the ones before it, above
 *
 * All reads stay within the layer, whatever its bytes. docs/format.md has those. */
#ifndef STORAGE_CODEC_LAYER_H
#define STORAGE_CODEC_LAYER_H

#include "storage/base/bits.h"

#define LAYER_FLIPS_MAX (1 << 18)

struct flip {
    uint64_t position;
    uint64_t rank;
    bool bit; /* What it has become. */
};

/* What it adds to the ones: 1 or -1, modulo 2^64. */
static inline uint64_t flip_gain(struct flip flip)
{
    return flip.bit ? 1 : UINT64_MAX;
}

struct layer {
    const uint8_t *positions, *ranks;
    const uint8_t *sets;  /* For each i up to `count`: how many of the first i flips set a bit. */
    const uint8_t *index; /* For each bucket of positions: its first flip. */
    uint32_t count;
    uint32_t width; /* Of a position or a rank, in bytes. */
    uint64_t mask;
    uint64_t lowest; /* The first position, at which the buckets start. */
    uint32_t bucket_shift, last_bucket, fullest_bucket;

    /* See layers_skip_folded. */
    uint32_t first;      /* The flips before this one no longer count. */
    uint64_t rank_shift; /* Added to the ranks of the others. */
};

/* Both take 1 to LAYER_FLIPS_MAX flips at ascending positions. */
size_t layer_measure(const struct flip *flips, size_t count);
void layer_encode(const struct flip *flips, size_t count, uint8_t *bytes);

/* The layer points into `bytes`. False if they cannot be a layer of `count` flips. */
bool layer_open(struct layer *layer, const uint8_t *bytes, size_t size, uint32_t count);

/* Whether the flips ascend, and the counts and the index fit them. This reads all of it. */
bool layer_verify(const struct layer *layer);

/* Tells the `count` oldest layers that their flips below `position` are in the blocks by now. */
void layers_skip_folded(struct layer *layers, size_t count, uint64_t position);

static inline uint64_t layer_position(const struct layer *layer, uint32_t i)
{
    return load64(layer->positions + (size_t)i * layer->width) & layer->mask;
}

/* What flips [from, to) add to the ones, modulo 2^64. */
static inline uint64_t layer_gain(const struct layer *layer, uint32_t from, uint32_t to)
{
    uint64_t sets =
        (uint64_t)load24(layer->sets + (size_t)3 * to) - load24(layer->sets + (size_t)3 * from);
    return 2 * sets - (to - from);
}

/* The first flip that counts and is at or after a position, or `count`. */
uint32_t layer_find(const struct layer *layer, uint64_t position);

/* Adds to each rank what the layer adds to the ones before its position. */
void layer_add_gains(const struct layer *layer, const uint64_t *positions, uint64_t *ranks,
                     size_t count);

/* Looks for the one, or the zero, that has *k of its kind before it. If it is a flip, this makes *k
 * its position and returns true. Otherwise it makes *k what to ask for below the layer. */
bool layer_select(const struct layer *layer, bool zeros, uint64_t *k);

/* Writes the flips of a whole layer and of newer ones as those of one layer, and makes *count
 * their number. Two flips of one bit cancel. False if the layer's do not ascend. */
bool layer_merge(const struct layer *layer, const struct flip *newer, size_t *count,
                 struct flip *merged);

#endif
