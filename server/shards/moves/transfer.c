#include "server/shards/moves/transfer.h"

#include "server/shards/links/extraction.h"
#include "server/shards/spanning/listing.h"
#include "server/shards/spanning/removal.h"

enum {
    UNANSWERED_MAX = 256,
    UNANSWERED_BYTES_MAX = 4 << 20,

    /* With an explicit depth, each run may cost a whole block, and a request may cost only so much.
     */
    TREE_EDGES_MAX = 64,
};

struct transfer {
    struct errand *errand;
    uint64_t *moved_bytes;
    struct link *link; /* To the other shard. */
    size_t unanswered_bytes;
};

static bool await_replies(struct transfer *transfer, struct fault *fault)
{
    struct answer answer = {0};
    bool is_well = true;
    while (is_well && transfer->link->unanswered > 0)
        is_well = link_receive(transfer->link, transfer->errand, NULL, &answer, fault);
    answer_free(&answer);
    transfer->unanswered_bytes = 0;
    return is_well;
}

static bool send_write(struct transfer *transfer, struct command *command, struct fault *fault)
{
    const struct map *map = transfer->errand->map;
    bool is_far_ahead = transfer->link->unanswered >= UNANSWERED_MAX ||
                        transfer->unanswered_bytes >= UNANSWERED_BYTES_MAX;
    if (is_far_ahead && !await_replies(transfer, fault))
        return false;
    transfer->unanswered_bytes += command_borrowed_bytes(command);
    return link_send(transfer->link, transfer->errand, command, map->shards[map->move.other].serial,
                     fault);
}

static bool send_in_parts(struct transfer *transfer, struct command upload, struct fault *fault)
{
    struct chunk rest = upload.upload.chunk;
    bool more = upload.upload.more;
    uint64_t edges[TREE_EDGES_MAX];
    do {
        struct chunk part = chunk_take_slice(&rest, sizeof edges);
        for (size_t i = 0; i < part.data_bytes / sizeof *edges; i++)
            edges[i] = ((const uint64_t *)part.data)[i] - part.start;
        upload.upload.chunk = (struct chunk){part.length, CHUNK_RUNS, edges, part.data_bytes, 0};
        upload.upload.more = more || rest.length > 0;
        if (!send_write(transfer, &upload, fault))
            return false;
        upload.kind = COMMAND_FEED;
    } while (rest.length > 0);
    return true;
}

/* A vector that has expired since it was listed has no shape. The expiry is part of the upload,
 * since an earlier attempt's handover may land between any two writes. */
static bool pass_on(struct transfer *transfer, const struct listed *item,
                    const struct extraction *extraction, struct fault *fault)
{
    const struct result *result = &extraction->outcome->answer.result;
    struct command upload = {
        extraction->is_first ? COMMAND_BUILD : COMMAND_FEED, listed_name(item),
        .upload = {result->export_chunk, extraction->left > 0, upload_options_of(result->shape)},
        .expires_at_ms = item->expires_at_ms};
    bool goes_in_parts = result->shape.depth > 0 && result->export_chunk.form == CHUNK_RUNS;
    if (result->shape.block_bits == 0)
        return true;
    if (!(goes_in_parts ? send_in_parts(transfer, upload, fault)
                        : send_write(transfer, &upload, fault)))
        return false;
    *transfer->moved_bytes += result->export_chunk.form == CHUNK_BITS
                                  ? result->export_chunk.data_bytes
                                  : result->export_chunk.data_bytes / sizeof(uint64_t);
    if (upload.upload.more)
        link_flush(transfer->link);
    return true;
}

static bool copy_page(void *context, const struct result *page, struct fault *fault)
{
    struct transfer *transfer = context;
    struct errand *errand = transfer->errand;
    const struct listed *items = page->listing.items;
    struct expression expressions[LISTING_PAGE_MAX];
    struct command extract = {COMMAND_EXTRACT, .ones = {expressions, page->listing.count},
                              .as_set = true};
    struct outcome outcome = {0};
    struct extraction extraction = {&outcome, .count = page->listing.count};
    if (extraction.count == 0)
        return true;
    for (size_t i = 0; i < extraction.count; i++)
        expressions[i] = expression_of_name(&items[i].name);
    size_t owner = errand->map->owners[errand->map->move.slots.first];
    bool is_well = ask_one(errand, question_for(errand, owner, extract), &outcome, fault);
    while (is_well && extraction_has_more(&extraction))
        is_well = extraction_next(&extraction, errand, fault) &&
                  pass_on(transfer, &items[extraction.index], &extraction, fault);
    outcome_free(&outcome);
    return is_well;
}

bool transfer_copy(struct errand *errand, uint64_t *moved_bytes, struct fault *fault)
{
    const struct map *map = errand->map;
    struct transfer transfer = {.errand = errand};
    transfer.moved_bytes = moved_bytes;
    bool is_copied =
        link_take(errand->shards, map, map->move.other, LANE_WRITES, &transfer.link, fault) &&
        listing_walk(errand, map->owners[map->move.slots.first], map->move.slots, copy_page,
                     &transfer, fault) &&
        await_replies(&transfer, fault);
    link_give_back(&transfer.link);
    return is_copied;
}

static bool purge_page(void *context, const struct result *page, struct fault *fault)
{
    struct errand *errand = context;
    struct bytes names[LISTING_PAGE_MAX];
    struct command remove = {COMMAND_REMOVE_MANY,
                             .remove_many = {names, removal_names_of(page, names)}, .as_set = true};
    struct outcome outcome = {0};
    bool is_purged =
        remove.remove_many.count == 0 ||
        ask_one(errand, question_for(errand, errand->map->move.other, remove), &outcome, fault);
    outcome_free(&outcome);
    return is_purged;
}

bool transfer_purge(struct errand *errand, struct fault *fault)
{
    const struct move *move = &errand->map->move;
    return listing_walk(errand, move->other, move->slots, purge_page, errand, fault);
}
