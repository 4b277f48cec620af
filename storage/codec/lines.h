/* Ranks across many blocks of the fast layout in one pass, with no probes. lines/line.h has the
 * layout. */
#ifndef STORAGE_CODEC_LINES_H
#define STORAGE_CODEC_LINES_H

#include <stddef.h>

#include "storage/codec/block.h"

/* All that a rank needs of one block, in half a cache line. */
struct lined_block {
    const struct block *block; /* NULL if it is not loaded, or has another encoding. */
    const uint8_t *lines;
    uint64_t before;               /* The ones before it. */
    uint32_t in_body, ones_a_line; /* As in its shape. */
};

/* Block i starts at position i << shift. */
struct line_map {
    struct lined_block *blocks;
    uint64_t end; /* It has the positions below this. */
    uint32_t shift;
};

struct line_functions {
    /* For a checked block in this encoding. */
    struct lined_block (*describe)(const struct block *block, uint64_t before);

    uint64_t (*rank_one)(const struct lined_block *block, uint32_t offset);

    /* Stops before the first position that the map lacks, and returns how many it has answered.
     * `ranks` may be `positions`. */
    size_t (*rank_many)(const struct line_map *map, const uint64_t *positions, size_t count,
                        uint64_t *ranks);
};

#endif
