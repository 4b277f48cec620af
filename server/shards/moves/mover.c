#include "server/shards/moves/mover.h"

#include "proto/text.h"
#include "server/cluster/node/registry.h"
#include "server/log.h"
#include "server/map/plan.h"
#include "server/shards/moves/claim.h"
#include "server/shards/moves/transfer.h"
#include "server/shards/spanning/listing.h"
#include "storage/base/thread.h"

#define LOOK_NS (50 * MILLISECOND_NS) /* At the node's own map, for work. */
#define BEAT_NS (500 * MILLISECOND_NS)
#define FIRST_RETRY_NS (250 * MILLISECOND_NS)
#define RETRY_NS_MAX (8 * SECOND_NS)
#define SURVEY_LASTS_NS (60 * SECOND_NS)

enum {
    MOVE_BYTES = 1 << 20,   /* What one move copies, unless a single slot has more. */
    VECTOR_BYTES = 8 << 10, /* A vector counts as this much more. */
    MOVE_SLOTS_MAX = 1024,  /* They may have gained vectors since the survey. */
};

struct mover {
    struct shards *shards;
    struct guarded guarded;
    struct claim claim;
    struct errand errand;
    uint64_t retry_ns; /* How long to wait after the next failure. */

    /* What the slots of one shard have. */
    char surveyed[SHARD_NAME_BYTES];
    uint64_t surveyed_ns;
    uint32_t slot_bytes[SLOTS];
};

static bool keep_claim(void *context, struct fault *fault)
{
    struct mover *mover = context;
    return !clock_is_ago(mover->claim.seen_ns, BEAT_NS) ||
           claim_put(&mover->guarded, &mover->claim, fault);
}

static bool weigh_page(void *context, const struct result *page, struct fault *fault)
{
    struct mover *mover = context;
    (void)fault;
    for (const struct listed *item = page->listing.items;
         item < page->listing.items + page->listing.count; item++) {
        uint32_t *bytes = &mover->slot_bytes[name_slot(item->name)];
        *bytes = (uint32_t)min64(*bytes + VECTOR_BYTES + summary_bytes(item->summary), MOVE_BYTES);
    }
    return true;
}

static bool survey(struct mover *mover, size_t source, struct fault *fault)
{
    const char *name = mover->errand.map->shards[source].name;
    if (strcmp(name, mover->surveyed) == 0 && !clock_is_ago(mover->surveyed_ns, SURVEY_LASTS_NS))
        return true;
    mover->surveyed_ns = 0;
    memset(mover->slot_bytes, 0, sizeof mover->slot_bytes);
    if (!listing_walk(&mover->errand, source, (struct slot_range){0}, weigh_page, mover, fault))
        return false;
    memcpy(mover->surveyed, name, sizeof mover->surveyed);
    mover->surveyed_ns = clock_now_ns();
    return true;
}

/* No slot should be held for a shard that cannot take it. */
static bool check_both_ready(struct errand *errand, size_t source, size_t destination,
                             struct fault *fault)
{
    struct question questions[] = {{source, .command.kind = COMMAND_READY},
                                   {destination, .command.kind = COMMAND_READY}};
    bool are_ready = ask_all(errand, questions, 2, fault);
    outcome_free(&questions[0].outcome);
    outcome_free(&questions[1].outcome);
    return are_ready;
}

/* The map that etcd has may be later than the `known` one, by whose move the work was done. */
static bool has_same_move(const struct map *map, const struct map *known)
{
    return map->move.phase == known->move.phase &&
           map->shards[map->move.other].serial == known->shards[known->move.other].serial;
}

static bool begin_move(struct map *map, void *context, struct fault *fault)
{
    const struct mover *mover = context;
    struct plan_step step;
    (void)fault;
    if (map->move.phase != MOVE_NONE || !plan_has_work(map))
        return true;
    if (!plan_next_step(map, &step)) {
        plan_finish(map);
        return true;
    }
    struct slot_range slots = {step.slots.end - 1, step.slots.end};
    if (strcmp(map->shards[map->owners[slots.first]].name, mover->surveyed) != 0)
        return true;
    uint64_t bytes = mover->slot_bytes[slots.first];
    while (slots.first > step.slots.first && slots.end - slots.first < MOVE_SLOTS_MAX &&
           (bytes += mover->slot_bytes[slots.first - 1]) < MOVE_BYTES)
        slots.first--;
    map_begin_move(map, slots, step.destination);
    return true;
}

struct ending {
    const struct map *known;
    bool hands_over;
};

static bool end_phase(struct map *map, void *context, struct fault *fault)
{
    const struct ending *ending = context;
    (void)fault;
    if (!has_same_move(map, ending->known))
        return true;
    if (map->move.phase == MOVE_COPYING) {
        map_end_copying(map, ending->hands_over);
    } else {
        map->move.phase = MOVE_NONE;
        map->serial++;
    }
    return true;
}

