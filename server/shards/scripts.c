#include "server/shards/scripts.h"

#include <stdlib.h>

#include "server/shards/spanning/gateway.h"

/* Gives the language what a store would: a result or a refusal. */
static bool run_command(struct errand *errand, const struct command *command,
                        struct outcome *outcome, struct script_outcome *told, struct fault *fault)
{
    const struct result *result = &outcome->answer.result;
    if (!gateway_run(errand, command, NULL, outcome, fault)) {
        *told = (struct script_outcome){.refusal = fault};
        return fault_is_refusal(fault);
    }
    if (command->kind == COMMAND_QUERY && result->answers.count > 0)
        memcpy((uint64_t *)command->query.values, result->answers.values,
               result->answers.count * sizeof(uint64_t));
    *told = (struct script_outcome){.result = result};
    return true;
}

bool scripts_run(struct errand *errand, const struct command *script, struct outcome *outcome,
                 struct fault *fault)
{
    const struct script_language *language = script->script.language;
    void *state = language->start(script);
    if (!state)
        return fault_no_memory(fault);
    struct script_outcome told = {0};
    struct command *next = NULL;
    bool is_well;
    do
        is_well = language->go_on(state, told, &next, fault) &&
                  (!next || run_command(errand, next, outcome, &told, fault));
    while (is_well && next);
    struct bytes output = language->end(state);
    outcome_free(outcome);
    is_well = is_well && answer_copy(&outcome->answer,
                                     &(struct result){RESULT_OUTPUT, .output = output}, fault);
    free((void *)output.data);
    return is_well;
}
