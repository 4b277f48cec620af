/* Calls to an etcd cluster. Each thread has a *caller* with a connection of its own, and all use
 * the same member. When that fails one of them, all move on to the next.
 *
 * A call is one attempt. It fails with FAULT_UNAVAILABLE and a text that names the member. */
#ifndef SERVER_ETCD_ETCD_H
#define SERVER_ETCD_ETCD_H

#include <pthread.h>

#include "server/etcd/grpc.h"

enum {
    ETCD_MEMBERS_MAX = 16,
    ETCD_TOKEN_BYTES = 4096,
};

struct etcd_options {
    const char *urls; /* With commas between them. */
    const char *ca_file, *cert_file, *key_file;
    const char *user_file; /* One line: USER:PASSWORD. */
};

struct etcd {
    size_t member_count;
    struct etcd_member {
        struct address address;
        char text[272];
    } members[ETCD_MEMBERS_MAX];
    SSL_CTX *tls; /* Or NULL. */
    char user[1024];
    const char *password; /* In `user`. NULL if there is none. */

    atomic_uint moves; /* How often all have moved on. It picks the member. */
    atomic_bool is_stopping;
    _Atomic uint64_t slow_ns; /* The longest that a recent call has taken. */

    pthread_mutex_t lock; /* Guards the rest. */
    char token[ETCD_TOKEN_BYTES];
    struct fault last_move; /* Its cause. */
};

/* What is known of a call that has failed. */
enum etcd_failure {
    ETCD_NOT_DONE,
    ETCD_MAYBE_DONE,
    ETCD_NO_SPACE,  /* It may be done even so. */
    ETCD_COMPACTED, /* It names a revision that is gone. */
};

struct etcd_caller {
    struct etcd *etcd;
    struct grpc grpc;
    unsigned moves;    /* Those before it connected. */
    unsigned silences; /* Calls in a row that got no answer in time. */
    ProtobufCMessage *reply;
    enum etcd_failure failure;
};

/* Only checks the form of --etcd. */
bool etcd_urls_are_valid(const char *urls);

/* Reads the files, and connects to nothing yet. Free it after a failure too. */
bool etcd_init(struct etcd *etcd, const struct etcd_options *options, struct fault *fault);
void etcd_free(struct etcd *etcd);

/* Makes all calls fail, also those under way. */
void etcd_stop(struct etcd *etcd);

void etcd_caller_init(struct etcd_caller *caller, struct etcd *etcd);

/* Closes its connection. It may be used again. */
void etcd_caller_close(struct etcd_caller *caller);

struct etcd_request {
    const char *method;
    const ProtobufCMessage *message;
    const ProtobufCMessageDescriptor *reply_type;
    uint64_t work_ns; /* What it may take beyond a small request. */
    bool is_streaming;
};

/* Gives caller->reply, which lasts until the next call. */
bool etcd_call(struct etcd_caller *caller, struct etcd_request request, struct fault *fault);

/* After a streaming call: gives its next reply, or NULL if that has not come within `wait_ns`. */
bool etcd_await_more(struct etcd_caller *caller, const ProtobufCMessageDescriptor *reply_type,
                     uint64_t wait_ns, struct fault *fault);

/* Gives the caller's member up, for the reason in the fault, and yields false. */
bool etcd_move_on(struct etcd_caller *caller, struct fault *fault);

#endif
