/* Gives the writes that the store's writer has finished back to their event loops. */
#ifndef SERVER_SESSION_RETURNS_H
#define SERVER_SESSION_RETURNS_H

#include "server/session/mailbox.h"
#include "server/session/service.h"

struct write_returns {
    struct service *service;
    struct mailbox *mailboxes[SERVICE_THREADS_MAX]; /* A commit makes each loop's snapshot stale. */
};

/* The store's hook. `returns` must last until the writer has stopped. */
struct pass_hook write_returns_hook(struct write_returns *returns);

#endif
