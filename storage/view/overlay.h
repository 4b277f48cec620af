/* A vector's layers, loaded and checked. They last through commits and through the writes of a
 * transaction, for as long as the vector has them. */
#ifndef STORAGE_VIEW_OVERLAY_H
#define STORAGE_VIEW_OVERLAY_H

#include "storage/codec/layer.h"
#include "storage/db/part.h"

/* Starts as {0}. */
struct overlay {
    uint32_t count;
    size_t copied_bytes;
    struct layer layers[LAYERS_MAX]; /* The oldest first. */
    struct overlay_part {
        uint64_t serial;
        uint32_t size;
        uint8_t *copy; /* Unless the part stays put. */
    } parts[LAYERS_MAX];
};

/* Makes it the layers that `pending` lists, and loads those that it does not have yet. After a
 * failure it has none. */
bool overlay_update(struct overlay *overlay, const struct source *source,
                    const struct pending *pending, struct fault *fault);

void overlay_clear(struct overlay *overlay);

/* One layer, which lasts until the snapshot ends or its transaction writes. */
bool overlay_read_layer(const struct source *source, const struct layer_entry *entry,
                        struct layer *layer, struct fault *fault);

/* The first flip at or after a position in the `count` oldest layers, or UINT64_MAX. */
uint64_t overlay_next_flip(const struct overlay *overlay, uint32_t count, uint64_t position);

static inline bool overlay_damaged(const struct name *name, struct fault *fault)
{
    return name_damaged(name, "its recent changes do not add up", fault);
}

#endif
