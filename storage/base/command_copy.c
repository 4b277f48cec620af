/* The calls of command.h that copy what a command borrows, or bring outcomes back from a copy. */
#include "storage/base/command.h"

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
