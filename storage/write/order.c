#include "storage/write/order.h"

#include "storage/write/conflict.h"
#include "storage/write/write.h"

static void bring_in_next(struct write_list *line, struct origin *origin)
{
    origin->active++;
    write_list_push(line, write_list_pop(&origin->queued));
}

void order_add(struct write_list *line, struct write *write)
{
    write_list_push(&write->origin->queued, write);
    if (write->origin->active == 0)
        bring_in_next(line, write->origin);
}

/* Looks at the list up to the write itself. One in line has started once it is cleared. */
static bool find_blocker(const struct write_list *list, bool only_started, struct write *write)
{
    for (struct write *other = list->first; other && other != write; other = other->next) {
        if ((!only_started || other->own.cleared_pass != 0) && write_conflicts(other, write)) {
            write->own.blocker = other;
            other->own.blocks_others = true;
            return true;
        }
    }
    return false;
}

enum order_obstacle order_find_obstacle(const struct write_list *line,
                                        const struct write_list *running,
                                        const struct write_list *deletes, struct write *write)
{
    bool is_delete = write_reclaims(write);
    if (find_blocker(running, true, write) || (!is_delete && find_blocker(deletes, true, write)) ||
        find_blocker(line, true, write))
        return ORDER_STARTED;
    return find_blocker(line, false, write) ? ORDER_WAITING : ORDER_NONE;
}

void order_note_delete(struct write_list *line, const struct write *write)
{
    const struct write *next = write->origin->queued.first;
    if (next && write_reclaims(next))
        bring_in_next(line, write->origin);
}

void order_note_end(struct write_list *line, const struct write *write)
{
    for (struct write *other = write->own.blocks_others ? line->first : NULL; other;
         other = other->next)
        if (other->own.blocker == write)
            other->own.blocker = NULL;
    struct origin *origin = write->origin;
    if (--origin->active == 0 && origin->queued.first)
        bring_in_next(line, origin);
}
