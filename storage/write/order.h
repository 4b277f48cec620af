/* Decides when a write may start, so that writes take effect as if one after another.
 *
 * Only the oldest write of each origin is in line, and its next one joins at the back. So origins
 * take turns, however many writes each has sent. A write in line waits while it conflicts with one
 * that is ahead of it or has started. Started writes thus never conflict, and their steps can be
 * mixed freely. Nobody waits for a later write, so nobody waits for ever.
 *
 * For example, with `a <- b` started, `set b` waits for it, `c <- b` then waits for that, and
 * `set d` passes all three. */
#ifndef STORAGE_WRITE_ORDER_H
#define STORAGE_WRITE_ORDER_H

#include "storage/write/step.h"

/* Puts a write in line, or in its origin's queue. */
void order_add(struct write_list *line, struct write *write);

/* Whether a write in line must wait for one ahead of it, or for one in either list of those that
 * have started. */
bool order_must_wait(const struct write_list *line, const struct write_list *running,
                     const struct write_list *deletes, struct write *write);

/* Follows the start of a delete. A run of them from one origin can share a transaction, since the
 * list of deletes keeps their order. */
void order_note_delete(struct write_list *line, const struct write *write);

/* Follows the end of a write, which is in no list by then. */
void order_note_end(struct write_list *line, const struct write *write);

#endif
