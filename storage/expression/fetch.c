#include "storage/expression/fetch.h"

#include "storage/view/query.h"

enum {
    /* Asking for one bit takes as long as decoding this many stored bytes. */
    PROBE_COST_BYTES = 128,
    /* A block up to this size is decoded in microseconds, and its view keeps the result. */
    SMALL_STORED_BYTES = 1024,
};

void fetcher_rest(struct fetcher *fetcher)
{
    operand_free(&fetcher->space.spare);
    operand_free(&fetcher->flips);
    plain_free(&fetcher->plain);
}

bool fetch_fill(struct view *view, uint64_t position, enum fill *fill, uint64_t *end,
                struct fault *fault)
{
    *fill = FILL_ZEROS;
    *end = UINT64_MAX;
    if (position < view->base_length) {
        const struct extent *extent = view_find(view, position, false, fault);
        if (!extent)
            return false;
        *end = extent[1].start;
        if (extent->tag != ENCODING_ZEROS)
            *fill = extent->tag == ENCODING_ONES ? FILL_ONES : FILL_MIXED;
    }
    if (view->overlay && overlay_next_flip(view->overlay, view->overlay->count, position) < *end)
        *fill = FILL_MIXED;
    return true;
}

/* How many bits are wanted, or more than `limit`. */
static uint64_t count_wanted(const struct fetcher *fetcher, const struct operand *wanted,
                             uint64_t limit)
{
    if (!wanted)
        return fetcher->space.window.to - fetcher->space.window.from;
    return wanted->count / 2 > limit ? limit + 1 : operand_ones(&fetcher->space, wanted);
}

/* The answers have the layers in them. */
static bool probe(struct fetcher *fetcher, struct view *view, const struct operand *wanted,
                  size_t count, struct operand *bits)
{
    static const struct operand all = {.inverted = true};
    uint64_t *positions = operand_room_for_ones(bits, count);
    if (!positions)
        return fault_no_memory(fetcher->fault);
    operand_list(wanted ? wanted : &all, fetcher->space.window, positions, count);
    size_t ones = 0;
    for (size_t done = 0; done < count; done += QUERY_GROUP_MAX) {
        uint64_t answers[QUERY_GROUP_MAX];
        size_t size = min64(QUERY_GROUP_MAX, count - done);
        memcpy(answers, positions + done, size * sizeof *answers);
        if (!query_answer(view, QUERY_GET, answers, size, fetcher->fault))
            return false;
        for (size_t i = 0; i < size; i++)
            if (answers[i])
                positions[ones++] = positions[done + i];
    }
    fetcher->effort_ns += 400 * count;
    operand_take_ones(bits, positions, ones, fetcher->space.window);
    return true;
}

static bool list_stretch(struct fetcher *fetcher, const struct view *view,
                         const struct extent *extent, struct operand *bits)
{
    const struct stretch_functions *functions = view->cache->codec->kernel->stretch;
    const struct stretch *stretch = &extent->loaded->stretch;
    struct window window = fetcher->space.window;
    uint32_t first = functions->rank(stretch, window.from - extent->start);
    uint32_t count =
        (uint32_t)max64(functions->rank(stretch, window.to - extent->start), first) - first;
    uint64_t *positions = operand_room_for_ones(bits, count);
    if (!positions)
        return fault_no_memory(fetcher->fault);
    if (!functions->list(stretch, first, first + count, extent->start, window.to, positions) ||
        (count > 0 && positions[0] < window.from))
        return load_codec_ok(&view->name, CODEC_DAMAGED, fetcher->fault);
    fetcher->effort_ns += 4 * count;
    operand_take_ones(bits, positions, count, window);
    bits->inverted ^= extent_lists_zeros(extent);
    return true;
}

static bool is_small(const struct loaded *loaded)
{
    return loaded->stored_bytes <= SMALL_STORED_BYTES;
}

static struct decoded_key key_of(const struct view *view, const struct loaded *loaded)
{
    return (struct decoded_key){view->cache->snapshot->file->first_id, loaded->serial};
}

/* False if nobody has it decoded. */
static bool point_at_decoded(const struct fetcher *fetcher, const struct view *view,
                             const struct extent *extent, struct operand *bits)
{
    const struct loaded *loaded = extent->loaded;
    struct decoded *shared = !is_small(loaded) && fetcher->cache
                                 ? decoded_cache_find(fetcher->cache, key_of(view, loaded))
                                 : NULL;
    if (!shared && !loaded->decoded)
        return false;
    operand_point_at(bits, shared ? shared : loaded->decoded, extent->start, fetcher->space.window);
    bits->held = shared;
    return true;
}

