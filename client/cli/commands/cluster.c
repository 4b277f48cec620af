/* rankctl cluster: status, verify and forget. moves.c has the rest. */
#include <inttypes.h>
#include <string.h>

#include "client/cli/commands/commands.h"
#include "client/cli/print.h"

static const char *const state_names[] = {"down", "serving", "catching-up", "failed", "unknown"};
static const char *const shard_state_names[] = {"active", "draining", "drained"};

/* What a status or a verify has found so far. */
struct report {
    const struct call *call;
    bool verifies;
    bool has_several_shards;
    json_t *name, *shards, *members;
    enum outcome outcome;
};

struct digest_text {
    char text[17];
};

static struct digest_text digest_text(const rankd_member *member)
{
    struct digest_text digest;
    snprintf(digest.text, sizeof digest.text, "%016" PRIx64, member->digest);
    return digest;
}

static uint64_t lag_of(const rankd_cluster *cluster, const rankd_member *member)
{
    return cluster->head > member->applied ? cluster->head - member->applied : 0;
}

static json_t *member_json(const rankd_cluster *cluster, const rankd_member *member)
{
    json_t *fields =
        json_pack("{s:s, s:s, s:s, s:I, s:I, s:s?}", "address", member->address, "shard",
                  cluster->shard, "state", state_names[member->state], "applied",
                  (json_int_t)member->applied, "lag", (json_int_t)lag_of(cluster, member),
                  "problem", member->problem[0] ? member->problem : NULL);
    if (member->has_digest) {
        json_object_set_new(fields, "vectors", json_integer((json_int_t)member->vectors));
        json_object_set_new(fields, "digest", json_string(digest_text(member).text));
    }
    return fields;
}

/* Either may be NULL: the shard without a map, and its roster if it is down. */
static void add_json(struct report *report, const rankd_shard *shard, const rankd_cluster *cluster)
{
    json_t *fields = json_pack("{s:s}", "name", shard ? shard->name : cluster->shard);
    if (shard)
        json_object_update_new(fields,
                               json_pack("{s:s, s:I}", "state", shard_state_names[shard->state],
                                         "slots", (json_int_t)shard->slots));
    json_array_append_new(report->shards, fields);
    if (!cluster) {
        json_object_set_new(fields, "problem", json_string(call_error(report->call)));
        return;
    }
    json_object_update_new(fields, json_pack("{s:I, s:I, s:I}", "head", (json_int_t)cluster->head,
                                             "log_entries", (json_int_t)cluster->log_entries,
                                             "log_bytes", (json_int_t)cluster->log_bytes));
    if (report->verifies)
        json_object_update_new(fields,
                               json_pack("{s:I, s:b}", "index", (json_int_t)cluster->verified_index,
                                         "ok", cluster->is_equal));
    for (size_t i = 0; i < cluster->member_count; i++)
        json_array_append_new(report->members, member_json(cluster, &cluster->members[i]));
    if (!report->name)
        report->name = json_string(cluster->name);
}

static int address_width(const rankd_cluster *cluster)
{
    size_t width = strlen("member");
    for (size_t i = 0; i < cluster->member_count; i++)
        if (strlen(cluster->members[i].address) > width)
            width = strlen(cluster->members[i].address);
    return (int)width;
}

static void print_status(const rankd_cluster *cluster)
{
    int width = address_width(cluster);
    printf("cluster %s, shard %s: at entry %" PRIu64 ", with %" PRIu64 " in the log (%s)\n",
           cluster->name, cluster->shard, cluster->head, cluster->log_entries,
           size_text(cluster->log_bytes).text);
    printf("%-*s  %-11s  %12s  %8s\n", width, "member", "state", "applied", "lag");
    for (size_t i = 0; i < cluster->member_count; i++) {
        const rankd_member *member = &cluster->members[i];
        printf("%-*s  %-11s  %12" PRIu64 "  %8" PRIu64 "%s%s\n", width, member->address,
               state_names[member->state], member->applied, lag_of(cluster, member),
               member->problem[0] ? "  " : "", member->problem);
    }
}

static void print_digests(const rankd_cluster *cluster)
{
    int width = address_width(cluster);
    printf("%-*s  %10s  digest at entry %" PRIu64 "\n", width, "member", "vectors",
           cluster->verified_index);
    for (size_t i = 0; i < cluster->member_count; i++) {
        const rankd_member *member = &cluster->members[i];
        if (member->has_digest)
            printf("%-*s  %10" PRIu64 "  %s\n", width, member->address, member->vectors,
                   digest_text(member).text);
        else
            printf("%-*s  %10s  none\n", width, member->address, "-");
    }
}

static enum outcome judge(const rankd_cluster *cluster)
{
    const rankd_member *first = NULL;
    for (size_t i = 0; i < cluster->member_count; i++) {
        const rankd_member *member = &cluster->members[i];
        if (!member->has_digest)
            complain("%s was not compared: it is %s", member->address,
                     member->state == RANKD_MEMBER_SERVING
                         ? "damaged or has just caught up; see its log, and try again"
                         : state_names[member->state]);
        else if (!first)
            first = member;
        else if (member->digest != first->digest)
            complain("%s differs from %s", member->address, first->address);
    }
    return cluster->is_equal ? OUTCOME_DONE : OUTCOME_FAILED;
}

