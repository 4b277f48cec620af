#include "storage/read/counter.h"

#include <stdlib.h>

#include "storage/expression/evaluator.h"
#include "storage/expression/pair_count.h"

#define SMALL_PLAN_BYTES (64 << 10)

/* An answer grows by `weight` times the ones that its cursor finds in [from, to), modulo 2^64. */
struct tally {
    size_t index;
    uint64_t weight;
    uint64_t from, to;
};

/* A count goes through three parts: simplifying, planning, and counting what is left. */
struct counter {
    struct evaluator evaluator;
    struct budget *plans;
    size_t plan_bytes; /* Its share of that. */
    size_t simplified; /* The command's expressions that are through the first part. */
    bool is_planned;
    size_t open; /* The tallies that are not done, which come first. */
    size_t turn;
    struct tally *tallies;
    struct expression *expressions; /* One for each tally, */
    struct cursor *cursors;         /* and one of these. */
    uint64_t answers[];
};

void counter_free(struct counter *counter)
{
    if (!counter)
        return;
    evaluator_free(&counter->evaluator);
    budget_set(counter->plans, &counter->plan_bytes, 0);
    free(counter);
}

/* A plan is many times the size of its request. So a large one is made off the event loops, and
 * pauses until those before it have left room. NULL on a fault. */
static struct counter *counter_new(struct store_context *store, struct read *read, struct pace pace)
{
    size_t count = read->command->ones.count;
    const struct expression *expressions = read->command->ones.expressions;
    if (!read->own.begun && !expressions_check(expressions, count, &read->fault))
        return NULL;
    size_t own_bytes =
        sizeof(struct counter) + count * (sizeof(uint64_t) + sizeof(struct tally) +
                                          sizeof(struct expression) + sizeof(struct cursor));
    size_t all_bytes = own_bytes;
    for (size_t i = 0; i < count; i++)
        all_bytes += plan_gate_count(&expressions[i]) * sizeof(struct gate);
    size_t plan_bytes = 0;
    if (all_bytes > SMALL_PLAN_BYTES &&
        (!pace.may_wait || !budget_try(&store->plans, &plan_bytes, all_bytes, BUDGET_PLANS))) {
        fault_pause(&read->fault);
        return NULL;
    }
    struct counter *counter = malloc(own_bytes);
    if (!counter) {
        budget_set(&store->plans, &plan_bytes, 0);
        fault_no_memory(&read->fault);
        return NULL;
    }
    *counter = (struct counter){.plans = &store->plans,
                                .plan_bytes = plan_bytes,
                                .tallies = (struct tally *)(counter->answers + count)};
    counter->expressions = (struct expression *)(counter->tallies + count);
    counter->cursors = (struct cursor *)(counter->expressions + count);
    return counter;
}

static bool simplify(struct counter *counter, const struct command *command, size_t index)
{
    static const uint32_t both[] = {TERM_NAME, TERM_NAME, TERM_AND};
    struct evaluator *evaluator = &counter->evaluator;
    const struct expression *expression = &command->ones.expressions[index];
    struct pair_count count = {.weight = 1, .to = UINT64_MAX};
    bool is_pair = expression->name_count <= 2;
    if (is_pair && !pair_count(expression, command->ones.range, evaluator->reader,
                               evaluator->lookup, &count, evaluator->fetcher.fault))
        return false;
    bool takes_ranks = command->ones.range.from > 0 || command->ones.range.has_to;
    evaluator->fetcher.effort_ns += takes_ranks ? 2000 : 30;
    counter->answers[index] = count.known;
    if (count.weight == 0)
        return true;
    counter->expressions[counter->open] =
        is_pair ? (struct expression){expression->names, 2, both, 3} : *expression;
    counter->tallies[counter->open++] = (struct tally){index, count.weight, count.from, count.to};
    return true;
}

static bool simplify_all(struct counter *counter, const struct command *command)
{
    struct evaluator *evaluator = &counter->evaluator;
    while (counter->simplified < command->ones.count) {
        reader_trim(evaluator->reader);
        if (!simplify(counter, command, counter->simplified))
            return false;
        if (++counter->simplified < command->ones.count && evaluator_is_late(evaluator))
            return fault_pause(evaluator->fetcher.fault);
    }
    return true;
}

static bool plan_all(struct counter *counter, struct range range)
{
    if (counter->is_planned || counter->open == 0)
        return true;
    if (!evaluator_start(&counter->evaluator, counter->expressions, counter->open, range,
                         counter->cursors))
        return false;
    for (size_t i = 0; i < counter->open; i++) {
        struct cursor *cursor = &counter->cursors[i];
        cursor->position = max64(cursor->position, counter->tallies[i].from);
        cursor->end = min64(cursor->end, counter->tallies[i].to);
    }
    counter->is_planned = true;
    return true;
}

/* The expressions take turns by windows. Those that share vectors thus use a block while it is in
 * the processor's cache, and decode it once however small the store's cache is. */
static bool count_all(struct counter *counter)
{
    struct evaluator *evaluator = &counter->evaluator;
    while (counter->open > 0) {
        struct tally *tally = &counter->tallies[counter->turn];
        struct cursor *cursor = &counter->cursors[counter->turn];
        uint64_t ones = 0;
        if (!cursor_is_done(cursor) && !evaluator_count(evaluator, cursor, &ones))
            return false;
        counter->answers[tally->index] += tally->weight * ones;
        if (cursor_is_done(cursor)) {
            *tally = counter->tallies[--counter->open];
            *cursor = counter->cursors[counter->open];
        } else {
            counter->turn++;
        }
        if (counter->turn >= counter->open)
            counter->turn = 0;
        if (counter->open > 0 && evaluator_is_late(evaluator))
            return fault_pause(evaluator->fetcher.fault);
    }
    return true;
}

bool counter_step(struct reader *reader, struct read *read, struct pace pace)
{
    const struct command *command = read->command;
    size_t count = command->ones.count;
    if (!read->own.counter)
        read->own.counter = counter_new(reader->context, read, pace);
    struct counter *counter = read->own.counter;
    if (!counter)
        return false;
    struct evaluator *evaluator = &counter->evaluator;
    evaluator_resume(evaluator, reader, command, true, pace.stop_ns, &read->fault);
    read->result = (struct result){.kind = RESULT_ANSWERS, .answers = {counter->answers, count}};
    if (simplify_all(counter, command) && plan_all(counter, command->ones.range) &&
        count_all(counter))
        return true;
    if (read->fault.kind == FAULT_PAUSED)
        evaluator_suspend(evaluator);
    return false;
}
