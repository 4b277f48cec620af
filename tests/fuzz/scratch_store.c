#include "tests/fuzz/scratch_store.h"

#include <stdio.h>
#include <unistd.h>

#include "storage/read/listing.h"

static char path[256];

static void remove_directory(void)
{
    rmdir(path);
}

struct store *scratch_store(void)
{
    static struct store *store;
    if (store)
        return store;
    struct fault fault;
    snprintf(path, sizeof path, "%s/rankd-fuzz-XXXXXX",
             access("/dev/shm", W_OK) == 0 ? "/dev/shm" : "/tmp");
    assert(mkdtemp(path) &&
           store_open(&(struct store_options){path, 8 << 20, codec_kernel(0)}, &store, &fault));
    unlinkat(store->directory_fd, "data.mdb", 0);
    unlinkat(store->directory_fd, "lock.mdb", 0);
    unlinkat(store->directory_fd, "reserve", 0);
    atexit(remove_directory); /* Spools need it until then. */
    return store;
}

void scratch_write(struct write *write)
{
    struct write_queue queue = {0};
    struct write_queue finished = {0};
    write_queue_push(&queue, write);
    while (commit_is_due(scratch_store(), &queue))
        commit_pass(scratch_store(), &queue, &finished);
}

void scratch_empty(void)
{
    static struct listing listing;
    struct store *store = scratch_store();
    struct write_origin origin = {0};
    struct fault fault;
    for (;;) {
        MDB_txn *txn;
        struct write write = {.kind = WRITE_DELETE, .origin = &origin};
        assert(mdb_txn_begin(store->env, NULL, MDB_RDONLY, &txn) == 0);
        assert(listing_read(store, txn, value_of("", 0), value_of("", 0), &listing, &fault));
        MDB_val name = listing.items[0].name;
        assert(listing.count == 0 || name_set(&write.name, name.mv_data, name.mv_size, &fault));
        mdb_txn_abort(txn);
        if (listing.count == 0)
            return;
        scratch_write(&write);
        assert(write.fault.kind == FAULT_NONE);
    }
}
