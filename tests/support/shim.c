/* Preloaded into a program, this gives it what a test machine lacks. SHIM_PAGE_BYTES is the
 * system's page size, and the host two.test has two addresses: 127.0.0.2 and then 127.0.0.1. With
 * SHIM_FAILING_CALL=N, every Nth write to a file or sync fails. SHIM_DATE_SECONDS is added to the
 * date, unless SHIM_DATE_IF names a file that is missing. A backup does not begin its copy while
 * the file SHIM_COPY_UNLESS is there. */
#include <dlfcn.h>
#include <errno.h>
#include <lmdb.h>
#include <netdb.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

long sysconf(int name)
{
    long (*real)(int) = dlsym(RTLD_NEXT, "sysconf");
    const char *page_bytes = getenv("SHIM_PAGE_BYTES");
    return name == _SC_PAGESIZE && page_bytes ? strtol(page_bytes, NULL, 10) : real(name);
}

int getaddrinfo(const char *host, const char *port, const struct addrinfo *hints,
                struct addrinfo **found)
{
    int (*real)(const char *, const char *, const struct addrinfo *, struct addrinfo **) =
        dlsym(RTLD_NEXT, "getaddrinfo");
    if (!host || strcmp(host, "two.test") != 0)
        return real(host, port, hints, found);
    int code = real("127.0.0.2", port, hints, found);
    return code ? code : real("127.0.0.1", port, hints, &(*found)->ai_next);
}

int clock_gettime(clockid_t clock_id, struct timespec *tp)
{
    static int (*_Atomic real)(clockid_t, struct timespec *);
    if (!real)
        real = dlsym(RTLD_NEXT, "clock_gettime");
    const char *seconds = clock_id == CLOCK_REALTIME_COARSE ? getenv("SHIM_DATE_SECONDS") : NULL;
    int result = real(clock_id, tp);
    const char *file = seconds ? getenv("SHIM_DATE_IF") : NULL;
    if (seconds && (!file || access(file, F_OK) == 0))
        tp->tv_sec += strtol(seconds, NULL, 10);
    return result;
}

static bool fails(int code)
{
    static atomic_long calls;
    const char *period = getenv("SHIM_FAILING_CALL");
    if (!period || ++calls % strtol(period, NULL, 10) != 0)
        return false;
    errno = code;
    return true;
}

ssize_t pwrite(int fd, const void *buf, size_t n, off_t offset)
{
    ssize_t (*real)(int, const void *, size_t, off_t) = dlsym(RTLD_NEXT, "pwrite");
    return fails(ENOSPC) ? -1 : real(fd, buf, n, offset);
}

int fdatasync(int fildes)
{
    int (*real)(int) = dlsym(RTLD_NEXT, "fdatasync");
    return fails(EIO) ? -1 : real(fildes);
}

int mdb_env_copyfd2(MDB_env *env, int fd, unsigned flags)
{
    int (*real)(MDB_env *, int, unsigned) = dlsym(RTLD_NEXT, "mdb_env_copyfd2");
    const char *file = getenv("SHIM_COPY_UNLESS");
    while (file && access(file, F_OK) == 0)
        usleep(10000);
    return real(env, fd, flags);
}
