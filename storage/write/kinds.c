#include "storage/write/kinds.h"

#include "storage/write/change.h"
#include "storage/write/compact.h"
#include "storage/write/derive.h"
#include "storage/write/logged.h"
#include "storage/write/naming.h"
#include "storage/write/staged.h"
#include "storage/write/upload.h"

static bool abort_step(struct write *write, struct write_context *context)
{
    upload_close(write->origin, context);
    write->own.done = true;
    return true;
}

static const struct write_kind abort_kind = {.step = abort_step};

static const struct write_kind *const kinds[COMMAND_KINDS] = {
    [COMMAND_BUILD] = &upload_kind,
    [COMMAND_APPEND] = &upload_kind,
    [COMMAND_FEED] = &upload_kind,
    [COMMAND_ABORT] = &abort_kind,
    [COMMAND_SET] = &change_kind,
    [COMMAND_CLEAR] = &change_kind,
    [COMMAND_COMBINE] = &derive_kind,
    [COMMAND_RENAME] = &rename_kind,
    [COMMAND_REMOVE] = &remove_kind,
    [COMMAND_CHANGE] = &change_kind,
    [COMMAND_DERIVE] = &derive_kind,
    [COMMAND_EXPIRE] = &expire_kind,
    [COMMAND_REMOVE_MANY] = &remove_many_kind,
    [COMMAND_COMPACT] = &compact_kind,
    [COMMAND_STAGE] = &stage_kind,
    [COMMAND_UNSTAGE] = &unstage_kind,
    [COMMAND_MARK] = &mark_kind,
    [COMMAND_ADOPT] = &adopt_kind,
};

const struct write_kind *kind_of_command(enum command_kind command)
{
    return kinds[command];
}

bool kind_check(const struct write_kind *kind, struct write *write)
{
    const struct command *command = write->command;
    if (!kind)
        return FAIL(&write->fault, FAULT_INVALID, "%s is not a write", command_name(command->kind));
    if (kind->check)
        return kind->check(write);
    bool has_no_name =
        kind == &abort_kind || kind == &compact_kind || kind == &unstage_kind || kind == &mark_kind;
    return has_no_name || name_set(&write->own.name, command->name, &write->fault);
}

uint64_t kind_estimate(const struct write_kind *kind, const struct write *write,
                       const struct write_context *context)
{
    return kind->estimate ? kind->estimate(write, context) : 0;
}

void kind_release(const struct write_kind *kind, struct write *write, struct write_context *context)
{
    if (write->own.state && kind->release)
        kind->release(write, context);
    write->own.state = NULL;
    if (write->fault.kind != FAULT_NONE && (kind == &upload_kind || kind == &abort_kind))
        upload_close(write->origin, context);
}
