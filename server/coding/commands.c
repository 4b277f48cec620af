#include "server/coding/commands.h"

#include "server/coding/chunks.h"

static const struct bytes *code_names(struct coder *coder, const struct bytes *given, size_t *count)
{
    struct bytes *names = code_list(coder, given, count, sizeof *names);
    for (size_t i = 0; i < *count; i++) {
        struct bytes name = code_bytes(coder, names[i]);
        if (!coder->out) /* What is written may be constant. */
            names[i] = name;
    }
    return names;
}

static double code_real(struct coder *coder, double value)
{
    uint64_t bits;
    memcpy(&bits, &value, sizeof bits);
    bits = code_number(coder, bits);
    memcpy(&value, &bits, sizeof bits);
    return value;
}

static void code_feed(struct coder *coder, struct command *command)
{
    command->upload.more = code_flag(coder, command->upload.more);
    code_chunk(coder, &command->upload.chunk);
}

static void code_upload(struct coder *coder, struct command *command)
{
    struct upload_options *options = &command->upload.options;
    options->replace = code_flag(coder, options->replace);
    options->layout.fast = code_flag(coder, options->layout.fast);
    options->layout.delta = code_real(coder, options->layout.delta);
    options->layout.depth = code_below(coder, options->layout.depth, CODER_ANY_32_BITS);
    options->expect = code_number(coder, options->expect);
    options->has_at = code_flag(coder, options->has_at);
    options->at = code_number(coder, options->at);
    code_feed(coder, command);
}

static void code_unstage(struct coder *coder, struct command *command)
{
    struct upload_id *id = &command->upload.staging.id;
    id->owner = code_number(coder, id->owner);
    id->serial = code_number(coder, id->serial);
}

static void code_stage(struct coder *coder, struct command *command)
{
    struct staging *staging = &command->upload.staging;
    code_unstage(coder, command);
    staging->is_first = code_flag(coder, staging->is_first);
    staging->appends = code_flag(coder, staging->appends);
    code_upload(coder, command);
}

static void code_positions(struct coder *coder, struct command *command)
{
    command->change.positions =
        code_words(coder, command->change.positions, &command->change.count);
}

static void code_change(struct coder *coder, struct change *change)
{
    change->name = code_bytes(coder, change->name);
    change->op = code_below(coder, change->op, CHANGE_OPERATORS);
    change->has_range = code_flag(coder, change->has_range);
    change->reports = code_flag(coder, change->reports);
    change->from = code_number(coder, change->from);
    change->to = code_number(coder, change->to);
    change->length_min = code_number(coder, change->length_min);
    change->positions = code_words(coder, change->positions, &change->count);
    coder_require(coder, !change->mask); /* Only a script makes those, on each replica. */
}

static void code_changes(struct coder *coder, struct command *command)
{
    command->changes.items =
        code_list(coder, command->changes.items, &command->changes.count, sizeof(struct change));
    for (size_t i = 0; i < command->changes.count; i++)
        code_change(coder, &command->changes.items[i]);
}

static void code_combine(struct coder *coder, struct command *command)
{
    command->combine.op = code_below(coder, command->combine.op, COMBINE_AND_NOT + 1);
    command->combine.sources = code_names(coder, command->combine.sources, &command->combine.count);
}

static void code_expression(struct coder *coder, struct expression *expression)
{
    expression->names = code_names(coder, expression->names, &expression->name_count);
    uint32_t *terms = code_list(coder, expression->terms, &expression->term_count, sizeof *terms);
    for (size_t i = 0; i < expression->term_count; i++) {
        uint32_t term = code_below(coder, terms[i], CODER_ANY_32_BITS);
        if (!coder->out)
            terms[i] = term;
    }
    expression->terms = terms;
}

static void code_derive(struct coder *coder, struct command *command)
{
    code_expression(coder, &command->derive);
}

static void code_rename(struct coder *coder, struct command *command)
{
    command->rename.new_name = code_bytes(coder, command->rename.new_name);
    command->rename.replace = code_flag(coder, command->rename.replace);
}

static void code_expire(struct coder *coder, struct command *command)
{
    command->expire.never = code_flag(coder, command->expire.never);
    command->expire.after_ms = code_number(coder, command->expire.after_ms);
}

static void code_remove_many(struct coder *coder, struct command *command)
{
    command->remove_many.names =
        code_names(coder, command->remove_many.names, &command->remove_many.count);
}

static void code_script(struct coder *coder, struct command *command)
{
    struct script *script = &command->script;
    script->text = code_bytes(coder, script->text);
    script->names = code_names(coder, script->names, &script->name_count);
    script->changes_any = code_flag(coder, script->changes_any);
    script->is_atomic = code_flag(coder, script->is_atomic);
    script->is_unbounded = code_flag(coder, script->is_unbounded);
    script->replies_much = code_flag(coder, script->replies_much);
}

static void code_query(struct coder *coder, struct command *command)
{
    command->query.kind = code_below(coder, command->query.kind, QUERY_KINDS);
    command->query.values = code_words(coder, command->query.values, &command->query.count);
}

static void code_range(struct coder *coder, struct range *range)
{
    range->from = code_number(coder, range->from);
    range->to = code_number(coder, range->to);
    range->has_to = code_flag(coder, range->has_to);
}

