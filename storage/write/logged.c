#include "storage/write/logged.h"

#include "storage/db/adopt.h"
#include "storage/db/replica.h"
#include "storage/write/folding.h"

static bool mark_step(struct write *write, struct write_context *context)
{
    (void)context;
    write->own.done = true;
    return true;
}

/* The transaction can end and begin again on the new file, since no other write is under way. */
static bool adopt_step(struct write *write, struct write_context *context)
{
    struct store_context *store = context->store;
    uint8_t table[CODEC_TABLE_BYTES];
    codec_save_table(&store->codec, table);
    bool adopted = txn_commit(&context->txn, &write->fault) &&
                   db_adopt(&store->db, write->own.name.text, (struct bytes){table, sizeof table},
                            write->position, &write->fault);
    txn_begin(&store->db, &context->txn);
    folding_init(context->folds);
    write->own.done = true;
    return adopted;
}

const struct write_kind mark_kind = {.step = mark_step};
const struct write_kind adopt_kind = {.step = adopt_step};

void logged_note_end(struct write *write, struct write_context *context)
{
    struct txn *txn = &context->txn;
    if (write->command->kind == COMMAND_ADOPT)
        return;
    if (write->fault.kind == FAULT_NONE || fault_is_refusal(&write->fault)) {
        txn->position = *write->position;
        return;
    }
    write->origin->cancelled = true;
    if (!txn_is_broken(txn))
        txn->broken = write->fault;
}

void logged_before_commit(struct txn *txn)
{
    const struct db *db = txn->snapshot.db;
    if (!db->follows_log && db->position.epoch != 0 && txn->changed && !txn_is_broken(txn))
        replica_leave_log(txn);
}
