/* The one door to a cluster, in which this daemon is a *node*: a replica that follows a log in
 * etcd.
 *
 * Sessions hand it their writes, and the reads that must see all earlier writes; see
 * session/replication.h. Its *workers* are threads that each do one thing, and may wait for etcd:
 *
 *     appender   puts this node's writes into the log
 *     follower   reads the log, for the applier to give to the store
 *     looker     finds out how long the log is, for the reads that wait
 *     mapper     keeps the map of shards up to date
 *     keeper     tells the others of this member, and trims the log
 *     copier     fetches a peer's store when the log is not enough
 *     auditor    digests the store, to compare the replicas
 *     watchdog   fails the requests that have waited too long
 *
 * log/ has the log's keys and entries, node/ what the workers share, and replica/ the workers that
 * keep the store in step with the log. Each uses only those before it. */
#ifndef SERVER_CLUSTER_CLUSTER_H
#define SERVER_CLUSTER_CLUSTER_H

#include "server/cluster/options.h"
#include "server/coding/commands.h"
#include "server/session/replication.h"

struct node;

/* Opens the store of a node. One that is too damaged for that is set aside, if it was a replica's,
 * and a peer's takes its place. */
bool cluster_open_store(struct store_options options, struct store **store, struct fault *fault);

/* Whether the directory has been a replica's. */
bool cluster_has_used(const char *directory);

/* Before the store's writer starts. It borrows the options' texts, but for `advertise`. */
bool cluster_new(const struct cluster_options *options, struct store *store,
                 struct log_scripts scripts, struct node **node, struct fault *fault);

struct replication *cluster_replication(struct node *node);

/* The store's hook, which passes all but the logged writes on to `next`. */
struct pass_hook cluster_hook(struct node *node, struct pass_hook next);

/* After the writer has started. Returns 0 or an errno value. */
int cluster_start(struct node *node);

/* A stop is these three calls: at its start, when the sessions have ended, and when the writer has
 * stopped. The first calls store_begin_stop only after a while, since a write in the log cannot be
 * taken back. */
void cluster_begin_stop(struct node *node);
void cluster_stop(struct node *node);
void cluster_free(struct node *node);

#endif
