#include "storage/write/write.h"

#include "storage/write/change.h"
#include "storage/write/combine.h"
#include "storage/write/naming.h"
#include "storage/write/upload.h"

static bool abort_step(struct write *write, struct write_context *context)
{
    upload_close(write->origin, context);
    write->own.done = true;
    return true;
}

static const struct write_kind abort_kind = {.step = abort_step};

static const struct write_kind *const kinds[COMMAND_KINDS] = {
    [COMMAND_BUILD] = &upload_kind,    [COMMAND_APPEND] = &upload_kind,
    [COMMAND_FEED] = &upload_kind,     [COMMAND_ABORT] = &abort_kind,
    [COMMAND_SET] = &change_kind,      [COMMAND_CLEAR] = &change_kind,
    [COMMAND_COMBINE] = &combine_kind, [COMMAND_RENAME] = &rename_kind,
    [COMMAND_REMOVE] = &remove_kind,
};

static bool check_sources(const struct command *command, struct fault *fault)
{
    size_t count = command->combine.count;
    if (count == 0 || count > COMBINE_SOURCES_MAX)
        return FAIL(fault, count ? FAULT_LIMIT : FAULT_INVALID,
                    "combine takes 1 to %d sources, not %zu", COMBINE_SOURCES_MAX, count);
    struct name name;
    for (size_t i = 0; i < count; i++)
        if (!name_set(&name, command->combine.sources[i], fault))
            return false;
    return true;
}

bool write_check(struct write *write)
{
    const struct command *command = write->command;
    struct fault *fault = &write->fault;
    write->own.checked = true;
    write->own.borrowed_bytes = command_borrowed_bytes(command);
    if (!kinds[command->kind])
        return FAIL(fault, FAULT_INVALID, "%s is not a write", command_name(command->kind));
    if (command->kind == COMMAND_FEED && upload_name(write->origin))
        write->own.name = *upload_name(write->origin);
    if (command->kind == COMMAND_FEED || command->kind == COMMAND_ABORT)
        return true;
    if (command->kind == COMMAND_COMBINE && !check_sources(command, fault))
        return false;
    if (kinds[command->kind] == &change_kind && command->change.count > COMMAND_VALUES_MAX)
        return FAIL(fault, FAULT_LIMIT, "a batch has at most %d positions, not %zu",
                    COMMAND_VALUES_MAX, command->change.count);
    return name_set(&write->own.name, command->name, fault);
}

bool write_changes_a_vector(const struct write *write)
{
    const struct command *command = write->command;
    return command_uploads(command->kind) ? !command->upload.more : command->kind != COMMAND_ABORT;
}

static bool uses(const struct write *write, struct bytes name)
{
    const struct command *command = write->command;
    if (bytes_equal(name_bytes(&write->own.name), name))
        return true;
    if (command->kind == COMMAND_RENAME)
        return bytes_equal(command->rename.new_name, name);
    for (size_t i = 0; command->kind == COMMAND_COMBINE && i < command->combine.count; i++)
        if (bytes_equal(command->combine.sources[i], name))
            return true;
    return false;
}

static bool changes_what_is_used(const struct write *changer, const struct write *user)
{
    const struct command *command = changer->command;
    return uses(user, name_bytes(&changer->own.name)) ||
           (command->kind == COMMAND_RENAME && uses(user, command->rename.new_name));
}

bool write_conflicts(const struct write *a, const struct write *b)
{
    return write_changes_a_vector(a) && write_changes_a_vector(b) &&
           (changes_what_is_used(a, b) || changes_what_is_used(b, a));
}

uint64_t write_estimate(const struct write *write, const struct write_context *context)
{
    const struct write_kind *kind = kinds[write->command->kind];
    return kind->estimate ? kind->estimate(write, context) : 0;
}

bool write_step(struct write *write, struct write_context *context)
{
    return kinds[write->command->kind]->step(write, context);
}

void write_release(struct write *write, struct write_context *context)
{
    const struct write_kind *kind = kinds[write->command->kind];
    if (write->own.state && kind->release)
        kind->release(write, context);
    write->own.state = NULL;
    if (write->fault.kind != FAULT_NONE && (kind == &upload_kind || kind == &abort_kind))
        upload_close(write->origin, context);
}
