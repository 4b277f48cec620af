#include "server/shards/spanning/gateway.h"

#include "server/shards/spanning/expressions.h"
#include "server/shards/spanning/listing.h"
#include "server/shards/spanning/removal.h"

static bool verify_all(struct errand *errand, const struct command *command, struct fault *fault)
{
    struct question *questions = questions_new(errand, fault);
    size_t count = questions ? questions_for_owners(errand, *command, questions) : 0;
    bool is_sound = questions && ask_all(errand, questions, count, fault);
    questions_free(questions, count);
    return is_sound;
}

static bool run_spanning(struct errand *errand, const struct command *command,
                         script_runner *run_script, struct outcome *outcome, struct fault *fault)
{
    switch (command->kind) {
    case COMMAND_LIST:
        return listing_of_all(errand, command, &outcome->answer, fault);
    case COMMAND_REMOVE_MANY:
        return removal_run(errand, command, &outcome->answer, fault);
    case COMMAND_VERIFY:
        return verify_all(errand, command, fault);
    case COMMAND_READ_SCRIPT:
    case COMMAND_WRITE_SCRIPT:
        return run_script(errand, command, outcome, fault);
    default:
        return expressions_run(errand, command, outcome, fault);
    }
}

static bool place_when_not_frozen(struct errand *errand, const struct command *command,
                                  struct placement *placement, struct fault *fault)
{
    while (placement_find(errand->map, command, placement, fault)) {
        if (!placement->is_frozen)
            return true;
        if (!errand_await_map(errand, fault))
            return false;
    }
    return false;
}

/* Fails with FAULT_MOVED if the map was out of date. */
static bool attempt(struct errand *errand, const struct command *command, script_runner *run_script,
                    struct outcome *outcome, struct fault *fault)
{
    struct placement placement;
    if (command->kind == COMMAND_INFO)
        return listing_count_all(errand, &outcome->answer, fault);
    if (!place_when_not_frozen(errand, command, &placement, fault))
        return false;
    if (placement.spans)
        return placement.may_span ? run_spanning(errand, command, run_script, outcome, fault)
                                  : placement_refuse(command, fault);
    size_t shard = placement.shard != NO_SHARD ? placement.shard : errand->map->owners[0];
    return ask_one(errand, question_for(errand, shard, *command), outcome, fault);
}

bool gateway_run(struct errand *errand, const struct command *command, script_runner *run_script,
                 struct outcome *outcome, struct fault *fault)
{
    if (command->kind == COMMAND_FEED || command->kind == COMMAND_NEXT)
        return ask_more(errand, *command, outcome, fault);
    outcome_free(outcome);
    while (!attempt(errand, command, run_script, outcome, fault))
        if (!errand_recovers(errand, fault))
            return false;
    return true;
}
