#include "server/shards/spanning/removal.h"

#include "server/shards/spanning/expressions.h"
#include "server/shards/spanning/listing.h"

/* Moves the names that have the last one's owner to the end, and returns how many come before. */
static size_t gather_last_owners(const struct map *map, struct bytes *names, size_t count)
{
    size_t owner = map_owner_of(map, names[count - 1]);
    size_t others = count;
    for (size_t i = count; i-- > 0;) {
        struct bytes name = names[i];
        if (map_owner_of(map, name) != owner)
            continue;
        names[i] = names[--others];
        names[others] = name;
    }
    return others;
}

/* Takes the names that it has dealt with off the end. */
static bool remove_at_one_shard(struct errand *errand, struct bytes *names, size_t *count,
                                uint64_t *removed, struct fault *fault)
{
    size_t others = gather_last_owners(errand->map, names, *count);
    struct command command = {COMMAND_REMOVE_MANY, .remove_many = {names + others, *count - others},
                              .as_set = true};
    struct placement placement;
    struct outcome outcome = {0};
    if (!placement_find(errand->map, &command, &placement, fault))
        return false;
    if (placement.is_frozen)
        return errand_await_map(errand, fault);
    if (!ask_one(errand, question_for(errand, placement.shard, command), &outcome, fault))
        return errand_recovers(errand, fault);
    *removed += outcome.answer.result.removed;
    *count = others;
    outcome_free(&outcome);
    return true;
}

static bool remove_all(struct errand *errand, struct bytes *names, size_t count, uint64_t *removed,
                       struct fault *fault)
{
    while (count > 0)
        if (!remove_at_one_shard(errand, names, &count, removed, fault))
            return false;
    return true;
}

/* Counts nothing of each, which fails for one that is missing. A damaged one can be deleted. */
static bool check_all_exist(struct errand *errand, const struct bytes *names, size_t count,
                            struct fault *fault)
{
    struct expression expressions[REMOVE_NAMES_MAX];
    struct command ones = {COMMAND_ONES, .ones = {expressions, count, {0, 0, true}}};
    struct outcome outcome = {0};
    for (size_t i = 0; i < count; i++)
        expressions[i] = expression_of_name(&names[i]);
    bool exist = expressions_run(errand, &ones, &outcome, fault) || fault->kind == FAULT_DAMAGED;
    outcome_free(&outcome);
    return exist;
}

static bool remove_listed(struct errand *errand, const struct command *command,
                          struct result *result, struct fault *fault)
{
    struct bytes names[REMOVE_NAMES_MAX];
    size_t count = command->remove_many.count;
    memcpy(names, command->remove_many.names, count * sizeof *names);
    return (command->as_set || check_all_exist(errand, names, count, fault)) &&
           remove_all(errand, names, count, &result->removed, fault);
}

size_t removal_names_of(const struct result *page, struct bytes names[LISTING_PAGE_MAX])
{
    struct fault not_a_name;
    size_t count = 0;
    for (size_t i = 0; i < page->listing.count; i++)
        if (names_check(&page->listing.items[i].name, 1, &not_a_name))
            names[count++] = page->listing.items[i].name;
    return count;
}

/* Goes on until it has deleted some, since clients take a page of none for a fault. */
static bool remove_by_prefix(struct errand *errand, struct bytes prefix, struct result *result,
                             struct fault *fault)
{
    struct bytes names[LISTING_PAGE_MAX];
    struct command list = {.kind = COMMAND_LIST, .name = prefix};
    struct answer answer = {0};
    const struct result *page = &answer.result;
    bool is_well;
    do {
        is_well = listing_of_all(errand, &list, &answer, fault) &&
                  remove_all(errand, names, removal_names_of(page, names), &result->removed, fault);
        result->more = is_well && page->more;
        if (result->more)
            list.list.after = page->listing.items[page->listing.count - 1].name;
    } while (result->more && result->removed == 0);
    answer_free(&answer);
    return is_well;
}

bool removal_run(struct errand *errand, const struct command *command, struct answer *answer,
                 struct fault *fault)
{
    struct result *result = &answer->result;
    answer_free(answer);
    result->kind = RESULT_REMOVED;
    if (!command_check_removal(command, fault))
        return false;
    return command->remove_many.count > 0 ? remove_listed(errand, command, result, fault)
                                          : remove_by_prefix(errand, command->name, result, fault);
}
