/* What is behind the door, for store.c and for tests. */
#ifndef STORAGE_STORE_INSIDE_H
#define STORAGE_STORE_INSIDE_H

#include "storage/write/scheduler.h"

struct store {
    struct store_context context;
    struct scheduler scheduler;
};

#endif
