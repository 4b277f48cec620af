#include "client/cli/sender.h"

static bool note(struct sender *sender, rankd_status status)
{
    sender->status = status;
    return status == RANKD_OK;
}

bool sender_begin_build(struct sender *sender, const char *name, const rankd_build_options *options)
{
    const struct call *call = sender->call;
    sender->has_begun = true;
    if (call->store)
        return note(sender,
                    rankd_store_upload_begin_build(call->store, name, options, &sender->upload));
    return note(sender, rankd_upload_begin_build(call->client, name, options));
}

bool sender_begin_append(struct sender *sender, const char *name, const uint64_t *at)
{
    const struct call *call = sender->call;
    sender->has_begun = true;
    if (call->store)
        return note(sender,
                    rankd_store_upload_begin_append(call->store, name, at, &sender->upload));
    return note(sender, rankd_upload_begin_append(call->client, name, at));
}

bool sender_bits(struct sender *sender, const void *bytes, uint64_t count)
{
    if (sender->upload)
        return note(sender, rankd_store_upload_bits(sender->upload, bytes, count));
    return note(sender, rankd_upload_bits(sender->call->client, bytes, count));
}

bool sender_run(struct sender *sender, bool bit, uint64_t count)
{
    if (sender->upload)
        return note(sender, rankd_store_upload_run(sender->upload, bit, count));
    return note(sender, rankd_upload_run(sender->call->client, bit, count));
}

bool sender_ones(struct sender *sender, const uint64_t *positions, size_t count)
{
    if (sender->upload)
        return note(sender, rankd_store_upload_ones(sender->upload, positions, count));
    return note(sender, rankd_upload_ones(sender->call->client, positions, count));
}

bool sender_chunk(struct sender *sender, const rankd_chunk *chunk)
{
    if (sender->upload)
        return note(sender, rankd_store_upload_chunk(sender->upload, chunk));
    if (chunk->bits)
        return sender_bits(sender, chunk->bits, chunk->length);
    uint64_t done = 0;
    for (size_t i = 0; i < chunk->run_count; i++) {
        uint64_t start = chunk->runs[2 * i];
        uint64_t end = chunk->runs[2 * i + 1];
        if (!sender_run(sender, false, start - done) || !sender_run(sender, true, end - start))
            return false;
        done = end;
    }
    return sender_run(sender, false, chunk->length - done);
}

bool sender_commit(struct sender *sender, rankd_summary *summary)
{
    /* A failure has ended a server's upload. A store's must still be freed, and repeats it. */
    if (sender->upload)
        sender->status = rankd_store_upload_commit(sender->upload, summary);
    else if (sender->status == RANKD_OK)
        sender->status = rankd_upload_commit(sender->call->client, summary);
    sender->upload = NULL;
    sender->has_begun = false;
    return sender->status == RANKD_OK;
}

void sender_abort(struct sender *sender)
{
    if (sender->upload)
        rankd_store_upload_abort(sender->upload);
    else if (sender->has_begun && sender->status == RANKD_OK)
        rankd_upload_abort(sender->call->client);
    sender->upload = NULL;
    sender->has_begun = false;
}
