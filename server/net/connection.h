/* The life of a connection, and what each event does for it.
 *
 * Every event, whether the socket's, a job's return or a turn, runs one pump: serve what has been
 * read or else read, send what is ready, and then ask for the events that can unblock it. Nothing
 * is read while the session takes no more, so TCP holds a fast sender back.
 *
 * A connection ends when the peer has finished sending and has all its replies, when the socket
 * fails or is reset, when the session ends it, or when patience.h says so. All of those come to
 * connection_close, and it is freed once libuv and its jobs have let go. */
#ifndef SERVER_NET_CONNECTION_H
#define SERVER_NET_CONNECTION_H

#include "server/net/state.h"

/* `network`, `uv`, `sessions` and `on_empty` are set, and all else is 0. Returns libuv's code. */
int connections_init(struct connections *group);

/* Once it has no connections: closes its handles, and after the loop has ended, frees the rest. */
void connections_close(struct connections *group);
void connections_free(struct connections *group);

void connection_open(struct connections *group, struct arrival arrival);

/* Takes back jobs from the writer, the pool and the cluster. */
void connections_take_back(struct job_list *jobs);

/* Ends those that have made no progress for too long, or whose token was withdrawn. */
void connections_expire(struct connections *group);

/* Reads no more requests, and closes each connection once it has sent its replies. In a
 * cluster, open uploads and downloads get some time to finish. */
void connections_drain(struct connections *group);

/* Takes back the listener's count of a socket. */
void network_note_closed(struct network *network, bool over_limit);

/* What a connection over the limit is told. */
void network_limit_fault(const struct network *network, struct fault *fault);

#endif
