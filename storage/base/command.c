#include "storage/base/command.h"

const char *command_name(enum command_kind kind)
{
    static const char *const names[COMMAND_KINDS] = {
        [COMMAND_UNKNOWN] = "unknown", [COMMAND_QUERY] = "query",
        [COMMAND_PING] = "ping",       [COMMAND_AUTHENTICATE] = "authenticate",
        [COMMAND_BUILD] = "build",     [COMMAND_APPEND] = "append",
        [COMMAND_FEED] = "feed",       [COMMAND_ABORT] = "abort",
        [COMMAND_SET] = "set",         [COMMAND_CLEAR] = "clear",
        [COMMAND_COMBINE] = "combine", [COMMAND_RENAME] = "rename",
        [COMMAND_REMOVE] = "remove",   [COMMAND_STAT] = "stat",
        [COMMAND_LIST] = "list",       [COMMAND_EXPORT] = "export_vector",
        [COMMAND_BACKUP] = "backup",   [COMMAND_NEXT] = "next",
        [COMMAND_VERIFY] = "verify",   [COMMAND_INFO] = "info",
    };
    return names[kind];
}

bool command_uploads(enum command_kind kind)
{
    return kind == COMMAND_BUILD || kind == COMMAND_APPEND || kind == COMMAND_FEED;
}

bool command_writes(enum command_kind kind)
{
    return command_uploads(kind) || kind == COMMAND_SET || kind == COMMAND_CLEAR ||
           kind == COMMAND_COMBINE || kind == COMMAND_RENAME || kind == COMMAND_REMOVE;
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
    case COMMAND_RENAME:
        command->rename.new_name = copy_bytes(copier, command->rename.new_name);
        break;
    case COMMAND_LIST:
        command->list_after = copy_bytes(copier, command->list_after);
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
