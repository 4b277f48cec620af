/* Builds and appends. Chunks go out ahead of their replies, so that the server always has work. */
#include <stdlib.h>

#include "client/common/feeder.h"
#include "client/lib/client.h"

#define CHUNKS_AHEAD_MAX 64

struct upload {
    bool appends;
    bool opened; /* The first chunk has gone out. */
    Rankd__Build build;
    Rankd__Append append;
    struct feeder feeder;
    char name[RANKD_NAME_MAX + 1];
    struct packer packer;
};

static rankd_status send_full_chunk(void *client);

static rankd_status begin(rankd_client *client, const char *name, bool appends)
{
    rankd_status status = client_check_idle(client);
    if (status != RANKD_OK)
        return status;
    size_t size = client_bytes(name).len;
    if (size == 0 || size > RANKD_NAME_MAX)
        return CLIENT_FAIL(client, RANKD_INVALID, "a name has 1 to %d bytes, not %zu",
                           RANKD_NAME_MAX, size);
    struct upload *upload = malloc(sizeof *upload);
    if (!upload)
        return client_no_memory(client);
    upload->appends = appends;
    upload->opened = false;
    upload->feeder = (struct feeder){send_full_chunk, client, &upload->packer, 0, ""};
    memcpy(upload->name, name, size + 1);
    rankd__build__init(&upload->build);
    rankd__append__init(&upload->append);
    upload->build.name = upload->append.name = client_bytes(upload->name);
    packer_clear(&upload->packer);
    client->upload = upload;
    return RANKD_OK;
}

rankd_status rankd_upload_begin_build(rankd_client *client, const char *name,
                                      const rankd_build_options *options)
{
    if (options && options->size != sizeof *options)
        return CLIENT_FAIL(
            client, RANKD_INVALID,
            "the options are from a later librankd, or lack RANKD_BUILD_OPTIONS_INIT");
    rankd_status status = begin(client, name, false);
    if (status == RANKD_OK && options) {
        Rankd__Build *build = &client->upload->build;
        build->layout = (Rankd__Layout)options->layout;
        build->depth = options->depth;
        build->delta = options->delta;
        build->expect = options->expect;
        build->replace = options->replace;
    }
    return status;
}

rankd_status rankd_upload_begin_append(rankd_client *client, const char *name, const uint64_t *at)
{
    rankd_status status = begin(client, name, true);
    if (status == RANKD_OK && at) {
        client->upload->append.condition_case = RANKD__APPEND__CONDITION_AT;
        client->upload->append.at = *at;
    }
    return status;
}

static rankd_status take_replies(rankd_client *client, uint64_t left_ahead)
{
    rankd_status status = RANKD_OK;
    Rankd__Response *response;
    while (status == RANKD_OK && client->sent - client->received > left_ahead)
        status = client_receive(client, client->long_timeout_ms, RANKD__RESPONSE__RESULT_DONE,
                                &response);
    return status;
}

/* Ends the upload here. After a failure, it takes the replies that are still due, has the server
 * end it too, and keeps the first error. */
static rankd_status end_upload(rankd_client *client, rankd_status status)
{
    bool opened = client->upload->opened;
    free(client->upload);
    client->upload = NULL;
    if (status == RANKD_OK || !opened)
        return status;
    char error[sizeof client->error];
    Rankd__Empty empty = RANKD__EMPTY__INIT;
    memcpy(error, client->error, sizeof error);
    client_queue(client, REQUEST(ABORT, abort, &empty));
    while (client->sent != client->received)
        take_replies(client, 0);
    memcpy(client->error, error, sizeof error);
    return status;
}

static Rankd__Chunk message_of(struct chunk given)
{
    Rankd__Chunk chunk = RANKD__CHUNK__INIT;
    chunk.length = given.length;
    if (given.form == CHUNK_BITS) {
        chunk.bits = (ProtobufCBinaryData){given.data_bytes, (uint8_t *)given.data};
    } else if (given.form == CHUNK_POSITIONS) {
        chunk.positions = (uint64_t *)given.data;
        chunk.n_positions = given.data_bytes / sizeof(uint64_t);
    } else {
        chunk.runs = (uint64_t *)given.data;
        chunk.n_runs = given.data_bytes / sizeof(uint64_t);
    }
    return chunk;
}

static rankd_status send_chunk(rankd_client *client, bool more)
{
    struct upload *upload = client->upload;
    Rankd__Chunk chunk = message_of(packer_finish(&upload->packer));
    Rankd__Feed feed = RANKD__FEED__INIT;
    feed.chunk = upload->build.chunk = upload->append.chunk = &chunk;
    feed.more = upload->build.more = upload->append.more = more;
    Rankd__Request *first = upload->appends ? REQUEST(APPEND, append, &upload->append)
                                            : REQUEST(BUILD, build, &upload->build);
    rankd_status status = client_queue(client, upload->opened ? REQUEST(FEED, feed, &feed) : first);
    upload->build.chunk = upload->append.chunk = NULL;
    packer_clear(&upload->packer);

    /* The first reply is awaited, so that a name that is taken shows before the bulk is sent. */
    uint64_t left_ahead = upload->opened ? CHUNKS_AHEAD_MAX : 0;
    upload->opened = true;
    status = status ? status : client_flush(client, client->long_timeout_ms);
    return status ? status : take_replies(client, more ? left_ahead : 1);
}

static rankd_status send_full_chunk(void *client)
{
    return send_chunk(client, true);
}

static rankd_status no_upload(rankd_client *client)
{
    return CLIENT_FAIL(client, RANKD_INVALID, "no upload is under way");
}

/* Ends the upload unless adding has worked. */
static rankd_status after_adding(rankd_client *client, rankd_status status)
{
    const char *complaint = client->upload->feeder.complaint;
    if (status == RANKD_OK)
        return status;
    if (*complaint)
        client_set_error(client, status, "%s", complaint);
    return end_upload(client, status);
}

rankd_status rankd_upload_bits(rankd_client *client, const void *bytes, uint64_t count)
{
    return client->upload
               ? after_adding(client, feeder_add_bits(&client->upload->feeder, bytes, count))
               : no_upload(client);
}

rankd_status rankd_upload_run(rankd_client *client, bool bit, uint64_t count)
{
    return client->upload
               ? after_adding(client, feeder_add_run(&client->upload->feeder, bit, count))
               : no_upload(client);
}

rankd_status rankd_upload_ones(rankd_client *client, const uint64_t *positions, size_t count)
{
    return client->upload
               ? after_adding(client, feeder_add_ones(&client->upload->feeder, positions, count))
               : no_upload(client);
}

rankd_status rankd_upload_commit(rankd_client *client, rankd_summary *summary)
{
    if (!client->upload)
        return no_upload(client);
    rankd_status status = send_chunk(client, false);
    return end_upload(client, status ? status : client_receive_summary(client, summary));
}

rankd_status rankd_upload_abort(rankd_client *client)
{
    if (!client->upload)
        return no_upload(client);
    end_upload(client, RANKD_STOPPED);
    return client_check_idle(client);
}
