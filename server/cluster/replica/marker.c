#include "server/cluster/replica/marker.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdio.h>
#include <unistd.h>

#define MARKER_FILE "replica"

bool marker_read(const char *directory, char address[MEMBER_ADDRESS_BYTES])
{
    char path[PATH_MAX];
    snprintf(path, sizeof path, "%s/" MARKER_FILE, directory);
    FILE *file = fopen(path, "re");
    if (!file || !fgets(address, MEMBER_ADDRESS_BYTES, file))
        address[0] = '\0';
    address[strcspn(address, "\n")] = '\0';
    if (file)
        fclose(file);
    return access(path, F_OK) == 0;
}

bool marker_write(const char *directory, const char *address, struct fault *fault)
{
    int directory_fd = open(directory, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    int fd = directory_fd < 0 ? -1
                              : openat(directory_fd, MARKER_FILE,
                                       O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, 0600);
    bool is_written = (fd >= 0 && dprintf(fd, "%s\n", address) > 0 && fsync(fd) == 0 &&
                       fsync(directory_fd) == 0) ||
                      fault_errno(fault, "write the file \"" MARKER_FILE "\"", errno);
    if (fd >= 0)
        close(fd);
    if (directory_fd >= 0)
        close(directory_fd);
    return is_written;
}
