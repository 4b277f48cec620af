#include "storage/edit/alter.h"

#include <inttypes.h>
#include <stdlib.h>

#include "storage/edit/directory.h"
#include "storage/edit/layers.h"
#include "storage/edit/layout.h"
#include "storage/edit/rewrite.h"
#include "storage/view/query.h"

enum {
    POSITION_COST_BYTES = 64, /* Looking one up takes as long as this many plain bytes do. */
    NARROW_RANGE_BITS = 4096,
    ALWAYS_LOOKED_UP = 1024, /* So that a change that changes nothing writes nothing. */
    LOOKUP_GROUP = QUERY_GROUP_MAX / 2,
};

static uint64_t bits_named(const struct change *change)
{
    return change->has_range ? change->to - min64(change->from, change->to) : change->count;
}

bool alter_is_wide(const struct change *change)
{
    return change->has_range && (change->mask || bits_named(change) > NARROW_RANGE_BITS);
}

/* A vector with more of each bit than it has blocks is taken to have no block of equal bits. */
static bool has_only_mixed_blocks(const struct vector *vector)
{
    return layout_cost_bytes(vector) == vector_length(vector) / 8;
}

uint64_t alter_estimate(const struct vector *vector, const struct change *change, bool counts_folds)
{
    uint64_t block_bytes = vector_block_bits(vector) / 8;
    uint64_t all_bytes = layout_cost_bytes(vector);
    bool trees = vector->policy == POLICY_TREES; /* Even a block that was empty becomes one. */
    if (alter_is_wide(change)) {
        uint64_t ends_bytes = 2 * block_bytes; /* The blocks at the two ends of the range. */
        uint64_t rewritten_bytes = min64(all_bytes, bits_named(change) / 8 + ends_bytes);
        if (counts_folds && vector_has_pending(vector))
            rewritten_bytes = all_bytes;
        return trees ? rewritten_bytes + ends_bytes : rewritten_bytes;
    }
    uint64_t count = min64(bits_named(change), COMMAND_VALUES_MAX);
    uint64_t lookup_bytes = count * POSITION_COST_BYTES;
    bool makes_a_layer = layers_suit(vector, count) && (!trees || has_only_mixed_blocks(vector));
    if (makes_a_layer)
        return lookup_bytes;
    return trees ? count * block_bytes : lookup_bytes + min64(count * block_bytes, all_bytes);
}

/* One more than the last position that the change names, but at most 2^64 - 1. */
static uint64_t end_named(const struct change *change)
{
    uint64_t end = change->has_range && change->from < change->to ? change->to : 0;
    for (size_t i = 0; i < change->count; i++)
        end = max64(end, min64(change->positions[i], UINT64_MAX - 1) + 1);
    return end;
}

static uint64_t last_named(const struct change *change)
{
    uint64_t last = change->has_range ? change->to - 1 : 0;
    for (size_t i = 0; i < change->count; i++)
        last = max64(last, change->positions[i]);
    return last;
}

/* A set or a flip past the end grows the vector. */
static bool fit_length(struct draft *draft, const struct change *change,
                       const struct command *command)
{
    uint64_t length = vector_length(&draft->vector);
    uint64_t end = change->op == CHANGE_CLEAR && command->as_set ? 0 : end_named(change);
    if (end > length && change->op == CHANGE_CLEAR)
        return FAIL(draft->fault, FAULT_RANGE,
                    "position %" PRIu64 " is out of range: \"%s\" has length %" PRIu64,
                    last_named(change), draft->name.text, length);
    end = max64(end, change->length_min);
    if (end > VECTOR_LENGTH_MAX)
        return FAIL(draft->fault, FAULT_RANGE,
                    "position %" PRIu64 " is out of range: a vector has at most %" PRIu64 " bits",
                    last_named(change), VECTOR_LENGTH_MAX);
    end = command_round_length(command, max64(end, length));
    draft->vector.pending.added_bits += end - length;
    draft->changed = draft->changed || end > length;
    return true;
}

