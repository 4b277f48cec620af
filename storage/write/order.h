/* Decides when a write may start, so that writes take effect as if one after another.
 *
 * Only the oldest write of each origin is in line, and its next one joins at the back. So origins
 * take turns, however many writes each has sent. A write in line waits while it conflicts with one
 * that is ahead of it or has started. Started writes thus never conflict, and their steps can be
 * mixed freely. Only a quick write, which is over at once, may pass one that waits; so nobody waits
 * for ever.
 *
 * For example, with `a <- b` started, `set b` waits for it and `c <- b, d` waits for that. A long
 * `set d` then waits too, and a quick one passes all three. */
#ifndef STORAGE_WRITE_ORDER_H
#define STORAGE_WRITE_ORDER_H

#include "storage/base/work.h"

/* Puts a write in line, or in its origin's queue. */
void order_add(struct write_list *line, struct write *write);

enum order_obstacle {
    ORDER_NONE,
    ORDER_WAITING, /* It conflicts only with writes that wait themselves. */
    ORDER_STARTED,
};

/* What a write in line conflicts with: ahead of it, or in either list of those that have started.
 * That one becomes its blocker, which is cleared when it ends. */
enum order_obstacle order_find_obstacle(const struct write_list *line,
                                        const struct write_list *running,
                                        const struct write_list *deletes, struct write *write);

/* Follows the start of a delete. A run of them from one origin can share a transaction, since the
 * list of deletes keeps their order. */
void order_note_delete(struct write_list *line, const struct write *write);

/* Follows the end of a write, which is in no list by then. */
void order_note_end(struct write_list *line, const struct write *write);

#endif
