#include "storage/write/scheduler.h"

#include "storage/db/open.h"
#include "storage/write/conflict.h"
#include "storage/write/logged.h"
#include "storage/write/naming.h"
#include "storage/write/order.h"
#include "storage/write/write.h"

#define PASS_NS (16 * MILLISECOND_NS)

/* A quick write waits for the pass under way and for its own. So for this long after one, long
 * writes get only a single turn in each pass, and pay for that with more syncs. */
#define BRIEF_PASSES_NS SECOND_NS

/* For this long after a write has found no room, the store counts as short of it. */
#define SHORT_OF_ROOM_NS (60 * SECOND_NS)

#define OLD_FILE_WAIT_NS (50 * MILLISECOND_NS)

enum {
    TURNS_A_PASS = 4,
    QUICK_BYTES_MAX = 16 << 10,
    LONG_WAIT_PASSES = 64, /* About a second. */
    PARKED_BYTES_MAX = 32 << 20,
    UNDER_WAY_MAX = 32, /* Long writes of one kind; each may hold a block's plain bits. */
    LOADED_BYTES_MAX = 10 << 20,
    /* More than long writes can use up before the sweep between their passes has freed any. */
    AMPLE_ROOM_BYTES = 4 * STEP_TXN_BYTES_MAX,
};

/* The pass under way, if its kind is PASS_WRITES. */
struct pass {
    struct scheduler *scheduler;
    uint64_t stop_ns;
    struct write_list ended; /* They wait for the commit. */
};

static bool is_in_use(const void *running, const struct name *name)
{
    for (const struct write *write = ((const struct write_list *)running)->first; write;
         write = write->next)
        if (write_uses(write, name_bytes(name)))
            return true;
    return false;
}

void scheduler_init(struct scheduler *scheduler, struct store_context *store)
{
    *scheduler = (struct scheduler){.context = {.store = store, .folds = &scheduler->folds},
                                    .reclaimer.in_use = {is_in_use, &scheduler->running},
                                    .pass_ns = PASS_NS};
    folding_init(&scheduler->folds);
    encoder_init(&scheduler->context.encoder, &store->codec);
    reader_init(&scheduler->context.reader, store, LOADED_BYTES_MAX);
    scheduler->context.reader.cache.check = PART_CHECK_ANEW;
}

void scheduler_free(struct scheduler *scheduler)
{
    struct write_context *context = &scheduler->context;
    reader_free(&context->reader);
    plain_free(&context->block);
    plain_free(&context->operand);
    plain_free(&context->merged);
    plain_free(&context->scratch);
}

void scheduler_add(struct scheduler *scheduler, struct write *write)
{
    order_add(&scheduler->line, write);
    scheduler->line_may_move = true;
    scheduler->reclaimer.upkeep_failed = false;
}

static void end(struct scheduler *scheduler, struct write *write, struct write_list *ended)
{
    if (write->position) {
        /* Even a refusal counts only once it is committed. */
        write->own.stepped_pass = scheduler->passes;
        logged_note_end(write, &scheduler->context);
    }
    write_release(write, &scheduler->context);
    order_note_end(&scheduler->line, write);
    write_list_push(ended, write);
    scheduler->line_may_move = scheduler->line.first != NULL;
}

/* Gives the write its fault if it is to be cancelled. */
static bool cancels(const struct scheduler *scheduler, struct write *write)
{
    if (write->origin->cancelled)
        fault_set(&write->fault, FAULT_SYSTEM, "an earlier write of this client was cancelled");
    else if (write->deadline_ns != CLOCK_NEVER && clock_now_ns() >= write->deadline_ns)
        fault_timeout(&write->fault);
    else if (scheduler->context.store->stopping && write_is_unbounded(write))
        fault_stopping(&write->fault);
    else if (write->origin->gone && write_is_unbounded(write))
        fault_set(&write->fault, FAULT_TIMEOUT, "the client has gone");
    else
        return false;
    write->origin->cancelled = true;
    return true;
}

static void cancel_running(struct pass *pass)
{
    struct scheduler *scheduler = pass->scheduler;
    struct write_list all = scheduler->running;
    scheduler->running = (struct write_list){0};
    while (all.first) {
        struct write *write = write_list_pop(&all);
        if (cancels(scheduler, write))
            end(scheduler, write, &pass->ended);
        else
            write_list_push(&scheduler->running, write);
    }
}

