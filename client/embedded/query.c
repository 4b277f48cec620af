/* Queries by name, and on a vector in hand. */
#include <stdlib.h>

#include "client/embedded/handle.h"

_Static_assert((int)RANKD_PREV == QUERY_PREV && QUERY_PREV + 1 == QUERY_KINDS,
               "the header numbers the queries as the store does");

struct rankd_vector {
    struct pinned *pinned;
    struct core *core;
    struct moment *moment;
};

static rankd_status check_kind(rankd_query query)
{
    return (unsigned)query < QUERY_KINDS
               ? RANKD_OK
               : REFUSE(RANKD_UNSUPPORTED, "this library has no query of kind %d", query);
}

rankd_status rankd_store_query(rankd_store *store, const char *name, rankd_query query,
                               const uint64_t *values, size_t count, uint64_t *answers)
{
    struct command command = {.kind = COMMAND_QUERY,
                              .name = handle_bytes(name),
                              .query = {(enum query_kind)query, values, count}};
    rankd_status status = check_kind(query);
    return status ? status : handle_read(store, &command, answers, NULL, NULL);
}

rankd_status rankd_store_rank(rankd_store *store, const char *name, uint64_t position,
                              uint64_t *ones)
{
    return rankd_store_query(store, name, RANKD_RANK, &position, 1, ones);
}

rankd_status rankd_store_select(rankd_store *store, const char *name, uint64_t k,
                                uint64_t *position)
{
    return rankd_store_query(store, name, RANKD_SELECT, &k, 1, position);
}

static bool pin(const rankd_store *store, const char *name, rankd_vector *vector,
                struct fault *fault)
{
    const struct command command = {.name = handle_bytes(name),
                                    .as_set = store->as_set,
                                    .now_ms = store->moment ? store->now_ms : clock_date_ms()};
    if (store->moment)
        core_share_moment(store->core, store->moment);
    else if (!core_take_moment(store->core, true, &vector->moment, fault))
        return false;
    pthread_mutex_lock(&vector->moment->lock);
    bool pinned =
        store_pin(store->core->store, vector->moment->snapshot, &command, &vector->pinned, fault);
    pthread_mutex_unlock(&vector->moment->lock);
    if (!pinned)
        core_leave_moment(store->core, vector->moment);
    return pinned;
}

rankd_status rankd_vector_open(rankd_store *store, const char *name, rankd_vector **result)
{
    struct fault fault;
    rankd_status status = handle_check_usable(store);
    if (status != RANKD_OK)
        return status;
    rankd_vector *vector = malloc(sizeof *vector);
    if (!vector)
        return error_no_memory();
    *vector = (rankd_vector){.core = store->core, .moment = store->moment};
    if (!pin(store, name, vector, &fault)) {
        free(vector);
        return error_of(&fault);
    }
    core_share(store->core);
    *result = vector;
    return RANKD_OK;
}

void rankd_vector_close(rankd_vector *vector)
{
    if (!vector)
        return;
    store_pinned_free(vector->pinned);
    if (!core_is_inherited(vector->core)) {
        core_leave_moment(vector->core, vector->moment);
        core_leave(vector->core);
    }
    free(vector);
}

rankd_summary rankd_vector_summary(const rankd_vector *vector)
{
    return handle_summary(store_pinned_summary(vector->pinned));
}

rankd_status rankd_vector_query(const rankd_vector *vector, rankd_query query,
                                const uint64_t *values, size_t count, uint64_t *answers)
{
    struct fault fault;
    rankd_status status = check_kind(query);
    if (status != RANKD_OK ||
        store_pinned_query(vector->pinned, (enum query_kind)query, values, count, answers, &fault))
        return status;
    return error_of(&fault);
}

/* Not inlined, so that the quick way of a rank stays small. */
static __attribute__((noinline)) uint64_t ask(const rankd_vector *vector, rankd_query query,
                                              uint64_t value)
{
    return rankd_vector_query(vector, query, &value, 1, &value) == RANKD_OK ? value : RANKD_NONE;
}

uint64_t rankd_vector_rank(const rankd_vector *vector, uint64_t position)
{
    uint64_t ones = store_pinned_try_rank(vector->pinned, position);
    return UNLIKELY(ones == QUERY_NONE) ? ask(vector, RANKD_RANK, position) : ones;
}

uint64_t rankd_vector_select(const rankd_vector *vector, uint64_t k)
{
    return ask(vector, RANKD_SELECT, k);
}
