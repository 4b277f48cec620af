/* Lets requests share a call to etcd, which costs as much as a hundred of them do.
 *
 * Clients that are served together tend to come back together. So after a call that served a crowd,
 * the next waits until as many more have come, but only about as long as two calls take. Otherwise
 * the first to come back would get a call of its own, and the crowd would break up into small
 * groups. */
#ifndef SERVER_CLUSTER_NODE_GATHERING_H
#define SERVER_CLUSTER_NODE_GATHERING_H

#include "storage/store.h"

#define GATHERING_CROWD 4
#define GATHERING_NS_MAX (8 * MILLISECOND_NS)

/* Starts as {0}. */
struct gathering {
    size_t missing;
    uint64_t until_ns;
};

static inline void gathering_begin(struct gathering *gathering, size_t served, uint64_t began_ns)
{
    uint64_t now_ns = clock_now_ns();
    *gathering = (struct gathering){served >= GATHERING_CROWD ? served : 0,
                                    now_ns + min64(2 * (now_ns - began_ns), GATHERING_NS_MAX)};
}

/* Counts a request that has come. True if the next call need not wait for more. */
static inline bool gathering_add(struct gathering *gathering)
{
    if (gathering->missing > 0)
        gathering->missing--;
    return gathering->missing == 0;
}

/* Its worker asks this before each call, and waits until `until_ns` while it holds. */
static inline bool gathering_goes_on(struct gathering *gathering)
{
    if (gathering->missing > 0 && clock_now_ns() >= gathering->until_ns)
        gathering->missing = 0;
    return gathering->missing > 0;
}

#endif
