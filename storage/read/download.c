#include "storage/read/download.h"

#include <stdlib.h>

#include "storage/db/backup.h"
#include "storage/read/export.h"

void download_close(struct download **place)
{
    struct download *download = *place;
    if (!download)
        return;
    if (download->exporter)
        export_free(download->exporter);
    if (download->backup)
        backup_close(download->backup);
    snapshot_free(download->snapshot);
    budget_set(&download->context->budget, &download->held_bytes, 0);
    download->context->downloads--;
    free(download);
    *place = NULL;
}

static bool start(struct download *download, const struct command *command, struct fault *fault)
{
    struct store_context *context = download->context;
    bool is_backup = command->kind == COMMAND_BACKUP;
    if (context->downloads++ >= DOWNLOADS_OPEN_MAX)
        return FAIL(fault, FAULT_LIMIT, "the limit of %d open exports and backups is reached",
                    DOWNLOADS_OPEN_MAX);
    if (!snapshot_open(&context->db, &download->snapshot, fault))
        return false;
    budget_set(&context->budget, &download->held_bytes,
               is_backup ? BACKUP_HELD_BYTES : EXPORT_HELD_BYTES);
    if (is_backup)
        return backup_open(download->snapshot, &download->backup, fault);
    download->exporter = export_new();
    return download->exporter ? name_set(&download->name, command->name, fault)
                              : fault_no_memory(fault);
}

bool download_open(struct store_context *context, const struct command *command,
                   struct download **download, struct fault *fault)
{
    *download = calloc(1, sizeof **download);
    if (!*download)
        return fault_no_memory(fault);
    (*download)->context = context;
    if (start(*download, command, fault))
        return true;
    download_close(download);
    return false;
}

bool download_step(struct download *download, struct reader *reader, struct read *read,
                   struct pace pace)
{
    struct result *result = &read->result;
    if (download->backup) {
        result->kind = RESULT_BACKUP_CHUNK;
        return backup_next(download->backup, pace.stop_ns, &result->backup_chunk, &result->more,
                           &read->fault);
    }
    struct view *view;
    if (!reader_view(reader, name_bytes(&download->name), &view, &read->fault))
        return false;
    result->kind = RESULT_EXPORT_CHUNK;
    result->summary = (struct summary){view->length, view->ones};
    return export_next(download->exporter, view, pace.stop_ns, &result->export_chunk, &result->more,
                       &read->fault);
}
