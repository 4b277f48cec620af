/* The writes that make, move and take away whole vectors. */
#include <stdlib.h>

#include "client/embedded/handle.h"

_Static_assert((int)RANKD_AND_NOT == COMBINE_AND_NOT,
               "the header numbers the operators as the store does");

/* The caller frees the list. NULL without memory. */
static struct bytes *list_of_names(const char *const *names, size_t count)
{
    struct bytes *list = calloc(count + 1, sizeof *list);
    for (size_t i = 0; list && i < count; i++)
        list[i] = handle_bytes(names[i]);
    return list;
}

rankd_status rankd_store_combine(rankd_store *store, rankd_operator op, const char *name,
                                 const char *const *sources, size_t count, rankd_summary *summary)
{
    if ((unsigned)op > COMBINE_AND_NOT)
        return REFUSE(RANKD_UNSUPPORTED, "this library has no operator %d", op);
    struct bytes *list = list_of_names(sources, count);
    const struct command command = {.kind = COMMAND_COMBINE,
                                    .name = handle_bytes(name),
                                    .combine = {(enum combine_operator)op, list, count}};
    rankd_status status = list ? handle_write_summary(store, &command, summary) : error_no_memory();
    free(list);
    return status;
}

rankd_status rankd_store_rename(rankd_store *store, const char *name, const char *new_name,
                                bool replace, rankd_summary *summary)
{
    const struct command command = {.kind = COMMAND_RENAME,
                                    .name = handle_bytes(name),
                                    .rename = {handle_bytes(new_name), replace}};
    return handle_write_summary(store, &command, summary);
}

rankd_status rankd_store_delete(rankd_store *store, const char *name, rankd_summary *summary)
{
    return handle_write_summary(
        store, &(struct command){.kind = COMMAND_REMOVE, .name = handle_bytes(name)}, summary);
}

rankd_status rankd_store_delete_many(rankd_store *store, const char *const *names, size_t count,
                                     uint64_t *deleted)
{
    struct bytes *list = list_of_names(names, count);
    const struct command command = {.kind = COMMAND_REMOVE_MANY, .remove_many = {list, count}};
    struct result result;
    rankd_status status = list ? handle_write(store, &command, &result) : error_no_memory();
    if (status == RANKD_OK && deleted)
        *deleted = result.removed;
    free(list);
    return status;
}

rankd_status rankd_store_delete_prefix(rankd_store *store, const char *prefix, uint64_t *deleted)
{
    const struct command command = {.kind = COMMAND_REMOVE_MANY, .name = handle_bytes(prefix)};
    struct result result = {.more = true};
    rankd_status status = RANKD_OK;
    uint64_t count = 0;
    while (result.more && (status = handle_write(store, &command, &result)) == RANKD_OK)
        count += result.removed;
    if (deleted)
        *deleted = count;
    return status;
}

rankd_status rankd_store_expire(rankd_store *store, const char *name, uint64_t after_ms,
                                rankd_summary *summary)
{
    const struct command command = {.kind = COMMAND_EXPIRE,
                                    .name = handle_bytes(name),
                                    .expire = {after_ms == RANKD_NONE, after_ms}};
    return handle_write_summary(store, &command, summary);
}
