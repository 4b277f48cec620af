/* Applies one change to a draft, a bounded piece of work at a time.
 *
 * Positions are sorted and looked up, which leaves those whose bits do change. If they are few for
 * the vector's size, they become a layer. Otherwise, as for a wide range, they are written into the
 * base, once all layers are folded into that. */
#ifndef STORAGE_EDIT_ALTER_H
#define STORAGE_EDIT_ALTER_H

#include "storage/codec/layer.h"
#include "storage/edit/draft.h"
#include "storage/edit/gradual_sort.h"

/* Starts as {0}. */
struct alteration {
    struct change *change;
    enum {
        ALTER_DONE,
        ALTER_SORTING,
        ALTER_LOOKING,
        ALTER_LAYERING,
        ALTER_REWRITING,
    } stage;
    bool layered;      /* The bits that change become a layer. */
    uint64_t from, to; /* What is left of a wide range. */

    uint64_t *positions;
    uint64_t *spelled_out; /* Those of a narrow range. */
    size_t count;
    size_t next; /* The first that the stage has still to do. */
    struct gradual_sort sort;

    struct flip *flips; /* If it is layered. */
    size_t flip_count;  /* The positions so far whose bits do change, layered or not, */
    uint64_t gain;      /* and what they add to the ones, modulo 2^64. */
};

/* Whether it has a range that is not just taken as so many positions. */
bool alter_is_wide(const struct change *change);

/* About how many bytes of plain bits it will go through. `counts_folds` adds the layers that it
 * must fold first, which differ between replicas. */
uint64_t alter_estimate(const struct vector *vector, const struct change *change,
                        bool counts_folds);

bool alter_begin(struct alteration *alteration, struct draft *draft, struct change *change,
                 const struct command *command);

/* When the stage becomes ALTER_DONE, the draft is whole and the change has its summary. */
bool alter_advance(struct alteration *alteration, struct draft *draft);

size_t alter_held_bytes(const struct alteration *alteration);
void alter_free(struct alteration *alteration);

#endif