static bool is_over(const struct pass *pass)
{
    const struct txn *txn = &pass->scheduler->context.txn;
    return txn_is_broken(txn) || txn->written_bytes >= STEP_TXN_BYTES_MAX ||
           clock_now_ns() >= pass->stop_ns;
}

static uint64_t one_turn_on_ns(const struct pass *pass)
{
    return min64(pass->stop_ns, clock_now_ns() + pass->scheduler->pass_ns / TURNS_A_PASS);
}

/* The write is in no list. It ends, or goes to the back of the running ones. */
static void give_step(struct pass *pass, struct write *write, uint64_t stop_ns)
{
    struct scheduler *scheduler = pass->scheduler;
    write->own.stepped_pass = scheduler->passes;
    scheduler->context.stop_ns = stop_ns;
    if (write_step(write, &scheduler->context) && !write->own.done)
        write_list_push(&scheduler->running, write);
    else
        end(scheduler, write, &pass->ended);
}

enum verdict {
    STARTS,
    FAILS,
    WAITS,
};

/* A delete ends only in a later pass, so a stream of them would keep a write that uses all
 * vectors waiting. */
static bool may_pass(const struct scheduler *scheduler, const struct write *write)
{
    if (write_reclaims(write))
        return !write_uses_all(write->own.blocker);
    return write_estimate(write, &scheduler->context) <= QUICK_BYTES_MAX;
}

static bool must_wait(struct scheduler *scheduler, struct write *write)
{
    if (write->own.blocker)
        return true;
    enum order_obstacle obstacle = order_find_obstacle(&scheduler->line, &scheduler->running,
                                                       &scheduler->reclaimer.deletes, write);
    if (obstacle == ORDER_WAITING && may_pass(scheduler, write))
        write->own.blocker = NULL;
    return write->own.blocker != NULL;
}

/* A write is *parked* if it is large, and waits for one that has run for long and may take minutes.
 * A logged write never counts as one, since replicas must agree on a refusal. */
static bool is_parked(const struct scheduler *scheduler, const struct write *write)
{
    const struct write *blocker = write->own.blocker;
    bool has_run_for_long = blocker->own.cleared_pass != 0 &&
                            scheduler->passes - blocker->own.cleared_pass >= LONG_WAIT_PASSES;
    return !write->position && write->own.borrowed_bytes > QUICK_BYTES_MAX && has_run_for_long &&
           write_is_unbounded(blocker);
}

/* Parked writes must not use up the memory that all other requests need. Adds the write to
 * `parked_bytes` if it is one. */
static bool may_park(const struct scheduler *scheduler, struct write *write, size_t *parked_bytes)
{
    if (!is_parked(scheduler, write))
        return true;
    if (*parked_bytes + write->own.borrowed_bytes > PARKED_BYTES_MAX)
        return FAIL(&write->fault, FAULT_LIMIT,
                    "a long %s is using \"%s\", and %d MiB of writes wait for such already",
                    command_name(write->own.blocker->command->kind), write->own.name.text,
                    PARKED_BYTES_MAX >> 20);
    *parked_bytes += write->own.borrowed_bytes;
    return true;
}

static enum verdict judge(struct scheduler *scheduler, struct write *write, size_t *parked_bytes)
{
    if (cancels(scheduler, write))
        return FAILS;
    if (!write->own.checked && (!write_check(write) || !write_index_names(write)))
        return FAILS;
    if (must_wait(scheduler, write))
        return may_park(scheduler, write, parked_bytes) ? WAITS : FAILS;
    write->own.cleared_pass = scheduler->passes;
    /* What has expired while it waited must stay missing. */
    write->command->now_ms =
        write->position ? write->position->date_ms : max64(write->command->now_ms, clock_date_ms());
    return STARTS;
}

static void start(struct pass *pass, struct write *write)
{
    struct scheduler *scheduler = pass->scheduler;
    if (write_reclaims(write)) {
        write_list_push(&scheduler->reclaimer.deletes, write);
        order_note_delete(&scheduler->line, write);
        return;
    }
    write->own.cost_bytes = write_estimate(write, &scheduler->context);
    if (write->own.cost_bytes > QUICK_BYTES_MAX) {
        write_list_push(&scheduler->running, write);
        return;
    }
    if (write_changes_a_vector(write))
        scheduler->brief_until_ns = pass->stop_ns + BRIEF_PASSES_NS;
    give_step(pass, write, pass->stop_ns);
}

