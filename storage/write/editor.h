/* Changes one vector by copy on write, over as many transactions as it takes.
 *
 * New parts get new serial numbers, so readers see nothing until editor_finish rewrites the
 * catalogue record. The editor keeps one path of directory nodes open; visiting blocks in ascending
 * order writes each node once. It holds no pointer into a transaction. */
#ifndef STORAGE_WRITE_EDITOR_H
#define STORAGE_WRITE_EDITOR_H

#include "storage/db/garbage.h"
#include "storage/write/step.h"

struct open_node {
    uint64_t index; /* Among the nodes of its level. */
    struct entry entries[NODE_SLOTS];
};

struct editor {
    struct write_context *context; /* The caller sets these three before each step. */
    const struct name *name;
    struct fault *fault;
    struct vector vector;
    struct claim claim;
    uint64_t blocks_encoded;
    int64_t growth_bytes; /* Written less dropped. */

    uint32_t height;
    uint32_t lowest_open; /* Levels from here to `height` are open. */
    struct open_node *path[NODE_LEVELS_MAX + 1];
    uint64_t *dropped; /* The serial numbers of parts to delete at the end. */
    size_t dropped_count, dropped_capacity;
};

/* Call it once `vector` is set, before anything is changed. */
void editor_start(struct editor *editor);
void editor_free(struct editor *editor);

size_t editor_held_bytes(const struct editor *editor);

/* Fails once `growth_bytes` is more than one request may add. */
bool editor_check_growth(const struct editor *editor);

/* The entry that spans 64^level blocks from `block` on. It may be changed until the next call. */
bool editor_seek(struct editor *editor, uint64_t block, uint32_t level, struct entry **entry);

/* Adds constant blocks to a vector that has no pieces, in time that does not depend on `count`. */
bool editor_add_blocks(struct editor *editor, bool bit, uint64_t count);

bool editor_decode(struct editor *editor, const struct entry *entry, uint32_t bits,
                   struct plain *plain);

/* Stores `plain` and describes it in `entry`, whose old parts must have been dropped. */
bool editor_encode(struct editor *editor, struct plain *plain, struct entry *entry);

/* Has the entry's parts deleted when the edit finishes. */
bool editor_drop(struct editor *editor, const struct entry *entry);

/* Ends a step that did not finish the edit, whether it failed or not. */
bool editor_suspend(struct editor *editor);

/* Puts the vector under its name. The parts of another vector that had the name become garbage. */
bool editor_finish(struct editor *editor);

#endif
