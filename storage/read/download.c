#include "storage/read/download.h"

#include <stdlib.h>

#include "storage/db/backup.h"
#include "storage/read/export.h"
#include "storage/read/positions.h"
#include "storage/view/guests.h"

/* An extract serves another node, which reads it at once. So its limit is higher. */
#define EXTRACTS_FOR_A_DOWNLOAD 8

void download_close(struct download **place)
{
    struct download *download = *place;
    if (!download)
        return;
    if (download->exporter)
        export_free(download->exporter);
    if (download->lister)
        positions_free(download->lister);
    if (download->backup)
        backup_close(download->backup);
    guests_release(download->guests);
    if (download->owns_snapshot)
        snapshot_free(download->snapshot);
    budget_set(&download->context->budget, &download->held_bytes, 0);
    if (download->counted)
        download->context->downloads--;
    free(download);
    *place = NULL;
}

/* One that is on its caller's snapshot is for that caller to count. */
static bool count_as_open(struct download *download, size_t held_bytes, struct fault *fault)
{
    struct store_context *context = download->context;
    if (download->counted || !download->owns_snapshot)
        return true;
    download->counted = true;
    budget_set(&context->budget, &download->held_bytes, held_bytes);
    unsigned limit = context->downloads_max;
    if (download->command.kind == COMMAND_EXTRACT)
        limit *= EXTRACTS_FOR_A_DOWNLOAD;
    return context->downloads++ < limit || limit == 0 ||
           FAIL(fault, FAULT_LIMIT,
                "the limit of %u open exports, backups and lists of positions is reached", limit);
}

/* Most lists of positions are a single chunk, so one only counts once it has more. */
static bool start(struct download *download, struct fault *fault)
{
    const struct command *command = &download->command;
    if (download->owns_snapshot &&
        !snapshot_open(&download->context->db, &download->snapshot, fault))
        return false;
    if (command->kind == COMMAND_POSITIONS) {
        download->lister = positions_new(command);
        return download->lister || fault_no_memory(fault);
    }
    if (command->kind == COMMAND_BACKUP)
        return count_as_open(download, BACKUP_HELD_BYTES, fault) &&
               backup_open(download->snapshot, &download->backup, fault);
    if (!count_as_open(download, EXPORT_HELD_BYTES, fault))
        return false;
    download->exporter = export_new(download->context, command, download->snapshot);
    return download->exporter || fault_no_memory(fault);
}

bool download_open(struct store_context *context, const struct read *read, struct fault *fault)
{
    const struct command *command = read->command;
    struct download **download = read->download;
    *download = malloc(sizeof **download + command_borrowed_bytes(command));
    if (!*download)
        return fault_no_memory(fault);
    **download = (struct download){.context = context,
                                   .snapshot = read->snapshot,
                                   .owns_snapshot = !read->snapshot,
                                   .guests = guests_hold(read->guests),
                                   .command = *command};
    command_copy(&(*download)->command, (*download)->borrowed);
    if (start(*download, fault))
        return true;
    download_close(download);
    return false;
}

bool download_step(struct download *download, struct reader *reader, struct read *read,
                   struct pace pace)
{
    if (download->exporter)
        return export_next(download->exporter, reader->guests, read, pace);
    if (download->lister) {
        reader_begin_at(reader, download->snapshot);
        return positions_next(download->lister, reader, read, pace) &&
               (!read->result.more || count_as_open(download, POSITIONS_HELD_BYTES, &read->fault));
    }
    uint64_t *serial = &download->command.shard_serial;
    if (*serial != 0 && !backup_check_shard(download->backup, download->snapshot, *serial,
                                            pace.stop_ns, &read->fault))
        return false;
    *serial = 0; /* Once is enough. */
    read->result.kind = RESULT_BACKUP_CHUNK;
    return backup_next(download->backup, pace.stop_ns, &read->result.backup_chunk,
                       &read->result.more, &read->fault);
}