static bool spell_out_range(struct alteration *alteration, struct fault *fault)
{
    alteration->count = alteration->to - alteration->from;
    alteration->positions = alteration->spelled_out =
        malloc((alteration->count + 1) * sizeof(uint64_t));
    if (!alteration->positions)
        return fault_no_memory(fault);
    for (size_t i = 0; i < alteration->count; i++)
        alteration->positions[i] = alteration->from++;
    return true;
}

static uint64_t count_blocks(const struct vector *vector)
{
    return vector_length(vector) / vector_block_bits(vector);
}

bool alter_begin(struct alteration *alteration, struct draft *draft, struct change *change,
                 const struct command *command)
{
    alter_free(alteration);
    *alteration = (struct alteration){.change = change,
                                      .stage = ALTER_SORTING,
                                      .positions = change->positions,
                                      .count = change->count};
    if (change->has_range && change->from > change->to)
        return range_backwards(change->from, change->to, draft->fault);
    uint64_t mixed_blocks =
        has_only_mixed_blocks(&draft->vector) ? count_blocks(&draft->vector) : 0;
    if (!fit_length(draft, change, command))
        return false;
    uint64_t constant_blocks = count_blocks(&draft->vector) - mixed_blocks; /* At most. */
    if (!draft_foresee_blocks(draft, min64(change->count, constant_blocks)))
        return false;
    if (change->has_range) {
        alteration->from = min64(change->from, vector_length(&draft->vector));
        alteration->to = min64(change->to, vector_length(&draft->vector));
        if (!alter_is_wide(change) && !spell_out_range(alteration, draft->fault))
            return false;
    }
    gradual_sort_start(&alteration->sort, alteration->positions, alteration->count);
    return true;
}

/* Leaves each position of the vector once. Flipping one twice is not flipping it. */
static void drop_repeats(struct alteration *alteration, uint64_t length)
{
    uint64_t *positions = alteration->positions;
    size_t kept = 0;
    for (size_t i = 0; i < alteration->count && positions[i] < length; i++) {
        if (kept == 0 || positions[kept - 1] != positions[i])
            positions[kept++] = positions[i];
        else if (alteration->change->op == CHANGE_FLIP)
            kept--;
    }
    alteration->count = kept;
}

static bool sort_some(struct alteration *alteration, struct draft *draft)
{
    if (!gradual_sort_is_done(&alteration->sort))
        gradual_sort_advance(&alteration->sort);
    if (!gradual_sort_is_done(&alteration->sort))
        return true;
    drop_repeats(alteration, vector_length(&draft->vector));
    alteration->layered = alteration->count > 0 && layers_suit(&draft->vector, alteration->count);
    bool looks =
        alteration->layered || alteration->change->reports || alteration->count <= ALWAYS_LOOKED_UP;
    alteration->stage = looks ? ALTER_LOOKING : ALTER_REWRITING;
    if (alteration->layered)
        alteration->flips = malloc(alteration->count * sizeof *alteration->flips);
    return !alteration->layered || alteration->flips || fault_no_memory(draft->fault);
}

/* With an explicit depth, a flip among equal bits makes a whole tree. That must count against the
 * request that asks for it, and not come as a surprise in some later fold. */
static bool layer_only_in_trees(struct alteration *alteration, struct view *view, uint64_t position,
                                struct fault *fault)
{
    const struct extent *extent =
        position < view->base_length ? view_find(view, position, false, fault) : NULL;
    alteration->layered = extent && !entry_is_constant(extent->tag);
    return extent || position >= view->base_length;
}

