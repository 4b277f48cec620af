/* What is behind the door, for store.c, store_guests.c and tests. */
#ifndef STORAGE_STORE_INSIDE_H
#define STORAGE_STORE_INSIDE_H

#include "storage/write/writer.h"

struct store {
    struct store_context context;
    struct scheduler scheduler;
    struct writer writer;
    bool read_only;
};

#endif
