#include "storage/read/export.h"

#include <stdlib.h>

#define BLOCK_EDGES_MAX (BLOCK_BITS_MAX / 64)
#define CHUNK_EDGES_ENOUGH (1 << 15)

struct export
{
    struct reader reader;
    struct view *view;
    uint64_t position;
    struct plain plain;
    size_t edge_count;
    uint64_t edges[CHUNK_EDGES_ENOUGH + BLOCK_EDGES_MAX];
};

bool export_open(struct store *store, const struct name *name, struct export **result,
                 struct fault *fault)
{
    struct export *export = calloc(1, sizeof *export);
    if (!export)
        return fault_no_memory(fault);
    reader_init(&export->reader, store);
    if (!reader_begin(&export->reader, fault) ||
        !reader_view(&export->reader, name, &export->view, fault)) {
        export_close(export);
        return false;
    }
    *result = export;
    return true;
}

void export_close(struct export *export)
{
    reader_free(&export->reader);
    plain_free(&export->plain);
    free(export);
}

const struct view *export_view(const struct export *export)
{
    return export->view;
}

/* Where one run ends and the next starts, the two become one. */
static void add_edge(struct export *export, uint64_t edge)
{
    if (export->edge_count % 2 == 0 && export->edge_count > 0 &&
        export->edges[export->edge_count - 1] == edge)
        export->edge_count--;
    else
        export->edges[export->edge_count++] = edge;
}

/* Leaves the extent's bits in `plain`: as edges if those are smaller than words. */
static bool decode(struct export *export, const struct extent *extent, struct fault *fault)
{
    struct plain *plain = &export->plain;
    if (!view_decode(export->view, extent, plain, fault))
        return false;
    uint32_t edges = 2 * export->reader.store->codec.kernel->census(plain).runs[true];
    bool dense = edges > plain->bits / 64;
    return (dense ? plain_to_words(plain) : plain_to_edges(plain)) || fault_no_memory(fault);
}

bool export_next(struct export *export, struct chunk *chunk, bool *more, struct fault *fault)
{
    struct view *view = export->view;
    const struct plain *plain = &export->plain;
    uint64_t start = export->position;
    bool dense = false;
    export->edge_count = 0;
    while (export->position < view->length && export->edge_count < CHUNK_EDGES_ENOUGH) {
        view_trim(view);
        const struct extent *extent = view_find(view, export->position, fault);
        if (!extent || (!entry_is_constant(extent->tag) && !decode(export, extent, fault)))
            return false;
        if (extent->tag == ENCODING_ONES) {
            add_edge(export, extent->start - start);
            add_edge(export, extent[1].start - start);
        } else if (extent->tag != ENCODING_ZEROS) {
            if (plain->packed) { /* It takes a chunk of its own. */
                dense = export->position == start;
                export->position += dense ? plain->bits : 0;
                break;
            }
            for (uint32_t i = 0; i < plain->edge_count; i++)
                add_edge(export, extent->start - start + plain->edges[i]);
        }
        export->position = extent[1].start;
    }
    *chunk = (struct chunk){export->position - start, CHUNK_RUNS, export->edges,
                            export->edge_count * sizeof *export->edges};
    if (dense)
        *chunk = (struct chunk){plain->bits, CHUNK_BITS, plain->words, ceil_div32(plain->bits, 8)};
    *more = export->position < view->length;
    return true;
}
