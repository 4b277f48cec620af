/* The vectors that expire, in the order of their dates. A mark only says when to look at a vector:
 * its catalogue record has the date that counts. */
#ifndef STORAGE_DB_EXPIRY_H
#define STORAGE_DB_EXPIRY_H

#include "storage/base/name.h"
#include "storage/db/txn.h"

#define EXPIRY_MARK_BYTES 16 /* Beside the name. */

struct expiry_mark {
    uint64_t at_ms; /* CLOCK_NEVER if there is no such mark. */
    uint64_t name_hash;
    struct name name; /* Empty if the mark is damaged. */
};

/* Gives a name a mark at another date. 0 stands for none. A failure breaks the transaction. */
bool expiry_move(struct txn *txn, const struct name *name, uint64_t from_ms, uint64_t to_ms,
                 struct fault *fault);

/* Replaces a mark with the first after it. Start with {0}. A failure breaks the transaction. */
bool expiry_next(struct txn *txn, struct expiry_mark *mark, struct fault *fault);

/* Counts the marks up to a date, but stops at `count_max`. */
bool expiry_count_due(const struct snapshot *snapshot, uint64_t now_ms, uint64_t count_max,
                      uint64_t *count, struct fault *fault);

/* Takes the mark away if it is still there. A failure breaks the transaction. */
bool expiry_remove(struct txn *txn, const struct expiry_mark *mark, struct fault *fault);

#endif
