#include "storage/read/export.h"

#include <stdlib.h>

#include "storage/base/clock.h"

#define BLOCK_EDGES_MAX (BLOCK_BITS_MAX / 64)
#define CHUNK_EDGES_ENOUGH (1 << 15)

struct exporter {
    uint64_t chunk_start;
    uint64_t position; /* The chunk's runs up to here are in `edges`. */
    struct plain plain;
    size_t edge_count;
    uint64_t edges[CHUNK_EDGES_ENOUGH + BLOCK_EDGES_MAX];
};

struct exporter *export_new(void)
{
    return calloc(1, sizeof(struct exporter));
}

void export_free(struct exporter *exporter)
{
    plain_free(&exporter->plain);
    free(exporter);
}

/* Where one run ends and the next starts, the two become one. */
static void add_edge(struct exporter *exporter, uint64_t position)
{
    uint64_t edge = position - exporter->chunk_start;
    if (exporter->edge_count % 2 == 0 && exporter->edge_count > 0 &&
        exporter->edges[exporter->edge_count - 1] == edge)
        exporter->edge_count--;
    else
        exporter->edges[exporter->edge_count++] = edge;
}

/* Leaves the extent's bits in `plain`: as edges if those are smaller than words. */
static bool decode(const struct view *view, const struct extent *extent, struct plain *plain,
                   struct fault *fault)
{
    size_t stored_bytes;
    if (!view_decode(view, extent, plain, &stored_bytes, fault))
        return false;
    uint32_t edges = 2 * view->cache->codec->kernel->census(plain).runs[true];
    bool dense = edges > plain->bits / 64;
    return (dense ? plain_to_words(plain) : plain_to_edges(plain)) || fault_no_memory(fault);
}

/* Adds the runs of the extent at the position. A dense one is left in `plain` and not passed. */
static bool add_extent(struct exporter *exporter, struct view *view, bool *dense,
                       struct fault *fault)
{
    const struct plain *plain = &exporter->plain;
    view_trim(view);
    const struct extent *extent = view_find(view, exporter->position, false, fault);
    if (!extent)
        return false;
    if (extent->tag == ENCODING_ONES) {
        add_edge(exporter, extent->start);
        add_edge(exporter, extent[1].start);
    } else if (extent->tag != ENCODING_ZEROS) {
        if (!decode(view, extent, &exporter->plain, fault))
            return false;
        *dense = plain->packed;
        if (*dense)
            return true;
        for (uint32_t i = 0; i < plain->edge_count; i++)
            add_edge(exporter, extent->start + plain->edges[i]);
    }
    exporter->position = extent[1].start;
    return true;
}

bool export_next(struct exporter *exporter, struct view *view, uint64_t stop_ns,
                 struct chunk *chunk, bool *more, struct fault *fault)
{
    const struct plain *plain = &exporter->plain;
    uint64_t resumed_at = exporter->position;
    bool dense = false;
    while (!dense && exporter->position < view->length &&
           exporter->edge_count < CHUNK_EDGES_ENOUGH) {
        if (exporter->position > resumed_at && clock_now_ns() >= stop_ns)
            return fault_pause(fault);
        if (!add_extent(exporter, view, &dense, fault))
            return false;
    }
    /* A dense block takes a chunk of its own, so after runs it waits for the next. */
    if (dense && exporter->position == exporter->chunk_start) {
        *chunk =
            (struct chunk){plain->bits, CHUNK_BITS, plain->words, ceil_div32(plain->bits, 8), 0};
        exporter->position += plain->bits;
    } else {
        *chunk = (struct chunk){exporter->position - exporter->chunk_start, CHUNK_RUNS,
                                exporter->edges, exporter->edge_count * sizeof(uint64_t), 0};
    }
    exporter->chunk_start = exporter->position;
    exporter->edge_count = 0;
    *more = exporter->position < view->length;
    return true;
}
