#include "storage/edit/draft.h"

#include <stdlib.h>

void draft_start(struct draft *draft)
{
    draft->height = vector_height(&draft->vector);
    draft->lowest_open = draft->height + 1;
    draft->root.entry = draft->vector.root;
}

bool draft_suspend(struct draft *draft, size_t other_bytes)
{
    size_t bytes = sizeof *draft + draft->dropped_capacity * sizeof *draft->dropped +
                   draft->ahead_bytes + plain_shrink(&draft->appended);
    for (size_t level = 0; level <= NODE_LEVELS_MAX; level++)
        if (draft->path[level])
            bytes += sizeof(struct open_node) + draft->path[level]->loose_count * sizeof(uint64_t);
    budget_set(&draft->context->store->budget, &draft->held_bytes, bytes + other_bytes);
    return garbage_hold(&draft->context->txn, &draft->claim, draft->fault);
}

void draft_forget_ahead(struct draft *draft)
{
    struct encoder_task *task = draft->first_ahead;
    draft->first_ahead = task->next;
    draft->ahead_bytes -= task->plain_bytes;
    encoder_free_task(&draft->context->encoder, task);
}

void draft_free(struct draft *draft)
{
    if (!draft->context)
        return;
    budget_set(&draft->context->store->budget, &draft->held_bytes, 0);
    garbage_release(&draft->context->store->db, &draft->claim);
    for (size_t level = 0; level <= NODE_LEVELS_MAX; level++) {
        struct open_node *node = draft->path[level];
        for (uint64_t used = node ? node->used : 0; used; used &= used - 1)
            free(node->slots[lowest_one(used)].loose);
        free(node);
    }
    while (draft->first_ahead)
        draft_forget_ahead(draft);
    free(draft->root.loose);
    free(draft->dropped);
    plain_free(&draft->appended);
}

static bool grows_too_much(struct fault *fault)
{
    return FAIL(fault, FAULT_LIMIT,
                "one request may grow the store by 1 GiB at most; with an explicit depth, every "
                "block that has a one takes its full size");
}

bool draft_check_growth(const struct draft *draft)
{
    return draft->growth_bytes <= DRAFT_GROWTH_BYTES_MAX || draft->context->store->db.follows_log ||
           grows_too_much(draft->fault);
}

bool draft_foresee_blocks(struct draft *draft, uint64_t blocks)
{
    if (!draft->context->store->db.follows_log || draft->vector.policy != POLICY_TREES)
        return true;
    uint64_t bytes =
        min64(blocks, DRAFT_GROWTH_BYTES_MAX) * (vector_block_bits(&draft->vector) / 8);
    draft->foreseen_bytes += bytes;
    if (draft->foreseen_bytes > DRAFT_GROWTH_BYTES_MAX)
        return grows_too_much(draft->fault);
    if (bytes > *draft->context->room_bytes)
        return FAIL(draft->fault, FAULT_LIMIT,
                    "the replicas may lack the room for this; with an explicit depth, every block "
                    "that has a one takes its full size");
    *draft->context->room_bytes -= bytes;
    return true;
}

bool draft_put_record(struct draft *draft, const uint8_t *bytes, size_t size, struct part *part)
{
    if (!part_put(&draft->context->txn, &draft->vector.id, (struct bytes){bytes, size}, part,
                  draft->fault))
        return false;
    draft->growth_bytes += part->size;
    if (draft->claim.first_serial == 0)
        draft->claim.first_serial = part->serial;
    draft->claim.id = draft->vector.id;
    draft->claim.end_serial = part->serial + 1;
    return true;
}

bool draft_put_part(struct draft *draft, const uint8_t *bytes, size_t size, struct part *part)
{
    part->size = (uint32_t)size;
    if (!part_is_inline(part))
        return draft_put_record(draft, bytes, size, part);
    if (size > 0)
        memcpy(part->bytes, bytes, size);
    return true;
}

bool draft_drop_record(struct draft *draft, uint64_t serial, uint32_t size)
{
    if (draft->dropped_count == draft->dropped_capacity) {
        size_t capacity = 2 * draft->dropped_capacity + 16;
        uint64_t *dropped = realloc(draft->dropped, capacity * sizeof *dropped);
        if (!dropped)
            return fault_no_memory(draft->fault);
        draft->dropped = dropped;
        draft->dropped_capacity = capacity;
    }
    draft->dropped[draft->dropped_count++] = serial;
    draft->growth_bytes -= size;
    return true;
}

static bool drop_part(struct draft *draft, const struct part *part)
{
    return part_is_inline(part) || draft_drop_record(draft, part->serial, part->size);
}

bool draft_drop(struct draft *draft, const struct entry *entry)
{
    return drop_part(draft, &entry->head) && drop_part(draft, &entry->body);
}

bool draft_decode(struct draft *draft, const struct entry *entry, uint32_t bits,
                  struct plain *plain)
{
    return load_plain(draft_codec(draft), draft_source(draft), entry, bits, plain, draft->fault);
}

bool draft_put_block(struct draft *draft, const struct block *block, struct entry *entry)
{
    draft->blocks_encoded++;
    entry->tag = block->tag;
    entry->ones = block->ones;
    return draft_put_part(draft, block->head, block->head_bytes, &entry->head) &&
           draft_put_part(draft, block->body, block->body_bytes, &entry->body);
}

bool draft_encode(struct draft *draft, struct plain *plain, struct entry *entry)
{
    const struct vector *vector = &draft->vector;
    struct block block;
    uint8_t *bytes;
    if (codec_encode(draft_codec(draft), vector->policy, vector->tree_depth, plain, &block,
                     &bytes) != CODEC_OK)
        return fault_no_memory(draft->fault);
    bool stored = draft_put_block(draft, &block, entry);
    free(bytes);
    return stored;
}
