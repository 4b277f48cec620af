/* The commands that look after a cluster. */
#include <poll.h>
#include <stdlib.h>

#include "client/lib/client.h"

#define VERIFY_POLL_MS 50

static rankd_status ask_roster(rankd_client *client, const Rankd__Roster **roster)
{
    Rankd__Empty empty = RANKD__EMPTY__INIT;
    Rankd__Response *response;
    rankd_status status =
        client_call(client, REQUEST(CLUSTER_STATUS, cluster_status, &empty), client->timeout_ms,
                    RANKD__RESPONSE__RESULT_ROSTER, &response);
    if (status != RANKD_OK)
        return status;
    *roster = response->roster;
    for (size_t i = 0; i < response->roster->n_members; i++)
        if (!response->roster->members[i]->audit)
            return client_bad_reply(client);
    return RANKD_OK;
}

static bool has_digest(const Rankd__Roster__Member *member, uint64_t index)
{
    return index != 0 && member->audit->index == index &&
           member->audit->state == RANKD__ROSTER__AUDIT__STATE__DONE;
}

static rankd_status keep_roster(rankd_client *client, const Rankd__Roster *roster,
                                uint64_t verified_index, const rankd_cluster **result)
{
    rankd_cluster *cluster = &client->cluster;
    rankd_member *members = calloc(roster->n_members + 1, sizeof *members);
    if (!members)
        return client_no_memory(client);
    free((void *)cluster->members);
    *cluster = (rankd_cluster){.head = roster->head,
                               .log_entries = roster->log_entries,
                               .log_bytes = roster->log_bytes,
                               .members = members,
                               .member_count = roster->n_members,
                               .verified_index = verified_index,
                               .is_equal = roster->n_members > 0};
    COPY_TEXT(cluster->name, roster->cluster);
    COPY_TEXT(cluster->shard, roster->shard);
    for (size_t i = 0; i < roster->n_members; i++) {
        const Rankd__Roster__Member *given = roster->members[i];
        rankd_member *member = &members[i];
        COPY_TEXT(member->address, given->address);
        COPY_TEXT(member->problem, given->problem);
        member->state = (unsigned)given->state <= RANKD_MEMBER_UNKNOWN
                            ? (rankd_member_state)given->state
                            : RANKD_MEMBER_UNKNOWN;
        member->applied = given->applied;
        member->has_digest = has_digest(given, verified_index);
        member->vectors = member->has_digest ? given->audit->vectors : 0;
        member->digest = member->has_digest ? given->audit->digest : 0;
        cluster->is_equal &= member->has_digest && member->digest == members[0].digest;
    }
    *result = cluster;
    return RANKD_OK;
}

rankd_status rankd_client_cluster_status(rankd_client *client, const rankd_cluster **cluster)
{
    const Rankd__Roster *roster;
    rankd_status status = ask_roster(client, &roster);
    return status ? status : keep_roster(client, roster, 0, cluster);
}

/* A later audit, of another client's, takes the place of an earlier one. */
static bool audit_is_over(const Rankd__Roster *roster, uint64_t *index)
{
    for (size_t i = 0; i < roster->n_members; i++)
        if (roster->members[i]->audit->index > *index)
            *index = roster->members[i]->audit->index;
    for (size_t i = 0; i < roster->n_members; i++) {
        const Rankd__Roster__Member *member = roster->members[i];
        bool keeps_up = member->state == RANKD__ROSTER__MEMBER__STATE__SERVING ||
                        member->state == RANKD__ROSTER__MEMBER__STATE__CATCHING_UP;
        bool is_due = member->audit->index == *index
                          ? member->audit->state == RANKD__ROSTER__AUDIT__STATE__RUNNING
                          : member->applied < *index;
        if (keeps_up && is_due)
            return false;
    }
    return true;
}

rankd_status rankd_client_cluster_verify(rankd_client *client, const rankd_cluster **cluster)
{
    Rankd__Empty empty = RANKD__EMPTY__INIT;
    const Rankd__Roster *roster = NULL;
    uint64_t deadline_ms = client_now_ms() + client->long_timeout_ms;
    uint64_t index = 0;
    rankd_status status = client_queue_alone(
        client, REQUEST(CLUSTER_VERIFY, cluster_verify, &empty), client->long_timeout_ms);
    status = status ? status : client_receive_answers(client, client->long_timeout_ms, &index, 1);
    while (status == RANKD_OK && (status = ask_roster(client, &roster)) == RANKD_OK) {
        if (audit_is_over(roster, &index))
            return keep_roster(client, roster, index, cluster);
        if (client_now_ms() > deadline_ms)
            return CLIENT_FAIL(client, RANKD_TIMEOUT, "the replicas were not compared in time");
        poll(NULL, 0, VERIFY_POLL_MS);
    }
    return status;
}

rankd_status rankd_client_cluster_forget(rankd_client *client, const char *address)
{
    Rankd__Name request = RANKD__NAME__INIT;
    request.name = client_bytes(address);
    return client_call_done(client, REQUEST(CLUSTER_FORGET, cluster_forget, &request),
                            client->timeout_ms);
}
