/* What the daemon asks of its process as a whole. */
#ifndef SERVER_PROCESS_H
#define SERVER_PROCESS_H

#include <stdbool.h>
#include <stdint.h>

/* Sets up the standard descriptors, the signals that would kill it, and the allocator. Call it
 * before anything is opened, with the number of event loops. */
bool process_prepare(uint64_t threads);

/* Raises the limit on open files, and returns how many of the wanted connections it allows. */
uint64_t process_fit_connections(uint64_t wanted, uint64_t threads);

#endif
