#include "server/map/placement.h"

#define DETOUR_NS_MAX (3 * SECOND_NS)

struct search {
    const struct map *map;
    const struct command *command;
    struct placement *found;
    bool has_name;
    bool some_move;
};

static void visit(void *context, struct bytes name)
{
    struct search *search = context;
    const struct map *map = search->map;
    struct placement *found = search->found;
    if (search->command->has_guests && name_is_guest(name))
        return;
    uint32_t slot = name_slot(name);
    bool moves = map->move.phase != MOVE_NONE && slot_range_has(map->move.slots, slot);
    found->spans |= search->has_name && found->shard != map->owners[slot];
    found->shard = map->owners[slot];
    found->all_move = moves && (found->all_move || !search->has_name);
    search->some_move |= moves;
    search->has_name = true;
}

static void visit_all(struct search *search, const struct bytes *names, size_t count)
{
    for (size_t i = 0; i < count; i++)
        visit(search, names[i]);
}

static bool visit_script(struct search *search, struct fault *fault)
{
    const struct script *script = &search->command->script;
    struct script_reach reach;
    if (!script->language->find_reach(script->text, visit, search, &reach))
        return fault_no_memory(fault);
    search->found->has_any_name = reach.has_any_name;
    search->found->may_span = reach.may_span;
    return true;
}

static void visit_command(struct search *search)
{
    const struct command *command = search->command;
    struct placement *found = search->found;
    switch (command->kind) {
    case COMMAND_CHANGE:
        for (size_t i = 0; i < command->changes.count; i++)
            visit(search, command->changes.items[i].name);
        return;
    case COMMAND_ONES:
    case COMMAND_EXTRACT:
        for (size_t i = 0; i < command->ones.count; i++)
            visit_all(search, command->ones.expressions[i].names,
                      command->ones.expressions[i].name_count);
        return;
    case COMMAND_POSITIONS:
        visit_all(search, command->positions.expression.names,
                  command->positions.expression.name_count);
        return;
    case COMMAND_REMOVE_MANY:
        visit_all(search, command->remove_many.names, command->remove_many.count);
        found->has_any_name = command->remove_many.count == 0;
        return;
    case COMMAND_LIST:
    case COMMAND_BACKUP:
        found->has_any_name = true;
        return;
    case COMMAND_VERIFY:
        found->has_any_name = command->name.size == 0;
        break;
    case COMMAND_DERIVE:
        visit_all(search, command->derive.names, command->derive.name_count);
        break;
    case COMMAND_COMBINE:
        visit_all(search, command->combine.sources, command->combine.count);
        break;
    case COMMAND_RENAME:
        visit(search, command->rename.new_name);
        break;
    default:
        break;
    }
    if (!found->has_any_name)
        visit(search, command->name);
}

bool placement_matters(enum command_kind kind)
{
    bool is_of_server = kind >= COMMAND_READY && kind < COMMAND_ASKED_KINDS;
    return !is_of_server && kind != COMMAND_UNKNOWN && kind != COMMAND_PING &&
           kind != COMMAND_AUTHENTICATE && kind != COMMAND_ABORT && kind != COMMAND_NEXT &&
           kind != COMMAND_INFO && kind != COMMAND_COMPACT;
}

bool placement_find(const struct map *map, const struct command *command,
                    struct placement *placement, struct fault *fault)
{
    enum command_kind kind = command->kind;
    struct search search = {map, command, placement, false, false};
    *placement = (struct placement){.shard = NO_SHARD};
    if (!placement_matters(kind))
        return true;
    if (map->sole_owner != NO_SHARD && map->sole_owner == map->self) {
        placement->shard = map->self; /* As in a cluster of one shard, where this is all. */
        return true;
    }
    placement->may_span =
        kind != COMMAND_CHANGE && kind != COMMAND_RENAME && kind != COMMAND_BACKUP;
    if (kind != COMMAND_READ_SCRIPT && kind != COMMAND_WRITE_SCRIPT)
        visit_command(&search);
    else if (!visit_script(&search, fault))
        return false;
    if (placement->has_any_name) {
        placement->shard = map->sole_owner;
        placement->spans = map->sole_owner == NO_SHARD;
        placement->all_move = false;
    }
    if (placement->spans)
        placement->shard = NO_SHARD;
    placement->is_frozen = !placement->spans && search.some_move &&
                           map->move.phase == MOVE_COPYING && command_writes(kind);
    return true;
}

bool placement_refuse(const struct command *command, struct fault *fault)
{
    if (command->kind == COMMAND_BACKUP)
        return FAIL(fault, FAULT_CROSS_SHARD,
                    "this cluster has several shards, and so no one data.mdb; back it up with "
                    "rankctl or the Python package, of version 1.1 or later");
    return FAIL(fault, FAULT_CROSS_SHARD,
                "%s stays within one shard, and this one would not; give its names one tag, as in "
                "{active}:monday and {active}:week",
                command->kind == COMMAND_RENAME ? "a rename" : "a transaction");
}

bool detour_goes_on(struct detour *detour, const struct map *map, struct fault *fault)
{
    if (detour->map_serial != map->serial)
        *detour = (struct detour){map->serial, clock_now_ns()};
    return !clock_is_ago(detour->since_ns, DETOUR_NS_MAX) ||
           FAIL(fault, FAULT_UNAVAILABLE,
                "the replica that was asked is at another map of shards than this node");
}
