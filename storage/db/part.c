#include "storage/db/part.h"

#include <sys/mman.h>
#include <unistd.h>

/* Hashing a large part takes as long as a hundred queries, so the store remembers which have
 * passed, in a set-associative table of fingerprints. Losing one only costs another check. */
#define WAYS 8

static uint64_t fingerprint_of(const struct part *part, const void *bytes)
{
    uint64_t mixed = ((uintptr_t)bytes ^ (uint64_t)part->checksum << 32) * 0x9e3779b97f4a7c15;
    return (mixed ^ mixed >> 29) + part->serial * 0xd6e8feb86659fd93;
}

static void read_ahead(MDB_val data)
{
    size_t lead = (uintptr_t)data.mv_data % (uintptr_t)sysconf(_SC_PAGESIZE);
    (void)madvise((char *)data.mv_data - lead, lead + data.mv_size, MADV_WILLNEED);
}

static bool passes(const struct source *source, const struct part *part, MDB_val data)
{
    if (data.mv_size != part->size)
        return false;
    if (part->size <= BLOCK_SMALL_BYTES)
        return record_checksum(data.mv_data, data.mv_size, part->serial) == part->checksum;

    uint64_t fingerprint = fingerprint_of(part, data.mv_data) | 1;
    _Atomic uint64_t *set =
        source->store->verified + (fingerprint >> 32) % (PART_VERIFIED_SLOTS / WAYS) * WAYS;
    size_t way = (fingerprint >> 1) % WAYS;
    bool known = false;
    for (size_t i = 0; i < WAYS && !known; i++) {
        uint64_t held = atomic_load_explicit(&set[i], memory_order_relaxed);
        known = held == fingerprint;
        way = known || held == 0 ? i : way;
    }
    if (known && !source->recheck)
        return true;
    if (part->size > 2 * source->store->page_bytes)
        read_ahead(data);
    bool sound = record_checksum(data.mv_data, data.mv_size, part->serial) == part->checksum;
    atomic_store_explicit(&set[way], sound ? fingerprint : 0, memory_order_relaxed);
    return sound;
}

bool part_get(const struct source *source, const struct part *part, const uint8_t **bytes,
              struct fault *fault)
{
    *bytes = part->bytes;
    if (part_is_inline(part))
        return true;
    struct key buffer;
    MDB_val key = key_set(&buffer, source->vector->id, part->serial);
    MDB_val data;
    int code = mdb_get(source->txn, source->store->db.parts, &key, &data);
    if (code != 0)
        return name_damaged(
            source->name, code == MDB_NOTFOUND ? "a record is missing" : mdb_strerror(code), fault);
    if (!passes(source, part, data))
        return name_damaged(source->name, "a record fails its checksum", fault);
    *bytes = data.mv_data;
    return true;
}

static size_t copied_bytes(const struct part *part)
{
    return part->size <= BLOCK_SMALL_BYTES ? part->size : 0;
}

size_t part_room_bytes(const struct entry *entry)
{
    return copied_bytes(&entry->head) + copied_bytes(&entry->body) + BLOCK_SLACK_BYTES;
}

bool part_get_block(const struct source *source, const struct entry *entry, uint32_t bits,
                    uint8_t *room, struct block *block, struct fault *fault)
{
    *block = (struct block){.head_bytes = entry->head.size,
                            .body_bytes = entry->body.size,
                            .bits = bits,
                            .ones = (uint32_t)entry->ones,
                            .tag = entry->tag,
                            .depth = source->vector->tree_depth};
    if (!part_get(source, &entry->head, &block->head, fault) ||
        !part_get(source, &entry->body, &block->body, fault))
        return false;
    if (block->head_bytes <= BLOCK_SMALL_BYTES)
        block->head = memcpy(room, block->head, block->head_bytes);
    room += copied_bytes(&entry->head);
    if (block->body_bytes <= BLOCK_SMALL_BYTES)
        block->body = memcpy(room, block->body, block->body_bytes);
    memset(room + copied_bytes(&entry->body), 0, BLOCK_SLACK_BYTES);
    return codec_check(&source->store->codec, block) ||
           part_codec_ok(source->name, CODEC_DAMAGED, fault);
}

bool part_decode(const struct source *source, const struct entry *entry, uint32_t bits,
                 struct plain *plain, struct fault *fault)
{
    if (entry_is_constant(entry->tag)) {
        plain_clear(plain);
        return plain_add_run(plain, entry->tag == ENCODING_ONES, bits) || fault_no_memory(fault);
    }
    uint8_t room[2 * BLOCK_SMALL_BYTES + BLOCK_SLACK_BYTES];
    struct block block;
    return part_get_block(source, entry, bits, room, &block, fault) &&
           part_codec_ok(source->name, codec_decode(&source->store->codec, &block, plain), fault);
}

bool part_codec_ok(const struct name *name, enum codec_status status, struct fault *fault)
{
    if (status == CODEC_DAMAGED)
        return name_damaged(name, "a block is not a valid code", fault);
    return status == CODEC_OK || fault_no_memory(fault);
}
