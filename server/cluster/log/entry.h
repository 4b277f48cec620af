/* An entry of the log as bytes, its *body*: a checksum, a head and one or more commands. */
#ifndef SERVER_CLUSTER_LOG_ENTRY_H
#define SERVER_CLUSTER_LOG_ENTRY_H

#include "server/cluster/log/keys.h"
#include "server/coding/commands.h"

enum {
    ENTRY_COMMANDS_MAX = 4096,
    LOG_ENTRY_BYTES_MAX = 96 << 20,
};

struct entry_head {
    struct entry_id id;
    uint64_t date_ms;
    bool is_seed;  /* The first of a log that starts with the founder's vectors. */
    bool is_audit; /* Each replica digests its vectors as this entry leaves them. */
    size_t count;
    uint64_t shard_serial; /* Unless 0, the shard's from this entry on; see server/map/map.h. */
};

/* `body` is empty so far. Fails without memory, or if it is too large to be read back. */
bool log_entry_write(struct buffer *body, struct entry_head head, struct command *const *commands,
                     struct fault *fault);

struct log_entry {
    struct entry_head head;
    uint64_t mark; /* Its checksum. */
    struct command *commands;
    struct coder coder; /* It has what the commands borrow. */
};

/* Takes the body over, which is from malloc. Free the entry after a failure too. */
bool log_entry_read(struct log_entry *entry, uint8_t *body, size_t size,
                    const struct log_scripts *scripts, struct fault *fault);
void log_entry_free(struct log_entry *entry);

#endif
