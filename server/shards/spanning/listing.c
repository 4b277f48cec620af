#include "server/shards/spanning/listing.h"

#include <stdlib.h>

/* Each shard is asked for this many more than its part of a page, since names fall unevenly. */
#define SPARE_ITEMS 16

static int compare_names(struct bytes a, struct bytes b)
{
    size_t shared = min64(a.size, b.size);
    int order = shared > 0 ? memcmp(a.data, b.data, shared) : 0;
    return order != 0 ? order : (a.size > b.size) - (a.size < b.size);
}

static int by_name(const void *a, const void *b)
{
    return compare_names(((const struct listed *)a)->name, ((const struct listed *)b)->name);
}

static struct bytes last_name(const struct result *page)
{
    return page->listing.items[page->listing.count - 1].name;
}

/* The name of a damaged record may not be its true one. */
static bool is_owned(const struct map *map, size_t shard, const struct listed *item)
{
    return item->damaged || map_owner_of(map, item->name) == shard;
}

/* A page ends where the first of the shards' pages does that has more. That name is *reached. */
static struct result merge(const struct map *map, const struct question *questions, size_t count,
                           struct listed *items, struct name *reached)
{
    struct result merged = {RESULT_LISTING, .listing.items = items};
    struct bytes end = {0};
    for (size_t i = 0; i < count; i++) {
        const struct result *page = &questions[i].outcome.answer.result;
        if (page->more && (!merged.more || compare_names(last_name(page), end) < 0))
            end = last_name(page);
        merged.more |= page->more;
    }
    for (size_t i = 0; i < count; i++) {
        const struct result *page = &questions[i].outcome.answer.result;
        for (const struct listed *item = page->listing.items;
             item < page->listing.items + page->listing.count; item++)
            if (is_owned(map, questions[i].shard, item) &&
                (!merged.more || compare_names(item->name, end) <= 0))
                items[merged.listing.count++] = *item;
    }
    qsort(items, merged.listing.count, sizeof *items, by_name);
    if (end.size > 0) {
        memcpy(reached->text, end.data, end.size);
        reached->size = end.size;
    }
    return merged;
}

static bool list_once(struct errand *errand, struct command list, struct answer *answer,
                      struct name *reached, struct fault *fault)
{
    size_t limit = list.list.limit ? min64(list.list.limit, LISTING_PAGE_MAX) : LISTING_PAGE_MAX;
    struct question *questions = questions_new(errand, fault);
    size_t count = questions ? questions_for_owners(errand, list, questions) : 0;
    for (size_t i = 0; i < count; i++)
        questions[i].command.list.limit = min64(limit, limit / count + SPARE_ITEMS);
    bool is_listed = questions && ask_all(errand, questions, count, fault);
    size_t item_count = 1;
    for (size_t i = 0; is_listed && i < count; i++)
        item_count += questions[i].outcome.answer.result.listing.count;
    struct listed *items = is_listed ? calloc(item_count, sizeof *items) : NULL;
    is_listed = is_listed && (items || fault_no_memory(fault));
    if (is_listed) {
        struct result page = merge(errand->map, questions, count, items, reached);
        page.more |= page.listing.count > limit;
        page.listing.count = min64(page.listing.count, limit);
        is_listed = answer_copy(answer, &page, fault);
    }
    free(items);
    questions_free(questions, count);
    return is_listed;
}

/* A page of nothing but copies would not tell the client where to go on. */
bool listing_of_all(struct errand *errand, const struct command *list, struct answer *answer,
                    struct fault *fault)
{
    struct command next = *list;
    struct name reached = {0};
    do {
        if (!list_once(errand, next, answer, &reached, fault))
            return false;
        next.list.after = name_bytes(&reached);
    } while (answer->result.more && answer->result.listing.count == 0);
    return true;
}

bool listing_walk(struct errand *errand, size_t shard, struct slot_range slots,
                  bool (*take)(void *context, const struct result *page, struct fault *fault),
                  void *context, struct fault *fault)
{
    struct command list = {COMMAND_LIST, .list.slots = slots};
    struct outcome outcome = {0};
    const struct result *page = &outcome.answer.result;
    bool is_well;
    for (;;) {
        is_well = ask_one(errand, question_for(errand, shard, list), &outcome, fault) &&
                  take(context, page, fault);
        if (!is_well || !page->more)
            break;
        list.list.after = last_name(page);
    }
    outcome_free(&outcome);
    return is_well;
}

struct tally {
    const struct map *map;
    size_t shard;
    struct store_usage usage;
};

static bool count_owned(void *context, const struct result *page, struct fault *fault)
{
    struct tally *tally = context;
    (void)fault;
    for (const struct listed *item = page->listing.items;
         item < page->listing.items + page->listing.count; item++) {
        bool counts = is_owned(tally->map, tally->shard, item);
        tally->usage.vectors += counts;
        tally->usage.expiring += counts && item->expires_at_ms != 0;
    }
    return true;
}

/* The shard that has copies cannot tell those from its own vectors, so its names are counted here.
 */
static bool add_usage(struct errand *errand, const struct question *question,
                      struct store_usage *sum, struct fault *fault)
{
    const struct map *map = errand->map;
    struct tally tally = {map, question->shard, question->outcome.answer.result.info.usage};
    if (map->move.phase != MOVE_NONE && map->move.other == question->shard) {
        tally.usage.vectors = tally.usage.expiring = 0;
        if (!listing_walk(errand, question->shard, (struct slot_range){0}, count_owned, &tally,
                          fault))
            return false;
    }
    sum->vectors += tally.usage.vectors;
    sum->expiring += tally.usage.expiring;
    sum->file_bytes += tally.usage.file_bytes;
    sum->used_bytes += tally.usage.used_bytes;
    return true;
}

bool listing_count_all(struct errand *errand, struct answer *answer, struct fault *fault)
{
    struct command info = {.kind = COMMAND_INFO};
    struct question *questions = questions_new(errand, fault);
    size_t count = questions ? questions_for_owners(errand, info, questions) : 0;
    bool is_counted = questions && ask_all(errand, questions, count, fault);
    answer_free(answer);
    answer->result.kind = RESULT_INFO;
    for (size_t i = 0; is_counted && i < count; i++)
        is_counted = add_usage(errand, &questions[i], &answer->result.info.usage, fault);
    questions_free(questions, count);
    return is_counted;
}
