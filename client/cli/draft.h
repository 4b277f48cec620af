/* A file that gets its name only once it is whole and on disk, so that a failure or a signal never
 * leaves half of one or harms the file that was there. */
#ifndef CLI_DRAFT_H
#define CLI_DRAFT_H

#include <limits.h>
#include <stdbool.h>
#include <sys/types.h>

struct draft {
    int fd;
    bool in_place; /* Standard output, a pipe or a device, which is written as it is. */
    char path[PATH_MAX];
    char temporary[PATH_MAX + 16];
};

/* "-" is standard output. The mode is for a new file. These two fail with errno set. */
bool draft_open(struct draft *draft, const char *path, mode_t mode);
bool draft_keep(struct draft *draft);

void draft_discard(struct draft *draft);

#endif