static bool decode(struct fetcher *fetcher, const struct view *view, const struct extent *extent,
                   struct operand *bits)
{
    struct loaded *loaded = extent->loaded;
    if (!is_small(loaded) && view->cache->check == PART_CHECK_OR_PAUSE)
        return fault_pause(fetcher->fault);
    if (!view_decode(view, extent, &fetcher->plain, fetcher->fault))
        return false;
    struct decoded *decoded = decoded_new(view->cache->codec, &fetcher->plain, extent->start,
                                          is_small(loaded) ? NULL : fetcher->cache);
    if (!decoded)
        return fault_no_memory(fetcher->fault);
    fetcher->effort_ns += 4 * (uint64_t)loaded->stored_bytes;
    operand_point_at(bits, decoded, extent->start, fetcher->space.window);
    loaded->probes = 0;
    if (is_small(loaded)) {
        loaded->decoded = decoded;
        view->cache->bytes += decoded_bytes(decoded);
        return true;
    }
    bits->held = decoded;
    if (fetcher->cache)
        decoded_cache_add(fetcher->cache, key_of(view, loaded), decoded);
    return true;
}

static bool add_layer(struct fetcher *fetcher, const struct view *view, const struct layer *layer,
                      struct operand *bits)
{
    struct window window = fetcher->space.window;
    uint32_t first = layer_find(layer, window.from);
    uint32_t count = (uint32_t)max64(layer_find(layer, window.to), first) - first;
    if (count == 0)
        return true;
    fetcher->window_too_large = 2 * count + bits->count > OPERAND_EDGES_MAX;
    if (fetcher->window_too_large)
        return false;
    uint64_t *positions = operand_room_for_ones(&fetcher->flips, count);
    if (!positions)
        return fault_no_memory(fetcher->fault);
    for (uint32_t i = 0; i < count; i++) {
        positions[i] = layer_position(layer, first + i);
        if (positions[i] < (i ? positions[i - 1] + 1 : window.from) || positions[i] >= window.to)
            return overlay_damaged(&view->name, fetcher->fault);
    }
    fetcher->effort_ns += 8 * count;
    operand_take_ones(&fetcher->flips, positions, count, window);
    return operand_xor(&fetcher->space, bits, &fetcher->flips) || fault_no_memory(fetcher->fault);
}

/* A block is probed until that has cost as much as decoding it would have. A stretch is never kept
 * decoded, so there each window decides for itself. */
static bool fetch_stored(struct fetcher *fetcher, struct view *view, const struct extent *extent,
                         const struct operand *wanted, struct operand *bits, bool *lacks_layers)
{
    struct loaded *loaded = extent->loaded;
    bool is_stretch = extent->tag == ENTRY_STRETCH;
    fetcher->stored_bytes += loaded->stored_bytes;
    if (!is_stretch && point_at_decoded(fetcher, view, extent, bits))
        return true;
    uint64_t limit =
        is_small(loaded) ? 0 : loaded->stored_bytes / PROBE_COST_BYTES - loaded->probes;
    uint64_t count = count_wanted(fetcher, wanted, limit);
    if (!is_stretch && count > limit)
        return decode(fetcher, view, extent, bits);

    /* Decoding checks the block anew, but listing and probing read what was loaded earlier. */
    if (view->cache->check == PART_CHECK_ANEW && !view_check_anew(view, extent, fetcher->fault))
        return false;
    if (count > limit)
        return list_stretch(fetcher, view, extent, bits);
    loaded->probes += is_stretch ? 0 : (uint32_t)count;
    *lacks_layers = false;
    return probe(fetcher, view, wanted, count, bits);
}

bool fetch_bits(struct fetcher *fetcher, struct view *view, const struct operand *wanted,
                struct operand *bits)
{
    const struct extent *extent = NULL;
    bool lacks_layers = view->overlay != NULL;
    if (fetcher->space.window.from < view->base_length) {
        extent = view_find(view, fetcher->space.window.from, true, fetcher->fault);
        if (!extent)
            return false;
    }
    if (!extent || entry_is_constant(extent->tag))
        operand_set_constant(bits, extent && extent->tag == ENCODING_ONES);
    else if (!fetch_stored(fetcher, view, extent, wanted, bits, &lacks_layers))
        return false;
    for (uint32_t i = 0; lacks_layers && i < view->overlay->count; i++)
        if (!add_layer(fetcher, view, &view->overlay->layers[i], bits))
            return false;
    fetcher->effort_ns +=
        30 + (bits->is_words ? window_words(fetcher->space.window) / 4 : bits->count);
    return true;
}
