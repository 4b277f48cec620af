#include "server/session/staging.h"

#include <stdlib.h>

void stagings_init(struct stagings *all, uint64_t owner)
{
    *all = (struct stagings){owner, PTHREAD_MUTEX_INITIALIZER, .last_serial = 0};
    LIST_INIT(&all->open);
}

bool stagings_have(struct stagings *all, uint64_t serial)
{
    pthread_mutex_lock(&all->lock);
    const struct open_staging *staging = LIST_FIRST(&all->open);
    while (staging && staging->facts.id.serial != serial)
        staging = LIST_NEXT(staging, in_all);
    pthread_mutex_unlock(&all->lock);
    return staging != NULL;
}

/* The store refuses a name that is too long by its size, so one byte too many is enough. */
struct open_staging *staging_open(struct stagings *all, const struct command *first)
{
    size_t name_bytes = min64(first->name.size, NAME_BYTES_MAX + 1);
    struct open_staging *staging = malloc(sizeof *staging + name_bytes);
    if (!staging)
        return NULL;
    *staging = (struct open_staging){.all = all,
                                     .holders = 1,
                                     .facts.appends = first->kind == COMMAND_APPEND,
                                     .options = first->upload.options,
                                     .expires_at_ms = first->expires_at_ms,
                                     .name_bytes = name_bytes};
    if (name_bytes > 0)
        memcpy(staging->name, first->name.data, name_bytes);
    pthread_mutex_lock(&all->lock);
    staging->facts.id = (struct upload_id){all->owner, ++all->last_serial};
    LIST_INSERT_HEAD(&all->open, staging, in_all);
    pthread_mutex_unlock(&all->lock);
    return staging;
}

void staging_convert(struct open_staging *staging, struct command *command)
{
    staging->holders++;
    command->upload.staging = staging->facts;
    command->upload.staging.is_first = command->kind != COMMAND_FEED;
    command->upload.options = staging->options;
    command->expires_at_ms = staging->expires_at_ms;
    if (command->kind == COMMAND_FEED)
        command->name = (struct bytes){staging->name, staging->name_bytes};
    command->kind = COMMAND_STAGE;
}

void staging_let_go(struct open_staging **held)
{
    struct open_staging *staging = *held;
    *held = NULL;
    if (!staging || --staging->holders > 0)
        return;
    pthread_mutex_lock(&staging->all->lock);
    LIST_REMOVE(staging, in_all);
    pthread_mutex_unlock(&staging->all->lock);
    free(staging);
}
