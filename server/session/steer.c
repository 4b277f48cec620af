#include "server/session/steer.h"

enum {
    SMALL_SCRIPT_BYTES = 4 << 10,
    SMALL_WRITE_BYTES = 64 << 10,
};

static struct course by_way(enum way way)
{
    return (struct course){way, NO_SHARD, 0};
}

static struct course to_shard(const struct map *map, enum way way, size_t shard)
{
    return (struct course){way, shard, map->shards[shard].serial};
}

static struct course refuse_as_moved(struct fault *refusal)
{
    fault_moved(refusal);
    return by_way(WAY_REFUSED);
}

/* Whether it is quick and has a short reply, so that others can share its connection. */
static bool is_small(const struct command *command, const struct placement *placement)
{
    const struct script *script = &command->script;
    if (placement->has_any_name)
        return false;
    if (command->kind == COMMAND_QUERY)
        return command->query.count <= BATCH_VALUES_MAX;
    if (command->kind == COMMAND_READ_SCRIPT)
        return !script->replies_much && !script->is_atomic &&
               script->text.size <= SMALL_SCRIPT_BYTES;
    if (command->kind == COMMAND_WRITE_SCRIPT && script->replies_much)
        return false;
    return command_writes(command->kind) && !command_multiplies(command) &&
           !(command_uploads(command->kind) && command->upload.more) &&
           command_borrowed_bytes(command) <= SMALL_WRITE_BYTES;
}

/* The sender has chosen this shard by that serial number, and wants to hear if it was wrong. */
static struct course steer_pinned(const struct map *map, const struct job *job,
                                  const struct placement *placement, struct fault *refusal)
{
    if (job->aim.serial > map->serial && !job->has_awaited_map)
        return by_way(WAY_AFTER_MAP);
    bool is_owned = placement->shard == map->self && !placement->is_frozen;
    bool is_copy = placement->all_move && map->move.other == map->self;
    bool reads_what_is_here =
        (placement->has_any_name || !job->aim.from_node) && !command_writes(job->command.kind);
    bool has_no_name = placement->shard == NO_SHARD && !placement->spans;
    if (job->aim.serial != map->shards[map->self].serial ||
        !(is_owned || is_copy || reads_what_is_here || has_no_name))
        return refuse_as_moved(refusal);
    return to_shard(map, WAY_HERE, map->self);
}

/* A node sends an expression here to have it evaluated, or asks what is cheap to refuse. */
static struct course steer_from_node(const struct map *map, const struct job *job,
                                     const struct placement *placement, struct fault *refusal)
{
    const struct command *command = &job->command;
    bool is_host =
        placement->spans && command_evaluates(command->kind) &&
        (!command_writes(command->kind) || map_owner_of(map, command->name) == map->self);
    if (placement->has_any_name && !command_writes(command->kind))
        return by_way(WAY_HERE);
    if (is_host)
        return by_way(WAY_HOSTING);
    return job->has_awaited_map ? refuse_as_moved(refusal) : by_way(WAY_AFTER_MAP);
}

/* Of an upload's later chunks, only the last is steered by its name. */
static bool ends_upload(const struct command *command)
{
    return command->kind == COMMAND_FEED || command->kind == COMMAND_STAGE;
}

static struct course steer_by_names(const struct session *session, const struct job *job,
                                    struct fault *refusal)
{
    const struct map *map = session->loop->map;
    const struct command *command = &job->command;
    struct command whole_upload;
    struct placement placement;
    if (command->kind == COMMAND_FEED) {
        whole_upload = (struct command){
            .kind = COMMAND_BUILD, .name = {session->staging->name, session->staging->name_bytes}};
        command = &whole_upload;
    }
    if (!placement_find(map, command, &placement, refusal))
        return by_way(WAY_REFUSED);
    if (job->aim.serial != 0)
        return steer_pinned(map, job, &placement, refusal);
    if (placement.is_frozen)
        return by_way(WAY_AFTER_MAP);
    if (placement.shard == map->self)
        return to_shard(map, WAY_HERE, map->self);
    if (placement.shard == NO_SHARD && !placement.spans)
        return by_way(WAY_HERE);
    if (ends_upload(&job->command))
        return by_way(WAY_ERRAND);
    if (job->aim.from_node)
        return steer_from_node(map, job, &placement, refusal);
    if (placement.spans && !placement.may_span) {
        placement_refuse(command, refusal);
        return by_way(WAY_REFUSED);
    }
    return !placement.spans && is_small(command, &placement)
               ? to_shard(map, WAY_COURIER, placement.shard)
               : by_way(WAY_ERRAND);
}

