#include "storage/view/load.h"

_Static_assert((int)BLOCK_DEPTH_MAX == (int)TREE_DEPTH_MAX, "the largest block is one tree");

static size_t copied_bytes(const struct snapshot *snapshot, const struct part *part)
{
    bool stays_put = !part_is_inline(part) && part_stays_put(snapshot, part->size, part->serial);
    return stays_put ? 0 : part->size;
}

size_t load_room_bytes(const struct snapshot *snapshot, const struct entry *entry)
{
    return copied_bytes(snapshot, &entry->head) + copied_bytes(snapshot, &entry->body) +
           BLOCK_SLACK_BYTES;
}

/* A small part is always copied, for the slack that must follow it. A larger one is if the result
 * must last. */
static bool get_part(const struct source *source, const struct part *part, bool lasts,
                     uint8_t **room, const uint8_t **bytes, struct fault *fault)
{
    if (!part_get(source, part, bytes, fault))
        return false;
    if (part->size <= BLOCK_SMALL_BYTES || (lasts && copied_bytes(source->snapshot, part) > 0)) {
        *bytes = memcpy(*room, *bytes, part->size);
        *room += part->size;
    }
    memset(*room, 0, BLOCK_SLACK_BYTES);
    return true;
}

static bool get_block(const struct codec *codec, const struct source *source,
                      const struct entry *entry, uint32_t bits, bool lasts, uint8_t *room,
                      struct block *block, struct fault *fault)
{
    *block = (struct block){.head_bytes = entry->head.size,
                            .body_bytes = entry->body.size,
                            .bits = bits,
                            .ones = (uint32_t)entry->ones,
                            .tag = entry->tag,
                            .depth = source->tree_depth};
    return get_part(source, &entry->head, lasts, &room, &block->head, fault) &&
           get_part(source, &entry->body, lasts, &room, &block->body, fault) &&
           (codec_check(codec, block) || load_codec_ok(source->name, CODEC_DAMAGED, fault));
}

static bool get_stretch(const struct codec *codec, const struct source *source,
                        const struct entry *entry, uint64_t bits, bool lasts, uint8_t *room,
                        struct stretch *stretch, struct fault *fault)
{
    const uint8_t *bytes;
    return get_part(source, &entry->body, lasts, &room, &bytes, fault) &&
           (codec->kernel->stretch->open(stretch, bytes, entry->body.size,
                                         stretch_listed(entry->ones, bits)) ||
            load_codec_ok(source->name, CODEC_DAMAGED, fault));
}

bool load_block(const struct codec *codec, const struct source *source, const struct entry *entry,
                uint32_t bits, uint8_t *room, struct block *block, struct fault *fault)
{
    return get_block(codec, source, entry, bits, true, room, block, fault);
}

bool load_stretch(const struct codec *codec, const struct source *source, const struct entry *entry,
                  uint64_t bits, uint8_t *room, struct stretch *stretch, struct fault *fault)
{
    return get_stretch(codec, source, entry, bits, true, room, stretch, fault);
}

bool load_stretch_listed(const struct codec *codec, struct source source, const struct entry *entry,
                         uint64_t start, uint64_t end, uint64_t *positions, struct fault *fault)
{
    uint8_t room[BLOCK_SMALL_BYTES + BLOCK_SLACK_BYTES];
    struct stretch stretch;
    source.check = PART_CHECK_ANEW;
    return get_stretch(codec, &source, entry, end - start, false, room, &stretch, fault) &&
           (codec->kernel->stretch->list(&stretch, 0, stretch.count, start, end, positions) ||
            load_codec_ok(source.name, CODEC_DAMAGED, fault));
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
    return get_block(codec, &source, entry, bits, false, room, &block, fault) &&
           load_codec_ok(source.name, codec_decode(codec, &block, plain), fault);
}

bool load_codec_ok(const struct name *name, enum codec_status status, struct fault *fault)
{
    if (status == CODEC_DAMAGED)
        return name_damaged(name, "a block is not a valid code", fault);
    return status == CODEC_OK || fault_no_memory(fault);
}
