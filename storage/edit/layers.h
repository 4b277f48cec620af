/* Keeps small changes as layers of flips (codec/layer.h), and folds those into the base.
 *
 * A change adds a layer. Each layer has at least four times the flips of the next, and a new one
 * merges with those that do not, so there are few, and a commit mostly rewrites a small one only.
 *
 * A fold takes all layers that there are at its start, and moves their flips into the base from
 * left to right. It can stop after any block, and new layers go on top meanwhile. */
#ifndef STORAGE_EDIT_LAYERS_H
#define STORAGE_EDIT_LAYERS_H

#include "storage/codec/layer.h"
#include "storage/edit/draft.h"

/* Whether so many flips are cheaper as a layer than written into the base at once. */
bool layers_suit(const struct vector *vector, uint64_t flips);

enum fold_need {
    FOLD_NOT_YET,
    FOLD_WHEN_QUIET, /* It saves space and time, if no more changes are about to come. */
    FOLD_NOW,
    FOLD_URGENTLY, /* Soon changes will have to wait for it. */
};

enum fold_need layers_fold_need(const struct vector *vector);

static inline bool layers_have_room(const struct vector *vector)
{
    return vector->pending.layer_count < LAYERS_MAX;
}

/* Adds flips that suit to a vector that has room. Their ranks are those after the change. */
bool layers_add(struct draft *draft, const struct flip *flips, size_t count);

/* Goes on with a fold, or starts one, until that is done or the step is over. */
bool layers_fold(struct draft *draft);

#endif
