/* A command on its way through the store: a read or a write, with its outcome. The caller owns the
 * memory, sets the first group of fields, and leaves the store's own at zero. */
#ifndef STORAGE_BASE_WORK_H
#define STORAGE_BASE_WORK_H

#include "storage/base/clock.h"
#include "storage/base/command.h"
#include "storage/base/name.h"
#include "storage/base/result.h"

/* How long one step of a read may take. */
struct pace {
    uint64_t stop_ns;
    bool may_wait; /* For the disk. Without this, a step may pause before it has done anything. */
};

enum read_state {
    READ_DONE,
    READ_FAILED,
    READ_PAUSED,
};

struct read {
    const struct command *command;
    uint64_t *answers;          /* Room for a query's. It may be the query's own values. */
    struct download **download; /* The client's open download; NULL while it has none. */
    struct snapshot *snapshot; /* What to read, or NULL for the latest. It outlasts the download. */
    struct guests *guests;     /* If the command has any. */

    struct result result;
    struct fault fault;

    struct read_progress {
        struct snapshot *snapshot; /* Of a read that has paused. */
        uint64_t position;         /* The values answered, or the bits surveyed. */
        size_t group_size;         /* The values to answer before the next look at the clock. */
        bool begun;
        void *memory;            /* What the result borrows. */
        struct counter *counter; /* Of the ones of expressions. */
        struct runner *runner;   /* Of a script. */
    } own;
};

struct write {
    struct command *command;
    struct origin *origin;               /* Its client. */
    uint64_t deadline_ns;                /* It is cancelled if it is not done by then. */
    const struct log_position *position; /* After it, if it is *logged*; see store.h. */

    struct result result;
    struct fault fault; /* FAULT_NONE if it is on disk. */
    struct write *next; /* In a write_list. */

    struct write_progress {
        struct name name;      /* The checked name of the vector that it changes; empty if none. */
        void *state;           /* What its steps keep between them. */
        void *memory;          /* What the result of a script borrows. */
        uint64_t *name_hashes; /* If it uses many names: their hashes, ascending. */
        size_t name_count;
        bool checked, done;
        const struct write *blocker; /* An earlier write that it must wait for. */
        bool blocks_others;
        size_t borrowed_bytes; /* By its command. */
        uint64_t cost_bytes;   /* Its estimate; see struct write_kind. */
        uint64_t room_bytes;   /* What is left of its command's. */
        uint64_t cleared_pass; /* The pass in which it no longer had to wait, */
        uint64_t stepped_pass; /* and that of its last step. Each is 0 until then. */
    } own;
};

/* First in, first out. Starts as {0}. */
struct write_list {
    struct write *first, *last;
};

static inline void write_list_push(struct write_list *list, struct write *write)
{
    write->next = NULL;
    *(list->last ? &list->last->next : &list->first) = write;
    list->last = write;
}

/* Takes out the write after `before`, or the first if that is NULL. There must be one. */
static inline struct write *write_list_take(struct write_list *list, struct write *before)
{
    struct write **link = before ? &before->next : &list->first;
    struct write *write = *link;
    *link = write->next;
    if (list->last == write)
        list->last = before;
    return write;
}

static inline struct write *write_list_pop(struct write_list *list)
{
    return write_list_take(list, NULL);
}

/* What the writer's thread does after each pass. It takes the writes that are over off the list. */
struct pass_hook {
    void (*call)(void *context, struct write_list *over, bool committed, uint64_t took_ns);
    void *context;
};

#endif
