#include "storage/write/folding.h"

#include "storage/db/catalogue.h"
#include "storage/edit/layers.h"
#include "storage/edit/publish.h"

#define QUIET_NS (5 * SECOND_NS)      /* Without a change, after which a vector counts as quiet. */
#define BUSY_NS (50 * MILLISECOND_NS) /* After a change, in which more are expected. */
#define FAILED_NS SECOND_NS           /* The rest after a failure. */

enum {
    /* While changes are coming, a pass takes a quarter of the usual time. Unless a fold is urgent,
     * a rest three times as long follows. */
    BUSY_PASS_PART = 4,
    RESTS_A_PASS = 3,
};

static void take_out(struct fold_queue *queue, size_t i)
{
    queue->count--;
    queue->turns[i] = queue->turns[queue->count];
    queue->names[i] = queue->names[queue->count];
}

static size_t earliest(const struct fold_queue *queue)
{
    size_t first = 0;
    for (size_t i = 1; i < queue->count; i++)
        first = queue->turns[i].due_ns < queue->turns[first].due_ns ? i : first;
    return first;
}

static void scan_later(struct fold_queue *queue)
{
    queue->scan_due_ns = clock_tick_ns() + QUIET_NS;
    queue->scanned.size = 0;
}

void folding_init(struct fold_queue *queue)
{
    queue->count = queue->resting_until_ns = queue->last_change_ns = 0;
    scan_later(queue);
}

/* The vector's place in the queue, or the first free one. */
static size_t find_place(const struct fold_queue *queue, const struct name *name,
                         uint32_t name_hash)
{
    size_t i = 0;
    while (i < queue->count &&
           !(queue->turns[i].name_hash == name_hash && name_equal(&queue->names[i], name)))
        i++;
    return i;
}

/* In a full queue, a vector that needs a fold now takes the place of another. */
static void enqueue(struct fold_queue *queue, const struct name *name, enum fold_need need)
{
    if (need == FOLD_NOT_YET)
        return;
    bool can_wait = need == FOLD_WHEN_QUIET;
    uint64_t due_ns = clock_tick_ns() + (can_wait ? QUIET_NS : 0);
    uint32_t name_hash = record_checksum(name->text, name->size, 0);
    size_t i = find_place(queue, name, name_hash);
    if (i == FOLD_QUEUE_MAX) {
        scan_later(queue);
        if (can_wait)
            return;
        i = name_hash % FOLD_QUEUE_MAX;
    } else if (i == queue->count) {
        queue->count++;
    } else if (!can_wait) {
        due_ns = min64(due_ns, queue->turns[i].due_ns); /* It keeps its turn. */
    }
    queue->names[i] = *name;
    queue->turns[i] = (struct fold_turn){due_ns, name_hash};
}

void folding_note(struct fold_queue *queue, const struct name *name, const struct vector *vector)
{
    queue->last_change_ns = clock_tick_ns();
    enqueue(queue, name, layers_fold_need(vector));
}

static uint64_t turn_due_ns(const struct fold_queue *queue)
{
    return queue->count ? queue->turns[earliest(queue)].due_ns : CLOCK_NEVER;
}

/* The scan leaves half of the queue to changes. */
static uint64_t scan_due_ns(const struct fold_queue *queue)
{
    return queue->count < FOLD_QUEUE_MAX / 2 ? queue->scan_due_ns : CLOCK_NEVER;
}

uint64_t folding_due_ns(const struct fold_queue *queue)
{
    return max64(min64(turn_due_ns(queue), scan_due_ns(queue)), queue->resting_until_ns);
}

static bool scan_one(void *argument, const struct listed *item)
{
    struct write_context *context = argument;
    struct fold_queue *queue = context->folds;
    struct vector vector;
    struct fault ignored;
    if (bytes_equal(item->name, name_bytes(&queue->scanned)) ||
        !name_set(&queue->scanned, item->name, &ignored))
        return true;
    if (item->has_pending &&
        catalogue_get(&context->txn.snapshot, &queue->scanned, 0, &vector, &ignored) &&
        layers_fold_need(&vector) != FOLD_NOT_YET)
        enqueue(queue, &queue->scanned, FOLD_NOW);
    if (queue->count < FOLD_QUEUE_MAX / 2 && !step_is_over(context))
        return true;
    queue->scan_due_ns = 0;
    return false;
}

static void scan_some(struct write_context *context)
{
    struct name passed = context->folds->scanned;
    struct fault ignored;
    context->folds->scan_due_ns = CLOCK_NEVER;
    if (!txn_is_broken(&context->txn))
        catalogue_scan(&context->txn.snapshot, name_bytes(&passed), 0, scan_one, context, &ignored);
}

bool folding_step(struct write_context *context, const struct name *name, struct vector *vector,
                  struct fault *fault)
{
    if (!catalogue_get(&context->txn.snapshot, name, 0, vector, fault))
        return false;
    if (!vector_has_pending(vector))
        return true;
    struct draft draft = {.name = *name, .vector = *vector};
    draft_resume(&draft, context, fault);
    draft_start(&draft);
    bool folded = layers_fold(&draft) && publish_prepare(&draft) && publish(&draft);
    if (!folded)
        draft_suspend(&draft, 0);
    *vector = draft.vector;
    draft_free(&draft);
    return folded;
}

/* Returns what the vector needs afterwards. One that cannot be folded waits for its next change. */
static enum fold_need give_turn(struct write_context *context, size_t i)
{
    struct fold_queue *queue = context->folds;
    struct vector vector;
    struct fault fault;
    bool folded = folding_step(context, &queue->names[i], &vector, &fault);
    enum fold_need need = folded ? layers_fold_need(&vector) : FOLD_NOT_YET;
    if (!folded && fault.kind != FAULT_NOT_FOUND)
        queue->resting_until_ns = clock_now_ns() + FAILED_NS;
    if (need == FOLD_NOT_YET)
        take_out(queue, i);
    else
        queue->turns[i].due_ns = clock_now_ns() + (need == FOLD_WHEN_QUIET ? QUIET_NS : 0);
    return need;
}

void folding_pass(struct write_context *context, uint64_t pass_ns, struct in_use in_use)
{
    struct fold_queue *queue = context->folds;
    uint64_t started_ns = clock_now_ns();
    bool is_busy = started_ns < queue->last_change_ns + BUSY_NS;
    bool is_urgent = false;
    context->stop_ns = started_ns + (is_busy ? pass_ns / BUSY_PASS_PART : pass_ns);
    txn_begin(&context->store->db, &context->txn);
    if (scan_due_ns(queue) <= started_ns)
        scan_some(context);
    while (!txn_is_broken(&context->txn) &&
           max64(turn_due_ns(queue), queue->resting_until_ns) <= clock_now_ns()) {
        size_t i = earliest(queue);
        if (in_use.has(in_use.context, &queue->names[i]))
            queue->turns[i].due_ns = clock_now_ns() + BUSY_NS;
        else if (give_turn(context, i) == FOLD_URGENTLY)
            is_urgent = true;
        if (step_is_over(context))
            break;
    }
    struct fault fault;
    uint64_t rest_ns = 0;
    if (!txn_commit(&context->txn, &fault))
        rest_ns = FAILED_NS;
    else if (is_busy && !is_urgent)
        rest_ns = min64(RESTS_A_PASS * (clock_now_ns() - started_ns), BUSY_NS);
    queue->resting_until_ns = max64(queue->resting_until_ns, clock_now_ns() + rest_ns);
}
