#include "storage/edit/loose.h"

#include <assert.h>
#include <stdlib.h>

enum {
    /* A block with more has so many bytes that its entry hardly counts. */
    BLOCK_LISTED_MAX = 64,
    ENTRY_COST_BYTES = 4,
    ONES_COST_BYTES = 2,   /* Of a slot of ones in a node. */
    RECORD_COST_BYTES = 8, /* What the entry of a part that is not inline has more. */
};

struct list {
    const uint64_t *positions;
    size_t count;
    bool zeros;
};

bool loose_suits(const struct draft *draft, const struct slot *slot, uint32_t level, bool zeros)
{
    const struct entry *entry = &slot->entry;
    if (entry->tag == ENTRY_LOOSE || entry->tag == ENTRY_STRETCH)
        return stretch_lists_zeros(entry->ones) == zeros;
    return loose_count(draft, entry->ones, level, zeros) <= (level == 0 ? BLOCK_LISTED_MAX : 0);
}

uint64_t *loose_make(struct draft *draft, struct slot *slot, uint32_t level, uint64_t count,
                     bool zeros)
{
    slot->loose = malloc((count + 1) * sizeof *slot->loose);
    if (!slot->loose) {
        fault_no_memory(draft->fault);
        return NULL;
    }
    entry_set_constant(&slot->entry, loose_count(draft, count, level, zeros));
    slot->entry.tag = ENTRY_LOOSE;
    return slot->loose;
}

static size_t list_words(const struct plain *plain, uint64_t start, bool zeros, uint64_t *positions)
{
    size_t count = 0;
    for (uint32_t i = 0; i < plain->bits / 64; i++) {
        for (uint64_t word = zeros ? ~plain->words[i] : plain->words[i]; word; word &= word - 1) {
            positions[count++] = start + 64 * i + lowest_one(word);
            if (count > BLOCK_LISTED_MAX)
                return count;
        }
    }
    return count;
}

static size_t list_runs(const struct plain *plain, uint64_t start, bool zeros, uint64_t *positions)
{
    size_t count = 0;
    for (uint32_t run = zeros ? 0 : 1; run <= plain->edge_count; run += 2) {
        uint32_t end = plain_run_start(plain, run + 1);
        for (uint32_t at = plain_run_start(plain, run); at < end; at++) {
            positions[count++] = start + at;
            if (count > BLOCK_LISTED_MAX)
                return count;
        }
    }
    return count;
}

/* Lists the ones, or the zeros, of a whole block. Stops after BLOCK_LISTED_MAX + 1, so that a dense
 * one takes no time. */
static size_t list_block(const struct plain *plain, uint64_t start, bool zeros, uint64_t *positions)
{
    return plain->packed ? list_words(plain, start, zeros, positions)
                         : list_runs(plain, start, zeros, positions);
}

bool loose_take_block(struct draft *draft, struct slot *slot, uint64_t start, struct plain *plain,
                      const struct block *encoded)
{
    uint64_t positions[BLOCK_LISTED_MAX + 1];
    for (int zeros = 0; loose_is_allowed(draft) && plain->bits > 0 && zeros < 2; zeros++) {
        size_t count = list_block(plain, start, zeros, positions);
        if (count == 0) {
            entry_set_constant(&slot->entry, loose_count(draft, 0, 0, zeros));
            return true;
        }
        if (count <= BLOCK_LISTED_MAX) {
            if (!loose_make(draft, slot, 0, count, zeros))
                return false;
            memcpy(slot->loose, positions, count * sizeof *positions);
            return true;
        }
    }
    return encoded ? draft_put_block(draft, encoded, &slot->entry)
                   : draft_encode(draft, plain, &slot->entry);
}

bool loose_open(struct draft *draft, struct slot *slot, uint32_t level, uint64_t start)
{
    if (slot->entry.tag == ENTRY_LOOSE || entry_is_constant(slot->entry.tag))
        return true;
    const struct vector *vector = &draft->vector;
    const struct entry entry = slot->entry;
    bool zeros = stretch_lists_zeros(entry.ones);
    if (!draft_drop(draft, &entry) ||
        !loose_make(draft, slot, level, loose_listed(draft, slot, level), zeros))
        return false;
    if (entry.tag == ENTRY_STRETCH)
        return load_stretch_listed(draft_codec(draft), draft_source(draft), &entry, start,
                                   start + vector_entry_bits(vector, level, start), slot->loose,
                                   draft->fault);
    struct plain *plain = &draft->context->scratch;
    if (!draft_decode(draft, &entry, vector_block_bits(vector), plain))
        return false;
    list_block(plain, start, zeros, slot->loose);
    return true;
}

static bool list_to_plain(struct draft *draft, struct list list, uint64_t start,
                          struct plain *plain)
{
    bool added = true;
    plain_clear(plain);
    for (size_t i = 0; added && i < list.count; i++)
        added =
            plain_add_run(plain, list.zeros, (uint32_t)(list.positions[i] - start) - plain->bits) &&
            plain_add_run(plain, !list.zeros, 1);
    return (added &&
            plain_add_run(plain, list.zeros, vector_block_bits(&draft->vector) - plain->bits)) ||
           fault_no_memory(draft->fault);
}

