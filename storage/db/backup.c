#include "storage/db/backup.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "storage/base/clock.h"
#include "storage/base/thread.h"
#include "storage/db/file.h"
#include "storage/db/meta.h"

/* For what is committed between mapping the file and starting the copy. */
#define MAP_SLACK_BYTES (UINT64_C(4) << 30)

struct backup {
    MDB_env *env;
    MDB_env *read_ahead_env; /* Or NULL. */
    int ends[2];             /* Of the pipe. */
    pthread_t thread;
    atomic_int code; /* LMDB's, once the copy has ended. */
    size_t size;     /* Of the chunk so far. */
    uint8_t bytes[1 << 20];
};

/* The store's own map has no read-ahead, so copying it cold takes one disk read for each page. This
 * maps the open file again, whatever its name is now. It needs no lock: the caller's snapshot keeps
 * its own pages and all later ones from reuse. NULL if it fails, which only costs time. */
static MDB_env *map_with_read_ahead(const struct snapshot *snapshot)
{
    MDB_env *env = NULL;
    char path[32];
    MDB_envinfo info;
    mdb_env_info(snapshot->file->env, &info);
    uint64_t file_bytes = (info.me_last_pgno + 1) * snapshot->db->page_bytes;
    snprintf(path, sizeof path, "/proc/self/fd/%d", file_descriptor(snapshot->file->env));
    if (mdb_env_create(&env) == 0 && mdb_env_set_mapsize(env, file_bytes + MAP_SLACK_BYTES) == 0 &&
        mdb_env_open(env, path, MDB_NOSUBDIR | MDB_RDONLY | MDB_NOLOCK, 0) == 0)
        return env;
    mdb_env_close(env);
    return NULL;
}

/* Also takes the second map away, which for a large file is too slow for the caller's thread. */
static void *write_copy(void *argument)
{
    struct backup *backup = argument;
    backup->code = mdb_env_copyfd2(backup->read_ahead_env ? backup->read_ahead_env : backup->env,
                                   backup->ends[1], MDB_CP_COMPACT);
    mdb_env_close(backup->read_ahead_env);
    close(backup->ends[1]);
    return NULL;
}

bool backup_open(const struct snapshot *snapshot, struct backup **result, struct fault *fault)
{
    struct backup *backup = malloc(sizeof *backup);
    if (!backup)
        return fault_no_memory(fault);
    backup->env = snapshot->file->env;
    backup->read_ahead_env = map_with_read_ahead(snapshot);
    backup->size = 0;
    atomic_init(&backup->code, 0);
    int code = pipe2(backup->ends, O_CLOEXEC) == 0 ? 0 : errno;
    if (code == 0 && (code = thread_start(&backup->thread, write_copy, backup)) != 0) {
        close(backup->ends[0]);
        close(backup->ends[1]);
    }
    if (code != 0) {
        mdb_env_close(backup->read_ahead_env);
        free(backup);
        return fault_errno(fault, "start the backup", code);
    }
    *result = backup;
    return true;
}

void backup_close(struct backup *backup)
{
    close(backup->ends[0]); /* This ends a copy that is still going. */
    pthread_join(backup->thread, NULL);
    free(backup);
}

static bool is_readable(int fd, uint64_t stop_ns)
{
    uint64_t wait_ms = min64(clock_left_ns(stop_ns) / MILLISECOND_NS + 1, 1000);
    return poll(&(struct pollfd){.fd = fd, .events = POLLIN}, 1, (int)wait_ms) > 0;
}

/* Once the copy has bytes, it has chosen its commit. Serial numbers only grow, so it is enough to
 * look at that commit or a later one. It may have taken one that readers do not see yet. */
bool backup_check_shard(struct backup *backup, const struct snapshot *snapshot,
                        uint64_t shard_serial, uint64_t stop_ns, struct fault *fault)
{
    if (!is_readable(backup->ends[0], stop_ns))
        return fault_pause(fault);
    uint64_t last_commit = file_last_commit(backup->env);
    struct snapshot *later = NULL;
    if (!snapshot_open(snapshot->db, &later, fault))
        return false;
    struct log_position position;
    bool is_behind = later->file == snapshot->file && mdb_txn_id(later->mdb) < last_commit;
    bool has_position = is_behind ? fault_pause(fault) : meta_get_position(later, &position, fault);
    snapshot_free(later);
    return has_position && (position.shard_serial == shard_serial || fault_moved(fault));
}

bool backup_next(struct backup *backup, uint64_t stop_ns, struct bytes *bytes, bool *more,
                 struct fault *fault)
{
    *more = true;
    while (*more && backup->size < sizeof backup->bytes) {
        if (!is_readable(backup->ends[0], stop_ns))
            return fault_pause(fault);
        ssize_t moved = read(backup->ends[0], backup->bytes + backup->size,
                             sizeof backup->bytes - backup->size);
        if (moved < 0 && errno != EINTR)
            return fault_errno(fault, "read the backup", errno);
        backup->size += moved > 0 ? (size_t)moved : 0;
        *more = moved != 0;
    }
    *bytes = (struct bytes){backup->bytes, backup->size};
    backup->size = 0;
    return backup->code == 0 || db_fault(fault, "copy the store", backup->code);
}
