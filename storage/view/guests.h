/* The guests of a read (base/name.h), which are in a scratch store of their own. It is for one
 * thread at a time, and goes with its last user. */
#ifndef STORAGE_VIEW_GUESTS_H
#define STORAGE_VIEW_GUESTS_H

#include "storage/view/reader.h"

struct guests {
    struct reader reader; /* It has begun once they are all there. */
    atomic_size_t users;
    void (*destroy)(struct guests *guests);
};

/* Both take NULL too. */
static inline struct guests *guests_hold(struct guests *guests)
{
    if (guests)
        guests->users++;
    return guests;
}

static inline void guests_release(struct guests *guests)
{
    if (guests && --guests->users == 0)
        guests->destroy(guests);
}

#endif
