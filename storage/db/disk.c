#include "storage/db/disk.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <limits.h>
#include <setjmp.h>
#include <signal.h>
#include <stdio.h>
#include <sys/file.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <sys/statvfs.h>
#include <unistd.h>

#define RESERVE_BYTES (1 << 20)
#define FREE_LIST 0 /* LMDB's own database of free pages. */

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

bool disk_lock(const char *path, int *directory_fd, struct fault *fault)
{
    int code = access(path, F_OK) == 0 ? 0 : make_directories(path);
    if (code != 0)
        return fault_code(fault, "create the directory", code);
    *directory_fd = open(path, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (*directory_fd < 0)
        return fault_code(fault, "open the directory", errno);
    if (flock(*directory_fd, LOCK_EX | LOCK_NB) == 0)
        return true;
    if (errno == EWOULDBLOCK)
        return FAIL(fault, FAULT_SYSTEM, "the directory is in use by another rankd");
    return fault_code(fault, "lock the directory", errno);
}

static sigjmp_buf bus_error;

static void on_bus_error(int signal_number)
{
    (void)signal_number;
    siglongjmp(bus_error, 1);
}

/* Counts the free pages from `first` on. A record of the list is a count and that many pages. */
static uint64_t count_free_pages(MDB_cursor *cursor, uint64_t first)
{
    uint64_t count = 0;
    MDB_val key;
    MDB_val pages;
    while (mdb_cursor_get(cursor, &key, &pages, MDB_NEXT) == 0) {
        const uint8_t *list = pages.mv_data;
        for (size_t i = 1; i < pages.mv_size / 8 && i <= load64(list); i++)
            count += load64(list + 8 * i) >= first;
    }
    return count;
}

/* The list itself may be in the missing pages. */
static bool all_free(MDB_cursor *cursor, uint64_t first, uint64_t count)
{
    struct sigaction guard = {.sa_handler = on_bus_error};
    struct sigaction before;
    volatile bool unused = false;
    sigaction(SIGBUS, &guard, &before);
    if (sigsetjmp(bus_error, 1) == 0)
        unused = count_free_pages(cursor, first) == count;
    sigaction(SIGBUS, &before, NULL);
    return unused;
}

bool disk_check_length(MDB_env *env, struct fault *fault)
{
    MDB_envinfo info;
    MDB_stat pages;
    struct stat file;
    int fd;
    mdb_env_info(env, &info);
    mdb_env_stat(env, &pages);
    mdb_env_get_fd(env, &fd);
    if (fstat(fd, &file) != 0)
        return fault_code(fault, "examine " DISK_DATA_FILE, errno);
    uint64_t present = (uint64_t)file.st_size / pages.ms_psize;
    uint64_t expected = info.me_last_pgno + 1;
    if (present >= expected)
        return true;

    /* LMDB never writes a page that one transaction took and freed, so a sound file can be short.
     */
    MDB_txn *txn;
    MDB_cursor *cursor;
    bool sound = false;
    if (present >= 2 && mdb_txn_begin(env, NULL, MDB_RDONLY, &txn) == 0) {
        if (mdb_cursor_open(txn, FREE_LIST, &cursor) == 0) {
            sound = all_free(cursor, present, expected - present);
            mdb_cursor_close(cursor);
        }
        mdb_txn_abort(txn);
    }
    return sound ||
           FAIL(fault, FAULT_DAMAGED,
                DISK_DATA_FILE " is truncated: it has %" PRIu64 " of its %" PRIu64 " bytes",
                (uint64_t)file.st_size, expected * pages.ms_psize);
}

void disk_fill_reserve(struct store *store)
{
    if (store->reserve_fd < 0)
        store->reserve_fd =
            openat(store->directory_fd, "reserve", O_RDWR | O_CREAT | O_CLOEXEC, 0660);
    int code =
        posix_fallocate(store->reserve_fd, 0, (off_t)min64(RESERVE_BYTES, disk_file_bytes_max()));
    store->reserve_spent = code == ENOSPC || code == EDQUOT;
}

void disk_spend_reserve(struct store *store)
{
    store->reserve_spent = true;
    if (ftruncate(store->reserve_fd, 0) == 0)
        fsync(store->reserve_fd); /* Some file systems only then give the blocks back. */
}

uint64_t disk_file_bytes_max(void)
{
    struct rlimit limit;
    return getrlimit(RLIMIT_FSIZE, &limit) == 0 ? limit.rlim_cur : UINT64_MAX;
}

int disk_explain(const struct store *store, int code)
{
    struct statvfs disk;
    struct stat file;
    if (code != EIO)
        return code;
    if (fstatvfs(store->directory_fd, &disk) == 0 && disk.f_bavail * disk.f_frsize < RESERVE_BYTES)
        return ENOSPC;
    if (fstatat(store->directory_fd, DISK_DATA_FILE, &file, 0) == 0 &&
        (uint64_t)file.st_size >= disk_file_bytes_max())
        return EFBIG;
    return code;
}

int disk_temporary(const struct store *store)
{
    /* O_TMPFILE is missing from some file systems. Only the writer comes here, so one name does. */
    int fd = openat(store->directory_fd, "spool", O_RDWR | O_CREAT | O_TRUNC | O_CLOEXEC, 0600);
    if (fd >= 0 && unlinkat(store->directory_fd, "spool", 0) != 0) {
        int code = errno;
        close(fd);
        errno = code;
        return -1;
    }
    return fd;
}
