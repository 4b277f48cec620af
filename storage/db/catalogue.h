/* The record of each vector, by its name. */
#ifndef STORAGE_DB_CATALOGUE_H
#define STORAGE_DB_CATALOGUE_H

#include "storage/base/slot.h"
#include "storage/db/record.h"
#include "storage/db/txn.h"

/* Those that take `now_ms` pass over a vector that has expired by then. With 0, none has. */

/* Fails with FAULT_NOT_FOUND if there is no such vector. */
bool catalogue_get(const struct snapshot *snapshot, const struct name *name, uint64_t now_ms,
                   struct vector *vector, struct fault *fault);

static inline bool catalogue_not_found(const struct name *name, struct fault *fault)
{
    return FAIL(fault, FAULT_NOT_FOUND, "there is no vector named \"%s\"", name->text);
}

/* Fails with FAULT_EXISTS if the name is taken. */
bool catalogue_check_unused(const struct snapshot *snapshot, const struct name *name,
                            uint64_t now_ms, struct fault *fault);

/* Shows `visit` each short name from `first` on, in the order of their bytes, until it returns
 * false. The name lasts as long as the snapshot. Slots that end at 0 stand for all. */
bool catalogue_scan_slots(const struct snapshot *snapshot, struct slot_range slots,
                          struct bytes first, uint64_t now_ms,
                          bool (*visit)(void *context, const struct listed *item), void *context,
                          struct fault *fault);

static inline bool catalogue_scan(const struct snapshot *snapshot, struct bytes first,
                                  uint64_t now_ms,
                                  bool (*visit)(void *context, const struct listed *item),
                                  void *context, struct fault *fault)
{
    return catalogue_scan_slots(snapshot, (struct slot_range){0}, first, now_ms, visit, context,
                                fault);
}

/* Fails unless the transaction has room for the vector's record. That must precede each put. */
bool catalogue_admit(struct txn *txn, const struct name *name, const struct vector *vector,
                     struct fault *fault);

/* A long name, as it was `given`, has a record of its own. The first makes sure of the room for
 * that, and the second puts it. For a short name they do nothing. */
bool catalogue_admit_name(struct txn *txn, const struct name *name, struct bytes given,
                          struct fault *fault);
bool catalogue_put_name(struct txn *txn, const struct name *name, struct bytes given,
                        struct fault *fault);

/* A failure of the three below breaks the transaction. The parts of a vector that loses its name
 * become garbage, unless its record is so damaged that they cannot be found. */
bool catalogue_put(struct txn *txn, const struct name *name, const struct vector *vector,
                   struct fault *fault);
bool catalogue_remove(struct txn *txn, const struct name *name, struct fault *fault);
bool catalogue_move(struct txn *txn, const struct name *name, const struct name *new_name,
                    const struct vector *vector, struct fault *fault);

/* Removes a hidden vector if it is there. Its parts stay if it has the id `kept_id`. */
bool catalogue_remove_hidden(struct txn *txn, const struct name *name, uint64_t kept_id,
                             struct fault *fault);

#endif
