#include "storage/db/copy.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

#include "storage/base/clock.h"
#include "storage/db/backup.h"
#include "storage/db/open.h"

struct copy {
    struct db *db;
    struct snapshot *snapshot;
    struct backup *backup;
    int fd;
    off_t size;
};

/* The new file is as private as the old, and has its owner if that is allowed. */
static bool create_file(struct copy *copy, struct fault *fault)
{
    int directory_fd = copy->db->disk.directory_fd;
    struct stat old;
    if (fstatat(directory_fd, DISK_DATA_FILE, &old, AT_SYMLINK_NOFOLLOW) != 0)
        return fault_errno(fault, "examine " DISK_DATA_FILE, errno);
    if (!S_ISREG(old.st_mode))
        return FAIL(fault, FAULT_UNSUPPORTED,
                    DISK_DATA_FILE
                    " is a link, which a compact would replace; link the directory instead");
    copy->fd = openat(directory_fd, DISK_NEW_FILE, O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, 0600);
    if (copy->fd < 0)
        return fault_errno(fault, "create " DISK_NEW_FILE, errno);
    if (fchown(copy->fd, old.st_uid, old.st_gid) != 0 && errno != EPERM && errno != EINVAL)
        return fault_errno(fault, "create " DISK_NEW_FILE, errno);
    return fchmod(copy->fd, old.st_mode & 0777) == 0 ||
           fault_errno(fault, "create " DISK_NEW_FILE, errno);
}

bool copy_open(struct db *db, struct copy **result, struct fault *fault)
{
    struct copy *copy = malloc(sizeof *copy);
    if (!copy)
        return fault_no_memory(fault);
    *copy = (struct copy){.db = db, .fd = -1};
    if (!create_file(copy, fault) || !snapshot_open(db, &copy->snapshot, fault) ||
        !backup_open(copy->snapshot, &copy->backup, fault)) {
        copy_close(copy);
        return false;
    }
    *result = copy;
    return true;
}

bool copy_some(struct copy *copy, uint64_t stop_ns, bool *whole, struct fault *fault)
{
    bool more = true;
    *whole = false;
    do {
        struct bytes bytes;
        struct fault why;
        if (!backup_next(copy->backup, stop_ns, &bytes, &more, &why)) {
            if (why.kind != FAULT_PAUSED)
                *fault = why;
            return why.kind == FAULT_PAUSED;
        }
        int code = disk_write_all(copy->fd, bytes.data, bytes.size, (uint64_t)copy->size);
        if (code != 0)
            return fault_errno(fault, "write the compacted copy", code);
        /* Starts writing early, so that the last step has little to wait for. */
        sync_file_range(copy->fd, copy->size, (off_t)bytes.size, SYNC_FILE_RANGE_WRITE);
        copy->size += (off_t)bytes.size;
    } while (more && clock_now_ns() < stop_ns);
    *whole = !more;
    return more || fdatasync(copy->fd) == 0 || fault_errno(fault, "sync the compacted copy", errno);
}

bool copy_install(struct copy *copy, struct fault *fault)
{
    return disk_check_data_file(&copy->db->disk, fault) &&
           db_switch_to_new_file(copy->db, (struct file_check){0}, fault);
}

void copy_close(struct copy *copy)
{
    if (!copy)
        return;
    if (copy->backup)
        backup_close(copy->backup);
    snapshot_free(copy->snapshot);
    if (copy->fd >= 0)
        close(copy->fd);
    disk_discard_new_file(&copy->db->disk);
    free(copy);
}
