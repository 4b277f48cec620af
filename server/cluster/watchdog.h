/* The worker that waits for nothing but the clock. It fails the jobs that have waited too long, has
 * delayed entries applied and a damaged store replaced, ends the grace of a stop, and logs when the
 * node starts or ceases to serve. */
#ifndef SERVER_CLUSTER_WATCHDOG_H
#define SERVER_CLUSTER_WATCHDOG_H

void *watchdog_run(void *node);

#endif