static bool copy(struct mover *mover, struct fault *fault)
{
    struct fault own_failure;
    bool is_copied = transfer_copy(&mover->errand, &mover->claim.moved_bytes, fault);
    struct ending ending = {mover->errand.map, .hands_over = is_copied};
    if (is_copied)
        return registry_change(&mover->guarded, end_phase, &ending, fault);
    if (fault->kind != FAULT_CONFLICT) /* Or else another mover is at it. */
        registry_change(&mover->guarded, end_phase, &ending, &own_failure);
    return false;
}

static bool take_step(struct mover *mover, struct fault *fault)
{
    struct errand *errand = &mover->errand;
    const struct map *map = errand->map;
    struct plan_step step;
    if (map->move.phase == MOVE_COPYING)
        return copy(mover, fault);
    if (map->move.phase == MOVE_PURGING)
        return transfer_purge(errand, fault) &&
               registry_change(&mover->guarded, end_phase, &(struct ending){map, false}, fault);
    if (plan_next_step(map, &step)) {
        size_t source = map->owners[step.slots.first];
        if (!check_both_ready(errand, source, step.destination, fault) ||
            !survey(mover, source, fault))
            return false;
    }
    return registry_change(&mover->guarded, begin_move, mover, fault);
}

/* False once the shards stop. */
static bool rest(struct shards *shards, uint64_t rest_ns)
{
    uint64_t until_ns = clock_now_ns() + rest_ns;
    pthread_mutex_lock(&shards->lock);
    while (!shards->is_stopping && clock_now_ns() < until_ns)
        thread_wait_until(&shards->changed, &shards->lock, until_ns);
    pthread_mutex_unlock(&shards->lock);
    return !shards->is_stopping;
}

/* Its claim may lapse meanwhile, since another node might not have this one's trouble. */
static void note_failure(struct mover *mover, const struct fault *fault)
{
    struct fault unused;
    if (fault->kind == FAULT_CONFLICT || fault->kind == FAULT_MOVED || mover->shards->is_stopping) {
        registry_fetch(&mover->guarded, &unused);
        rest(mover->shards, LOOK_NS);
        return;
    }
    log_line(LEVEL_WARN, "cannot move slots: %s", fault->text);
    text_copy(mover->claim.problem, sizeof mover->claim.problem, fault->text, strlen(fault->text));
    claim_put(&mover->guarded, &mover->claim, &unused);
    mover->retry_ns = min64(max64(2 * mover->retry_ns, FIRST_RETRY_NS), RETRY_NS_MAX);
    rest(mover->shards, mover->retry_ns);
}

static bool has_work(struct mover *mover)
{
    const struct map *map =
        map_holder_follow(&mover->shards->node->replication.maps, &mover->errand.map);
    return map && plan_has_work(map);
}

static void move_all(struct mover *mover)
{
    struct fault fault;
    while (has_work(mover)) {
        bool copies = mover->errand.map->move.phase == MOVE_COPYING;
        if (!errand_check(&mover->errand, &fault) || !take_step(mover, &fault)) {
            note_failure(mover, &fault);
            return;
        }
        if (copies) {
            mover->retry_ns = 0;
            mover->claim.problem[0] = '\0';
        }
    }
    log_line(LEVEL_INFO, "all slots are where they should be");
    mover->surveyed_ns = 0;
    claim_drop(&mover->guarded, &mover->claim);
}

static bool becomes_mover(struct mover *mover)
{
    struct node *node = mover->shards->node;
    struct fault unused;
    return node->replication.is_ready(&node->replication, &unused) &&
           claim_read(&mover->guarded, &mover->claim, &unused) &&
           claim_is_open(&mover->claim, node) && registry_fetch(&mover->guarded, &unused) &&
           has_work(mover) && claim_put(&mover->guarded, &mover->claim, &unused);
}

void mover_run(void *shards)
{
    struct mover mover = {.shards = shards};
    guarded_init(&mover.guarded, mover.shards->node);
    errand_begin(&mover.errand, shards, NULL);
    mover.errand.goes_on = keep_claim;
    mover.errand.context = &mover;
    for (uint64_t rest_ns = LOOK_NS; rest(shards, rest_ns);) {
        bool is_wanted = has_work(&mover);
        bool moves = is_wanted && becomes_mover(&mover);
        if (moves)
            move_all(&mover);
        if (!is_wanted)
            etcd_caller_close(&mover.guarded.caller);
        rest_ns = is_wanted && !moves ? BEAT_NS : LOOK_NS;
    }
    errand_end(&mover.errand);
    guarded_free(&mover.guarded);
}