/* Keeps the positions that do change at the front of their array, which is also the report. */
static bool look_up_group(struct alteration *alteration, struct draft *draft)
{
    struct reader *reader = &draft->context->reader;
    const uint64_t *positions = alteration->positions + alteration->next;
    size_t count = min64(LOOKUP_GROUP, alteration->count - alteration->next);
    uint64_t ranks[2 * LOOKUP_GROUP];
    for (size_t i = 0; i < count; i++) {
        ranks[2 * i] = positions[i];
        ranks[2 * i + 1] = positions[i] + 1;
    }
    struct view *view;
    reader_begin_at(reader, &draft->context->txn.snapshot);
    if (!reader_view_of(reader, &draft->name, &draft->vector, &view, draft->fault) ||
        !query_answer(view, QUERY_RANK, ranks, 2 * count, draft->fault))
        return false;

    enum change_operator op = alteration->change->op;
    for (size_t i = 0; i < count; i++) {
        bool was_one = ranks[2 * i + 1] != ranks[2 * i];
        if ((op == CHANGE_SET && was_one) || (op == CHANGE_CLEAR && !was_one))
            continue;
        struct flip flip = {positions[i], ranks[2 * i] + alteration->gain, !was_one};
        if (alteration->layered && view->policy == POLICY_TREES &&
            !layer_only_in_trees(alteration, view, flip.position, draft->fault))
            return false;
        if (alteration->layered)
            alteration->flips[alteration->flip_count] = flip;
        alteration->positions[alteration->flip_count++] = flip.position;
        alteration->gain += flip_gain(flip);
    }
    alteration->next += count;
    return true;
}

static bool has_range_left(const struct alteration *alteration)
{
    return alteration->from < alteration->to;
}

static bool has_bits_left(const struct alteration *alteration)
{
    return has_range_left(alteration) || alteration->next < alteration->count;
}

static bool finish(struct alteration *alteration, struct draft *draft)
{
    if (!directory_close(draft))
        return false;
    alteration->change->summary = vector_summary(&draft->vector);
    alteration->change->count = alteration->change->reports ? alteration->count : 0;
    alteration->stage = ALTER_DONE;
    return true;
}

static bool look_up_some(struct alteration *alteration, struct draft *draft)
{
    if (alteration->next < alteration->count && !look_up_group(alteration, draft))
        return false;
    if (alteration->next < alteration->count)
        return true;
    alteration->count = alteration->flip_count;
    alteration->next = 0;
    alteration->stage = alteration->layered ? ALTER_LAYERING : ALTER_REWRITING;
    return has_bits_left(alteration) || finish(alteration, draft);
}

/* If the background has not kept up, the change does the folding. */
static bool layer_some(struct alteration *alteration, struct draft *draft)
{
    draft->changed = true;
    if (!layers_have_room(&draft->vector))
        return layers_fold(draft);
    return layers_add(draft, alteration->flips, alteration->count) && finish(alteration, draft);
}

static bool rewrite_positions_some(struct alteration *alteration, struct draft *draft)
{
    const uint64_t *positions = alteration->positions;
    struct rewrite block;
    if (!rewrite_open(draft, positions[alteration->next], &block))
        return false;
    rewrite_start_mask(draft);
    for (; alteration->next < alteration->count && positions[alteration->next] < block.end;
         alteration->next++)
        if (!rewrite_add_to_mask(draft, &block, positions[alteration->next]))
            return false;
    return rewrite_apply_mask(draft, alteration->change->op) &&
           rewrite_close(draft, &block, alteration->change->op);
}

static bool rewrite_some(struct alteration *alteration, struct draft *draft)
{
    draft->changed = true;
    if (vector_has_pending(&draft->vector))
        return layers_fold(draft);
    bool rewritten =
        has_range_left(alteration)
            ? rewrite_range_some(draft, alteration->change, &alteration->from, alteration->to)
            : rewrite_positions_some(alteration, draft);
    return rewritten && (has_bits_left(alteration) || finish(alteration, draft));
}

bool alter_advance(struct alteration *alteration, struct draft *draft)
{
    switch (alteration->stage) {
    case ALTER_SORTING:
        return sort_some(alteration, draft);
    case ALTER_LOOKING:
        return look_up_some(alteration, draft);
    case ALTER_LAYERING:
        return layer_some(alteration, draft);
    default:
        return rewrite_some(alteration, draft);
    }
}

size_t alter_held_bytes(const struct alteration *alteration)
{
    return alteration->count * ((alteration->flips ? sizeof(struct flip) : 0) +
                                (alteration->spelled_out ? sizeof(uint64_t) : 0));
}

void alter_free(struct alteration *alteration)
{
    free(alteration->spelled_out);
    free(alteration->flips);
}
