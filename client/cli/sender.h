/* Sends the bits of one vector to the call's server or store, whose uploads differ in form. */
#ifndef CLI_SENDER_H
#define CLI_SENDER_H

#include "client/cli/call.h"

/* Starts as {call}. An upload is a begin, any additions, and a commit or an abort, after which the
 * next may begin. All return whether `status` is RANKD_OK. After a failure, add nothing more. */
struct sender {
    const struct call *call;
    rankd_status status;
    bool has_begun;             /* A begin was tried, and no commit or abort has followed. */
    rankd_store_upload *upload; /* With --data. */
};

bool sender_begin_build(struct sender *sender, const char *name,
                        const rankd_build_options *options);
bool sender_begin_append(struct sender *sender, const char *name, const uint64_t *at);

/* As rankd_upload_bits, _run and _ones, and rankd_store_upload_chunk. */
bool sender_bits(struct sender *sender, const void *bytes, uint64_t count);
bool sender_run(struct sender *sender, bool bit, uint64_t count);
bool sender_ones(struct sender *sender, const uint64_t *positions, size_t count);
bool sender_chunk(struct sender *sender, const rankd_chunk *chunk);

/* After a failure, it only ends the upload. `summary` may be NULL. */
bool sender_commit(struct sender *sender, rankd_summary *summary);

/* Leaves `status` as it is, and does nothing if no upload has begun. */
void sender_abort(struct sender *sender);

#endif