static struct list list_of(const struct draft *draft, const struct slot *slot, uint32_t level)
{
    return (struct list){slot->loose, loose_listed(draft, slot, level),
                         stretch_lists_zeros(slot->entry.ones)};
}

bool loose_to_plain(struct draft *draft, const struct slot *slot, uint64_t start,
                    struct plain *plain)
{
    return list_to_plain(draft, list_of(draft, slot, 0), start, plain);
}

size_t loose_first_group(const struct draft *draft, const uint64_t *positions, size_t count,
                         uint32_t level)
{
    uint32_t shift = vector_level_shift(&draft->vector, level);
    size_t size = 1;
    while (size < count && positions[size] >> shift == positions[0] >> shift)
        size++;
    return size;
}

static uint64_t with_entry(uint64_t part_bytes)
{
    return ENTRY_COST_BYTES + part_bytes + (part_bytes > PART_INLINE_BYTES ? RECORD_COST_BYTES : 0);
}

/* About what an Elias-Fano sequence takes, with its samples. */
static uint64_t sequence_bits(uint64_t count, uint64_t universe)
{
    assert(count > 0);
    return count * (bit_width(universe / count) + 2);
}

static uint64_t block_cost(const struct draft *draft, const uint64_t *positions, size_t count)
{
    uint64_t bits = vector_block_bits(&draft->vector);
    uint64_t runs = 1;
    for (size_t i = 1; i < count; i++)
        runs += positions[i] != positions[i - 1] + 1;
    uint64_t bits_as_positions = sequence_bits(count, bits);
    uint64_t bits_as_runs = sequence_bits(runs, bits) + sequence_bits(runs, count);
    return with_entry(min64(bits_as_positions, bits_as_runs) / 8 + 1);
}

static uint64_t stretch_cost(const struct draft *draft, struct list list)
{
    return with_entry(
        draft_codec(draft)->kernel->stretch->measure(list.positions, (uint32_t)list.count));
}

/* The bytes that a node over a list takes, if all below it takes the fewest. */
/* NOLINTNEXTLINE(misc-no-recursion): it goes NODE_LEVELS_MAX deep at most. */
static uint64_t node_cost(const struct draft *draft, struct list list, uint32_t level)
{
    uint64_t bytes = list.zeros ? NODE_SLOTS * ONES_COST_BYTES : 0;
    for (struct list group = list; list.count > 0; list.count -= group.count) {
        group.count = loose_first_group(draft, group.positions, list.count, level - 1);
        bool nodes_take_more = group.count == 1 && (level > 3 || list.zeros); /* A chain of them. */
        if (level == 1)
            bytes += block_cost(draft, group.positions, group.count);
        else if (nodes_take_more)
            bytes += stretch_cost(draft, group);
        else
            bytes += min64(stretch_cost(draft, group), node_cost(draft, group, level - 1));
        group.positions += group.count;
    }
    return ENTRY_COST_BYTES + bytes;
}

static bool store_stretch(struct draft *draft, struct list list, uint64_t start,
                          struct entry *entry)
{
    const struct stretch_functions *stretch = draft_codec(draft)->kernel->stretch;
    uint32_t size = stretch->measure(list.positions, (uint32_t)list.count);
    uint8_t *bytes = calloc(1, size + BLOCK_SLACK_BYTES);
    if (!bytes)
        return fault_no_memory(draft->fault);
    stretch->encode(list.positions, (uint32_t)list.count, start, bytes);
    entry->tag = ENTRY_STRETCH;
    draft->blocks_encoded++;
    bool stored = draft_put_part(draft, bytes, size, &entry->body);
    free(bytes);
    return stored;
}

/* NOLINTNEXTLINE(misc-no-recursion): as above. */
static bool store(struct draft *draft, struct list list, uint32_t level, uint64_t start,
                  struct entry *entry)
{
    struct plain *plain = &draft->context->scratch;
    entry_set_constant(entry, loose_count(draft, list.count, level, list.zeros));
    if (list.count == 0)
        return true;
    if (level == 0)
        return list_to_plain(draft, list, start, plain) && draft_encode(draft, plain, entry);
    if (stretch_cost(draft, list) <= node_cost(draft, list, level))
        return store_stretch(draft, list, start, entry);

    uint32_t shift = vector_level_shift(&draft->vector, level - 1);
    uint8_t bytes[NODE_BYTES_MAX];
    uint8_t *end = bytes;
    struct list group = list;
    for (uint32_t slot = 0; slot < NODE_SLOTS && (list.zeros || list.count > 0); slot++) {
        struct entry child;
        bool has_some = list.count > 0 && (*group.positions >> shift) % NODE_SLOTS == slot;
        group.count =
            has_some ? loose_first_group(draft, group.positions, list.count, level - 1) : 0;
        if (!store(draft, group, level - 1, start + ((uint64_t)slot << shift), &child))
            return false;
        end = node_add(end, slot, &child);
        group.positions += group.count;
        list.count -= group.count;
    }
    entry->tag = ENTRY_NODE;
    return draft_put_part(draft, bytes, (size_t)(end - bytes), &entry->body);
}

bool loose_store(struct draft *draft, struct slot *slot, uint32_t level, uint64_t start)
{
    if (!slot->loose)
        return true;
    bool stored = store(draft, list_of(draft, slot, level), level, start, &slot->entry);
    free(slot->loose);
    slot->loose = NULL;
    return stored;
}
