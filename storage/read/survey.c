#include "storage/read/survey.h"

#include "storage/db/garbage.h"
#include "storage/db/meta.h"

struct surveyor {
    struct source source;
    struct survey *survey;
    struct plain plain;
    struct fault *fault;
};

static uint64_t record_bytes(const struct part *part)
{
    return part_is_inline(part) ? 0 : part->size;
}

/* NOLINTNEXTLINE(misc-no-recursion): it goes NODE_LEVELS_MAX deep at most. */
static bool visit(struct surveyor *surveyor, const struct entry *entry, uint32_t level,
                  uint64_t bits)
{
    const struct source *source = &surveyor->source;
    struct survey *survey = surveyor->survey;
    uint32_t block_shift = vector_block_shift(source->vector);
    uint64_t blocks = level > 0 ? bits >> block_shift : 1;
    if (source->store->closing)
        return FAIL(surveyor->fault, FAULT_SYSTEM, "the server is stopping");
    survey->stored_bytes += record_bytes(&entry->head) + record_bytes(&entry->body);
    if (entry->tag != ENTRY_NODE) {
        survey->encodings[entry->tag].blocks += blocks;
        survey->encodings[entry->tag].bytes += entry->head.size + entry->body.size;
        return !source->recheck || entry_is_constant(entry->tag) ||
               part_decode(source, entry, (uint32_t)bits, &surveyor->plain, surveyor->fault);
    }

    const uint8_t *bytes;
    if (!part_get(source, &entry->body, &bytes, surveyor->fault))
        return false;
    struct node_scanner node = node_scan(source->vector, level, bits, entry, bytes);
    for (struct entry child; node_next(&node, &child); blocks -= node.slot_bits >> block_shift)
        if (!visit(surveyor, &child, level - 1, node.slot_bits))
            return false;
    survey->encodings[ENCODING_ZEROS].blocks += blocks;
    return !node.scanner.bad ||
           name_damaged(source->name, "a directory node does not add up", surveyor->fault);
}

bool survey_vector(const struct store *store, MDB_txn *txn, const struct name *name, bool verify,
                   struct survey *survey, struct fault *fault)
{
    const struct vector *vector = &survey->vector;
    size_t catalogue_bytes;
    *survey = (struct survey){0};
    if (!store_get_vector(store, txn, name, &survey->vector, &catalogue_bytes, fault))
        return false;
    survey->stored_bytes = catalogue_bytes;
    struct surveyor surveyor = {{store, txn, name, vector, verify}, survey, {0}, fault};
    uint64_t whole_bits = vector_blocks(vector) << vector_block_shift(vector);
    bool sound =
        whole_bits == 0 || visit(&surveyor, &vector->root, vector_height(vector), whole_bits);
    for (uint32_t i = 0; sound && i < vector->piece_count; i++)
        sound = visit(&surveyor, &vector->pieces[i].entry, 0, vector->pieces[i].bits);
    plain_free(&surveyor.plain);
    return sound;
}

bool survey_store(const struct store *store, MDB_txn *txn, struct fault *fault)
{
    struct meta meta;
    return meta_read(txn, store->db.meta, &meta, fault) && garbage_verify(store, txn, fault);
}