/* Starts all in line that may, including those that join meanwhile. */
static void move_line(struct pass *pass)
{
    struct scheduler *scheduler = pass->scheduler;
    struct write_list *line = &scheduler->line;
    struct write *before = NULL;
    size_t parked_bytes = 0;
    bool comes_back = false;
    for (struct write *write; (write = before ? before->next : line->first) != NULL;) {
        enum verdict verdict = judge(scheduler, write, &parked_bytes);
        if (verdict == WAITS) {
            before = write;
            continue;
        }
        write_list_take(line, before);
        if (verdict == FAILS)
            end(scheduler, write, &pass->ended);
        else
            start(pass, write);
        if (is_over(pass)) {
            comes_back = line->first != NULL;
            break;
        }
    }
    scheduler->line_may_move = comes_back;
}

static bool is_under_way(const struct write *write)
{
    return write->own.stepped_pass != 0;
}

static bool is_cheaper(const struct write *a, const struct write *b)
{
    if (a->own.cost_bytes != b->own.cost_bytes)
        return a->own.cost_bytes < b->own.cost_bytes;
    return is_under_way(a) && !is_under_way(b);
}

/* Takes out the running write whose turn it is. There is one, since each kind may always have one
 * under way. */
static struct write *take_next_running(struct scheduler *scheduler)
{
    size_t under_way[COMMAND_KINDS] = {0};
    for (const struct write *write = scheduler->running.first; write; write = write->next)
        under_way[write->command->kind] += is_under_way(write);
    bool has_memory = budget_is_below(&scheduler->context.store->budget, BUDGET_LONG_WRITE);
    bool wants_cheapest = scheduler->cheapest_is_next;
    scheduler->cheapest_is_next = !wants_cheapest;

    struct write *chosen = NULL;
    struct write *before_chosen = NULL;
    for (struct write *before = NULL, *write = scheduler->running.first; write;
         before = write, write = write->next) {
        size_t others = under_way[write->command->kind];
        bool may_step = is_under_way(write) || others == 0 ||
                        (has_memory && (wants_cheapest || others < UNDER_WAY_MAX));
        if (may_step && (!chosen || (wants_cheapest && is_cheaper(write, chosen)))) {
            chosen = write;
            before_chosen = before;
        }
    }
    return write_list_take(&scheduler->running, before_chosen);
}

static void run_steps(struct pass *pass)
{
    struct scheduler *scheduler = pass->scheduler;
    cancel_running(pass);
    do {
        move_line(pass);
        if (pass->stop_ns < scheduler->brief_until_ns)
            pass->stop_ns = one_turn_on_ns(pass);
        if (!scheduler->running.first || txn_is_broken(&scheduler->context.txn))
            return;
        struct write *write = take_next_running(scheduler);
        give_step(pass, write, scheduler->running.first ? one_turn_on_ns(pass) : pass->stop_ns);
    } while (!is_over(pass));
}

/* There is no transaction to be had. An abort needs none. */
static void fail_all(struct pass *pass)
{
    struct scheduler *scheduler = pass->scheduler;
    while (scheduler->running.first || scheduler->line.first) {
        struct write *write =
            write_list_pop(scheduler->running.first ? &scheduler->running : &scheduler->line);
        if (write->command->kind == COMMAND_ABORT)
            write_step(write, &scheduler->context);
        else
            write->fault = scheduler->context.txn.broken;
        end(scheduler, write, &pass->ended);
    }
    scheduler->line_may_move = false;
}

/* Nothing that a write did or saw in a failed transaction holds, so even a refusal gives way. */
static void fail_stepped(struct pass *pass, const struct fault *fault)
{
    struct scheduler *scheduler = pass->scheduler;
    struct write_list all = scheduler->running;
    scheduler->running = (struct write_list){0};
    while (all.first) {
        struct write *write = write_list_pop(&all);
        if (write->own.stepped_pass == scheduler->passes)
            end(scheduler, write, &pass->ended);
        else
            write_list_push(&scheduler->running, write);
    }
    for (struct write *write = pass->ended.first; write; write = write->next) {
        if (write->own.stepped_pass == scheduler->passes && write->command->kind != COMMAND_ABORT) {
            write->fault = *fault;
            if (write->position) /* The later writes of the log must not take effect without it. */
                write->origin->cancelled = true;
            write_release(write, &scheduler->context);
        }
    }
}

