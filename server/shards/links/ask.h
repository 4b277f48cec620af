/* Asks shards of an errand's map, one command each. */
#ifndef SERVER_SHARDS_LINKS_ASK_H
#define SERVER_SHARDS_LINKS_ASK_H

#include "server/shards/links/pool.h"

/* What has come back from other shards. Starts as {0}. */
struct outcome {
    struct answer answer;
    struct link *link; /* While an upload or a download is open there. */
};

/* It may be used again. */
void outcome_free(struct outcome *outcome);

struct question {
    size_t shard;
    uint64_t serial; /* See link_send. */
    struct command command;
    struct outcome outcome;
};

/* One that only that shard, as the map has it, may answer. */
struct question question_for(const struct errand *errand, size_t shard, struct command command);

/* Room for one to each shard, and one more. NULL without memory. The second takes NULL too. */
struct question *questions_new(const struct errand *errand, struct fault *fault);
void questions_free(struct question *questions, size_t count);

/* Makes a question for each shard that owns a slot, and returns how many. */
size_t questions_for_owners(const struct errand *errand, struct command command,
                            struct question *questions);

/* All are sent before any reply is awaited. The fault is the first. */
bool ask_all(struct errand *errand, struct question *questions, size_t count, struct fault *fault);

/* The same for one. Its outcome replaces that. */
bool ask_one(struct errand *errand, struct question question, struct outcome *outcome,
             struct fault *fault);

/* Sends a feed or a next on the outcome's link. */
bool ask_more(struct errand *errand, struct command command, struct outcome *outcome,
              struct fault *fault);

#endif
