#include "storage/base/command.h"

#include <inttypes.h>

#include "storage/base/bits.h"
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
    if (command->kind == COMMAND_WRITE_SCRIPT)
        return command->script.is_unbounded &&
               (command->script.is_atomic || !command->script.changes_any);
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

void command_take_outcomes(struct command *command, struct result *result)
{
    for (size_t i = 0; i < result->changes.count; i++) {
        const struct change *done = &result->changes.items[i];
        struct change *change = &command->changes.items[i];
        change->summary = done->summary;
        change->count = done->count;
        if (done->count > 0)
            memcpy(change->positions, done->positions, done->count * sizeof *done->positions);
    }
    result->changes.items = command->changes.items;
}

/* Where copies go. Without memory, it only adds up their sizes. */
struct copier {
    uint8_t *memory;
    size_t used_bytes;
};

static void *copy(struct copier *copier, const void *data, size_t size)
{
    uint8_t *target = copier->memory ? copier->memory + copier->used_bytes : NULL;
    if (target && size > 0)
        memcpy(target, data, size);
    copier->used_bytes += (size + 7) / 8 * 8;
    return target;
}

static struct bytes copy_bytes(struct copier *copier, struct bytes bytes)
{
    return (struct bytes){copy(copier, bytes.data, bytes.size), bytes.size};
}

static const struct bytes *copy_names(struct copier *copier, const struct bytes *names,
                                      size_t count)
{
    struct bytes *copies = copy(copier, names, count * sizeof *names);
    for (size_t i = 0; i < count; i++) {
        struct bytes name = copy_bytes(copier, names[i]);
        if (copies)
            copies[i] = name;
    }
    return copies;
}

static struct expression copy_expression(struct copier *copier, struct expression expression)
{
    expression.names = copy_names(copier, expression.names, expression.name_count);
    expression.terms = copy(copier, expression.terms, expression.term_count * sizeof(uint32_t));
    return expression;
}

static const struct expression *copy_expressions(struct copier *copier,
                                                 const struct expression *expressions, size_t count)
{
    struct expression *copies = copy(copier, expressions, count * sizeof *expressions);
    for (size_t i = 0; i < count; i++) {
        struct expression expression = copy_expression(copier, expressions[i]);
        if (copies)
            copies[i] = expression;
    }
    return copies;
}

static struct change *copy_changes(struct copier *copier, const struct change *changes,
                                   size_t count)
{
    struct change *copies = copy(copier, changes, count * sizeof *changes);
    for (size_t i = 0; i < count; i++) {
        struct change change = changes[i];
        change.name = copy_bytes(copier, change.name);
        change.positions = copy(copier, change.positions, change.count * sizeof(uint64_t));
        if (change.mask)
            change.mask = copy(copier, change.mask, (change.to - change.from + 7) / 8);
        if (copies)
            copies[i] = change;
    }
    return copies;
}

static void copy_all(struct copier *copier, struct command *command)
{
    struct chunk *chunk = &command->upload.chunk;
    command->name = copy_bytes(copier, command->name);
    switch (command->kind) {
    case COMMAND_QUERY:
        command->query.values =
            copy(copier, command->query.values, command->query.count * sizeof(uint64_t));
        break;
    case COMMAND_BUILD:
    case COMMAND_APPEND:
    case COMMAND_FEED:
    case COMMAND_STAGE:
        chunk->data = copy(copier, chunk->data, chunk->data_bytes);
        break;
    case COMMAND_SET:
    case COMMAND_CLEAR:
        command->change.positions =
            copy(copier, command->change.positions, command->change.count * sizeof(uint64_t));
        break;
    case COMMAND_COMBINE:
        command->combine.sources =
            copy_names(copier, command->combine.sources, command->combine.count);
        break;
    case COMMAND_CHANGE:
        command->changes.items =
            copy_changes(copier, command->changes.items, command->changes.count);
        break;
    case COMMAND_ONES:
    case COMMAND_EXTRACT:
        command->ones.expressions =
            copy_expressions(copier, command->ones.expressions, command->ones.count);
        break;
    case COMMAND_POSITIONS:
        command->positions.expression = copy_expression(copier, command->positions.expression);
        break;
    case COMMAND_DERIVE:
        command->derive = copy_expression(copier, command->derive);
        break;
    case COMMAND_REMOVE_MANY:
        command->remove_many.names =
            copy_names(copier, command->remove_many.names, command->remove_many.count);
        break;
    case COMMAND_RENAME:
        command->rename.new_name = copy_bytes(copier, command->rename.new_name);
        break;
    case COMMAND_LIST:
        command->list.after = copy_bytes(copier, command->list.after);
        break;
    case COMMAND_READ_SCRIPT:
    case COMMAND_WRITE_SCRIPT:
        command->script.text = copy_bytes(copier, command->script.text);
        command->script.names =
            copy_names(copier, command->script.names, command->script.name_count);
        break;
    case COMMAND_AUTHENTICATE:
        command->token = copy_bytes(copier, command->token);
        break;
    default:
        break;
    }
}

size_t command_borrowed_bytes(const struct command *command)
{
    struct copier measurer = {0};
    struct command unused = *command;
    copy_all(&measurer, &unused);
    return measurer.used_bytes;
}

void command_copy(struct command *command, void *memory)
{
    copy_all(&(struct copier){memory, 0}, command);
}
