/* Reads the catalogue in the order of the names' bytes, a page at a time. */
#ifndef STORAGE_LISTING_H
#define STORAGE_LISTING_H

#include "storage/store.h"

#define LISTING_PAGE_MAX 1000

struct listed {
    MDB_val name; /* Lasts as long as the transaction. If `damaged`, it may not be a valid name. */
    uint64_t length, ones;
    bool damaged;
};

struct listing {
    size_t count;
    bool more;
    struct listed items[LISTING_PAGE_MAX];
};

/* Lists the names that start with `prefix` and come after `after`. Either may be empty. */
bool listing_read(const struct store *store, MDB_txn *txn, MDB_val prefix, MDB_val after,
                  struct listing *listing, struct fault *fault);

#endif
