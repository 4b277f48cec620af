/* Folds layers into their vectors in the background, in transactions of its own.
 *
 * The queue is only in memory. After a start, and after it has been too short, a scan of the
 * catalogue finds the vectors that it misses. A change that finds too many layers folds them
 * itself. */
#ifndef STORAGE_WRITE_FOLDING_H
#define STORAGE_WRITE_FOLDING_H

#include "storage/edit/step.h"

#define FOLD_QUEUE_MAX 256

struct fold_queue {
    size_t count;
    uint64_t resting_until_ns; /* Folds leave most of the time to the changes that are coming. */
    uint64_t last_change_ns;
    uint64_t scan_due_ns; /* Or CLOCK_NEVER. */
    struct name scanned;  /* The last name that the scan has passed. */
    struct fold_turn {
        uint64_t due_ns;
        uint32_t name_hash;
    } turns[FOLD_QUEUE_MAX];
    struct name names[FOLD_QUEUE_MAX];
};

void folding_init(struct fold_queue *queue);

/* Follows each change of a vector. */
void folding_note(struct fold_queue *queue, const struct name *name, const struct vector *vector);

/* When it wants its next pass, or CLOCK_NEVER. */
uint64_t folding_due_ns(const struct fold_queue *queue);

/* Works for about `pass_ns`, or less while changes are coming, and commits at most once. It leaves
 * alone the vectors that are in use. */
void folding_pass(struct write_context *context, uint64_t pass_ns, struct in_use in_use);

/* Folds one vector until the step is over and publishes that. *vector is what it is then. */
bool folding_step(struct write_context *context, const struct name *name, struct vector *vector,
                  struct fault *fault);

#endif
