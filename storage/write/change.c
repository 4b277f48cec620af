#include "storage/write/change.h"

#include <stdlib.h>

#include "storage/db/catalogue.h"
#include "storage/edit/alter.h"
#include "storage/edit/layout.h"
#include "storage/edit/publish.h"
#include "storage/write/folding.h"

/* Keeps the sum for all changes from overflowing. */
#define CHANGE_COST_BYTES_MAX (UINT64_C(1) << 48)

struct changer {
    struct change only; /* Of a set or a clear. */
    struct change *changes;
    size_t count, begun;
    struct alteration alteration;
    struct draft *draft; /* Of the change at hand. */
    size_t draft_count;
    struct draft drafts[]; /* One for each vector. */
};

/* A set or a clear is the one change that it leaves in *only. */
static struct change *changes_of(const struct command *command, struct change *only, size_t *count)
{
    *count = command->kind == COMMAND_CHANGE ? command->changes.count : 1;
    if (command->kind == COMMAND_CHANGE)
        return command->changes.items;
    *only = (struct change){.name = command->name,
                            .op = command->kind == COMMAND_SET ? CHANGE_SET : CHANGE_CLEAR,
                            .positions = command->change.positions,
                            .count = command->change.count};
    return only;
}

static bool check(struct write *write)
{
    struct fault *fault = &write->fault;
    struct change only;
    size_t count;
    const struct change *changes = changes_of(write->command, &only, &count);
    if (count > COMMAND_CHANGES_MAX)
        return FAIL(fault, FAULT_LIMIT, "a request has at most %d changes, not %zu",
                    COMMAND_CHANGES_MAX, count);
    size_t positions = 0;
    for (size_t i = 0; i < count; i++)
        positions += changes[i].count;
    if (positions > COMMAND_VALUES_MAX)
        return FAIL(fault, FAULT_LIMIT, "a batch has at most %d positions, not %zu",
                    COMMAND_VALUES_MAX, positions);
    for (const struct change *change = changes; change < changes + count; change++) {
        if (change->has_range && change->count > 0)
            return FAIL(fault, FAULT_INVALID, "a change has positions or a range, not both");
        if (change->has_range && change->reports)
            return FAIL(fault, FAULT_INVALID,
                        "the bits that changed are reported for positions, not for a range");
        if (!name_set(&write->own.name, change->name, fault))
            return false;
    }
    return true;
}

/* Nobody knows how far a new set will grow, and the largest blocks take the least space. */
static void make_set(struct vector *vector)
{
    layout_apply(&(struct layout){0}, VECTOR_LENGTH_MAX, vector);
}

static uint64_t estimate(const struct write *write, const struct write_context *context)
{
    struct change only;
    size_t count;
    const struct change *changes = changes_of(write->command, &only, &count);
    bool counts_folds = !context->store->db.follows_log; /* A script's limit goes by this. */
    uint64_t cost_bytes = 0;
    for (const struct change *change = changes; change < changes + count; change++) {
        struct name name;
        struct vector vector;
        struct fault ignored;
        if (!name_set(&name, change->name, &ignored) ||
            !catalogue_get(&context->txn.snapshot, &name, write->command->now_ms, &vector,
                           &ignored))
            make_set(&vector);
        cost_bytes += min64(alter_estimate(&vector, change, counts_folds), CHANGE_COST_BYTES_MAX);
    }
    return cost_bytes;
}

static bool open_draft(struct draft *draft, const struct command *command,
                       const struct change *change)
{
    struct fault why;
    if (!catalogue_get(&draft->context->txn.snapshot, &draft->name, command->now_ms, &draft->vector,
                       &why)) {
        if (why.kind != FAULT_NOT_FOUND || !command->as_set) {
            *draft->fault = why;
            return false;
        }
        make_set(&draft->vector);
        draft->changed = change->op != CHANGE_CLEAR;
    }
    draft_start(draft);
    return true;
}

static bool begin_next(struct changer *changer, struct write *write, struct write_context *context)
{
    const struct command *command = write->command;
    struct change *change = &changer->changes[changer->begun++];
    struct draft *end = changer->drafts + changer->draft_count;
    struct draft *draft = changer->drafts;
    struct name name;
    if (!name_set(&name, change->name, &write->fault))
        return false;
    while (draft < end && !name_equal(&draft->name, &name))
        draft++;
    if (draft == end) {
        changer->draft_count++;
        *draft = (struct draft){.name = name};
        draft_resume(draft, context, &write->fault);
        if (!open_draft(draft, command, change))
            return false;
    }
    if (name_is_long(change->name))
        draft->given_name = change->name;
    if (changer->draft) { /* The limit is for the whole request. */
        draft->growth_bytes = changer->draft->growth_bytes;
        draft->foreseen_bytes = changer->draft->foreseen_bytes;
    }
    changer->draft = draft;
    return alter_begin(&changer->alteration, draft, change, command);
}

static bool is_complete(const struct changer *changer)
{
    return changer->begun == changer->count && changer->alteration.stage == ALTER_DONE;
}

static bool advance(struct changer *changer, struct write *write, struct write_context *context)
{
    while (!is_complete(changer)) {
        if (changer->alteration.stage == ALTER_DONE && !begin_next(changer, write, context))
            return false;
        if (!alter_advance(&changer->alteration, changer->draft))
            return false;
        if (!is_complete(changer) && step_is_over(context))
            break;
    }
    return true;
}

static bool publish_all(struct changer *changer, struct write *write, struct write_context *context)
{
    struct draft *end = changer->drafts + changer->draft_count;
    for (struct draft *draft = changer->drafts; draft < end; draft++)
        if (draft->changed && !publish_prepare(draft))
            return false;
    for (struct draft *draft = changer->drafts; draft < end; draft++) {
        if (draft->changed && !publish(draft))
            return false;
        folding_note(context->folds, &draft->name, &draft->vector);
    }
    write->result =
        write->command->kind == COMMAND_CHANGE
            ? (struct result){.kind = RESULT_CHANGES, .changes = {changer->changes, changer->count}}
            : (struct result){.kind = RESULT_SUMMARY, .summary = changer->only.summary};
    write->own.done = true;
    return true;
}

static struct changer *changer_new(const struct command *command)
{
    size_t count = command->kind == COMMAND_CHANGE ? command->changes.count : 1;
    struct changer *changer = malloc(sizeof *changer + count * sizeof(struct draft));
    if (!changer)
        return NULL;
    *changer = (struct changer){0};
    changer->changes = changes_of(command, &changer->only, &changer->count);
    return changer;
}

static bool step(struct write *write, struct write_context *context)
{
    if (!write->own.state)
        write->own.state = changer_new(write->command);
    struct changer *changer = write->own.state;
    if (!changer)
        return fault_no_memory(&write->fault);
    bool advanced = advance(changer, write, context) &&
                    (!is_complete(changer) || publish_all(changer, write, context));
    if (write->own.done)
        return advanced;
    for (size_t i = 0; i < changer->draft_count; i++) { /* After a failure too. */
        struct draft *draft = &changer->drafts[i];
        size_t other_bytes = draft == changer->draft ? alter_held_bytes(&changer->alteration) : 0;
        if (!draft_suspend(draft, other_bytes))
            advanced = false;
    }
    return advanced;
}

static void release(struct write *write, struct write_context *context)
{
    (void)context;
    struct changer *changer = write->own.state;
    for (size_t i = 0; i < changer->draft_count; i++)
        draft_free(&changer->drafts[i]);
    alter_free(&changer->alteration);
    free(changer);
}

const struct write_kind change_kind = {check, estimate, step, release};
