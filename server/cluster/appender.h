/* The worker that puts this node's entries into the log, one at a time and each exactly once.
 *
 * An entry, the head and the node's *writer's key* are put in one transaction, on the condition
 * that the writer's key is as the last entry left it. So of all attempts that start from there,
 * however late they arrive, only one can pass, and the key then tells which entry that was. */
#ifndef SERVER_CLUSTER_APPENDER_H
#define SERVER_CLUSTER_APPENDER_H

void *appender_run(void *node);

#endif
