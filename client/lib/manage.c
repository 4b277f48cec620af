/* The writes that make, move and take away whole vectors. */
#include <stdlib.h>

#include "client/lib/client.h"

/* The caller frees the list. NULL without memory. */
static ProtobufCBinaryData *list_of_names(const char *const *names, size_t count)
{
    ProtobufCBinaryData *list = calloc(count + 1, sizeof *list);
    for (size_t i = 0; list && i < count; i++)
        list[i] = client_bytes(names[i]);
    return list;
}

rankd_status rankd_client_combine(rankd_client *client, rankd_operator op, const char *name,
                                  const char *const *sources, size_t count, rankd_summary *summary)
{
    Rankd__Combine combine = RANKD__COMBINE__INIT;
    combine.name = client_bytes(name);
    combine.op = (Rankd__Combine__Operator)op;
    combine.n_sources = count;
    combine.sources = list_of_names(sources, count);
    combine.as_set = client->as_set;
    if (!combine.sources)
        return client_no_memory(client);
    rankd_status status = client_call_write(client, REQUEST(COMBINE, combine, &combine), summary);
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
    return client_call_write(client, REQUEST(RENAME, rename, &request), summary);
}

rankd_status rankd_client_delete(rankd_client *client, const char *name, rankd_summary *summary)
{
    Rankd__Name request = RANKD__NAME__INIT;
    request.name = client_bytes(name);
    return client_call_write(client, REQUEST(REMOVE, remove, &request), summary);
}

static rankd_status remove_many(rankd_client *client, Rankd__RemoveMany *request, uint64_t *deleted)
{
    uint64_t count = 0;
    rankd_status status = RANKD_OK;
    request->as_set = client->as_set;
    for (bool more = true; more && status == RANKD_OK;) {
        Rankd__Response *response;
        status = client_call(client, REQUEST(REMOVE_MANY, remove_many, request),
                             client->long_timeout_ms, RANKD__RESPONSE__RESULT_REMOVED, &response);
        if (status != RANKD_OK)
            break;
        count += response->removed->count;
        more = response->removed->more;
        if (more && (request->n_names > 0 || response->removed->count == 0))
            status = client_bad_reply(client);
    }
    if (deleted && (status == RANKD_OK || request->n_names == 0))
        *deleted = count;
    return status;
}

rankd_status rankd_client_delete_many(rankd_client *client, const char *const *names, size_t count,
                                      uint64_t *deleted)
{
    if (count > RANKD_DELETES_MAX)
        return CLIENT_FAIL(client, RANKD_LIMIT, "a delete takes at most %d names, not %zu",
                           RANKD_DELETES_MAX, count);
    Rankd__RemoveMany request = RANKD__REMOVE_MANY__INIT;
    request.n_names = count;
    request.names = list_of_names(names, count);
    rankd_status status =
        request.names ? remove_many(client, &request, deleted) : client_no_memory(client);
    free(request.names);
    return status;
}

rankd_status rankd_client_delete_prefix(rankd_client *client, const char *prefix, uint64_t *deleted)
{
    Rankd__RemoveMany request = RANKD__REMOVE_MANY__INIT;
    request.prefix = client_bytes(prefix);
    return remove_many(client, &request, deleted);
}

rankd_status rankd_client_expire(rankd_client *client, const char *name, uint64_t after_ms,
                                 rankd_summary *summary)
{
    Rankd__Expire request = RANKD__EXPIRE__INIT;
    request.name = client_bytes(name);
    request.when_case =
        after_ms == RANKD_NONE ? RANKD__EXPIRE__WHEN__NOT_SET : RANKD__EXPIRE__WHEN_AFTER_MS;
    request.after_ms = after_ms;
    return client_call_write(client, REQUEST(EXPIRE, expire, &request), summary);
}
