/* Every change to the store, as a value that one thread applies (commit.h).
 *
 * A write runs in steps of bounded work, each in some transaction. Only its last step changes what
 * readers see. Its result depends on nothing but the write and the store. */
#ifndef STORAGE_WRITE_H
#define STORAGE_WRITE_H

#include "storage/base/chunk.h"
#include "storage/write/builder.h"

/* The most by which the positions or runs of one request may grow the store. Only an explicit
 * depth gets near it, where a single one can cost a whole block. */
#define WRITE_GROWTH_BYTES_MAX (INT64_C(1) << 30)

enum write_kind {
    WRITE_NOTHING, /* Only keeps a place in its origin's order. */
    WRITE_UPLOAD,  /* One chunk of a build or an append. */
    WRITE_ABORT,   /* Gives an upload up. */
    WRITE_CHANGE,
    WRITE_COMBINE,
    WRITE_RENAME,
    WRITE_DELETE,
    WRITE_KINDS,
};

/* What the first chunk of a build or an append says. */
struct upload_request {
    bool append;
    bool has_at; /* Append only if the length is `at`. */
    uint64_t at;
    struct layout layout;
    uint64_t expect; /* 0 if the final length decides the block size. */
};

/* The writes of one client, which apply in the order that they came. Starts as {0}, and is the
 * writing thread's. It must end with a WRITE_ABORT if an upload may be open. */
struct write_origin {
    struct upload *upload;
    atomic_bool gone;    /* Any thread may set it: nobody waits for its writes any more. */
    uint64_t waiting_in; /* The last pass in which one of its writes had to wait. */
};

struct write {
    struct write_origin *origin;
    enum write_kind kind;
    bool replace;       /* For a build or a rename. */
    bool stepped, done; /* The writing thread's; they start as false. */
    struct name name;   /* The vector that changes; every chunk of an upload repeats it. */
    union {
        struct {
            bool first, last;
            struct upload_request request;
            struct chunk chunk;
        } upload;
        struct {
            bool bit;
            uint64_t *positions; /* Sorted in place. */
            size_t count;
        } change;
        struct {
            enum plain_operator op;
            const struct name *sources;
            size_t count;
        } combine;
        struct name old_name;
    };

    /* The outcome: a fault, or the vector's size. */
    struct fault fault;
    uint64_t length, ones;

    /* The writing thread's; they start as NULL. */
    struct write *next;
    void *progress;
};

/* Does about `budget_bytes` of work. Sets `done`, or fails with the write's own fault. */
bool write_step(struct write *write, struct txn *txn, uint64_t budget_bytes);

/* Frees what the steps held, once the write is done or has failed. `lost` says that the
 * transaction of its last step could not be committed. */
void write_release(struct write *write, bool lost);

/* For the steps of each kind. */

/* Makes a builder ready for a step of the write, and returns the work at which to stop. */
uint64_t write_resume(struct write *write, struct builder *builder, struct txn *txn,
                      uint64_t budget_bytes);

/* Ends a step: finishes the vector if the step was `complete`, and otherwise suspends the edit. */
bool write_pause(struct write *write, struct builder *builder, bool succeeded, bool complete);

bool write_check_growth(struct write *write, const struct builder *builder);

#endif
