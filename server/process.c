#include "server/process.h"

#include <inttypes.h>
#include <malloc.h>
#include <signal.h>
#include <sys/resource.h>

#include "proto/descriptors.h"
#include "server/log.h"
#include "storage/store.h"

/* Descriptors for the store, spools, backups, metrics, refusals and each thread's loop. */
#define OWN_FILES(threads) (240 + 8 * (threads))

static void on_bus_error(int number)
{
    log_in_signal_handler("a page of data.mdb or lock.mdb cannot be read: the file was truncated, "
                          "or the disk has failed");
    raise(number); /* The default action is back by now. */
}

bool process_prepare(uint64_t threads)
{
    /* Both would end the process where a failed call is enough. */
    signal(SIGPIPE, SIG_IGN);
    signal(SIGXFSZ, SIG_IGN);
    signal(SIGHUP, SIG_IGN); /* Until there is something to load again. */
    sigaction(SIGBUS,
              &(struct sigaction){.sa_handler = on_bus_error, .sa_flags = (int)SA_RESETHAND}, NULL);

    /* A build takes and frees megabytes at each commit, and giving those back to the kernel each
     * time costs more than encoding does. */
    mallopt(M_MMAP_THRESHOLD, 2 << 20);
    mallopt(M_TRIM_THRESHOLD, 24 << 20);
    /* Each of the allocator's arenas keeps as much as it ever held, and paused work moves between
     * threads. With an arena for each thread, that nearly doubles the heap. */
    mallopt(M_ARENA_MAX, (int)(2 * threads));
    return descriptors_hold_standard();
}

uint64_t process_fit_connections(uint64_t wanted, uint64_t threads)
{
    struct rlimit files;
    if (getrlimit(RLIMIT_NOFILE, &files) != 0)
        return wanted;
    files.rlim_cur = files.rlim_max;
    if (setrlimit(RLIMIT_NOFILE, &files) != 0)
        getrlimit(RLIMIT_NOFILE, &files);
    uint64_t room = files.rlim_cur - min64(OWN_FILES(threads), files.rlim_cur / 2);
    if (room < wanted)
        log_line(LEVEL_WARN, "the limit on open files allows only %" PRIu64 " connections", room);
    return min64(room, wanted);
}
