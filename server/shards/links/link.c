#include "server/shards/links/link.h"

#include <stdio.h>
#include <stdlib.h>

#include "client/lib/forward.h"
#include "server/cluster/node/peer.h"
#include "server/coding/commands.h"

_Static_assert((int)FAULT_INVALID == RANKD_INVALID && (int)FAULT_CROSS_SHARD == RANKD_CROSS_SHARD,
               "refusals are numbered as faults are");

static bool gives_up(void *context)
{
    struct link *link = context;
    struct fault unused;
    return link->errand && !errand_check(link->errand, &unused);
}

static bool fail_for_token(const struct link *link, struct fault *fault)
{
    return FAIL(fault, FAULT_UNAVAILABLE,
                "the shard \"%s\" refuses this node's token: %.200s. The first in its --token-file "
                "must allow writing on all nodes",
                link->shard, rankd_client_error(link->client));
}

static bool fail_as_down(const struct link *link, struct fault *fault)
{
    return FAIL(fault, FAULT_UNAVAILABLE, "the shard \"%s\" is down: %.400s", link->shard,
                rankd_client_error(link->client));
}

/* The shard's addresses, turned so that `first` leads if it is among them. A client notices a
 * silent node only if it has several addresses, so a single one goes twice. NULL without memory. */
static char *list_from(const struct shard *shard, const char *first)
{
    const char *all = shard->addresses;
    const char *start = shard_find_address(shard, bytes_of_text(first));
    char *list;
    int size;
    if (!strchr(all, ','))
        size = asprintf(&list, "%s,%s", all, all);
    else if (start && start > all)
        size = asprintf(&list, "%s,%.*s", start, (int)(start - all - 1), all);
    else
        size = asprintf(&list, "%s", all);
    return size < 0 ? NULL : list;
}

static bool connect_link(struct link *link, const struct node *node, const struct shard *shard,
                         const char *first, struct fault *fault)
{
    char *list = link->client ? list_from(shard, first) : NULL;
    if (!list)
        return fault_no_memory(fault);
    forward_prepare(link->client, gives_up, link);
    rankd_status status = peer_prepare(link->client, &node->options);
    if (status == RANKD_OK)
        status = rankd_client_connect(link->client, list);
    free(list);
    if (status == RANKD_AUTH)
        return fail_for_token(link, fault);
    return status == RANKD_OK || fail_as_down(link, fault);
}

bool link_open(const struct node *node, const struct shard *shard, const char *first,
               struct link **result, struct fault *fault)
{
    size_t size = strlen(shard->addresses) + 1;
    *result = NULL;
    if (size == 1)
        return FAIL(fault, FAULT_UNAVAILABLE, "the shard \"%s\" is down: it has no node",
                    shard->name);
    struct link *link = calloc(1, sizeof *link + size);
    if (!link)
        return fault_no_memory(fault);
    memcpy(link->addresses, shard->addresses, size);
    memcpy(link->shard, shard->name, sizeof link->shard);
    link->client = rankd_client_new();
    if (!connect_link(link, node, shard, first, fault)) {
        link_close(link);
        return false;
    }
    *result = link;
    return true;
}

void link_close(struct link *link)
{
    if (link)
        rankd_client_free(link->client);
    free(link);
}

/* Nobody sees a chunk of an upload before the last. */
static bool changes_vectors(const struct command *command)
{
    return command_uploads(command->kind)
               ? !command->upload.more
               : command_writes(command->kind) || command->kind == COMMAND_CLUSTER_FORGET;
}

static enum forward_effect effect_of(const struct command *command)
{
    if (command->kind == COMMAND_FEED || command->kind == COMMAND_NEXT)
        return FORWARD_TIED;
    return changes_vectors(command) ? FORWARD_WRITE : FORWARD_NO_EFFECT;
}

static uint32_t timeout_ms(const struct errand *errand)
{
    if (errand->deadline_ns == CLOCK_NEVER)
        return 0;
    return (uint32_t)min64(clock_left_ns(errand->deadline_ns) / MILLISECOND_NS + 1, UINT32_MAX);
}

bool link_send(struct link *link, struct errand *errand, struct command *command, uint64_t serial,
               struct fault *fault)
{
    struct buffer coded = {0};
    struct coder coder = coder_writing(&coded);
    code_forwarded_command(&coder, command, NULL);
    struct forward forward = {buffer_bytes(&coded), buffer_size(&coded), effect_of(command), serial,
                              timeout_ms(errand),   errand->is_stale};
    link->errand = errand;
    rankd_status status =
        coder.state == CODER_SOUND ? forward_queue(link->client, &forward) : RANKD_NO_MEMORY;
    buffer_free(&coded);
    if (status != RANKD_OK) {
        link->is_spoilt = true;
        link->is_lost = status != RANKD_NO_MEMORY && status != RANKD_LIMIT;
        return link->is_lost ? fail_as_down(link, fault)
                             : FAIL(fault, FAULT_LIMIT, "the request is too large to be forwarded");
    }
    link->unanswered++;
    if (command_uploads(command->kind))
        link->is_uploading = command->upload.more;
    return true;
}

void link_flush(struct link *link)
{
    forward_flush(link->client);
}

static bool fail(struct link *link, rankd_status status, bool may_have_written, struct fault *fault)
{
    const char *error = rankd_client_error(link->client);
    link->is_spoilt |=
        link->is_uploading || status == RANKD_UNAVAILABLE || !rankd_client_connected(link->client);
    if (status == RANKD_AUTH || status == RANKD_DENIED)
        return fail_for_token(link, fault);
    if (status == RANKD_UNAVAILABLE)
        return FAIL(fault, FAULT_UNAVAILABLE, "in the shard \"%s\", %.400s", link->shard, error);
    if (status < RANKD_IO)
        return FAIL(fault, (enum fault_kind)status, "%.500s", error);
    if (status == RANKD_TIMEOUT) /* Only the other node sets a limit, before anything has run. */
        return fault_timeout(fault);
    bool was_given_up = !errand_check(link->errand, fault);
    link->is_lost = !was_given_up;
    if (may_have_written)
        return FAIL(fault, FAULT_IN_DOUBT,
                    "the write may or may not have happened in the shard \"%s\": %.300s",
                    link->shard, error);
    return !was_given_up && fail_as_down(link, fault);
}

/* answer_match cannot tell what a next may give, since that depends on the download. */
static bool check_chunk(struct link *link, const struct command *command,
                        const struct result *result, struct fault *fault)
{
    if (command->kind != COMMAND_NEXT)
        link->download_kind = result->kind;
    return result->kind == link->download_kind || answer_makes_no_sense(fault);
}

bool link_receive(struct link *link, struct errand *errand, struct command *command,
                  struct answer *answer, struct fault *fault)
{
    struct bytes coded;
    bool writes = !command || changes_vectors(command);
    bool downloads = command && command_downloads(command->kind);
    link->errand = errand;
    link->unanswered--;
    link->is_downloading = false;
    rankd_status status = forward_receive(link->client, &coded.data, &coded.size);
    answer_free(answer);
    if (status != RANKD_OK)
        return fail(link, status, writes, fault);
    errand->has_written |= writes;
    if ((coded.size > 0 && !answer_read(answer, coded, fault)) ||
        (command && !answer_match(answer, command, fault)) ||
        (downloads && !check_chunk(link, command, &answer->result, fault))) {
        link->is_spoilt = true;
        fault->kind = writes ? FAULT_IN_DOUBT : FAULT_UNAVAILABLE;
        return false;
    }
    link->is_downloading = downloads && answer->result.more;
    return true;
}