static void code_ones(struct coder *coder, struct command *command)
{
    struct expression *expressions =
        code_list(coder, command->ones.expressions, &command->ones.count, sizeof *expressions);
    for (size_t i = 0; i < command->ones.count; i++)
        code_expression(coder, &expressions[i]);
    command->ones.expressions = expressions;
    code_range(coder, &command->ones.range);
}

static void code_listed_positions(struct coder *coder, struct command *command)
{
    code_expression(coder, &command->positions.expression);
    code_range(coder, &command->positions.range);
    command->positions.skip = code_number(coder, command->positions.skip);
    command->positions.limit = code_number(coder, command->positions.limit);
}

static void code_export(struct coder *coder, struct command *command)
{
    code_range(coder, &command->export_range);
}

static void code_list_page(struct coder *coder, struct command *command)
{
    command->list.after = code_bytes(coder, command->list.after);
    command->list.limit = code_number(coder, command->list.limit);
    command->list.slots.first = code_below(coder, command->list.slots.first, SLOTS);
    command->list.slots.end = code_below(coder, command->list.slots.end, SLOTS + 1);
}

/* A kind's place here is its number, so new ones go at the end. No log has those of version 0. */
static const struct {
    enum command_kind kind;
    uint32_t version;
    void (*code_rest)(struct coder *coder, struct command *command);
} kinds[] = {
    {COMMAND_MARK, 1, NULL},
    {COMMAND_BUILD, 1, code_upload},
    {COMMAND_APPEND, 1, code_upload},
    {COMMAND_STAGE, 1, code_stage},
    {COMMAND_UNSTAGE, 1, code_unstage},
    {COMMAND_SET, 1, code_positions},
    {COMMAND_CLEAR, 1, code_positions},
    {COMMAND_CHANGE, 1, code_changes},
    {COMMAND_COMBINE, 1, code_combine},
    {COMMAND_DERIVE, 1, code_derive},
    {COMMAND_RENAME, 1, code_rename},
    {COMMAND_EXPIRE, 1, code_expire},
    {COMMAND_REMOVE, 1, NULL},
    {COMMAND_REMOVE_MANY, 1, code_remove_many},
    {COMMAND_WRITE_SCRIPT, 1, code_script},
    {COMMAND_FEED, 0, code_feed},
    {COMMAND_QUERY, 0, code_query},
    {COMMAND_LOOK_UP, 0, NULL},
    {COMMAND_STAT, 0, NULL},
    {COMMAND_LIST, 0, code_list_page},
    {COMMAND_ONES, 0, code_ones},
    {COMMAND_POSITIONS, 0, code_listed_positions},
    {COMMAND_EXPORT, 0, code_export},
    {COMMAND_EXTRACT, 0, code_ones},
    {COMMAND_BACKUP, 0, NULL},
    {COMMAND_NEXT, 0, NULL},
    {COMMAND_READ_SCRIPT, 0, code_script},
    {COMMAND_VERIFY, 0, NULL},
    {COMMAND_INFO, 0, NULL},
    {COMMAND_COMPACT, 0, NULL},
    {COMMAND_PING, 0, NULL},
    {COMMAND_READY, 0, NULL},
    {COMMAND_CLUSTER_STATUS, 0, NULL},
    {COMMAND_CLUSTER_VERIFY, 0, NULL},
    {COMMAND_CLUSTER_FORGET, 0, NULL},
};

#define KIND_COUNT (sizeof kinds / sizeof *kinds)

/* KIND_COUNT if it has none. */
static uint32_t number_of(enum command_kind kind)
{
    uint32_t number = 0;
    while (number < KIND_COUNT && kinds[number].kind != kind)
        number++;
    return number;
}

uint32_t log_version_of(enum command_kind kind)
{
    uint32_t number = number_of(kind);
    return number < KIND_COUNT ? kinds[number].version : 0;
}

static void code_command(struct coder *coder, struct command *command,
                         const struct log_scripts *scripts)
{
    uint32_t number = code_below(coder, number_of(command->kind), KIND_COUNT);
    if (number >= KIND_COUNT)
        return;
    command->kind = kinds[number].kind;
    command->name = code_bytes(coder, command->name);
    command->as_set = code_flag(coder, command->as_set);
    command->whole_bytes = code_flag(coder, command->whole_bytes);
    command->expires_at_ms = code_number(coder, command->expires_at_ms);
    if (kinds[number].code_rest)
        kinds[number].code_rest(coder, command);
    if (kinds[number].code_rest == code_script && !coder->out) {
        command->script.language = scripts->language;
        command->script.context = scripts->context;
        coder_require(coder, scripts->language->can_run(command->script.text));
    }
}

void code_logged_command(struct coder *coder, struct command *command,
                         const struct log_scripts *scripts)
{
    code_command(coder, command, scripts);
    command->room_bytes = code_number(coder, command->room_bytes);
    command->shard_serial = code_number(coder, command->shard_serial);
    command->has_guests = code_flag(coder, command->has_guests);
    bool opens_upload = command_uploads(command->kind) && command->upload.more;
    coder_require(coder, log_version_of(command->kind) > 0 && !opens_upload);
}

void code_forwarded_command(struct coder *coder, struct command *command,
                            const struct log_scripts *scripts)
{
    code_command(coder, command, scripts);
    coder_require(coder, command->kind < COMMAND_ASKED_KINDS);
}
