#include "storage/read/read_script.h"

#include <unistd.h>

#include "storage/read/export.h"
#include "storage/read/runner.h"

enum {
    SMALL_BYTES = 64 << 10,
    WAIT_MICROSECONDS = 200,
};

/* One that holds little can wait for room. One that holds much must not, or two could wait for each
 * other. */
static bool find_room(struct runner *runner, struct pace pace, struct fault *fault)
{
    size_t wanted = runner_wanted_bytes(runner);
    if (wanted <= SMALL_BYTES || wanted <= runner->held_bytes)
        return true;
    if (!pace.may_wait)
        return fault_pause(fault);
    if (budget_try(runner->budget, &runner->held_bytes, wanted + EXPORT_HELD_BYTES, BUDGET_FRAME))
        return true;
    if (runner->held_bytes > 0)
        return FAIL(fault, FAULT_LIMIT, "the server's memory for large replies is used up");
    runner->budget->missed_ns = clock_tick_ns();
    usleep(WAIT_MICROSECONDS);
    return fault_pause(fault);
}

static bool advance(struct reader *reader, struct read *read, struct snapshot *snapshot,
                    struct pace pace)
{
    struct store_context *store = reader->context;
    struct fault *fault = &read->fault;
    if (!read_check_snapshot(store, snapshot, fault) ||
        (!read->own.runner && !runner_new(read->command, &store->budget, &read->own.runner, fault)))
        return false;
    struct runner *runner = read->own.runner;
    while (runner->command) {
        if (command_writes(runner->command->kind))
            return FAIL(fault, FAULT_DENIED, "a read script cannot write");
        if (!find_room(runner, pace, fault) || !runner_read(runner, reader, snapshot, pace, fault))
            return false;
        if (runner->command && clock_tick_ns() >= pace.stop_ns)
            return fault_pause(fault);
    }
    runner_finish(runner, &read->result, &read->own.memory);
    return true;
}

enum read_state read_script_step(struct reader *reader, struct read *read, struct pace pace)
{
    if (!read->own.snapshot && !reader_begin(reader, &read->fault))
        return READ_FAILED;
    if (!read->own.begun && !reader_check_shard(reader, read->command->shard_serial, &read->fault))
        return READ_FAILED;
    bool done = advance(reader, read, read->own.snapshot ? read->own.snapshot : reader->own, pace);
    read->own.begun = true;
    if (done) {
        read->fault.kind = FAULT_NONE;
        return READ_DONE;
    }
    if (!read->own.snapshot)
        read->own.snapshot = reader_give_snapshot(reader); /* An open download may need it. */
    return read->fault.kind == FAULT_PAUSED ? READ_PAUSED : READ_FAILED;
}

void read_script_end(struct read *read)
{
    runner_free(read->own.runner);
    read_end(read);
}
