#include "storage/write/spool.h"

#include <errno.h>
#include <stdlib.h>
#include <unistd.h>

#include "storage/db/disk.h"

struct header {
    uint64_t length, form, data_bytes, checksum;
};

static uint64_t checksum_of(const struct header *header, const void *data)
{
    return record_checksum(data, header->data_bytes, header->length * 4 + header->form);
}

static int write_all(struct spool *spool, const void *bytes, size_t size)
{
    for (size_t done = 0; done < size;) {
        ssize_t moved = pwrite(spool->fd, (const char *)bytes + done, size - done,
                               (off_t)(spool->written_bytes + done));
        if (moved < 0)
            return errno;
        done += (size_t)moved;
    }
    spool->written_bytes += size;
    spool->store->spooled_bytes += size;
    return 0;
}

static bool read_all(struct spool *spool, void *bytes, size_t size)
{
    off_t at = (off_t)spool->read_bytes;
    spool->read_bytes += size;
    return pread(spool->fd, bytes, size, at) == (ssize_t)size;
}

bool spool_put(struct spool *spool, struct store *store, const struct chunk *chunk,
               struct fault *fault)
{
    if (store->spooled_bytes + chunk->data_bytes > store->max_bytes)
        return fault_code(fault, "set the upload aside", MDB_MAP_FULL);
    if (!spool->store && (spool->fd = disk_temporary(store)) < 0)
        return fault_code(fault, "set the upload aside", errno);
    spool->store = store;
    struct header header = {chunk->length, chunk->form, chunk->data_bytes, 0};
    header.checksum = checksum_of(&header, chunk->data);
    int code = write_all(spool, &header, sizeof header);
    code = code ? code : write_all(spool, chunk->data, chunk->data_bytes);
    return code == 0 || fault_code(fault, "set the upload aside", code);
}

bool spool_take(struct spool *spool, struct chunk *chunk, struct fault *fault)
{
    struct header header;
    if (read_all(spool, &header, sizeof header) && header.data_bytes <= spool->written_bytes) {
        free(spool->buffer);
        spool->buffer = malloc(header.data_bytes + 1);
        if (!spool->buffer)
            return fault_no_memory(fault);
        *chunk = (struct chunk){header.length, (enum chunk_form)header.form, spool->buffer,
                                header.data_bytes};
        if (read_all(spool, spool->buffer, header.data_bytes) &&
            header.checksum == checksum_of(&header, spool->buffer))
            return true;
    }
    return fault_code(fault, "read the upload back", EIO);
}

void spool_free(struct spool *spool)
{
    if (spool->store) {
        spool->store->spooled_bytes -= spool->written_bytes;
        close(spool->fd);
    }
    free(spool->buffer);
    *spool = (struct spool){0};
}
