#include "server/shards/spanning/expressions.h"

#include <stdlib.h>

static int compare_names(const void *first, const void *second)
{
    const struct bytes *a = first;
    const struct bytes *b = second;
    if (a->size != b->size)
        return a->size < b->size ? -1 : 1;
    return a->size > 0 ? memcmp(a->data, b->data, a->size) : 0;
}

/* NULL without memory. */
static struct bytes *distinct_names(const struct expression *expressions, size_t count,
                                    size_t *name_count)
{
    size_t all = 0;
    for (size_t i = 0; i < count; i++)
        all += expressions[i].name_count;
    struct bytes *names = malloc((all + 1) * sizeof *names);
    if (!names)
        return NULL;
    struct bytes *end = names;
    for (size_t i = 0; i < count; i++)
        end = mempcpy(end, expressions[i].names, expressions[i].name_count * sizeof *names);
    qsort(names, all, sizeof *names, compare_names);
    *name_count = 0;
    for (size_t i = 0; i < all; i++)
        if (i == 0 || !bytes_equal(names[i], names[*name_count - 1]))
            names[(*name_count)++] = names[i];
    return names;
}

static double bytes_in_range(struct summary vector, struct range range)
{
    uint64_t from;
    uint64_t to;
    struct fault unused;
    if (vector.length == 0 || !range_clip(range, vector.length, &from, &to, &unused))
        return 0;
    return (double)summary_bytes(vector) * (double)(to - from) / (double)vector.length;
}

/* This only guides a choice, so its reads are stale, and a name that fails weighs nothing. */
static double weigh_at(struct errand *errand, size_t shard, const struct bytes *names, size_t count,
                       struct range range)
{
    struct command look_up = {.kind = COMMAND_LOOK_UP};
    struct answer answer = {0};
    struct link *link = NULL;
    struct fault unused;
    bool was_stale = errand->is_stale;
    bool is_well = true;
    double bytes = 0;
    errand->is_stale = true;
    for (size_t i = 0; is_well && i < count; i++) {
        look_up.name = names[i];
        if (map_owner_of(errand->map, names[i]) == shard)
            is_well = (link ||
                       link_take(errand->shards, errand->map, shard, LANE_READS, &link, &unused)) &&
                      link_send(link, errand, &look_up, 0, &unused);
    }
    errand->is_stale = was_stale;
    while (link && link->unanswered > 0)
        if (link_receive(link, errand, &look_up, &answer, &unused))
            bytes += 1 + bytes_in_range(answer.result.summary, range);
    answer_free(&answer);
    link_give_back(&link);
    return bytes;
}

static bool choose_host(struct errand *errand, const struct expression *expressions, size_t count,
                        struct range range, size_t *host, struct fault *fault)
{
    size_t name_count;
    struct bytes *names = distinct_names(expressions, count, &name_count);
    if (!names)
        return fault_no_memory(fault);
    bool has_names[MAP_SHARDS_MAX] = {0};
    for (size_t i = 0; i < name_count; i++)
        has_names[map_owner_of(errand->map, names[i])] = true;
    double most_bytes = -1;
    for (size_t shard = 0; shard < errand->map->count; shard++) {
        double bytes = has_names[shard] ? weigh_at(errand, shard, names, name_count, range) : -1;
        if (bytes > most_bytes) {
            most_bytes = bytes;
            *host = shard;
        }
    }
    free(names);
    return true;
}

/* The map's count of shards stands for several. */
static size_t shard_of(const struct map *map, const struct expression *expression)
{
    size_t shard = map_owner_of(map, expression->names[0]);
    for (size_t i = 1; i < expression->name_count; i++)
        if (map_owner_of(map, expression->names[i]) != shard)
            return map->count;
    return shard;
}

/* The expressions of a count, in the order of their shards. */
struct sorted {
    struct expression expressions[EXPRESSIONS_MAX];
    size_t places[EXPRESSIONS_MAX]; /* In the command. */
    size_t shards[EXPRESSIONS_MAX]; /* By those places. */
    uint64_t answers[EXPRESSIONS_MAX];
};

static bool make_questions(struct errand *errand, const struct command *ones, struct sorted *sorted,
                           struct question *questions, size_t *count, struct fault *fault)
{
    const struct map *map = errand->map;
    for (size_t i = 0; i < ones->ones.count; i++)
        sorted->shards[i] = shard_of(map, &ones->ones.expressions[i]);
    for (size_t shard = 0, taken = 0; shard <= map->count; shard++) {
        struct command part = *ones;
        part.ones.expressions = sorted->expressions + taken;
        part.ones.count = 0;
        for (size_t i = 0; i < ones->ones.count; i++) {
            if (sorted->shards[i] != shard)
                continue;
            sorted->expressions[taken] = ones->ones.expressions[i];
            sorted->places[taken++] = i;
            part.ones.count++;
        }
        if (part.ones.count == 0)
            continue;
        struct question *question = &questions[(*count)++];
        *question = shard < map->count ? question_for(errand, shard, part)
                                       : (struct question){.command = part};
        if (shard == map->count && !choose_host(errand, part.ones.expressions, part.ones.count,
                                                part.ones.range, &question->shard, fault))
            return false;
    }
    return true;
}

static bool count_ones(struct errand *errand, const struct command *ones, struct answer *answer,
                       struct fault *fault)
{
    struct sorted *sorted = malloc(sizeof *sorted);
    struct question *questions = questions_new(errand, fault);
    size_t count = 0;
    bool is_counted = ((sorted && questions) || fault_no_memory(fault)) &&
                      make_questions(errand, ones, sorted, questions, &count, fault) &&
                      ask_all(errand, questions, count, fault);
    for (size_t i = 0, taken = 0; is_counted && i < count; i++) {
        const struct result *part = &questions[i].outcome.answer.result;
        for (size_t j = 0; j < part->answers.count; j++)
            sorted->answers[sorted->places[taken++]] = part->answers.values[j];
    }
    is_counted =
        is_counted && answer_copy(answer,
                                  &(struct result){RESULT_ANSWERS,
                                                   .answers = {sorted->answers, ones->ones.count}},
                                  fault);
    questions_free(questions, count);
    free(sorted);
    return is_counted;
}

bool expressions_run(struct errand *errand, const struct command *command, struct outcome *outcome,
                     struct fault *fault)
{
    struct question question = {.command = *command};
    struct evaluation evaluation;
    if (!command_evaluation(command, &evaluation, fault))
        return false;
    if (command->kind == COMMAND_ONES)
        return count_ones(errand, command, &outcome->answer, fault);
    if (command_writes(command->kind))
        question.shard = map_owner_of(errand->map, command->name);
    else if (!choose_host(errand, evaluation.expressions, evaluation.count, evaluation.range,
                          &question.shard, fault))
        return false;
    return ask_one(errand, question, outcome, fault);
}
