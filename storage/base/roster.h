/* What a node knows of its cluster's members. docs/cluster.md says what the fields mean. */
#ifndef STORAGE_BASE_ROSTER_H
#define STORAGE_BASE_ROSTER_H

#include <stddef.h>
#include <stdint.h>

enum {
    ROSTER_MEMBERS_MAX = 32,
    MEMBER_ADDRESS_BYTES = 272,
    MEMBER_TEXT_BYTES = 320,
};

/* These two are numbered as in the protocol, and are stored in etcd. */
enum member_state {
    MEMBER_DOWN,
    MEMBER_SERVING,
    MEMBER_CATCHING_UP,
    MEMBER_FAILED,
    MEMBER_UNKNOWN, /* To a node that cannot reach etcd. */
    MEMBER_STATES,
};

enum audit_state {
    AUDIT_RUNNING,
    AUDIT_DONE,
    AUDIT_FAILED,
    AUDIT_STATES,
};

/* An *audit* is the digest of a replica's vectors as one entry left them. */
struct audit {
    uint64_t index; /* 0 if there was none. */
    enum audit_state state;
    uint64_t vectors, digest;
};

struct member {
    char address[MEMBER_ADDRESS_BYTES];
    enum member_state state;
    uint64_t applied;
    char problem[MEMBER_TEXT_BYTES]; /* Why it is not ready, or empty. */
    struct audit audit;
};

struct roster {
    const char *cluster, *shard;
    uint64_t head; /* The index of the log's last entry. */
    uint64_t log_entries, log_bytes;
    size_t count;
    size_t self; /* The place of the node that tells this. */
    struct member members[ROSTER_MEMBERS_MAX];
};

#endif
