/* The calls of store.h for guests. */
#include <stdlib.h>

#include "storage/db/open.h"
#include "storage/db/scratch.h"
#include "storage/store.h"
#include "storage/store_inside.h"
#include "storage/view/guests.h"
#include "storage/write/upload.h"

#define LOADED_BYTES_MAX (2 << 20)

struct guest_store {
    struct guests guests; /* First, so that it leads here. */
    struct store_context context;
    struct scheduler scheduler;
    struct origin origin;
};

static void destroy(struct guests *guests)
{
    struct guest_store *own = (struct guest_store *)guests;
    upload_close(&own->origin, &own->scheduler.context);
    reader_free(&guests->reader);
    scheduler_free(&own->scheduler);
    db_close(&own->context.db);
    free(own);
}

bool store_guests_new(const struct store *store, struct guests **guests, struct fault *fault)
{
    struct guest_store *own = calloc(1, sizeof *own);
    *guests = own ? &own->guests : NULL;
    if (!own)
        return fault_no_memory(fault);
    own->guests.users = 1;
    own->guests.destroy = destroy;
    own->context.codec = store->context.codec; /* It only borrows the tables. */
    scheduler_init(&own->scheduler, &own->context);
    reader_init(&own->guests.reader, &own->context, LOADED_BYTES_MAX);
    return db_open_scratch(&own->context.db, &store->context.db, fault);
}

bool store_guests_write(struct guests *guests, struct command *command, struct fault *fault)
{
    struct guest_store *own = (struct guest_store *)guests;
    struct write write = {command, &own->origin, .deadline_ns = CLOCK_NEVER};
    struct write_list over = {0};
    scheduler_add(&own->scheduler, &write);
    while (!over.first)
        scheduler_pass(&own->scheduler, &over);
    *fault = write.fault;
    if (fault->kind == FAULT_FULL)
        fault_set(fault, FAULT_LIMIT,
                  "this node's disk has no room for the vectors from the other shards");
    return fault->kind == FAULT_NONE;
}

bool store_guests_finish(struct guests *guests, struct fault *fault)
{
    return reader_begin(&guests->reader, fault);
}

void store_guests_free(struct guests *guests)
{
    guests_release(guests);
}
