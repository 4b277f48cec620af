/* Preloaded into a program, this gives it what a test machine lacks. SHIM_PAGE_BYTES is the
 * system's page size, and the host two.test has two addresses: 127.0.0.2 and then 127.0.0.1. */
#include <dlfcn.h>
#include <netdb.h>
#include <stdlib.h>
#include <string.h>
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
