#include "storage/write/write_script.h"

#include <stdlib.h>

#include "storage/read/runner.h"
#include "storage/write/derive.h"
#include "storage/write/kinds.h"

/* Each takes about as long as this many bytes of plain bits do. */
enum {
    COMMAND_COST_BYTES = 512,
    VALUE_COST_BYTES = 64,
    NAME_COST_BYTES = 256,
};

struct script_writer {
    struct runner *runner;
    struct origin origin; /* Of its writes. */
    struct write write;   /* Its `command` is NULL between writes. */
    uint64_t cost_bytes;
    bool has_written;
};

static bool check(struct write *write)
{
    const struct script *script = &write->command->script;
    return names_check(script->names, script->name_count, &write->fault) &&
           (script->name_count == 0 || name_set(&write->own.name, script->names[0], &write->fault));
}

static uint64_t estimate(const struct write *write, const struct write_context *context)
{
    const struct script *script = &write->command->script;
    if (script->changes_any)
        return SCRIPT_COST_BYTES_MAX;
    return script->text.size + derive_cost_bytes(context, script->names,
                                                 script->is_unbounded ? script->name_count : 0,
                                                 write->command->now_ms);
}

static uint64_t cost_of_expressions(const struct write_context *context,
                                    const struct expression *expressions, size_t count,
                                    uint64_t now_ms)
{
    uint64_t cost_bytes = 0;
    for (size_t i = 0; i < count && cost_bytes <= SCRIPT_COST_BYTES_MAX; i++)
        cost_bytes +=
            derive_cost_bytes(context, expressions[i].names, expressions[i].name_count, now_ms);
    return cost_bytes;
}

/* What the script can take of a download is bounded by its own memory. */
static uint64_t cost_of_read(const struct command *command, const struct write_context *context)
{
    switch (command->kind) {
    case COMMAND_QUERY:
        return command->query.count * VALUE_COST_BYTES;
    case COMMAND_LIST:
        return (command->list.limit ? command->list.limit : LISTING_PAGE_MAX) * NAME_COST_BYTES;
    case COMMAND_ONES:
        return cost_of_expressions(context, command->ones.expressions, command->ones.count,
                                   command->now_ms);
    case COMMAND_POSITIONS:
        return cost_of_expressions(context, &command->positions.expression, 1, command->now_ms);
    case COMMAND_EXPORT:
        return min64(derive_cost_bytes(context, &command->name, 1, command->now_ms),
                     BLOCK_BITS_MAX / 8);
    default:
        return 0;
    }
}

static bool too_much(struct fault *fault)
{
    return FAIL(fault, FAULT_LIMIT,
                "a transaction may go through %d MiB of bits and write %d MiB; nothing of this one "
                "was done",
                SCRIPT_COST_BYTES_MAX >> 20, SCRIPT_WRITTEN_BYTES_MAX >> 20);
}

static bool charge(struct script_writer *writer, uint64_t cost_bytes, struct fault *fault)
{
    if (!writer->runner->script->script.is_atomic)
        return true;
    writer->cost_bytes += COMMAND_COST_BYTES + cost_bytes;
    return writer->cost_bytes + runner_cost_bytes(writer->runner) <= SCRIPT_COST_BYTES_MAX ||
           too_much(fault);
}

/* The transaction may be another in the next step, so a read never pauses. */
static bool read_whole(struct script_writer *writer, struct write_context *context,
                       struct fault *fault)
{
    struct reader *reader = &context->reader;
    const struct command *command = writer->runner->command;
    /* How many chunks a download has depends on how its vector is stored. */
    if (command->kind != COMMAND_NEXT && !charge(writer, cost_of_read(command, context), fault))
        return false;
    bool done;
    do
        done = runner_read(writer->runner, reader, &context->txn.snapshot,
                           (struct pace){CLOCK_NEVER, true}, fault);
    while (!done && fault->kind == FAULT_PAUSED);
    if (done)
        fault->kind = FAULT_NONE;
    reader->cache.check = PART_CHECK_ANEW;
    reader->cache.pause_ns = CLOCK_NEVER;
    return done;
}

