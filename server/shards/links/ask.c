#include "server/shards/links/ask.h"

#include <stdlib.h>

void outcome_free(struct outcome *outcome)
{
    answer_free(&outcome->answer);
    link_give_back(&outcome->link);
}

struct question question_for(const struct errand *errand, size_t shard, struct command command)
{
    return (struct question){shard, errand->map->shards[shard].serial, .command = command};
}

struct question *questions_new(const struct errand *errand, struct fault *fault)
{
    struct question *questions = calloc(errand->map->count + 1, sizeof *questions);
    if (!questions)
        fault_no_memory(fault);
    return questions;
}

void questions_free(struct question *questions, size_t count)
{
    for (size_t i = 0; questions && i < count; i++)
        outcome_free(&questions[i].outcome);
    free(questions);
}

size_t questions_for_owners(const struct errand *errand, struct command command,
                            struct question *questions)
{
    size_t count = 0;
    for (size_t shard = 0; shard < errand->map->count; shard++)
        if (errand->map->shards[shard].slot_count > 0)
            questions[count++] = question_for(errand, shard, command);
    return count;
}

static bool send_question(struct errand *errand, struct question *question, struct fault *fault)
{
    struct link **link = &question->outcome.link;
    enum lane lane = command_writes(question->command.kind) ? LANE_WRITES : LANE_READS;
    if (!link_take(errand->shards, errand->map, question->shard, lane, link, fault) ||
        !link_send(*link, errand, &question->command, question->serial, fault))
        return false;
    link_flush(*link);
    return true;
}

static bool receive(struct errand *errand, struct command *command, struct outcome *outcome,
                    struct fault *fault)
{
    bool is_received = link_receive(outcome->link, errand, command, &outcome->answer, fault);
    if (!link_has_transfer(outcome->link))
        link_give_back(&outcome->link);
    return is_received;
}

bool ask_all(struct errand *errand, struct question *questions, size_t count, struct fault *fault)
{
    bool is_well = errand_check(errand, fault);
    for (size_t i = 0; is_well && i < count; i++)
        is_well = send_question(errand, &questions[i], fault);
    for (size_t i = 0; is_well && i < count; i++)
        is_well = receive(errand, &questions[i].command, &questions[i].outcome, fault);
    for (size_t i = 0; !is_well && i < count; i++)
        outcome_free(&questions[i].outcome);
    return is_well;
}

/* The command may borrow from the outcome that it replaces. */
bool ask_one(struct errand *errand, struct question question, struct outcome *outcome,
             struct fault *fault)
{
    bool is_answered = ask_all(errand, &question, 1, fault);
    outcome_free(outcome);
    *outcome = question.outcome;
    return is_answered;
}

bool ask_more(struct errand *errand, struct command command, struct outcome *outcome,
              struct fault *fault)
{
    if (!outcome->link)
        return FAIL(fault, FAULT_UNAVAILABLE, "another node has ended its reply too soon");
    if (errand_check(errand, fault) && link_send(outcome->link, errand, &command, 0, fault))
        return receive(errand, &command, outcome, fault);
    outcome_free(outcome);
    return false;
}
