#include "storage/db/backup.h"

#include <errno.h>
#include <fcntl.h>
#include <pthread.h>
#include <stdlib.h>
#include <unistd.h>

struct backup {
    MDB_env *env;
    int ends[2];
    pthread_t thread;
    atomic_int code;
    uint8_t bytes[1 << 20];
};

static void *copy(void *argument)
{
    struct backup *backup = argument;
    backup->code = mdb_env_copyfd2(backup->env, backup->ends[1], MDB_CP_COMPACT);
    close(backup->ends[1]);
    return NULL;
}

bool backup_open(const struct store *store, struct backup **result, struct fault *fault)
{
    struct backup *backup = malloc(sizeof *backup);
    if (!backup)
        return fault_no_memory(fault);
    backup->env = store->env;
    atomic_init(&backup->code, 0);
    int code = pipe2(backup->ends, O_CLOEXEC) == 0 ? 0 : errno;
    if (code == 0 && (code = pthread_create(&backup->thread, NULL, copy, backup)) != 0) {
        close(backup->ends[0]);
        close(backup->ends[1]);
    }
    if (code != 0) {
        free(backup);
        return fault_code(fault, "start the backup", code);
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

bool backup_next(struct backup *backup, MDB_val *bytes, bool *more, struct fault *fault)
{
    size_t size = 0;
    *more = true;
    while (*more && size < sizeof backup->bytes) {
        ssize_t moved = read(backup->ends[0], backup->bytes + size, sizeof backup->bytes - size);
        if (moved < 0 && errno != EINTR)
            return fault_code(fault, "read the backup", errno);
        size += moved > 0 ? (size_t)moved : 0;
        *more = moved != 0;
    }
    *bytes = (MDB_val){size, backup->bytes};
    return backup->code == 0 || fault_code(fault, "copy the store", backup->code);
}
