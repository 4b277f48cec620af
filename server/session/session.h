/* One client's requests and replies, as bytes in and bytes out. There is no socket here.
 *
 * Requests take effect, and are answered, in the order that they came:
 *
 * - A small query joins the loop's batch, which is answered before anything else is done.
 * - A write becomes a job. More writes may follow it at once, so that they share a sync.
 * - Any other request waits until the session has no jobs, so it sees the session's own writes.
 *   It is then answered in place, or becomes a job for the pool, for which all after it wait.
 *
 * A refusal is the reply to its request. Only a frame that is too large or no request, or a missing
 * or wrong token, ends the session. */
#ifndef SERVER_SESSION_H
#define SERVER_SESSION_H

#include "server/session/batch.h"
#include "server/session/job.h"

enum {
    SESSION_UNSENT_BYTES_MAX = 64 << 10, /* No more requests are read while this much is unsent. */
    SESSION_STRANGER_BYTES_MAX = 1024,   /* The largest frame before a valid token. */
};

#define SESSION_NO_ROOM "the server's memory for requests and replies is used up"

/* What the sessions of one event loop share. */
struct desk {
    struct service *service;
    struct counters *counters;
    struct reader reader;
    struct batch batch;
    void (*submit)(struct job *job);
    size_t held_bytes; /* In all their buffers and jobs. */
    size_t held_bytes_max;
    struct decoder decoder;
    _Alignas(16) uint8_t spare[64 << 10];
};

enum session_state {
    SESSION_HUNGRY,  /* It has used every whole frame. */
    SESSION_YIELDED, /* It has had its turn, or too much is unsent. */
    SESSION_WAITING, /* The next frame waits for its jobs. */
    SESSION_ENDED,   /* Send what is left, and close. */
};

struct session {
    struct desk *desk;
    void *owner; /* For its jobs. */
    enum session_state state;
    enum access access;
    struct buffer out;
    size_t jobs, job_bytes;
    bool reading; /* Its one job is a read. */
    bool waits_for_all;
    bool uploading;
    uint64_t upload_used_ns;
    struct name upload_name;
    struct download download;
    struct write_origin origin;
    struct job *farewell; /* Set aside with the first upload, so that its abort cannot fail. */
};

void desk_init(struct desk *desk, struct service *service, struct counters *counters,
               void (*submit)(struct job *job), size_t held_bytes_max);
void desk_free(struct desk *desk);

void session_init(struct session *session, struct desk *desk, void *owner);

/* Serves frames until its state says why it stopped. Returns the bytes that it used. */
size_t session_consume(struct session *session, const uint8_t *bytes, size_t size);

/* Takes a job back, replies to it and frees it. Call session_consume again after that. */
void session_finish(struct session *session, struct job *job);

/* Ends the session with an error that belongs to no request. */
__attribute__((format(printf, 3, 4))) void
session_end(struct session *session, Rankd__Error__Code code, const char *format, ...);

/* Gives up what the session has open. True once it has no jobs and may be forgotten; until then,
 * call it again after each session_finish. */
bool session_close(struct session *session);

#endif
