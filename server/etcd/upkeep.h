/* Gives etcd its space back. A deleted key takes space until its revisions are *compacted*. */
#ifndef SERVER_ETCD_UPKEEP_H
#define SERVER_ETCD_UPKEEP_H

#include "server/etcd/etcd.h"

/* Drops what was deleted or replaced up to that revision, in all of etcd. */
bool etcd_compact(struct etcd_caller *caller, uint64_t revision, struct fault *fault);

/* For an etcd that is over its quota, and so takes only deletes: compacts, has each member that
 * answers rewrite its file, and takes the alarms back. */
bool etcd_recover_space(struct etcd_caller *caller, uint64_t revision, struct fault *fault);

#endif
