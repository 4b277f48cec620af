/* The file `replica` marks a directory as a replica's, and has the address that this had. It tells
 * such a store from a backup of one, which may found a new cluster. */
#ifndef SERVER_CLUSTER_REPLICA_MARKER_H
#define SERVER_CLUSTER_REPLICA_MARKER_H

#include "storage/store.h"

/* False if there is none. */
bool marker_read(const char *directory, char address[MEMBER_ADDRESS_BYTES]);
bool marker_write(const char *directory, const char *address, struct fault *fault);

#endif
