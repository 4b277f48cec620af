/* A draft is the next state of one vector. It is made by copy on write, over as many transactions
 * as it takes, and holds no pointer into any of them.
 *
 * New parts get new serial numbers, so readers see nothing until publish.h puts the draft in the
 * catalogue. This file stores and drops parts. The others of this folder work on the directory
 * (directory.h), on the end (append.h), on blocks in place (rewrite.h) and on the layers. */
#ifndef STORAGE_EDIT_DRAFT_H
#define STORAGE_EDIT_DRAFT_H

#include "storage/db/garbage.h"
#include "storage/edit/step.h"

/* A tag that only a slot can have. */
#define ENTRY_LOOSE 29

/* An entry that can be changed. A *loose* one has only a list in memory so far, of its ones or
 * zeros as a stretch would, since it may yet join its neighbours in one. */
struct slot {
    struct entry entry;
    uint64_t *loose; /* The list, or NULL. */
};

struct open_node {
    uint64_t index;       /* Among the nodes of its level. */
    uint64_t used;        /* A bit for each slot. The others stand for zeros, and are not set up. */
    uint64_t loose_count; /* About how many positions its slots list. */
    struct slot slots[NODE_SLOTS];
};

/* Starts as {0}. */
struct draft {
    struct write_context *context;
    struct fault *fault;
    struct name name;
    struct bytes given_name; /* If the write may create the vector. */
    struct vector vector;
    bool changed; /* For a write that may turn out to change nothing. */
    struct claim claim;
    uint64_t blocks_encoded;
    int64_t growth_bytes;    /* Written less dropped. */
    uint64_t foreseen_bytes; /* See draft_foresee_blocks. */
    uint64_t *dropped;       /* The serial numbers of parts to delete at the end. */
    size_t dropped_count, dropped_capacity;
    size_t held_bytes; /* Its share of the budget. */

    /* One path of the directory is open. Until it is closed, `root` stands for the vector's. */
    uint32_t height;
    uint32_t lowest_open; /* Levels from here to `height` are open. */
    struct slot root;
    struct open_node *path[NODE_LEVELS_MAX + 1];

    /* After `vector` come whole blocks that the encoder has (ahead.h), and then these bits. */
    struct encoder_task *first_ahead, *last_ahead;
    size_t ahead_bytes; /* Their plain bits. */
    struct plain appended;
};

/* Call it before each step. */
static inline void draft_resume(struct draft *draft, struct write_context *context,
                                struct fault *fault)
{
    draft->context = context;
    draft->fault = fault;
}

/* Call it once `vector` is set, before anything is changed. */
void draft_start(struct draft *draft);

/* Ends a step after which it is not published, whether that failed or not. Its parts so far are
 * marked as garbage, in case it never is. The write holds `other_bytes` beside it. */
bool draft_suspend(struct draft *draft, size_t other_bytes);

void draft_free(struct draft *draft);

static inline const struct codec *draft_codec(const struct draft *draft)
{
    return &draft->context->store->codec;
}

static inline struct source draft_source(const struct draft *draft)
{
    return source_of(&draft->context->txn.snapshot, &draft->name, &draft->vector, PART_CHECK_ANEW);
}

/* The most by which the positions or runs of one request may grow the store. Only an explicit
 * depth gets near it, where a single one can cost a whole block. */
#define DRAFT_GROWTH_BYTES_MAX (INT64_C(1) << 30)

/* Fails once `growth_bytes` is more than one request may add. */
bool draft_check_growth(const struct draft *draft);

/* The same limit for a store that follows a log. Real growth depends on how far the folds have got,
 * and replicas must agree. So this adds up the most blocks of equal bits that a request could turn
 * into trees. For bits that come from other vectors, meter.h does the job. */
bool draft_foresee_blocks(struct draft *draft, uint64_t blocks);

/* A result may be this many times what was read for it before its growth counts. */
#define DRAFT_FAIR_GROWTH 16

/* The first keeps bytes inline if they are few, and the second never does. */
bool draft_put_part(struct draft *draft, const uint8_t *bytes, size_t size, struct part *part);
bool draft_put_record(struct draft *draft, const uint8_t *bytes, size_t size, struct part *part);

/* These have parts deleted when the draft is published. */
bool draft_drop_record(struct draft *draft, uint64_t serial, uint32_t size);
bool draft_drop(struct draft *draft, const struct entry *entry);

bool draft_decode(struct draft *draft, const struct entry *entry, uint32_t bits,
                  struct plain *plain);

/* These store a block and describe it in `entry`, whose old parts must have been dropped. */
bool draft_encode(struct draft *draft, struct plain *plain, struct entry *entry);
bool draft_put_block(struct draft *draft, const struct block *block, struct entry *entry);

/* Frees the first block that the encoder has. */
void draft_forget_ahead(struct draft *draft);

#endif
