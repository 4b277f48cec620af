#include "storage/read/survey.h"

#include <stdlib.h>

#include "storage/db/catalogue.h"
#include "storage/db/garbage.h"
#include "storage/db/meta.h"

#define STRETCHES_IN_STAT ENCODING_COUNT

_Static_assert((int)STRETCHES_IN_STAT < (int)STAT_ENCODINGS_MAX,
               "a stat has room for each encoding");

/* One step. An entry is counted once all below it is, and a later step passes over what is. */
struct surveyor {
    const struct codec *codec;
    struct source source;
    uint32_t block_shift;
    bool verifies;
    uint64_t stop_ns;
    uint64_t resumed_at; /* The bits that earlier steps surveyed, */
    uint64_t surveyed;   /* and with this one's. */
    struct vector_stat *stat;
    struct plain plain;
    struct fault *fault;
};

static uint64_t record_bytes(const struct part *part)
{
    return part_is_inline(part) ? 0 : part->size;
}

static bool visit(struct surveyor *surveyor, const struct entry *entry, uint32_t level,
                  uint64_t start, uint64_t bits);

/* NOLINTNEXTLINE(misc-no-recursion): it goes NODE_LEVELS_MAX deep at most. */
static bool visit_children(struct surveyor *surveyor, const struct entry *entry, uint32_t level,
                           uint64_t start, uint64_t bits)
{
    const struct source *source = &surveyor->source;
    const uint8_t *bytes;
    if (!part_get(source, &entry->body, &bytes, surveyor->fault))
        return false;
    struct node_scanner node = node_scan(surveyor->block_shift, level, bits, entry, bytes);
    uint64_t zero_bits = bits;
    for (struct entry child; node_next(&node, &child); zero_bits -= node.slot_bits) {
        uint64_t child_start = start + ((uint64_t)node.slot << node.shift);
        if (!visit(surveyor, &child, level - 1, child_start, node.slot_bits))
            return false;
    }
    surveyor->stat->encodings[ENCODING_ZEROS].blocks += zero_bits >> surveyor->block_shift;
    return !node.scanner.bad || node_damaged(source->name, surveyor->fault);
}

static bool verify_stretch(const struct surveyor *surveyor, const struct entry *entry,
                           uint64_t bits)
{
    uint64_t *offsets = malloc((stretch_listed(entry->ones, bits) + 1) * sizeof *offsets);
    bool sound = offsets ? load_stretch_listed(surveyor->codec, surveyor->source, entry, 0, bits,
                                               offsets, surveyor->fault)
                         : fault_no_memory(surveyor->fault);
    free(offsets);
    return sound;
}

static bool visit_blocks(struct surveyor *surveyor, const struct entry *entry, uint32_t level,
                         uint64_t bits)
{
    bool is_stretch = entry->tag == ENTRY_STRETCH;
    struct encoding_stat *encoding =
        &surveyor->stat->encodings[is_stretch ? STRETCHES_IN_STAT : entry->tag];
    encoding->blocks += level > 0 ? bits >> surveyor->block_shift : 1;
    encoding->bytes += entry->head.size + entry->body.size;
    if (!surveyor->verifies || entry_is_constant(entry->tag))
        return true;
    return is_stretch ? verify_stretch(surveyor, entry, bits)
                      : load_plain(surveyor->codec, surveyor->source, entry, (uint32_t)bits,
                                   &surveyor->plain, surveyor->fault);
}

/* NOLINTNEXTLINE(misc-no-recursion): as above. */
static bool visit(struct surveyor *surveyor, const struct entry *entry, uint32_t level,
                  uint64_t start, uint64_t bits)
{
    if (start + bits <= surveyor->resumed_at)
        return true;
    bool is_node = entry->tag == ENTRY_NODE;
    bool may_pause = surveyor->surveyed > surveyor->resumed_at && (is_node || surveyor->verifies);
    if (may_pause && clock_now_ns() >= surveyor->stop_ns)
        return fault_pause(surveyor->fault);
    if (!(is_node ? visit_children(surveyor, entry, level, start, bits)
                  : visit_blocks(surveyor, entry, level, bits)))
        return false;
    surveyor->stat->stored_bytes += record_bytes(&entry->head) + record_bytes(&entry->body);
    surveyor->surveyed = start + bits;
    return true;
}

