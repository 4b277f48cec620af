#include "tests/fuzz/scratch_store.h"

#include <stdio.h>
#include <unistd.h>

static char path[256];
static struct store *store;
static struct reader *reader;

static void remove_directory(void)
{
    const char *const files[] = {"data.mdb", "lock.mdb", "reserve"};
    for (size_t i = 0; i < sizeof files / sizeof *files; i++)
        unlinkat(store->context.db.disk.directory_fd, files[i], 0);
    rmdir(path);
}

struct store *scratch_store(void)
{
    if (store)
        return store;
    struct fault fault;
    snprintf(path, sizeof path, "%s/rankd-fuzz-XXXXXX",
             access("/dev/shm", W_OK) == 0 ? "/dev/shm" : "/tmp");
    assert(mkdtemp(path) && store_open(&(struct store_options){path, 8 << 20, "auto", 1 << 20,
                                                               STORE_CREATES, .downloads_max = 16},
                                       &store, &fault));
    reader = store_reader_new(store, 1 << 20);
    atexit(remove_directory);
    return store;
}

void scratch_write(struct write *write)
{
    struct write_list over = {0};
    store_add_write(scratch_store(), write);
    while (!over.first || store_pass_due_ns(store) == 0)
        store_pass(store, &over);
    assert(over.first == write);
}

bool scratch_read(struct read *read)
{
    enum read_state state = READ_PAUSED;
    while (state == READ_PAUSED)
        state = store_read(reader, read, (struct pace){0, true});
    store_reader_rest(reader);
    return state == READ_DONE;
}

void scratch_empty(void)
{
    struct origin origin = {0};
    for (bool more = true; more;) {
        struct read list = {.command = &(struct command){.kind = COMMAND_LIST}};
        assert(scratch_read(&list));
        for (size_t i = 0; i < list.result.listing.count; i++) {
            struct command command = {.kind = COMMAND_REMOVE,
                                      .name = list.result.listing.items[i].name};
            struct write write = {
                .command = &command, .origin = &origin, .deadline_ns = CLOCK_NEVER};
            scratch_write(&write);
            assert(write.fault.kind == FAULT_NONE);
        }
        more = list.result.more;
        store_read_end(&list);
    }
}
