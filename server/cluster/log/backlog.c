#include "server/cluster/log/backlog.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "server/cluster/log/entry.h"

#define MEMORY_BYTES_MAX (40 << 20)

struct backlog_item {
    STAILQ_ENTRY(backlog_item) link;
    struct raw_entry entry;
};

void backlog_init(struct backlog *backlog, const char *directory)
{
    *backlog = (struct backlog){directory, .file = -1};
    STAILQ_INIT(&backlog->in_memory);
}

static struct raw_entry pop_from_memory(struct backlog *backlog)
{
    struct backlog_item *item = STAILQ_FIRST(&backlog->in_memory);
    struct raw_entry entry = item->entry;
    STAILQ_REMOVE_HEAD(&backlog->in_memory, link);
    free(item);
    return entry;
}

void backlog_clear(struct backlog *backlog)
{
    while (!STAILQ_EMPTY(&backlog->in_memory))
        free(pop_from_memory(backlog).body);
    if (backlog->file >= 0)
        close(backlog->file);
    backlog_init(backlog, backlog->directory);
}

static bool open_file(struct backlog *backlog, struct fault *fault)
{
    char path[PATH_MAX];
    snprintf(path, sizeof path, "%s/backlog", backlog->directory);
    backlog->file = open(path, O_RDWR | O_CREAT | O_TRUNC | O_CLOEXEC, 0600);
    if (backlog->file < 0)
        return fault_errno(fault, "create a file for the log's entries", errno);
    unlink(path);
    return true;
}

/* A short write to a file means a full disk. */
static bool write_at(const struct backlog *backlog, const void *bytes, size_t size, uint64_t at,
                     struct fault *fault)
{
    errno = ENOSPC;
    return pwrite(backlog->file, bytes, size, (off_t)at) == (ssize_t)size ||
           fault_errno(fault, "set an entry of the log aside", errno);
}

static bool push_to_file(struct backlog *backlog, struct raw_entry entry, struct fault *fault)
{
    uint64_t at = backlog->file_bytes;
    bool is_written = (backlog->file >= 0 || open_file(backlog, fault)) &&
                      write_at(backlog, &entry, sizeof entry, at, fault) &&
                      write_at(backlog, entry.body, entry.size, at + sizeof entry, fault);
    backlog->file_bytes += is_written ? sizeof entry + entry.size : 0;
    free(entry.body);
    return is_written;
}

static bool push_to_memory(struct backlog *backlog, struct raw_entry entry, struct fault *fault)
{
    struct backlog_item *item = malloc(sizeof *item);
    if (!item) {
        free(entry.body);
        return fault_no_memory(fault);
    }
    item->entry = entry;
    STAILQ_INSERT_TAIL(&backlog->in_memory, item, link);
    return true;
}

bool backlog_push(struct backlog *backlog, struct raw_entry entry, struct fault *fault)
{
    bool is_long = backlog_is_long(backlog) || backlog->bytes >= MEMORY_BYTES_MAX;
    bool is_pushed =
        is_long ? push_to_file(backlog, entry, fault) : push_to_memory(backlog, entry, fault);
    if (is_pushed)
        backlog->bytes += entry.size;
    return is_pushed;
}

static bool read_next(struct backlog *backlog, void *bytes, size_t size, struct fault *fault)
{
    errno = EIO;
    if (pread(backlog->file, bytes, size, (off_t)backlog->read_at) != (ssize_t)size)
        return fault_errno(fault, "read an entry of the log back", errno);
    backlog->read_at += size;
    return true;
}

/* The body's checksum is left to its reader. */
static bool pop_from_file(struct backlog *backlog, struct raw_entry *entry, struct fault *fault)
{
    if (!read_next(backlog, entry, sizeof *entry, fault))
        return false;
    if (entry->size > min64(backlog->bytes, LOG_ENTRY_BYTES_MAX))
        return fault_errno(fault, "read an entry of the log back", EIO);
    entry->body = buffer_allocate(entry->size);
    if (entry->body ? read_next(backlog, entry->body, entry->size, fault) : fault_no_memory(fault))
        return true;
    free(entry->body);
    return false;
}

bool backlog_pop(struct backlog *backlog, struct raw_entry *entry, struct fault *fault)
{
    if (!STAILQ_EMPTY(&backlog->in_memory))
        *entry = pop_from_memory(backlog);
    else if (!pop_from_file(backlog, entry, fault))
        return false;
    backlog->bytes -= entry->size;
    if (backlog->bytes == 0)
        backlog_clear(backlog);
    return true;
}