static bool visit_vector(struct surveyor *surveyor, const struct vector *vector)
{
    uint64_t start = vector_tail_start(vector);
    if (!visit(surveyor, &vector->root, vector_height(vector), 0, start))
        return false;
    for (uint32_t i = 0; i < vector->piece_count; start += vector->pieces[i++].bits)
        if (!visit(surveyor, &vector->pieces[i].entry, 0, start, vector->pieces[i].bits))
            return false;
    return true;
}

static bool verify_layers(const struct source *source, const struct vector *vector,
                          struct fault *fault)
{
    struct overlay overlay = {0};
    bool sound = overlay_update(&overlay, source, &vector->pending, fault);
    for (const struct layer *layer = overlay.layers;
         sound && layer < overlay.layers + overlay.count; layer++)
        sound = (layer_verify(layer) &&
                 layer_position(layer, layer->count - 1) < vector_length(vector)) ||
                overlay_damaged(source->name, fault);
    overlay_clear(&overlay);
    return sound;
}

static void begin_stat(const struct name *name, const struct vector *vector, struct result *result)
{
    uint8_t record[VECTOR_BYTES_MAX];
    bool fast = vector->policy == POLICY_FAST;
    result->summary = vector_summary(vector);
    result->stat = (struct vector_stat){.fast = fast,
                                        .has_explicit_depth = vector->policy == POLICY_TREES,
                                        .block_bits = vector_block_bits(vector),
                                        .depth = fast ? 0 : vector->tree_depth,
                                        .stored_bytes = vector_write(vector, name, record),
                                        .pending_flips = vector_flips(vector),
                                        .expires_at_ms = vector->expires_at_ms};
    for (uint32_t i = 0; i < vector->pending.layer_count; i++)
        result->stat.stored_bytes += vector->pending.layers[i].size;
    result->stat.encodings[STRETCHES_IN_STAT].name = "stretch";
    for (enum encoding_tag tag = 0; tag < ENCODING_COUNT; tag++)
        result->stat.encodings[tag].name = codec_encoding_name(tag);
}

bool survey_step(const struct reader *reader, struct read *read, struct pace pace)
{
    const struct snapshot *snapshot = reader->cache.snapshot;
    bool verifies = read->command->kind == COMMAND_VERIFY;
    read->result.kind = verifies ? RESULT_DONE : RESULT_STAT;
    if (verifies && read->command->name.size == 0) {
        struct meta meta;
        return meta_read(snapshot, &meta, &read->fault) && garbage_verify(snapshot, &read->fault);
    }

    struct name name;
    struct vector vector;
    if (!name_set(&name, read->command->name, &read->fault) ||
        !catalogue_get(snapshot, &name, read->command->now_ms, &vector, &read->fault))
        return false;
    if (read->own.position == 0)
        begin_stat(&name, &vector, &read->result);
    struct surveyor surveyor = {
        .codec = reader->cache.codec,
        .source =
            source_of(snapshot, &name, &vector, verifies ? PART_CHECK_ANEW : reader->cache.check),
        .block_shift = vector_block_shift(&vector),
        .verifies = verifies,
        .stop_ns = pace.stop_ns,
        .resumed_at = read->own.position,
        .surveyed = read->own.position,
        .stat = &read->result.stat,
        .fault = &read->fault};
    bool finished = visit_vector(&surveyor, &vector) &&
                    (!verifies || verify_layers(&surveyor.source, &vector, &read->fault));
    read->own.position = surveyor.surveyed;
    plain_free(&surveyor.plain);
    return finished;
}
