/* Encodes blocks on a thread of its own, so that a build goes on while its last blocks are written
 * and synced. Between blocks, that thread also hurries the commit on. All calls are for the writing
 * thread. */
#ifndef STORAGE_EDIT_ENCODER_H
#define STORAGE_EDIT_ENCODER_H

#include <pthread.h>
#include <sys/queue.h>

#include "storage/codec/codec.h"
#include "storage/db/txn.h"

enum task_state {
    TASK_WAITING,
    TASK_RUNNING,
    TASK_DONE,
};

/* One block. Its owner sets the first three fields, and may read the next three once it is done.
 * `plain` is then empty, unless the block is sparse enough for a stretch. */
struct encoder_task {
    struct plain plain;
    uint8_t policy, tree_depth;

    enum codec_status status;
    struct block block;
    uint8_t *bytes;

    size_t plain_bytes;
    enum task_state state;
    TAILQ_ENTRY(encoder_task) in_line;
    struct encoder_task *next; /* The owner's. */
};

struct encoder {
    const struct codec *codec;
    size_t plain_bytes; /* Of all tasks that are not yet freed. */
    bool has_thread;
    pthread_t thread;

    pthread_mutex_t lock; /* Guards the rest, and the state of each task. */
    pthread_cond_t has_work, has_finished;
    TAILQ_HEAD(, encoder_task) line;
    const struct db *committing; /* Or NULL. */
    bool stopping;
};

void encoder_init(struct encoder *encoder, const struct codec *codec);

/* Without the thread, each task is done when it is awaited. */
void encoder_start_thread(struct encoder *encoder);
void encoder_stop_thread(struct encoder *encoder);

/* As txn_commit. */
bool encoder_commit_beside(struct encoder *encoder, struct txn *txn, struct fault *fault);

void encoder_add(struct encoder *encoder, struct encoder_task *task);

/* Does the task if it still waits. If the thread has it, this does the next one meanwhile. */
void encoder_await(struct encoder *encoder, struct encoder_task *task);

/* Frees a task from malloc, in any state. */
void encoder_free_task(struct encoder *encoder, struct encoder_task *task);

#endif
