#include "storage/read/download.h"

#include <stdlib.h>

#include "storage/db/backup.h"
#include "storage/read/export.h"

#define EXPORT_CACHE_BYTES (256 << 10)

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

/* It has a view of its own, for one step, so that every node that it uses is checked anew. */
static bool step_export(struct download *download, struct read *read, struct pace pace)
{
    struct result *result = &read->result;
    struct view_cache cache = {.codec = &download->context->codec,
                               .snapshot = download->snapshot,
                               .check = PART_CHECK_ANEW,
                               .pause_ns = CLOCK_NEVER,
                               .bytes_max = EXPORT_CACHE_BYTES};
    struct view view;
    if (!view_init(&view, &cache, &download->name, &read->fault))
        return false;
    result->kind = RESULT_EXPORT_CHUNK;
    result->summary = (struct summary){view.length, view.ones};
    bool whole = export_next(download->exporter, &view, pace.stop_ns, &result->export_chunk,
                             &result->more, &read->fault);
    view_cache_free(&cache);
    return whole;
}

bool download_step(struct download *download, struct read *read, struct pace pace)
{
    if (download->exporter)
        return step_export(download, read, pace);
    read->result.kind = RESULT_BACKUP_CHUNK;
    return backup_next(download->backup, pace.stop_ns, &read->result.backup_chunk,
                       &read->result.more, &read->fault);
}