static bool write_some(struct script_writer *writer, struct write_context *context,
                       struct fault *fault)
{
    struct write *write = &writer->write;
    const struct write_kind *kind = kind_of_command(writer->runner->command->kind);
    bool goes_on = true;
    if (!write->command) {
        *write =
            (struct write){writer->runner->command, &writer->origin, .deadline_ns = CLOCK_NEVER};
        goes_on = kind_check(kind, write);
        if (goes_on && !charge(writer, kind_estimate(kind, write, context), fault))
            return false;
    }
    if (goes_on && kind->step(write, context) && !write->own.done)
        return true;
    kind_release(kind, write, context);
    write->command = NULL;
    writer->has_written = true;
    return runner_go_on(writer->runner, &write->result, &write->fault, fault);
}

static bool do_some(struct script_writer *writer, struct write_context *context,
                    struct fault *fault)
{
    bool writes = command_writes(writer->runner->command->kind);
    if (!(writes ? write_some : read_whole)(writer, context, fault))
        return false;
    if (txn_is_broken(&context->txn))
        *fault = context->txn.broken;
    return !txn_is_broken(&context->txn);
}

/* Cuts off the write at hand, if there is one. */
static void end_write(struct script_writer *writer, struct write_context *context)
{
    struct write *write = &writer->write;
    if (!write->command)
        return;
    fault_stopping(&write->fault);
    kind_release(kind_of_command(write->command->kind), write, context);
    write->command = NULL;
}

static bool run_whole(struct script_writer *writer, struct write_context *context,
                      struct fault *fault)
{
    struct txn *txn = &context->txn;
    struct txn outer;
    if (!txn_begin_nested(txn, &outer, fault))
        return false;
    context->stop_ns = CLOCK_NEVER;
    /* Replicas must agree, and how much each writes depends on its folds. */
    uint64_t written_max = context->store->db.follows_log ? UINT64_MAX : SCRIPT_WRITTEN_BYTES_MAX;
    bool goes_on = true;
    while (goes_on && writer->runner->command)
        goes_on = do_some(writer, context, fault) &&
                  (txn->written_bytes - outer.written_bytes <= written_max || too_much(fault));
    end_write(writer, context);
    return txn_end_nested(txn, &outer, goes_on, fault) && goes_on;
}

static bool run_some(struct script_writer *writer, struct write_context *context,
                     struct fault *fault)
{
    const struct runner *runner = writer->runner;
    while (runner->command) {
        if (!do_some(writer, context, fault))
            return false;
        /* A logged script is run again from its start unless it was committed to its end. */
        bool must_finish = writer->has_written && context->store->db.follows_log;
        if (!must_finish && !runner->download && step_is_over(context))
            break;
    }
    return true;
}

static bool step(struct write *write, struct write_context *context)
{
    struct script_writer *writer = write->own.state;
    struct budget *budget = &context->store->budget;
    if (!writer) {
        writer = write->own.state = calloc(1, sizeof *writer);
        if (!writer)
            return fault_no_memory(&write->fault);
        if (!runner_new(write->command, budget, &writer->runner, &write->fault))
            return false;
    }
    struct runner *runner = writer->runner;
    if (!(write->command->script.is_atomic ? run_whole : run_some)(writer, context, &write->fault))
        return false;
    budget_set(budget, &runner->held_bytes, runner_wanted_bytes(runner));
    write->own.done = !runner->command;
    if (write->own.done)
        runner_finish(runner, &write->result, &write->own.memory);
    return true;
}

static void release(struct write *write, struct write_context *context)
{
    struct script_writer *writer = write->own.state;
    end_write(writer, context);
    runner_free(writer->runner);
    free(writer);
}

const struct write_kind script_kind = {check, estimate, step, release};
