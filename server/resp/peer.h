/* What is kept about one client, and what its requests' ids tell about their replies. */
#ifndef SERVER_RESP_PEER_H
#define SERVER_RESP_PEER_H

#include "server/resp/frame.h"
#include "server/resp/script.h"

struct peer {
    const struct service *service;
    const struct grant *grant;
    struct frame_scan scan;
    struct settings settings;

    /* What they become if the open transaction runs, or if the token of a HELLO passes. */
    struct settings proposed;

    bool is_in_transaction;
    struct resp_script *transaction; /* NULL once a command of it has been refused. */
};

/* An id is an enum form or one of these. */
enum {
    ID_OUTPUT = FORMS, /* A script's. */
    ID_ERROR,          /* The refusal's text has its prefix. */
    ID_QUEUED,
    ID_PONG,
    ID_SILENT, /* An empty request has no reply. */
    ID_AUTH,
    ID_HELLO,
};

#endif
