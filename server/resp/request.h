/* From the words of a command to its request. */
#ifndef SERVER_RESP_REQUEST_H
#define SERVER_RESP_REQUEST_H

#include "server/resp/peer.h"

/* One thread's. What it holds lasts until the next command. Starts as {0}. */
struct decoding {
    struct peer *peer;
    struct request *request;
    struct buffer reply;
    struct output out;
    struct call call;
    struct fault refusal;
};

/* There is at least one word. False without memory. */
bool request_decode(struct decoding *decoding, struct peer *peer, struct words words,
                    struct request *request);

void decoding_free(struct decoding *decoding);

#endif
