#include "client/formats/io/scratch.h"

#include <errno.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

static const char *directory(void)
{
    const char *chosen = getenv("TMPDIR");
    return chosen && *chosen ? chosen : "/tmp";
}

static bool fail(struct problem *problem)
{
    return PROBLEM(problem,
                   "cannot write a temporary file in %s (set TMPDIR for another place): %s",
                   directory(), strerror(errno));
}

FILE *scratch_open(struct problem *problem)
{
    char path[PATH_MAX];
    snprintf(path, sizeof path, "%s/rankctl-XXXXXX", directory());
    int fd = mkstemp(path);
    FILE *file = fd >= 0 && unlink(path) == 0 ? fdopen(fd, "w+") : NULL;
    if (file)
        return file;
    fail(problem);
    if (fd >= 0)
        close(fd);
    return NULL;
}

bool scratch_check(FILE *file, struct problem *problem)
{
    return (fflush(file) == 0 && !ferror(file)) || fail(problem);
}

bool scratch_unreadable(struct problem *problem)
{
    return PROBLEM(problem, "cannot read a temporary file back");
}
