/* A request that leaves its event loop: a write, for the writer thread, or a read that may take
 * long, for the pool. It comes back to the same loop. */
#ifndef SERVER_JOB_H
#define SERVER_JOB_H

#include "server/session/download.h"
#include "storage/read/reader.h"
#include "storage/write/write.h"

struct job {
    struct write write; /* First, so that the store's queue of writes is one of jobs. */
    bool is_write;
    void *owner; /* Whoever waits for it. */
    uint64_t started_ns;
    size_t held_bytes;
    struct decoder decoder;
    Rankd__Request *request; /* NULL for the abort that ends a connection. */
    struct name *sources;
    struct fault refusal; /* If set, this is the reply, in its turn. */

    /* For a read. */
    struct service *service;
    struct download *download;
    struct buffer reply;
};

static inline struct job *job_of(struct write *write)
{
    return (struct job *)write;
}

/* Serves a read on any thread, leaving its reply or its refusal in the job. */
void job_read(struct job *job, struct reader *reader);

void job_free(struct job *job);

#endif
