#include "client/cli/draft.h"

#include <errno.h>
#include <fcntl.h>
#include <libgen.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "client/cli/terminal.h"

bool draft_open(struct draft *draft, const char *path, mode_t mode)
{
    struct stat existing;
    bool standard = strcmp(path, "-") == 0 || strcmp(path, "/dev/stdout") == 0;
    bool exists = !standard && stat(path, &existing) == 0;
    draft->in_place = standard || (exists && !S_ISREG(existing.st_mode));
    if (draft->in_place) {
        draft->fd = standard ? dup(STDOUT_FILENO) : open(path, O_WRONLY | O_CLOEXEC);
        remove_on_signal(NULL);
        return draft->fd >= 0;
    }
    if (exists && access(path, W_OK) != 0)
        return false;
    /* A link is followed, so that it is not replaced by a file. */
    if (!exists || !realpath(path, draft->path))
        snprintf(draft->path, sizeof draft->path, "%s", path);
    snprintf(draft->temporary, sizeof draft->temporary, "%s.%d.part", draft->path, (int)getpid());
    remove_on_signal(draft->temporary);
    draft->fd = open(draft->temporary, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC,
                     exists ? existing.st_mode & 0777 : mode);
    if (draft->fd < 0)
        remove_on_signal(NULL);
    return draft->fd >= 0;
}

void draft_discard(struct draft *draft)
{
    int code = errno;
    close(draft->fd);
    if (!draft->in_place)
        unlink(draft->temporary);
    remove_on_signal(NULL);
    errno = code;
}

bool draft_keep(struct draft *draft)
{
    if (draft->in_place)
        return close(draft->fd) == 0;
    if (fsync(draft->fd) != 0 || rename(draft->temporary, draft->path) != 0) {
        draft_discard(draft);
        return false;
    }
    remove_on_signal(NULL);
    close(draft->fd);
    int directory = open(dirname(draft->temporary), O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (directory < 0)
        return true; /* One that we may not read cannot be synced. */
    bool synced = fsync(directory) == 0 || errno == EINVAL;
    close(directory);
    return synced;
}