static void report_shard(struct report *report, const rankd_shard *shard)
{
    const struct call *call = report->call;
    const rankd_cluster *cluster = NULL;
    if (report->has_several_shards)
        rankd_client_use_shard(call->client, shard->name, 0);
    rankd_status status = report->verifies ? rankd_client_cluster_verify(call->client, &cluster)
                                           : rankd_client_cluster_status(call->client, &cluster);
    if (report->has_several_shards && !call->json)
        printf("%sshard %s: %s, with %" PRIu32 " slots\n",
               json_array_size(report->shards) > 0 ? "\n" : "", shard->name,
               shard_state_names[shard->state], shard->slots);
    if (cluster || report->has_several_shards)
        add_json(report, shard, cluster);
    if (cluster && !call->json && report->verifies)
        print_digests(cluster);
    else if (cluster && !call->json)
        print_status(cluster);
    fflush(stdout);
    enum outcome outcome =
        cluster && report->verifies ? judge(cluster) : call_outcome(call, status);
    /* That one of several shards is down is part of a status, and not its failure. */
    bool is_only_news =
        report->has_several_shards && !report->verifies && status == RANKD_UNAVAILABLE;
    if (report->outcome == OUTCOME_DONE && !is_only_news)
        report->outcome = outcome;
}

/* A status must work without a quorum. It has only this node's shard if the node has no map. */
static rankd_status find_map(const struct call *call, bool verifies, const rankd_map **map)
{
    rankd_client_read_stale(call->client, !verifies);
    rankd_status status = rankd_client_cluster_map(call->client, map);
    if (verifies)
        return status;
    rankd_client_read_stale(call->client, false);
    /* A fresh map tells how far the moves are. Without one, the stale one stays. */
    if (status == RANKD_OK && (*map)->is_moving)
        rankd_client_cluster_map(call->client, map);
    return status == RANKD_UNAVAILABLE ? RANKD_OK : status;
}

static enum outcome print_report_json(const struct report *report, const rankd_map *map)
{
    json_t *all = json_pack("{s:O?, s:O, s:O}", "cluster", report->name, "shards", report->shards,
                            "members", report->members);
    if (map && map->is_moving)
        json_object_set_new(all, "moving",
                            json_pack("{s:I, s:I, s:s?}", "slots_left", (json_int_t)map->slots_left,
                                      "moved_bytes", (json_int_t)map->moved_bytes, "problem",
                                      map->problem[0] ? map->problem : NULL));
    if (report->verifies)
        json_object_set_new(all, "ok", json_boolean(report->outcome == OUTCOME_DONE));
    return print_json(all);
}

static enum outcome show(struct call *call, bool verifies)
{
    const rankd_map *map = NULL;
    enum outcome outcome = call_outcome(call, find_map(call, verifies, &map));
    if (outcome != OUTCOME_DONE)
        return outcome;
    struct report report = {call, verifies, map && map->shard_count > 1, .shards = json_array(),
                            .members = json_array()};
    for (size_t i = 0; i < (map ? map->shard_count : 1); i++)
        report_shard(&report, map ? &map->shards[i] : NULL);
    if (call->json && json_array_size(report.shards) > 0)
        outcome = print_report_json(&report, map);
    else if (verifies && report.outcome == OUTCOME_DONE)
        puts("ok");
    else if (map && map->is_moving && !call->json)
        printf("\nmoving: %" PRIu32 " slots are left, and %s were copied%s%s\n", map->slots_left,
               size_text(map->moved_bytes).text, map->problem[0] ? "; " : "", map->problem);
    json_decref(report.name);
    json_decref(report.shards);
    json_decref(report.members);
    return outcome ? outcome : report.outcome;
}

static enum outcome forget(struct call *call, const char *address)
{
    enum outcome outcome = call_outcome(call, rankd_client_cluster_forget(call->client, address));
    if (outcome == OUTCOME_DONE && call->json)
        return print_json(json_pack("{s:b}", "ok", true));
    if (outcome == OUTCOME_DONE)
        remark("forgot %s", address);
    return outcome;
}

enum outcome command_cluster(struct call *call)
{
    char **words = call->arguments.words;
    bool forgets = strcmp(words[0], "forget") == 0;
    bool drains = strcmp(words[0], "drain") == 0;
    bool balances = strcmp(words[0], "rebalance") == 0;
    bool verifies = strcmp(words[0], "verify") == 0;
    if (call->arguments.word_count != (forgets || drains ? 2 : 1) ||
        (!forgets && !drains && !balances && !verifies && strcmp(words[0], "status") != 0)) {
        complain("usage: rankctl cluster status|verify|rebalance|drain SHARD|forget NODE");
        return OUTCOME_USAGE;
    }
    if (call->arguments.options[OPTION_DATA]) {
        complain("cluster asks a running node, so it does not go with --data");
        return OUTCOME_USAGE;
    }
    enum outcome outcome = call_connect(call);
    if (outcome != OUTCOME_DONE)
        return outcome;
    if (drains || balances)
        return command_moves(call, drains ? words[1] : NULL);
    return forgets ? forget(call, words[1]) : show(call, verifies);
}
