#include "storage/db/pages.h"

#include <inttypes.h>
#include <setjmp.h>
#include <signal.h>
#include <stdlib.h>

#include "storage/db/calls.h"

#define FREE_LIST 0 /* LMDB's own database of free pages. */

static sigjmp_buf bus_error;

static void on_bus_error(int signal_number)
{
    (void)signal_number;
    siglongjmp(bus_error, 1);
}

/* Counts the free pages from `first` on. A record of the list is a count and that many pages. */
static uint64_t count_free_pages(MDB_cursor *cursor, uint64_t first)
{
    uint64_t count = 0;
    MDB_val key;
    MDB_val pages;
    while (mdb_cursor_get(cursor, &key, &pages, MDB_NEXT) == 0) {
        const uint8_t *list = pages.mv_data;
        for (size_t i = 1; i < pages.mv_size / 8 && i <= load64(list); i++)
            count += load64(list + 8 * i) >= first;
    }
    return count;
}

/* The list itself may be in the missing pages. */
static bool all_free(MDB_cursor *cursor, uint64_t first, uint64_t count)
{
    struct sigaction guard = {.sa_handler = on_bus_error};
    struct sigaction before;
    volatile bool unused = false;
    sigaction(SIGBUS, &guard, &before);
    if (sigsetjmp(bus_error, 1) == 0)
        unused = count_free_pages(cursor, first) == count;
    sigaction(SIGBUS, &before, NULL);
    return unused;
}

bool pages_check_length(const struct db *db, struct fault *fault)
{
    MDB_envinfo info;
    mdb_env_info(db->env, &info);
    uint64_t file_bytes = db->disk.data_bytes;
    uint64_t present = file_bytes / db->page_bytes;
    uint64_t expected = info.me_last_pgno + 1;
    if (present >= expected)
        return true;

    /* LMDB writes no page that one transaction took and freed, so a sound file may be short. */
    MDB_txn *txn;
    MDB_cursor *cursor;
    bool sound = false;
    if (present >= 2 && mdb_txn_begin(db->env, NULL, MDB_RDONLY, &txn) == 0) {
        if (mdb_cursor_open(txn, FREE_LIST, &cursor) == 0) {
            sound = all_free(cursor, present, expected - present);
            mdb_cursor_close(cursor);
        }
        mdb_txn_abort(txn);
    }
    return sound ||
           FAIL(fault, FAULT_DAMAGED,
                DISK_DATA_FILE " is truncated: it has %" PRIu64 " of its %" PRIu64 " bytes",
                file_bytes, expected * db->page_bytes);
}

/* LMDB shows its readers only as text: a heading, then a process, a thread and a snapshot a line.
 * A reader that is at rest has a dash for the last. */
static int note_reader(const char *line, void *context)
{
    uint64_t *oldest = context;
    const char *last_word = strrchr(line, ' ');
    uint64_t id = last_word ? strtoull(last_word, NULL, 10) : 0;
    if (id > 0)
        *oldest = min64(*oldest, id);
    return 0;
}

void pages_explain_full(const struct db *db, uint64_t used_bytes, struct fault *fault)
{
    uint64_t free_bytes = db->max_bytes - min64(used_bytes, db->max_bytes);
    if (free_bytes <= 2 * db_delete_room_bytes(db)) {
        db_fault(fault, "write", MDB_MAP_FULL);
        return;
    }
    /* Any reader may be a commit or two behind for a moment. */
    uint64_t oldest = db->committed;
    mdb_reader_list(db->env, note_reader, &oldest);
    fault_set(fault, FAULT_FULL,
              "the store is full for this write, though %" PRIu64 " of its %" PRIu64
              " bytes hold no data: %s",
              free_bytes, db->max_bytes,
              oldest + 2 < db->committed
                  ? "an open export, backup or other reader keeps them from reuse until it ends"
                  : "too few free pages are adjacent; serving a backup in its place joins them");
}
