/* The writes that are a single request. */
#include <stdlib.h>

#include "client/lib/client.h"

static rankd_status write_call(rankd_client *client, Rankd__Request *request,
                               rankd_summary *summary)
{
    rankd_status status = client_queue_alone(client, request, client->long_timeout_ms);
    return status ? status : client_receive_summary(client, summary);
}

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
    return write_call(client, bit ? REQUEST(SET, set, &change) : REQUEST(CLEAR, clear, &change),
                      summary);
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

rankd_status rankd_client_combine(rankd_client *client, rankd_operator op, const char *name,
                                  const char *const *sources, size_t count, rankd_summary *summary)
{
    Rankd__Combine combine = RANKD__COMBINE__INIT;
    combine.name = client_bytes(name);
    combine.op = (Rankd__Combine__Operator)op;
    combine.n_sources = count;
    combine.sources = calloc(count + 1, sizeof *combine.sources);
    if (!combine.sources)
        return client_no_memory(client);
    for (size_t i = 0; i < count; i++)
        combine.sources[i] = client_bytes(sources[i]);
    rankd_status status = write_call(client, REQUEST(COMBINE, combine, &combine), summary);
    free(combine.sources);
    return status;
}

rankd_status rankd_client_rename(rankd_client *client, const char *name, const char *new_name,
                                 bool replace, rankd_summary *summary)
{
    Rankd__Rename request = RANKD__RENAME__INIT;
    request.name = client_bytes(name);
    request.new_name = client_bytes(new_name);
    request.replace = replace;
    return write_call(client, REQUEST(RENAME, rename, &request), summary);
}

rankd_status rankd_client_delete(rankd_client *client, const char *name, rankd_summary *summary)
{
    Rankd__Name request = RANKD__NAME__INIT;
    request.name = client_bytes(name);
    return write_call(client, REQUEST(REMOVE, remove, &request), summary);
}
