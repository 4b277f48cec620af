#include "storage/db/disk.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/file.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <sys/statvfs.h>
#include <unistd.h>

#include "storage/base/bits.h"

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

bool disk_open(struct disk *disk, const char *path, bool creates, struct fault *fault)
{
    disk->directory_fd = disk->reserve_fd = -1;
    int code = !creates || access(path, F_OK) == 0 ? 0 : make_directories(path);
    if (code != 0)
        return fault_errno(fault, "create the directory", code);
    disk->path = realpath(path, NULL);
    if (disk->path)
        disk->directory_fd = open(disk->path, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (disk->directory_fd < 0 && errno == ENOENT)
        return FAIL(fault, FAULT_NOT_FOUND, "there is no such directory");
    return disk->directory_fd >= 0 || fault_errno(fault, "open the directory", errno);
}

void disk_close(struct disk *disk)
{
    if (disk->reserve_fd >= 0)
        close(disk->reserve_fd);
    if (disk->directory_fd >= 0) {
        flock(disk->directory_fd, LOCK_UN); /* A forked child would keep it. */
        close(disk->directory_fd);
    }
    free(disk->path);
}

bool disk_lock(const struct disk *disk, bool exclusive, struct fault *fault)
{
    if (flock(disk->directory_fd, (exclusive ? LOCK_EX : LOCK_SH) | LOCK_NB) == 0)
        return true;
    if (errno == EWOULDBLOCK)
        return FAIL(fault, FAULT_CONFLICT,
                    "the directory is in use by another rankd, or by a program that has locked it");
    return fault_errno(fault, "lock the directory", errno);
}

bool disk_find_data_file(const struct disk *disk, bool *exists, struct fault *fault)
{
    struct stat file;
    *exists = fstatat(disk->directory_fd, DISK_DATA_FILE, &file, AT_SYMLINK_NOFOLLOW) == 0;
    if (!*exists && errno != ENOENT)
        return fault_errno(fault, "examine " DISK_DATA_FILE, errno);
    if (!*exists)
        return disk_inode(disk, DISK_SHARDS_FILE) == 0 ||
               FAIL(fault, FAULT_INVALID,
                    "it is a backup of several shards; rankctl restore makes one store of those");
    return (fstatat(disk->directory_fd, DISK_DATA_FILE, &file, 0) == 0 && file.st_size > 0) ||
           FAIL(fault, FAULT_DAMAGED,
                DISK_DATA_FILE " is empty; restore a backup, or remove it to start anew");
}

uint64_t disk_inode(const struct disk *disk, const char *name)
{
    struct statx file;
    return statx(disk->directory_fd, name, 0, STATX_INO, &file) == 0 ? file.stx_ino : 0;
}

static bool only_lock_file_is_new(const struct disk *disk)
{
    return disk_inode(disk, DISK_NEW_LOCK_FILE) != 0 && disk_inode(disk, DISK_NEW_FILE) == 0;
}

/* The calls are in the order of a compact's renames, so a pair that does not match is either
 * reported as apart, or differs from what a second call finds. */
struct disk_files disk_identify(const struct disk *disk)
{
    struct disk_files files = {.data_inode = disk_inode(disk, DISK_DATA_FILE)};
    files.are_apart = only_lock_file_is_new(disk);
    files.lock_inode = disk_inode(disk, DISK_LOCK_FILE);
    return files;
}

static bool is_out_of_space(int code)
{
    return code == ENOSPC || code == EDQUOT;
}

bool disk_allocate_lock_file(struct disk *disk, const char *name, size_t size_bytes,
                             bool spends_reserve, struct fault *fault)
{
    bool is_new = disk_inode(disk, name) == 0;
    int fd = openat(disk->directory_fd, name, O_RDWR | O_CREAT | O_CLOEXEC, 0660);
    if (fd < 0)
        return fault_errno(fault, "open " DISK_LOCK_FILE, errno);
    struct stat file;
    /* It has the rights of the one that it replaces. Else whoever may write the data may use it. */
    const char *model = strcmp(name, DISK_LOCK_FILE) != 0 ? DISK_LOCK_FILE : DISK_DATA_FILE;
    if (is_new && fstatat(disk->directory_fd, model, &file, 0) == 0) {
        fchmod(fd, (file.st_mode & 0666) | 0600);
        if (fchown(fd, file.st_uid, file.st_gid) != 0)
            (void)!fchown(fd, (uid_t)-1, file.st_gid);
    }
    off_t size = (off_t)size_bytes;
    if (fstat(fd, &file) == 0 && file.st_size > size)
        size = file.st_size; /* LMDB uses all of it. */
    int code = posix_fallocate(fd, 0, size);
    if (is_out_of_space(code) && spends_reserve) {
        disk_spend_reserve(disk);
        code = posix_fallocate(fd, 0, size);
    }
    close(fd);
    return code == 0 || fault_errno(fault, "allocate " DISK_LOCK_FILE, code);
}

/* A lock file belongs to one data file, and tells the writer which snapshots others have of it. */
static bool install_lock_file(const struct disk *disk)
{
    return !only_lock_file_is_new(disk) || renameat(disk->directory_fd, DISK_NEW_LOCK_FILE,
                                                    disk->directory_fd, DISK_LOCK_FILE) == 0;
}

void disk_discard_new_file(const struct disk *disk)
{
    if (!install_lock_file(disk))
        return;
    unlinkat(disk->directory_fd, DISK_NEW_LOCK_FILE, 0);
    unlinkat(disk->directory_fd, DISK_NEW_FILE, 0);
}

bool disk_install_new_file(struct disk *disk, struct fault *fault)
{
    int fd = disk->directory_fd;
    if (renameat(fd, DISK_NEW_FILE, fd, DISK_DATA_FILE) != 0)
        return fault_errno(fault, "rename " DISK_NEW_FILE, errno);
    install_lock_file(disk);
    disk->has_unsynced_names = true;
    return true;
}

bool disk_sync_names(struct disk *disk, struct fault *fault)
{
    if (disk->has_unsynced_names && !install_lock_file(disk))
        return fault_errno(fault, "rename " DISK_NEW_LOCK_FILE, errno);
    if (disk->has_unsynced_names && fsync(disk->directory_fd) != 0)
        return fault_errno(fault, "sync the directory", errno);
    disk->has_unsynced_names = false;
    return true;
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

int disk_write_all(int fd, const void *bytes, size_t size, uint64_t offset)
{
    for (size_t done = 0; done < size;) {
        ssize_t moved = pwrite(fd, (const char *)bytes + done, size - done, (off_t)(offset + done));
        if (moved < 0)
            return errno;
        done += (size_t)moved;
    }
    return 0;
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
