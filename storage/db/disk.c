#include "storage/db/disk.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <limits.h>
#include <stdio.h>
#include <sys/file.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <sys/statvfs.h>
#include <unistd.h>

#include "storage/base/bits.h"

#define LOCK_FILE "lock.mdb"
#define RESERVE_BYTES (1 << 20)

/* A new directory is only safe once its parent is synced. */
static int make_directory(const char *path)
{
    if (mkdir(path, 0777) != 0)
        return errno == EEXIST ? 0 : errno;
    char parent[PATH_MAX + 4];
    snprintf(parent, sizeof parent, "%s/..", path);
    int fd = open(parent, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (fd < 0)
        return 0; /* A parent that we may not read cannot be synced. */
    int code = fsync(fd) == 0 ? 0 : errno;
    close(fd);
    return code;
}

static int make_directories(const char *path)
{
    char prefix[PATH_MAX];
    size_t size = strlen(path);
    if (size >= sizeof prefix)
        return ENAMETOOLONG;
    int code = 0;
    for (size_t end = 1; end <= size && code == 0; end++) {
        if (path[end] != '/' && path[end] != '\0')
            continue;
        memcpy(prefix, path, end);
        prefix[end] = '\0';
        code = make_directory(prefix);
    }
    return code;
}

bool disk_open(struct disk *disk, const char *path, struct fault *fault)
{
    disk->directory_fd = disk->reserve_fd = -1;
    int code = access(path, F_OK) == 0 ? 0 : make_directories(path);
    if (code != 0)
        return fault_errno(fault, "create the directory", code);
    disk->directory_fd = open(path, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (disk->directory_fd < 0)
        return fault_errno(fault, "open the directory", errno);
    if (flock(disk->directory_fd, LOCK_EX | LOCK_NB) == 0)
        return true;
    if (errno == EWOULDBLOCK)
        return FAIL(fault, FAULT_SYSTEM, "the directory is in use by another rankd");
    return fault_errno(fault, "lock the directory", errno);
}

void disk_close(struct disk *disk)
{
    if (disk->reserve_fd >= 0)
        close(disk->reserve_fd);
    if (disk->directory_fd >= 0)
        close(disk->directory_fd);
}

static bool is_out_of_space(int code)
{
    return code == ENOSPC || code == EDQUOT;
}

bool disk_allocate_lock_file(struct disk *disk, size_t size_bytes, struct fault *fault)
{
    int fd = openat(disk->directory_fd, LOCK_FILE, O_RDWR | O_CREAT | O_CLOEXEC, 0660);
    if (fd < 0)
        return fault_errno(fault, "open " LOCK_FILE, errno);
    struct stat file;
    off_t size = (off_t)size_bytes;
    if (fstat(fd, &file) == 0 && file.st_size > size)
        size = file.st_size; /* LMDB uses all of it. */
    int code = posix_fallocate(fd, 0, size);
    if (is_out_of_space(code)) {
        disk_spend_reserve(disk);
        code = posix_fallocate(fd, 0, size);
    }
    close(fd);
    return code == 0 || fault_errno(fault, "allocate " LOCK_FILE, code);
}

bool disk_note_data_file(struct disk *disk, int fd, struct fault *fault)
{
    struct stat file;
    if (fstat(fd, &file) != 0)
        return fault_errno(fault, "examine " DISK_DATA_FILE, errno);
    disk->data_inode = file.st_ino;
    disk->data_bytes = (uint64_t)file.st_size;
    return true;
}

bool disk_check_data_file(struct disk *disk, struct fault *fault)
{
    uint64_t known_bytes = disk->data_bytes;
    struct statx file; /* Asking for its times too would make the next write update them. */
    bool found = statx(disk->directory_fd, DISK_DATA_FILE, 0, STATX_INO | STATX_SIZE, &file) == 0;
    if (!found && errno != ENOENT)
        return fault_errno(fault, "examine " DISK_DATA_FILE, errno);
    if (!found || file.stx_ino != disk->data_inode)
        return FAIL(fault, FAULT_SYSTEM,
                    DISK_DATA_FILE " was removed or replaced while in use, so nothing can be "
                                   "written; a backup taken before rankd stops saves its data");
    if (file.stx_size < known_bytes)
        return FAIL(fault, FAULT_DAMAGED,
                    DISK_DATA_FILE " was truncated while in use, from %" PRIu64 " to %" PRIu64
                                   " bytes; restore a backup",
                    known_bytes, (uint64_t)file.stx_size);
    atomic_compare_exchange_strong(&disk->data_bytes, &known_bytes, file.stx_size);
    return true;
}

static int reserve_file(struct disk *disk)
{
    if (disk->reserve_fd < 0)
        disk->reserve_fd =
            openat(disk->directory_fd, "reserve", O_RDWR | O_CREAT | O_CLOEXEC, 0660);
    return disk->reserve_fd;
}

void disk_fill_reserve(struct disk *disk)
{
    off_t size = (off_t)min64(RESERVE_BYTES, disk_file_bytes_max());
    disk->reserve_spent = is_out_of_space(posix_fallocate(reserve_file(disk), 0, size));
}

void disk_spend_reserve(struct disk *disk)
{
    disk->reserve_spent = true;
    if (ftruncate(reserve_file(disk), 0) == 0)
        fsync(disk->reserve_fd); /* Some file systems only then give the blocks back. */
}

uint64_t disk_file_bytes_max(void)
{
    struct rlimit limit;
    return getrlimit(RLIMIT_FSIZE, &limit) == 0 ? limit.rlim_cur : UINT64_MAX;
}

int disk_explain(const struct disk *disk, int code)
{
    struct statvfs space;
    struct stat file;
    if (code != EIO)
        return code;
    if (fstatvfs(disk->directory_fd, &space) == 0 &&
        space.f_bavail * space.f_frsize < RESERVE_BYTES)
        return ENOSPC;
    if (fstatat(disk->directory_fd, DISK_DATA_FILE, &file, 0) == 0 &&
        (uint64_t)file.st_size >= disk_file_bytes_max())
        return EFBIG;
    return code;
}

int disk_temporary(const struct disk *disk)
{
    /* O_TMPFILE is missing from some file systems. Only the writer comes here, so one name does. */
    int fd = openat(disk->directory_fd, "spool", O_RDWR | O_CREAT | O_TRUNC | O_CLOEXEC, 0600);
    if (fd >= 0 && unlinkat(disk->directory_fd, "spool", 0) != 0) {
        int code = errno;
        close(fd);
        errno = code;
        return -1;
    }
    return fd;
}
