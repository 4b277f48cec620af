/* Serves the requests that read one snapshot. Each appends its reply, or fails with a fault. */
#ifndef SERVER_READS_H
#define SERVER_READS_H

#include "server/protobuf/reply.h"
#include "server/session/service.h"
#include "storage/read/query.h"

/* Finds a query's vector in the latest snapshot. */
bool reads_find(struct reader *reader, const Rankd__Query *query, struct view **view,
                struct fault *fault);

/* Checks a query's kind and values against its vector. */
bool reads_check(const struct view *view, const Rankd__Query *query, struct fault *fault);

/* Serves a query, stat, list, verify or info. A query's values become its answers. */
bool reads_serve(const struct service *service, struct reader *reader, Rankd__Request *request,
                 struct buffer *out, struct fault *fault);

#endif
