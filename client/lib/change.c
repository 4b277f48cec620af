/* The writes that change bits in place. */
#include "client/lib/client.h"

static rankd_status change_bits(rankd_client *client, const char *name, bool bit,
                                const uint64_t *positions, size_t count, rankd_summary *summary)
{
    if (count > RANKD_BATCH_MAX)
        return CLIENT_FAIL(client, RANKD_LIMIT, "a batch has at most %d positions, not %zu",
                           RANKD_BATCH_MAX, count);
    Rankd__Change change = RANKD__CHANGE__INIT;
    change.name = client_bytes(name);
    change.positions = (uint64_t *)positions;
    change.n_positions = count;
    change.as_set = client->as_set;
    return client_call_write(
        client, bit ? REQUEST(SET, set, &change) : REQUEST(CLEAR, clear, &change), summary);
}

rankd_status rankd_client_set(rankd_client *client, const char *name, const uint64_t *positions,
                              size_t count, rankd_summary *summary)
{
    return change_bits(client, name, true, positions, count, summary);
}

rankd_status rankd_client_clear(rankd_client *client, const char *name, const uint64_t *positions,
                                size_t count, rankd_summary *summary)
{
    return change_bits(client, name, false, positions, count, summary);
}

static rankd_status queue_changes(rankd_client *client, const rankd_change *changes, size_t count,
                                  bool alone)
{
    Rankd__Changes__Item items[RANKD_CHANGES_MAX];
    Rankd__Changes__Item *pointers[RANKD_CHANGES_MAX];
    Rankd__Range ranges[RANKD_CHANGES_MAX];
    if (count > RANKD_CHANGES_MAX)
        return CLIENT_FAIL(client, RANKD_LIMIT, "a request has at most %d changes, not %zu",
                           RANKD_CHANGES_MAX, count);
    size_t positions_left = RANKD_BATCH_MAX;
    for (size_t i = 0; i < count; i++) {
        const rankd_change *change = &changes[i];
        if (change->count > positions_left)
            return CLIENT_FAIL(client, RANKD_LIMIT,
                               "the changes of a request have at most %d positions",
                               RANKD_BATCH_MAX);
        positions_left -= change->count;
        ranges[i] = client_range(change->from, change->to);
        rankd__changes__item__init(pointers[i] = &items[i]);
        items[i].name = client_bytes(change->name);
        items[i].op = (Rankd__Changes__Operator)change->kind;
        items[i].positions = (uint64_t *)change->positions;
        items[i].n_positions = change->count;
        items[i].range = change->is_range ? &ranges[i] : NULL;
        items[i].report = change->changed != NULL;
    }
    Rankd__Changes message = RANKD__CHANGES__INIT;
    message.items = pointers;
    message.n_items = count;
    message.as_set = client->as_set;
    Rankd__Request *request = REQUEST(CHANGE, change, &message);
    return alone ? client_queue_alone(client, request, client->long_timeout_ms)
                 : client_queue(client, request);
}

rankd_status rankd_pipeline_queue_change(rankd_client *client, const rankd_change *changes,
                                         size_t count)
{
    rankd_status status = client_check_may_queue(client);
    return status ? status : queue_changes(client, changes, count, false);
}

static bool outcomes_fit(const Rankd__Outcomes *outcomes, const rankd_change *changes, size_t count)
{
    bool fit = outcomes->n_items == count;
    for (size_t i = 0; fit && i < count; i++)
        fit = outcomes->items[i]->n_changed <= (changes[i].changed ? changes[i].count : 0);
    return fit;
}

rankd_status rankd_pipeline_receive_change(rankd_client *client, rankd_change *changes,
                                           size_t count)
{
    Rankd__Response *response;
    rankd_status status = client_check_reply_is_due(client);
    status = status ? status
                    : client_receive(client, client->long_timeout_ms,
                                     RANKD__RESPONSE__RESULT_OUTCOMES, &response);
    if (status != RANKD_OK)
        return status;
    if (!outcomes_fit(response->outcomes, changes, count))
        return client_bad_reply(client);
    for (size_t i = 0; i < count; i++) {
        const Rankd__Outcomes__Item *outcome = response->outcomes->items[i];
        changes[i].summary = (rankd_summary){outcome->length, outcome->ones};
        changes[i].changed_count = outcome->n_changed;
        if (outcome->n_changed > 0)
            memcpy(changes[i].changed, outcome->changed, outcome->n_changed * sizeof(uint64_t));
    }
    return RANKD_OK;
}

rankd_status rankd_client_change(rankd_client *client, rankd_change *changes, size_t count)
{
    rankd_status status = queue_changes(client, changes, count, true);
    return status ? status : rankd_pipeline_receive_change(client, changes, count);
}
