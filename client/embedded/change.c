/* The writes that change bits in place. */
#include <stdlib.h>

#include "client/embedded/handle.h"

_Static_assert((int)RANKD_FLIP == CHANGE_FLIP, "the header numbers the changes as the store does");

static rankd_status check_changes(const rankd_change *changes, size_t count, size_t *positions)
{
    if (count > RANKD_CHANGES_MAX)
        return REFUSE(RANKD_LIMIT, "a request has at most %d changes, not %zu", RANKD_CHANGES_MAX,
                      count);
    *positions = 0;
    for (size_t i = 0; i < count; *positions += changes[i++].count) {
        if ((unsigned)changes[i].kind >= CHANGE_OPERATORS)
            return REFUSE(RANKD_UNSUPPORTED, "this library has no change of kind %d",
                          changes[i].kind);
        if (changes[i].count > RANKD_BATCH_MAX - *positions)
            return REFUSE(RANKD_LIMIT, "the changes of a request have at most %d positions",
                          RANKD_BATCH_MAX);
    }
    return RANKD_OK;
}

/* The store sorts the positions, so it gets a copy in `room`. */
static struct change convert(const rankd_change *given, uint64_t *room)
{
    if (given->count > 0)
        memcpy(room, given->positions, given->count * sizeof *room);
    return (struct change){.name = handle_bytes(given->name),
                           .op = (enum change_operator)given->kind,
                           .has_range = given->is_range,
                           .reports = given->changed != NULL,
                           .from = given->is_range ? given->from : 0,
                           .to = given->is_range ? given->to : 0,
                           .positions = room,
                           .count = given->count};
}

static void take_outcome(rankd_change *given, const struct change *done)
{
    given->summary = handle_summary(done->summary);
    given->changed_count = given->changed ? done->count : 0;
    if (given->changed_count > 0)
        memcpy(given->changed, done->positions, done->count * sizeof *done->positions);
}

rankd_status rankd_store_change(rankd_store *store, rankd_change *given, size_t count)
{
    size_t position_count;
    rankd_status status = check_changes(given, count, &position_count);
    if (status != RANKD_OK)
        return status;
    struct change *changes =
        malloc((count + 1) * sizeof *changes + position_count * sizeof(uint64_t));
    if (!changes)
        return error_no_memory();
    uint64_t *room = (uint64_t *)(changes + count);
    for (size_t i = 0; i < count; room += given[i++].count)
        changes[i] = convert(&given[i], room);
    struct result result;
    status = handle_write(
        store, &(struct command){.kind = COMMAND_CHANGE, .changes = {changes, count}}, &result);
    for (size_t i = 0; status == RANKD_OK && i < count; i++)
        take_outcome(&given[i], &changes[i]);
    free(changes);
    return status;
}

static rankd_status change_one(rankd_store *store, rankd_change change, rankd_summary *summary)
{
    rankd_status status = rankd_store_change(store, &change, 1);
    if (status == RANKD_OK && summary)
        *summary = change.summary;
    return status;
}

rankd_status rankd_store_set(rankd_store *store, const char *name, const uint64_t *positions,
                             size_t count, rankd_summary *summary)
{
    return change_one(
        store, (rankd_change){name, RANKD_SET, .positions = positions, .count = count}, summary);
}

rankd_status rankd_store_clear(rankd_store *store, const char *name, const uint64_t *positions,
                               size_t count, rankd_summary *summary)
{
    return change_one(
        store, (rankd_change){name, RANKD_CLEAR, .positions = positions, .count = count}, summary);
}
