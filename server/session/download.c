#include "server/session/download.h"

#include "storage/db/backup.h"
#include "storage/read/export.h"

void download_close(struct download *download, struct service *service)
{
    if (download_is_open(download))
        service->downloads--;
    if (download->export)
        export_close(download->export);
    if (download->backup)
        backup_close(download->backup);
    *download = (struct download){0};
}

static bool open_download(struct download *download, struct service *service,
                          const Rankd__Request *request, struct fault *fault)
{
    struct name name;
    bool opened;
    download_close(download, service);
    if (service->downloads++ >= DOWNLOADS_OPEN_MAX)
        opened = FAIL(fault, FAULT_LIMIT, "the limit of %d open exports and backups is reached",
                      DOWNLOADS_OPEN_MAX);
    else if (request->command_case == RANKD__REQUEST__COMMAND_BACKUP)
        opened = backup_open(service->store, &download->backup, fault);
    else
        opened = name_set(&name, request->export_vector->name.data,
                          request->export_vector->name.len, fault) &&
                 export_open(service->store, &name, &download->export, fault);
    if (!opened)
        service->downloads--;
    download->opened_ns = service_now_ns();
    return opened;
}

static bool send_export(struct export *export, uint64_t id, struct buffer *out, bool *more,
                        struct fault *fault)
{
    struct chunk next;
    if (!export_next(export, &next, more, fault))
        return false;
    Rankd__Summary summary = RANKD__SUMMARY__INIT;
    summary.length = export_view(export)->length;
    summary.ones = export_view(export)->ones;
    Rankd__Chunk chunk = RANKD__CHUNK__INIT;
    chunk.length = next.length;
    if (next.form == CHUNK_BITS) {
        chunk.bits = (ProtobufCBinaryData){next.data_bytes, (uint8_t *)next.data};
    } else {
        chunk.runs = (uint64_t *)next.data;
        chunk.n_runs = next.data_bytes / sizeof *chunk.runs;
    }
    Rankd__ExportChunk reply = RANKD__EXPORT_CHUNK__INIT;
    reply.summary = &summary;
    reply.chunk = &chunk;
    reply.more = *more;
    return frame_put(out, REPLY(id, EXPORT_CHUNK, export_chunk, &reply)) || fault_no_memory(fault);
}

static bool send_backup(struct backup *backup, uint64_t id, struct buffer *out, bool *more,
                        struct fault *fault)
{
    MDB_val bytes;
    if (!backup_next(backup, &bytes, more, fault))
        return false;
    Rankd__BackupChunk reply = RANKD__BACKUP_CHUNK__INIT;
    reply.data = (ProtobufCBinaryData){bytes.mv_size, bytes.mv_data};
    reply.more = *more;
    return frame_put(out, REPLY(id, BACKUP_CHUNK, backup_chunk, &reply)) || fault_no_memory(fault);
}

bool download_serve(struct download *download, struct service *service,
                    const Rankd__Request *request, struct buffer *out, struct fault *fault)
{
    if (request->command_case != RANKD__REQUEST__COMMAND_NEXT &&
        !open_download(download, service, request, fault))
        return false;
    if (!download_is_open(download))
        return FAIL(fault, FAULT_INVALID, "no export or backup is open on this connection");
    bool more = false;
    bool sent = download->export ? send_export(download->export, request->id, out, &more, fault)
                                 : send_backup(download->backup, request->id, out, &more, fault);
    download->used_ns = service_now_ns();
    if (!sent || !more)
        download_close(download, service);
    return sent;
}
