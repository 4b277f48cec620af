/* A node's latest map, for all its threads. */
#ifndef SERVER_MAP_HOLDER_H
#define SERVER_MAP_HOLDER_H

#include <pthread.h>

#include "server/map/map.h"

struct map_holder {
    pthread_mutex_t lock;
    struct map *_Atomic map; /* NULL until there is one. */
};

/* Makes *own the latest, which is cheap if it is already. The caller stays its user. */
static inline struct map *map_holder_follow(struct map_holder *holder, struct map **own)
{
    if (holder->map != *own) {
        map_release(*own);
        pthread_mutex_lock(&holder->lock);
        *own = map_hold(holder->map);
        pthread_mutex_unlock(&holder->lock);
    }
    return *own;
}

/* Takes a later map than its own. If it `replaces`, any. */
static inline void map_holder_offer(struct map_holder *holder, struct map *map, bool replaces)
{
    pthread_mutex_lock(&holder->lock);
    struct map *old = holder->map;
    bool takes = replaces || !old || map->serial > old->serial;
    if (takes)
        holder->map = map_hold(map);
    pthread_mutex_unlock(&holder->lock);
    if (takes)
        map_release(old);
}

#endif