static bool goes_on_with_transfer(const struct command *command)
{
    return command->kind == COMMAND_NEXT || command->kind == COMMAND_ABORT ||
           command->kind == COMMAND_FEED;
}

/* Only the last chunk of an upload needs its name to be this shard's. */
static struct course steer_transfer(const struct session *session, const struct job *job,
                                    struct fault *refusal)
{
    const struct command *command = &job->command;
    if (command->kind == COMMAND_NEXT)
        return by_way(session->forwarded_download ? WAY_ERRAND : WAY_HERE);
    if (command->kind == COMMAND_FEED && session->forwarded_upload)
        return by_way(WAY_ERRAND);
    if (command->kind == COMMAND_FEED && !command->upload.more && session->staging)
        return steer_by_names(session, job, refusal);
    return by_way(WAY_HERE);
}

static bool is_about_all_shards(const struct map *map, const struct job *job)
{
    enum command_kind kind = job->command.kind;
    if (kind == COMMAND_CLUSTER_FORGET && map && !job->aim.from_node) {
        size_t shard = map_find_node(map, job->command.name);
        return shard != NO_SHARD && shard != map->self;
    }
    return kind == COMMAND_CLUSTER_REBALANCE || kind == COMMAND_CLUSTER_DRAIN ||
           (kind == COMMAND_CLUSTER_MAP && job->freshness != FRESHNESS_STALE);
}

struct course steer(const struct session *session, const struct job *job, struct fault *refusal)
{
    const struct map *map = session->loop->map;
    enum command_kind kind = job->command.kind;
    bool names_shard = job->aimed_shard[0] != '\0';
    if (goes_on_with_transfer(&job->command))
        return steer_transfer(session, job, refusal);
    if (is_about_all_shards(map, job))
        return by_way(WAY_ERRAND);
    if (kind == COMMAND_AUTHENTICATE || kind == COMMAND_UNKNOWN || kind == COMMAND_CLUSTER_MAP ||
        job->freshness == FRESHNESS_ANY)
        return by_way(WAY_HERE);
    if (names_shard && service_logs(session->loop->service, &job->command) &&
        command_writes(kind) && kind != COMMAND_STAGE) {
        fault_set(refusal, FAULT_INVALID, "a write goes by its names, and cannot choose its shard");
        return by_way(WAY_REFUSED);
    }
    if (names_shard && strcmp(job->aimed_shard, session->loop->service->replication->shard) != 0)
        return by_way(WAY_ERRAND);
    if (job->aim.serial == 0 && (names_shard || !placement_matters(kind)))
        return by_way(WAY_HERE);
    if (map && map->self != NO_SHARD)
        return steer_by_names(session, job, refusal);
    if (job->freshness != FRESHNESS_STALE || command_writes(kind))
        return by_way(WAY_AFTER_MAP);
    replication_lacks_data(refusal);
    return by_way(WAY_REFUSED);
}

struct course steer_behind_reads(const struct session *session, const struct job *job)
{
    struct fault unused;
    struct course course = steer(session, job, &unused);
    if (course.way == WAY_HERE && course.serial != 0 && job->aim.serial == 0 &&
        job->command.kind == COMMAND_QUERY && is_small(&job->command, &(struct placement){0}))
        course.way = WAY_COURIER;
    return course;
}

bool steer_query_here(const struct loop_state *loop, const struct request *request,
                      uint64_t *serial)
{
    const struct map *map = loop->map;
    if (!map || map->self == NO_SHARD || request->aim.shard.size > 0)
        return false;
    *serial = map->shards[map->self].serial;
    return (request->aim.serial == 0 || request->aim.serial == *serial) &&
           (map->sole_owner == map->self || map_owner_of(map, request->command.name) == map->self);
}
