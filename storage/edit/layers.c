#include "storage/edit/layers.h"

#include <stdlib.h>

#include "storage/edit/append.h"
#include "storage/edit/layout.h"
#include "storage/edit/rewrite.h"

enum {
    LAYER_RATIO = 4,
    LAYER_FLIPS_MIN = 32, /* Smaller layers always merge. */
    CHANGE_FLIPS_MAX = 1 << 16,
    TINY_VECTOR_BYTES = 256, /* Rewriting this much is as quick as adding a layer. */

    /* A fold goes through all of a vector's plain bytes. It waits until that is at most this many
     * for each flip. */
    BYTES_A_FLIP_BUSY = 64,
    BYTES_A_FLIP_QUIET = 1024,
    FOLD_FLIPS_MIN = 256, /* While changes go on, fewer do not repay a commit. */
    FOLD_FLIPS_MAX = 1 << 20,
    LAYERS_URGENT = LAYERS_MAX - 3,
};

bool layers_suit(const struct vector *vector, uint64_t flips)
{
    uint64_t cost_bytes = layout_cost_bytes(vector);
    return flips <= CHANGE_FLIPS_MAX &&
           cost_bytes > max64(TINY_VECTOR_BYTES, flips * BYTES_A_FLIP_BUSY);
}

enum fold_need layers_fold_need(const struct vector *vector)
{
    uint64_t cost_bytes = layout_cost_bytes(vector);
    uint64_t flips = vector_flips(vector);
    if (vector->pending.layer_count >= LAYERS_URGENT)
        return FOLD_URGENTLY;
    if (vector->pending.folding > 0 || flips >= FOLD_FLIPS_MAX ||
        (flips >= FOLD_FLIPS_MIN && flips * BYTES_A_FLIP_BUSY >= cost_bytes))
        return FOLD_NOW;
    return flips > 0 && flips * BYTES_A_FLIP_QUIET >= cost_bytes ? FOLD_WHEN_QUIET : FOLD_NOT_YET;
}

static bool should_merge(const struct pending *pending, size_t count)
{
    if (pending->layer_count == pending->folding)
        return false;
    size_t older = pending->layers[pending->layer_count - 1].flips;
    return older + count <= LAYER_FLIPS_MAX &&
           (older < LAYER_FLIPS_MIN || older < LAYER_RATIO * count);
}

/* Takes the newest layer out, and gives its flips merged with newer ones. NULL on a fault. */
static struct flip *merge_newest(struct draft *draft, const struct flip *newer, size_t *count)
{
    struct pending *pending = &draft->vector.pending;
    const struct layer_entry *entry = &pending->layers[--pending->layer_count];
    struct source source = draft_source(draft);
    struct layer layer;
    if (!overlay_read_layer(&source, entry, &layer, draft->fault) ||
        !draft_drop_record(draft, entry->serial, entry->size))
        return NULL;
    struct flip *merged = malloc((layer.count + *count) * sizeof *merged);
    if (!merged) {
        fault_no_memory(draft->fault);
        return NULL;
    }
    if (!layer_merge(&layer, newer, count, merged)) {
        overlay_damaged(&draft->name, draft->fault);
        free(merged);
        return NULL;
    }
    return merged;
}

static bool put_layer(struct draft *draft, const struct flip *flips, size_t count)
{
    struct pending *pending = &draft->vector.pending;
    size_t size = layer_measure(flips, count);
    uint8_t *bytes = malloc(size);
    if (!bytes)
        return fault_no_memory(draft->fault);
    layer_encode(flips, count, bytes);
    struct part part;
    bool stored = draft_put_record(draft, bytes, size, &part);
    if (stored)
        pending->layers[pending->layer_count++] =
            (struct layer_entry){(uint32_t)count, part.size, part.checksum, part.serial};
    free(bytes);
    return stored;
}

bool layers_add(struct draft *draft, const struct flip *flips, size_t count)
{
    struct pending *pending = &draft->vector.pending;
    struct flip *merged = NULL;
    for (size_t i = 0; i < count; i++)
        pending->gain += flip_gain(flips[i]);
    while (count > 0 && should_merge(pending, count)) {
        struct flip *newer = merged;
        flips = merged = merge_newest(draft, flips, &count);
        free(newer);
        if (!merged)
            return false;
    }
    bool stored = count == 0 || put_layer(draft, flips, count);
    free(merged);
    return stored;
}

/* Flips the bits that one layer has in the block, and adds what that should gain. */
static bool apply_layer(struct draft *draft, const struct rewrite *block, const struct layer *layer,
                        uint64_t *gain)
{
    uint32_t first = layer_find(layer, block->start);
    uint32_t end = first;
    rewrite_start_mask(draft);
    for (uint64_t least = block->start;
         end < layer->count && layer_position(layer, end) < block->end; end++) {
        uint64_t position = layer_position(layer, end);
        if (position < least)
            return overlay_damaged(&draft->name, draft->fault);
        if (!rewrite_add_to_mask(draft, block, position))
            return false;
        least = position + 1;
    }
    *gain += layer_gain(layer, first, end);
    return end == first || rewrite_apply_mask(draft, CHANGE_FLIP);
}

static bool fold_block(struct draft *draft, const struct overlay *overlay, uint64_t position)
{
    struct pending *pending = &draft->vector.pending;
    struct rewrite block;
    uint64_t gain = 0;
    if (position >= draft->vector.base_length)
        return overlay_damaged(&draft->name, draft->fault);
    if (!rewrite_open(draft, position, &block))
        return false;
    for (uint32_t i = 0; i < pending->folding; i++)
        if (!apply_layer(draft, &block, &overlay->layers[i], &gain))
            return false;
    if (rewrite_gain(draft, &block) != gain)
        return overlay_damaged(&draft->name, draft->fault);
    pending->gain -= gain;
    pending->folded_to = block.end;
    int64_t growth_bytes = draft->growth_bytes; /* No request is to blame for a fold's. */
    draft->growth_bytes = 0;
    bool closed = rewrite_close(draft, &block, CHANGE_FLIP);
    draft->growth_bytes = growth_bytes;
    return closed;
}

static bool drop_folded_layers(struct draft *draft)
{
    struct pending *pending = &draft->vector.pending;
    for (uint32_t i = 0; i < pending->folding; i++)
        if (!draft_drop_record(draft, pending->layers[i].serial, pending->layers[i].size))
            return false;
    pending->layer_count -= pending->folding;
    memmove(pending->layers, pending->layers + pending->folding,
            pending->layer_count * sizeof *pending->layers);
    pending->folded_to = pending->folding = 0;
    return true;
}

static bool fold_blocks(struct draft *draft, const struct overlay *overlay)
{
    const struct pending *pending = &draft->vector.pending;
    for (bool first = true;; first = false) {
        uint64_t next = overlay_next_flip(overlay, pending->folding, pending->folded_to);
        if (next == UINT64_MAX)
            return drop_folded_layers(draft);
        if (!first && step_is_over(draft->context))
            return true;
        if (!fold_block(draft, overlay, next))
            return false;
    }
}

bool layers_fold(struct draft *draft)
{
    struct pending *pending = &draft->vector.pending;
    if (!append_added_bits(draft) || !append_flush(draft))
        return false;
    if (pending->folding == 0) {
        pending->folding = pending->layer_count;
        pending->folded_to = 0;
    }
    struct source source = draft_source(draft);
    struct overlay overlay = {0};
    bool folded =
        overlay_update(&overlay, &source, pending, draft->fault) && fold_blocks(draft, &overlay);
    overlay_clear(&overlay);
    return folded;
}
