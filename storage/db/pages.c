#include "storage/db/pages.h"

#include <inttypes.h>
#include <stdlib.h>

#include "storage/db/calls.h"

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
    uint64_t newest = db->committed - db->file->first_id;
    uint64_t oldest = newest;
    mdb_reader_list(db->file->env, note_reader, &oldest);
    fault_set(fault, FAULT_FULL,
              "the store is full for this write, though %" PRIu64 " of its %" PRIu64
              " bytes hold no data: %s",
              free_bytes, db->max_bytes,
              oldest + 2 < newest
                  ? "an open export, backup or other reader keeps them from reuse until it ends"
                  : "too few free pages are adjacent; a compact joins them");
}
