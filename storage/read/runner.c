#include "storage/read/runner.h"

#include <stdlib.h>

#include "storage/read/download.h"
#include "storage/read/read.h"

static const struct script_language *language_of(const struct runner *runner)
{
    return runner->script->script.language;
}

static void end_read(struct runner *runner)
{
    if (runner->read.command)
        read_end(&runner->read);
    runner->read.command = NULL;
}

static bool get_next(struct runner *runner, struct script_outcome last, struct fault *fault)
{
    /* The language may reuse the last command's memory, and ending a read needs its kind. */
    const struct command ended = {.kind =
                                      runner->command ? runner->command->kind : COMMAND_UNKNOWN};
    if (runner->read.command)
        runner->read.command = &ended;
    bool goes_on = language_of(runner)->go_on(runner->state, last, &runner->command, fault);
    end_read(runner);
    if (!goes_on || !runner->command || runner->command->kind != COMMAND_NEXT)
        download_close(&runner->download);
    if (goes_on && runner->command)
        runner->command->now_ms = runner->script->now_ms;
    return goes_on;
}

bool runner_new(const struct command *script, struct budget *budget, struct runner **result,
                struct fault *fault)
{
    struct runner *runner = *result = malloc(sizeof *runner);
    if (!runner)
        return fault_no_memory(fault);
    *runner = (struct runner){script, budget, .state = script->script.language->start(script)};
    return runner->state ? get_next(runner, (struct script_outcome){0}, fault)
                         : fault_no_memory(fault);
}

void runner_free(struct runner *runner)
{
    if (!runner)
        return;
    end_read(runner);
    download_close(&runner->download);
    if (runner->state)
        free((void *)language_of(runner)->end(runner->state).data);
    budget_set(runner->budget, &runner->held_bytes, 0);
    free(runner);
}

bool runner_go_on(struct runner *runner, const struct result *result, const struct fault *outcome,
                  struct fault *fault)
{
    if (outcome->kind == FAULT_NONE)
        return get_next(runner, (struct script_outcome){.result = result}, fault);
    if (fault_is_refusal(outcome))
        return get_next(runner, (struct script_outcome){.refusal = outcome}, fault);
    *fault = *outcome;
    return false;
}

bool runner_read(struct runner *runner, struct reader *reader, struct snapshot *snapshot,
                 struct pace pace, struct fault *fault)
{
    const struct command *command = runner->command;
    struct read *read = &runner->read;
    if (!read->command)
        *read = (struct read){
            .command = command,
            .answers = command->kind == COMMAND_QUERY ? (uint64_t *)command->query.values : NULL,
            .download = &runner->download,
            .snapshot = snapshot};
    if (read_step(reader, read, pace) == READ_PAUSED)
        return fault_pause(fault);
    return runner_go_on(runner, &read->result, &read->fault, fault);
}

size_t runner_wanted_bytes(const struct runner *runner)
{
    return language_of(runner)->wanted_bytes(runner->state);
}

uint64_t runner_cost_bytes(const struct runner *runner)
{
    return language_of(runner)->cost_bytes(runner->state);
}

void runner_finish(struct runner *runner, struct result *result, void **memory)
{
    result->kind = RESULT_OUTPUT;
    result->output = language_of(runner)->end(runner->state);
    runner->state = NULL;
    *memory = (void *)result->output.data;
}