static void run_write_pass(struct scheduler *scheduler, struct write_list *over)
{
    struct write_context *context = &scheduler->context;
    struct db *db = &context->store->db;
    struct pass pass = {scheduler, clock_now_ns() + scheduler->pass_ns, {0}};
    if (db->disk.reserve_spent)
        disk_fill_reserve(&db->disk);
    context->owes_sweep = reclaim_owes_sweep(&scheduler->reclaimer, db);
    context->removes_max = NAMING_REMOVES_MAX;
    txn_begin(db, &context->txn);
    if (txn_is_broken(&context->txn))
        fail_all(&pass);
    else
        run_steps(&pass);

    struct fault fault;
    logged_before_commit(&context->txn);
    if (!encoder_commit_beside(&context->encoder, &context->txn, &fault))
        fail_stepped(&pass, &fault);
    while (pass.ended.first) {
        struct write *write = write_list_pop(&pass.ended);
        if (write->fault.kind == FAULT_FULL)
            scheduler->short_of_room_until_ns = clock_now_ns() + SHORT_OF_ROOM_NS;
        write_list_push(over, write);
    }
}

static void run_reclaim_pass(struct scheduler *scheduler, struct write_list *over)
{
    struct write_list deletes = {0};
    scheduler->context.stop_ns = clock_now_ns() + scheduler->pass_ns;
    reclaim_pass(&scheduler->reclaimer, &scheduler->context, &deletes);
    while (deletes.first)
        end(scheduler, write_list_pop(&deletes), over);
}

static bool has_steps(const struct scheduler *scheduler)
{
    return scheduler->line_may_move || scheduler->running.first;
}

uint64_t scheduler_due_ns(const struct scheduler *scheduler)
{
    const struct db *db = &scheduler->context.store->db;
    if (has_steps(scheduler))
        return 0;
    uint64_t due_ns =
        min64(reclaim_due_ns(&scheduler->reclaimer, db), folding_due_ns(&scheduler->folds));
    return db_has_old_files(db) ? min64(due_ns, clock_now_ns() + OLD_FILE_WAIT_NS) : due_ns;
}

/* A full disk and scattered free pages show only when a write fails. */
static bool is_short_of_room(const struct scheduler *scheduler, uint64_t now_ns)
{
    return now_ns < scheduler->short_of_room_until_ns ||
           scheduler->context.txn.room_bytes < AMPLE_ROOM_BYTES;
}

/* The kinds of pass take turns, except that a store that is short of room gets its space back
 * first. So a write that follows a delete can count on the space of what was deleted. */
static enum pass_kind choose_pass(const struct scheduler *scheduler)
{
    uint64_t now_ns = clock_now_ns();
    bool may_commit = !scheduler->context.is_copying;
    const bool is_due[PASS_KINDS] = {
        [PASS_WRITES] = has_steps(scheduler),
        [PASS_RECLAIM] = may_commit && reclaim_due_ns(&scheduler->reclaimer,
                                                      &scheduler->context.store->db) <= now_ns,
        [PASS_FOLDS] = may_commit && folding_due_ns(&scheduler->folds) <= now_ns};
    if (is_due[PASS_RECLAIM] && is_short_of_room(scheduler, now_ns))
        return PASS_RECLAIM;
    for (unsigned turn = 1; turn <= PASS_KINDS; turn++)
        if (is_due[(scheduler->last_pass + turn) % PASS_KINDS])
            return (scheduler->last_pass + turn) % PASS_KINDS;
    return PASS_NONE;
}

bool scheduler_pass(struct scheduler *scheduler, struct write_list *over)
{
    struct db *db = &scheduler->context.store->db;
    uint64_t committed = db->committed;
    db_close_old_files(db);
    enum pass_kind kind = choose_pass(scheduler);
    scheduler->last_pass = kind == PASS_NONE ? PASS_WRITES : kind;
    scheduler->passes++;
    if (kind == PASS_WRITES)
        run_write_pass(scheduler, over);
    else if (kind == PASS_RECLAIM)
        run_reclaim_pass(scheduler, over);
    else if (kind == PASS_FOLDS)
        folding_pass(&scheduler->context, scheduler->pass_ns, scheduler->reclaimer.in_use);
    return db->committed != committed;
}
