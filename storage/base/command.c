#include "storage/base/command.h"

#include <inttypes.h>

#include "storage/base/name.h"

bool range_backwards(uint64_t from, uint64_t to, struct fault *fault)
{
    return FAIL(fault, FAULT_RANGE, "the range starts at %" PRIu64 ", after its end at %" PRIu64,
                from, to);
}

const char *command_name(enum command_kind kind)
{
    static const char *const names[COMMAND_KINDS] = {
        [COMMAND_UNKNOWN] = "unknown",
        [COMMAND_QUERY] = "query",
        [COMMAND_PING] = "ping",
        [COMMAND_AUTHENTICATE] = "authenticate",
        [COMMAND_BUILD] = "build",
        [COMMAND_APPEND] = "append",
        [COMMAND_FEED] = "feed",
        [COMMAND_ABORT] = "abort",
        [COMMAND_SET] = "set",
        [COMMAND_CLEAR] = "clear",
        [COMMAND_COMBINE] = "combine",
        [COMMAND_RENAME] = "rename",
        [COMMAND_REMOVE] = "remove",
        [COMMAND_STAT] = "stat",
        [COMMAND_LIST] = "list",
        [COMMAND_EXPORT] = "export_vector",
        [COMMAND_BACKUP] = "backup",
        [COMMAND_NEXT] = "next",
        [COMMAND_VERIFY] = "verify",
        [COMMAND_INFO] = "info",
        [COMMAND_CHANGE] = "change",
        [COMMAND_ONES] = "ones",
        [COMMAND_POSITIONS] = "positions",
        [COMMAND_DERIVE] = "derive",
        [COMMAND_EXPIRE] = "expire",
        [COMMAND_REMOVE_MANY] = "remove_many",
        [COMMAND_COMPACT] = "compact",
        [COMMAND_LOOK_UP] = "look_up",
        [COMMAND_READ_SCRIPT] = "read_script",
        [COMMAND_WRITE_SCRIPT] = "write_script",
        [COMMAND_EXTRACT] = "extract",
        [COMMAND_READY] = "ready",
        [COMMAND_CLUSTER_STATUS] = "cluster_status",
        [COMMAND_CLUSTER_VERIFY] = "cluster_verify",
        [COMMAND_CLUSTER_FORGET] = "cluster_forget",
        [COMMAND_CLUSTER_MAP] = "cluster_map",
        [COMMAND_CLUSTER_REBALANCE] = "cluster_rebalance",
        [COMMAND_CLUSTER_DRAIN] = "cluster_drain",
        [COMMAND_STAGE] = "stage",
        [COMMAND_UNSTAGE] = "unstage",
        [COMMAND_MARK] = "mark",
        [COMMAND_ADOPT] = "adopt",
    };
    return names[kind];
}

bool command_uploads(enum command_kind kind)
{
    return kind == COMMAND_BUILD || kind == COMMAND_APPEND || kind == COMMAND_FEED;
}

bool command_multiplies(const struct command *command)
{
    if (command->kind == COMMAND_WRITE_SCRIPT) {
        bool only_deletes =
            command->script.changes_any && !command->script.is_atomic; /* A flush. */
        return command->script.is_unbounded && !only_deletes;
    }
    return command->kind == COMMAND_DERIVE || command->kind == COMMAND_COMBINE ||
           (command->kind == COMMAND_STAGE && !command->upload.more);
}

bool command_deletes(enum command_kind kind)
{
    return kind == COMMAND_REMOVE || kind == COMMAND_REMOVE_MANY;
}

bool command_downloads(enum command_kind kind)
{
    return kind == COMMAND_EXPORT || kind == COMMAND_POSITIONS || kind == COMMAND_BACKUP ||
           kind == COMMAND_EXTRACT || kind == COMMAND_NEXT;
}

bool command_writes(enum command_kind kind)
{
    return command_uploads(kind) || command_deletes(kind) || kind == COMMAND_SET ||
           kind == COMMAND_CLEAR || kind == COMMAND_CHANGE || kind == COMMAND_COMBINE ||
           kind == COMMAND_DERIVE || kind == COMMAND_RENAME || kind == COMMAND_EXPIRE ||
           kind == COMMAND_COMPACT || kind == COMMAND_WRITE_SCRIPT || kind >= COMMAND_ASKED_KINDS;
}

bool command_evaluates(enum command_kind kind)
{
    return kind == COMMAND_ONES || kind == COMMAND_POSITIONS || kind == COMMAND_EXTRACT ||
           kind == COMMAND_DERIVE || kind == COMMAND_COMBINE;
}

static bool spell_out_combine(const struct command *command, uint32_t terms[EXPRESSION_TERMS_MAX],
                              struct expression *expression, struct fault *fault)
{
    static const uint32_t operators[] = {[COMBINE_AND] = TERM_AND,
                                         [COMBINE_OR] = TERM_OR,
                                         [COMBINE_XOR] = TERM_XOR,
                                         [COMBINE_AND_NOT] = TERM_AND};
    size_t sources = command->combine.count;
    if (sources == 0 || sources > EXPRESSION_NAMES_MAX)
        return FAIL(fault, sources ? FAULT_LIMIT : FAULT_INVALID,
                    "combine takes 1 to %d sources, not %zu", EXPRESSION_NAMES_MAX, sources);
    size_t count = 0;
    terms[count++] = TERM_NAME;
    for (size_t i = 1; i < sources; i++) {
        terms[count++] = TERM_NAME;
        if (command->combine.op == COMBINE_AND_NOT)
            terms[count++] = TERM_NOT;
        terms[count++] = operators[command->combine.op];
    }
    *expression = (struct expression){command->combine.sources, sources, terms, count};
    return true;
}

static bool check_sources(const struct command *command, const struct expression *expression,
                          struct fault *fault)
{
    for (const struct bytes *name = expression->names;
         name < expression->names + expression->name_count; name++)
        if (!(command->has_guests && name_is_guest(*name)) && !names_check(name, 1, fault))
            return false;
    return true;
}

bool command_evaluation(const struct command *command, struct evaluation *evaluation,
                        struct fault *fault)
{
    evaluation->count = 1;
    evaluation->range = (struct range){0};
    if (command->kind == COMMAND_COMBINE) {
        evaluation->expressions = &evaluation->combination;
        if (!spell_out_combine(command, evaluation->terms, &evaluation->combination, fault))
            return false;
    } else if (command->kind == COMMAND_DERIVE) {
        evaluation->expressions = &command->derive;
    } else if (command->kind == COMMAND_POSITIONS) {
        evaluation->expressions = &command->positions.expression;
        evaluation->range = command->positions.range;
    } else {
        evaluation->expressions = command->ones.expressions;
        evaluation->count = command->ones.count;
        evaluation->range = command->ones.range;
    }
    if (!expressions_check(evaluation->expressions, evaluation->count, fault))
        return false;
    for (size_t i = 0; i < evaluation->count; i++)
        if (!check_sources(command, &evaluation->expressions[i], fault))
            return false;
    return true;
}

bool command_check_removal(const struct command *command, struct fault *fault)
{
    size_t count = command->remove_many.count;
    if ((count > 0) == (command->name.size > 0))
        return FAIL(fault, FAULT_INVALID,
                    "a delete takes either names or a prefix that is not empty");
    if (count > REMOVE_NAMES_MAX)
        return FAIL(fault, FAULT_LIMIT, "a delete takes at most %d names, not %zu",
                    REMOVE_NAMES_MAX, count);
    return count > 0 ? names_check(command->remove_many.names, count, fault)
                     : names_check(&command->name, 1, fault);
}
