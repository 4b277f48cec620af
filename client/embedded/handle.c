#include "client/embedded/handle.h"

#include <sched.h>

/* After this long, a read looks at its deadline and lets others at its snapshot. */
#define STEP_NS (10 * MILLISECOND_NS)

rankd_status handle_check_usable(const rankd_store *store)
{
    return core_is_inherited(store->core)
               ? REFUSE(RANKD_INVALID, "the store was opened before a fork; open it again")
               : RANKD_OK;
}

rankd_status handle_check_may_write(const rankd_store *store)
{
    if (store->may_write)
        return handle_check_usable(store);
    return REFUSE(RANKD_DENIED, "%s",
                  store->moment ? "a snapshot can only be read"
                                : "the store is open only for reading");
}

static enum read_state step(const rankd_store *store, struct reader *reader, struct read *read)
{
    if (store->moment)
        pthread_mutex_lock(&store->moment->lock);
    enum read_state state =
        store_read(reader, read, (struct pace){clock_tick_ns() + STEP_NS, true});
    if (store->moment)
        pthread_mutex_unlock(&store->moment->lock);
    return state;
}

/* The caller ends the read. */
static rankd_status run(const rankd_store *store, struct read *read)
{
    uint64_t deadline_ns = handle_deadline_ns(store->timeout_ms);
    struct reader *reader = core_borrow_reader(store->core);
    if (!reader)
        return error_no_memory();
    enum read_state state;
    while ((state = step(store, reader, read)) == READ_PAUSED && clock_now_ns() < deadline_ns)
        sched_yield();
    core_return_reader(store->core, reader);
    if (state == READ_PAUSED)
        fault_timeout(&read->fault);
    return state == READ_DONE ? RANKD_OK : error_of(&read->fault);
}

rankd_status handle_read(const rankd_store *store, struct command *command, uint64_t *answers,
                         bool (*take)(void *context, const struct result *result), void *context)
{
    static const struct command next = {.kind = COMMAND_NEXT};
    struct download *download = NULL;
    struct read read = {.command = command,
                        .download = &download,
                        .snapshot = store->moment ? store->moment->snapshot : NULL};
    rankd_status status = handle_check_usable(store);
    if (status == RANKD_OK && !store->moment && !store_follow(store->core->store, &read.fault))
        status = error_of(&read.fault);
    read.answers = answers;
    command->as_set = store->as_set;
    command->now_ms = store->moment ? store->now_ms : clock_date_ms();
    while (status == RANKD_OK) {
        status = run(store, &read);
        if (status == RANKD_OK && take && !take(context, &read.result))
            status = error_stopped();
        store_read_end(&read);
        if (!download)
            break;
        read = (struct read){.command = &next, .download = &download};
    }
    store_download_close(&download);
    return status;
}

rankd_status handle_write(const rankd_store *store, const struct command *command,
                          struct result *result)
{
    struct errand errand = {.command = *command};
    rankd_status status = handle_check_may_write(store);
    if (status != RANKD_OK)
        return status;
    struct origin *origin = store_origin_new();
    if (!origin)
        return error_no_memory();
    errand.command.as_set = store->as_set;
    core_submit(store->core, &errand, origin, handle_deadline_ns(store->timeout_ms));
    core_await(store->core, &errand);
    store_origin_free(origin);
    *result = errand.write.result;
    return errand.write.fault.kind == FAULT_NONE ? RANKD_OK : error_of(&errand.write.fault);
}

rankd_status handle_write_summary(const rankd_store *store, const struct command *command,
                                  rankd_summary *summary)
{
    struct result result;
    rankd_status status = handle_write(store, command, &result);
    if (status == RANKD_OK && summary)
        *summary = handle_summary(result.summary);
    return status;
}
