/* All that the workers of a node share. cluster.h says who they are.
 *
 * Each part has a header of its own that says what may be done with it. */
#ifndef SERVER_CLUSTER_NODE_STATE_H
#define SERVER_CLUSTER_NODE_STATE_H

#include "server/cluster/log/backlog.h"
#include "server/cluster/log/entry.h"
#include "server/cluster/log/ledger.h"
#include "server/cluster/node/gathering.h"
#include "server/cluster/options.h"
#include "server/session/job.h"

/* A trouble of any up to the keeper stops all requests, and one of the appender only writes. */
enum worker {
    WORKER_COPIER, /* The applier's troubles count as this one's. */
    WORKER_FOLLOWER,
    WORKER_LOOKER,
    WORKER_MAPPER,
    WORKER_KEEPER,
    WORKER_APPENDER,
    WORKER_AUDITOR,
    WORKER_WATCHDOG,
    WORKERS,
};

/* Why a worker cannot do its work. */
struct trouble {
    uint64_t refuses_at_ns; /* From then on, requests no longer wait for it. 0 if there is none. */
    char text[MEMBER_TEXT_BYTES];
};

/* The jobs in one of this node's entries, from when that is sent until the store gets it. */
struct sent_entry {
    TAILQ_ENTRY(sent_entry) in_outbox;
    uint64_t serial;
    uint64_t index; /* 0 until it is known to be in the log, and then its index or a later one. */
    size_t size;
    struct job_list jobs;
};

#define OUTBOX_UNSTAGES_MAX 64

struct outbox {
    struct job_list queue;
    struct gathering gathering;
    TAILQ_HEAD(, sent_entry) sent;
    size_t sent_bytes;
    size_t job_bytes; /* Of those in the queue. */
    struct upload_id unstages[OUTBOX_UNSTAGES_MAX];
    size_t unstage_count;
    uint64_t rounds;  /* In which jobs were picked for an entry. */
    bool wants_tick;  /* An entry, even with nothing in it. */
    bool is_held;     /* Jobs wait for the log to get shorter. */
    bool has_claimed; /* This run has put its writer's key. */
};

/* Reads, before their look at the head, during it, and after it. */
struct waiting_reads {
    struct job_list unlooked, looking, looked;
    struct gathering gathering;
};

struct applier {
    struct log_position position;  /* As committed, */
    struct log_position submitted; /* and after all writes that the store has. */
    struct origin *origin;
    struct backlog backlog;
    struct pending *next;  /* Or NULL. It comes before the backlog. */
    size_t in_store_bytes; /* Of the entries that the store has. */
    uint64_t moved_ns;     /* When it last began or finished a write of those. */
    uint64_t wanted_index; /* Requests of this node wait for the entries up to this. */
    bool awaits_audit;
    enum fault_kind failure;
    uint64_t applied_bytes; /* In this run. */
    uint64_t next_expiry_ms;

    enum copy_need {
        COPY_UNNEEDED,
        COPY_WISHED, /* The store is damaged, but can go on. */
        COPY_NEEDED,
    } copy;
    uint64_t copy_least; /* The entry that the copy must have applied. */
    char copy_cause[MEMBER_TEXT_BYTES];
    bool is_copying;
};

/* What a member says of itself in etcd, and what this node has seen of that. */
struct known_member {
    struct member shown;
    uint64_t log_version, run;
    uint64_t needs; /* The entry from which it wants the log kept. */
    uint64_t room_bytes;
    uint64_t date_ms;
    uint64_t changed_at;
    int64_t clock_behind_ms; /* Than this node's, when that first saw the record. */
    bool was_seen_to_change;
    uint64_t heard_ns, moved_ns; /* When its record, and its `needs`, last changed. */
};

struct membership {
    size_t count;
    struct known_member members[ROSTER_MEMBERS_MAX];
    uint64_t room_of_majority; /* Of those that run. */
    uint64_t read_ns;          /* When it last read their records, */
    uint64_t read_date_ms;     /* and its date then. */
    bool has_self;             /* This run's record is in etcd. */
    bool has_news;             /* That record is out of date. */

    /* Jobs that came since the keeper's round began, and those that came before. */
    struct job_list new_forgettings, due_forgettings;
};

struct room {
    _Atomic uint64_t bytes; /* That writes may still take in the store. */
    uint64_t shared_until;  /* The entry that has shares of it, or UINT64_MAX while that is sent. */
};

struct auditor {
    struct audit audit;
    struct snapshot *snapshot; /* For that audit, until the worker takes it. */
    uint64_t date_ms;
};

struct node {
    struct replication replication; /* First, so that it leads to its node. */
    struct cluster_options options;
    char address[MEMBER_ADDRESS_BYTES];
    uint64_t address_hash;
    char former_address[MEMBER_ADDRESS_BYTES]; /* This directory's, if that was another. */
    struct store *store;
    struct pass_hook next_hook;
    struct etcd etcd;
    struct keys keys;
    uint64_t run;
    pthread_t threads[WORKERS];

    pthread_mutex_t lock; /* Guards the rest. */
    pthread_cond_t wakeups[WORKERS];
    struct trouble troubles[WORKERS];
    uint64_t stop_begun_ns; /* Or 0. */
    bool workers_end;
    uint64_t epoch;       /* 0 until it has joined. */
    uint64_t head;        /* The latest index that it has heard of, */
    uint64_t read_index;  /* the latest that it has read, */
    uint64_t ready_index; /* and the one that it must apply to count as caught up. */
    struct room room;
    struct ledger ledger;
    struct outbox outbox;
    struct waiting_reads reads;
    struct job_list awaiting_map, fetching_map; /* Before the mapper's look, and during it. */
    struct applier applier;
    struct membership membership;
    struct auditor auditor;
};

#endif
