#include "storage/write/spool.h"

#include <errno.h>
#include <stdlib.h>
#include <unistd.h>

struct header {
    uint64_t start, length, form, data_bytes, checksum;
};

static uint64_t checksum_of(struct header header, const void *data)
{
    header.checksum = 0;
    return record_checksum(data, header.data_bytes, record_checksum(&header, sizeof header, 0));
}

static int write_all(struct spool *spool, struct write_context *context, const void *bytes,
                     size_t size)
{
    int code = disk_write_all(spool->fd, bytes, size, spool->written_bytes);
    if (code != 0)
        return code;
    spool->written_bytes += size;
    context->spooled_bytes += size;
    return 0;
}

static bool read_all(struct spool *spool, void *bytes, size_t size)
{
    off_t at = (off_t)spool->read_bytes;
    spool->read_bytes += size;
    return pread(spool->fd, bytes, size, at) == (ssize_t)size;
}

bool spool_put(struct spool *spool, struct write_context *context, struct chunk *chunk,
               struct fault *fault)
{
    const struct db *db = &context->store->db;
    if (context->spooled_bytes + chunk->data_bytes > db->max_bytes)
        return FAIL(fault, FAULT_FULL,
                    "the store is full: the uploads that are set aside have reached --max-size");
    if (!spool->has_file && (spool->fd = disk_temporary(&db->disk)) < 0)
        return fault_errno(fault, "set the upload aside", errno);
    spool->has_file = true;
    struct chunk slice = chunk_take_slice(chunk, SPOOL_SLICE_BYTES);
    struct header header = {slice.start, slice.length, slice.form, slice.data_bytes, 0};
    header.checksum = checksum_of(header, slice.data);
    int code = write_all(spool, context, &header, sizeof header);
    code = code ? code : write_all(spool, context, slice.data, slice.data_bytes);
    return code == 0 || fault_errno(fault, "set the upload aside", code);
}

bool spool_take(struct spool *spool, struct chunk *slice, struct fault *fault)
{
    struct header header;
    if (!spool->buffer)
        spool->buffer = malloc(SPOOL_SLICE_BYTES);
    if (!spool->buffer)
        return fault_no_memory(fault);
    if (!read_all(spool, &header, sizeof header) || header.data_bytes > SPOOL_SLICE_BYTES ||
        !read_all(spool, spool->buffer, header.data_bytes) ||
        header.checksum != checksum_of(header, spool->buffer))
        return fault_errno(fault, "read the upload back", EIO);
    *slice = (struct chunk){header.length, (enum chunk_form)header.form, spool->buffer,
                            header.data_bytes, header.start};
    return true;
}

void spool_free(struct spool *spool, struct write_context *context)
{
    context->spooled_bytes -= spool->written_bytes;
    if (spool->has_file)
        close(spool->fd);
    free(spool->buffer);
    *spool = (struct spool){0};
}
