#include "storage/write/write.h"

#include <stdlib.h>

#include "storage/edit/alter.h"
#include "storage/write/kinds.h"
#include "storage/write/write_script.h"

static const struct write_kind *kind_of(const struct write *write)
{
    enum command_kind kind = write->command->kind;
    return kind == COMMAND_WRITE_SCRIPT ? &script_kind : kind_of_command(kind);
}

bool write_check(struct write *write)
{
    write->own.checked = true;
    write->own.borrowed_bytes = command_borrowed_bytes(write->command);
    write->own.room_bytes = write->command->room_bytes ? write->command->room_bytes : UINT64_MAX;
    uint64_t serial = write->command->shard_serial;
    if (write->position && serial != 0 && serial != write->position->shard_serial)
        return fault_moved(&write->fault);
    return kind_check(kind_of(write), write);
}

bool write_changes_a_vector(const struct write *write)
{
    const struct command *command = write->command;
    return command_uploads(command->kind) ? !command->upload.more : command->kind != COMMAND_ABORT;
}

bool write_is_unbounded(const struct write *write)
{
    const struct command *command = write->command;
    for (size_t i = 0; command->kind == COMMAND_CHANGE && i < command->changes.count; i++)
        if (alter_is_wide(&command->changes.items[i]))
            return true;
    if (command->kind == COMMAND_WRITE_SCRIPT)
        return command->script.is_unbounded;
    return command->kind == COMMAND_DERIVE || command->kind == COMMAND_COMBINE ||
           command->kind == COMMAND_COMPACT;
}

uint64_t write_estimate(const struct write *write, const struct write_context *context)
{
    return kind_estimate(kind_of(write), write, context);
}

bool write_step(struct write *write, struct write_context *context)
{
    context->room_bytes = &write->own.room_bytes;
    return kind_of(write)->step(write, context);
}

void write_release(struct write *write, struct write_context *context)
{
    kind_release(kind_of(write), write, context);
    free(write->own.name_hashes);
    write->own.name_hashes = NULL;
}
