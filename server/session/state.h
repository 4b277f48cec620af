/* The state of a session, and of the event loop that it is on. session.h says what a session is. */
#ifndef SERVER_SESSION_STATE_H
#define SERVER_SESSION_STATE_H

#include "server/session/batch.h"
#include "server/session/job.h"
#include "server/session/service.h"

/* What the sessions of one event loop share. They take turns, and use it only during theirs. */
struct loop_state {
    struct service *service;
    struct counters *counters;
    struct reader *reader;
    struct mailbox *mailbox;
    void (*send_away)(struct job *job); /* To the writer, the pool or the cluster. */

    struct map *map; /* In a cluster, once there is one. It stays the same for a turn. */
    uint64_t turn_started_ns;
    uint64_t turn_stop_ns; /* Reads that are not done by then go to the pool. */
    struct batch batch;
};

struct session {
    struct loop_state *loop;
    const struct protocol *protocol;
    void *peer;        /* The protocol's, or NULL. */
    struct buffer out; /* Replies that are not yet sent. */
    struct grant grant;
    bool takes_none; /* Its last request has come, */
    bool ended;      /* and its last reply is made. */
    atomic_bool abandoned;

    bool piles_replies; /* Until `out` is empty, it goes on although the client does not read. */
    bool is_in_batch;
    struct job_list jobs;     /* In the order of their requests. */
    struct job *next_waiting; /* The first that has not started, or must start again. */
    size_t job_count;
    size_t away_count;      /* Those that other threads have. */
    bool last_replies_much; /* The last job may, so no other must pile its reply on top. */
    size_t job_bytes;       /* Its share of the budget. */

    struct origin *origin; /* Once it has written. */
    bool uploading;
    struct job *upload_cleanup; /* An abort that is made beforehand, so that it cannot fail. */
    struct download *download;
    uint64_t upload_used_ns, download_used_ns;

    /* Only in a cluster. */
    struct log_origin log_origin;
    struct open_staging *staging; /* While it is uploading. */
    bool is_opening_upload; /* The first chunk of that may still have to go to another shard. */
    struct course course;   /* Of the jobs that are under way together. */
    struct link *forwarded_upload, *forwarded_download;
    bool has_looked; /* The store has every write that came before the last bytes received. */
};

/* Ends it at once: it takes no more requests, and makes no more replies. */
static inline void session_mark_ended(struct session *session)
{
    session->takes_none = session->ended = true;
}

#endif
