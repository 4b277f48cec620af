#include "storage/view/overlay.h"

#include <stdlib.h>

void overlay_clear(struct overlay *overlay)
{
    for (uint32_t i = 0; i < overlay->count; i++)
        free(overlay->parts[i].copy);
    overlay->count = 0;
    overlay->copied_bytes = 0;
}

static bool get_bytes(const struct source *source, const struct layer_entry *entry,
                      const uint8_t **bytes, struct fault *fault)
{
    const struct part part = {
        .size = entry->size, .checksum = entry->checksum, .serial = entry->serial};
    return part_get_record(source, &part, bytes, fault);
}

bool overlay_read_layer(const struct source *source, const struct layer_entry *entry,
                        struct layer *layer, struct fault *fault)
{
    const uint8_t *bytes;
    return get_bytes(source, entry, &bytes, fault) &&
           (layer_open(layer, bytes, entry->size, entry->flips) ||
            overlay_damaged(source->name, fault));
}

static bool add_layer(struct overlay *overlay, const struct source *source,
                      const struct layer_entry *entry, struct fault *fault)
{
    const uint8_t *bytes;
    struct overlay_part *part = &overlay->parts[overlay->count];
    if (!get_bytes(source, entry, &bytes, fault))
        return false;
    *part = (struct overlay_part){entry->serial, entry->size, NULL};
    if (!part_stays_put(source->snapshot, entry->size, entry->serial)) {
        part->copy = malloc(entry->size + 1);
        if (!part->copy)
            return fault_no_memory(fault);
        bytes = memcpy(part->copy, bytes, entry->size);
        overlay->copied_bytes += entry->size;
    }
    return layer_open(&overlay->layers[overlay->count++], bytes, entry->size, entry->flips) ||
           overlay_damaged(source->name, fault);
}

/* A copy is given up once the part itself will do. */
static bool still_serves(const struct overlay_part *part, const struct source *source,
                         const struct layer_entry *entry)
{
    return part->serial == entry->serial &&
           !(part->copy && part_stays_put(source->snapshot, entry->size, entry->serial));
}

static bool adds_up(struct overlay *overlay, const struct pending *pending)
{
    uint64_t gain = 0;
    layers_skip_folded(overlay->layers, pending->folding, pending->folded_to);
    for (uint32_t i = 0; i < overlay->count; i++) {
        struct layer *layer = &overlay->layers[i];
        if (i >= pending->folding)
            layer->rank_shift = layer->first = 0;
        gain += layer_gain(layer, layer->first, layer->count);
    }
    return gain == pending->gain;
}

/* Most commits replace only the newest layers. */
bool overlay_update(struct overlay *overlay, const struct source *source,
                    const struct pending *pending, struct fault *fault)
{
    uint32_t kept = 0;
    while (kept < min32(overlay->count, pending->layer_count) &&
           still_serves(&overlay->parts[kept], source, &pending->layers[kept]))
        kept++;
    while (overlay->count > kept) {
        const struct overlay_part *part = &overlay->parts[--overlay->count];
        overlay->copied_bytes -= part->copy ? part->size : 0;
        free(part->copy);
    }
    bool loaded = true;
    while (loaded && overlay->count < pending->layer_count)
        loaded = add_layer(overlay, source, &pending->layers[overlay->count], fault);
    if (loaded && (adds_up(overlay, pending) || overlay_damaged(source->name, fault)))
        return true;
    overlay_clear(overlay);
    return false;
}

uint64_t overlay_next_flip(const struct overlay *overlay, uint32_t count, uint64_t position)
{
    uint64_t next = UINT64_MAX;
    for (const struct layer *layer = overlay->layers; layer < overlay->layers + count; layer++) {
        uint32_t i = layer_find(layer, position);
        if (i < layer->count)
            next = min64(next, max64(layer_position(layer, i), position));
    }
    return next;
}
