/* A *core* is a directory as this process has it open. LMDB allows that only once, so all stores,
 * snapshots, vectors and uploads of one directory are users of the same core. */
#ifndef CLIENT_EMBEDDED_CORE_H
#define CLIENT_EMBEDDED_CORE_H

#include <pthread.h>
#include <sys/types.h>

#include "client/embedded/error.h"

#define CORE_IDLE_READERS_MAX 64

/* A snapshot that several handles may use. */
struct moment {
    struct snapshot *snapshot;
    pthread_mutex_t lock; /* Held to read it. */
    size_t users;         /* Under the core's lock. */
};

/* A write that its caller waits for. */
struct errand {
    struct write write; /* First, so that it leads here. */
    struct command command;
    bool is_over; /* Under the core's lock. */
};

struct core {
    struct store *store;
    bool writes;
    unsigned forks; /* That the process had been through when it was opened. */

    /* Under the lock of the list of all cores. */
    struct core *next;
    dev_t device;
    ino_t inode;
    size_t users;

    pthread_mutex_t lock; /* Guards the rest. */
    pthread_cond_t errand_is_over;
    struct moment *shared_moment; /* The last that a vector was opened at, or NULL. */
    size_t idle_count;
    struct reader *idle_readers[CORE_IDLE_READERS_MAX];
};

/* These two make the caller a user, and the third ends that. */
bool core_open(const struct store_options *options, struct core **core, struct fault *fault);
void core_share(struct core *core);
void core_leave(struct core *core);

/* Whether it was opened before a fork, by the parent. Nothing of it may then be used or freed. */
bool core_is_inherited(const struct core *core);

/* Readers keep what they have loaded, so they are lent and not made anew. NULL without memory. */
struct reader *core_borrow_reader(struct core *core);
void core_return_reader(struct core *core, struct reader *reader);

/* Makes the caller a user of the latest moment. One that it `shares` may have other users. */
bool core_take_moment(struct core *core, bool shares, struct moment **moment, struct fault *fault);
void core_share_moment(struct core *core, struct moment *moment);
void core_leave_moment(struct core *core, struct moment *moment);

/* The errand's command is set. It must last until it has been awaited. */
void core_submit(struct core *core, struct errand *errand, struct origin *origin,
                 uint64_t deadline_ns);
void core_await(struct core *core, const struct errand *errand);

#endif
