#include "storage/read/load.h"

_Static_assert((int)BLOCK_DEPTH_MAX == (int)TREE_DEPTH_MAX, "the largest block is one tree");

static size_t copied_bytes(const struct part *part)
{
    return part->size <= BLOCK_SMALL_BYTES ? part->size : 0;
}

size_t load_room_bytes(const struct entry *entry)
{
    return copied_bytes(&entry->head) + copied_bytes(&entry->body) + BLOCK_SLACK_BYTES;
}

bool load_block(const struct codec *codec, const struct source *source, const struct entry *entry,
                uint32_t bits, uint8_t *room, struct block *block, struct fault *fault)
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
    return codec_check(codec, block) || load_codec_ok(source->name, CODEC_DAMAGED, fault);
}

bool load_plain(const struct codec *codec, struct source source, const struct entry *entry,
                uint32_t bits, struct plain *plain, struct fault *fault)
{
    if (entry_is_constant(entry->tag)) {
        plain_clear(plain);
        return plain_add_run(plain, entry->tag == ENCODING_ONES, bits) || fault_no_memory(fault);
    }
    uint8_t room[2 * BLOCK_SMALL_BYTES + BLOCK_SLACK_BYTES];
    struct block block;
    source.check = PART_CHECK_ANEW;
    return load_block(codec, &source, entry, bits, room, &block, fault) &&
           load_codec_ok(source.name, codec_decode(codec, &block, plain), fault);
}

bool load_codec_ok(const struct name *name, enum codec_status status, struct fault *fault)
{
    if (status == CODEC_DAMAGED)
        return name_damaged(name, "a block is not a valid code", fault);
    return status == CODEC_OK || fault_no_memory(fault);
}
