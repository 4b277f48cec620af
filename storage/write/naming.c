#include "storage/write/naming.h"

#include <inttypes.h>

#include "storage/db/catalogue.h"
#include "storage/write/folding.h"

static void finish(struct write *write, struct summary summary)
{
    write->result = (struct result){.kind = RESULT_SUMMARY, .summary = summary};
    write->own.done = true;
}

/* A damaged catalogue record can be removed too, and has no summary. */
static bool find_removable(const struct write *write, const struct txn *txn,
                           const struct name *name, struct summary *summary, struct fault *fault)
{
    struct vector vector;
    struct fault why;
    bool readable = catalogue_get(&txn->snapshot, name, write->command->now_ms, &vector, &why);
    *summary = readable ? vector_summary(&vector) : (struct summary){0};
    if (readable || why.kind == FAULT_DAMAGED)
        return true;
    *fault = why;
    return false;
}

static bool remove_step(struct write *write, struct write_context *context)
{
    struct summary summary;
    if (!find_removable(write, &context->txn, &write->own.name, &summary, &write->fault))
        return false;
    finish(write, summary);
    return catalogue_remove(&context->txn, &write->own.name, &write->fault);
}

static bool find_listed(const struct write *write, const struct txn *txn, size_t i,
                        struct name *name, struct fault *fault)
{
    struct summary summary;
    return name_set(name, write->command->remove_many.names[i], fault) &&
           find_removable(write, txn, name, &summary, fault);
}

/* A first round only looks, so that a missing name leaves all as it is. */
static bool remove_listed(struct write *write, struct txn *txn)
{
    const struct command *command = write->command;
    struct name name;
    struct fault why;
    for (size_t i = 0; i < command->remove_many.count; i++) {
        if (find_listed(write, txn, i, &name, &why))
            continue;
        if (why.kind != FAULT_NOT_FOUND || !command->as_set) {
            write->fault = why;
            return false;
        }
    }
    for (size_t i = 0; i < command->remove_many.count; i++) {
        if (!find_listed(write, txn, i, &name, &why))
            continue; /* It may be missing, or is listed twice. */
        if (!catalogue_remove(txn, &name, &write->fault))
            return false;
        write->result.removed++;
    }
    return true;
}

struct search {
    struct bytes prefix;
    struct name name; /* Empty until one is found. */
};

static bool take_first(void *context, const struct listed *item)
{
    struct search *search = context;
    struct fault not_a_name;
    if (!bytes_start_with(item->name, name_stem(search->prefix)))
        return false;
    return !listed_starts_with(item, search->prefix) ||
           !name_set(&search->name, item->name, &not_a_name);
}

static bool remove_by_prefix(struct write *write, struct write_context *context)
{
    const struct command *command = write->command;
    struct name last = {0};
    for (;; write->result.removed++) {
        struct search search = {.prefix = command->name};
        struct bytes first = last.size > 0 ? name_bytes(&last) : name_stem(command->name);
        if (!catalogue_scan(&context->txn.snapshot, first, command->now_ms, take_first, &search,
                            &write->fault))
            return false;
        write->result.more = search.name.size > 0;
        if (!write->result.more || write->result.removed == context->removes_max)
            return true;
        if (!catalogue_remove(&context->txn, &search.name, &write->fault))
            return false;
        last = search.name;
    }
}

static bool remove_many_check(struct write *write)
{
    const struct command *command = write->command;
    return command_check_removal(command, &write->fault) &&
           (command->remove_many.count > 0 ||
            name_set(&write->own.name, command->name, &write->fault));
}

static bool remove_many_step(struct write *write, struct write_context *context)
{
    write->result = (struct result){.kind = RESULT_REMOVED};
    write->own.done = true;
    return write->command->remove_many.count > 0 ? remove_listed(write, &context->txn)
                                                 : remove_by_prefix(write, context);
}

static bool rename_step(struct write *write, struct write_context *context)
{
    const struct command *command = write->command;
    struct txn *txn = &context->txn;
    struct fault *fault = &write->fault;
    struct name new_name;
    struct vector vector;
    if (!name_set(&new_name, command->rename.new_name, fault) ||
        !catalogue_get(&txn->snapshot, &write->own.name, command->now_ms, &vector, fault))
        return false;
    finish(write, vector_summary(&vector));
    if (name_equal(&write->own.name, &new_name))
        return true;
    folding_note(context->folds, &new_name, &vector);
    return (command->rename.replace ||
            catalogue_check_unused(&txn->snapshot, &new_name, command->now_ms, fault)) &&
           catalogue_admit(txn, &new_name, &vector, fault) &&
           catalogue_admit_name(txn, &new_name, command->rename.new_name, fault) &&
           catalogue_move(txn, &write->own.name, &new_name, &vector, fault) &&
           catalogue_put_name(txn, &new_name, command->rename.new_name, fault);
}

static bool expire_step(struct write *write, struct write_context *context)
{
    const struct command *command = write->command;
    struct txn *txn = &context->txn;
    struct fault *fault = &write->fault;
    struct vector vector;
    if (!command->expire.never && command->expire.after_ms > EXPIRE_AFTER_MS_MAX)
        return FAIL(fault, FAULT_RANGE, "a vector expires in %" PRIu64 " ms at most, not %" PRIu64,
                    EXPIRE_AFTER_MS_MAX, command->expire.after_ms);
    if (!catalogue_get(&txn->snapshot, &write->own.name, command->now_ms, &vector, fault))
        return false;
    finish(write, vector_summary(&vector));
    vector.expires_at_ms = command->expires_at_ms;
    if (!command->expire.never && command->expires_at_ms == 0)
        vector.expires_at_ms = max64(command->now_ms + command->expire.after_ms, 1);
    return catalogue_admit(txn, &write->own.name, &vector, fault) &&
           catalogue_put(txn, &write->own.name, &vector, fault);
}

const struct write_kind rename_kind = {.step = rename_step};
const struct write_kind expire_kind = {.step = expire_step};
const struct write_kind remove_kind = {.step = remove_step};
const struct write_kind remove_many_kind = {.check = remove_many_check, .step = remove_many_step};
