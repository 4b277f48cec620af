#include "server/shards/moves/claim.h"

#include "server/coding/coder.h"

#define LAPSES_AFTER_NS (2 * SECOND_NS)

/* Later versions may add to its end. */
static void code_claim(struct coder *coder, struct claim *claim)
{
    claim->run = code_number(coder, claim->run);
    claim->moved_bytes = code_number(coder, claim->moved_bytes);
    code_text(coder, claim->problem, sizeof claim->problem);
}

/* A plain get, since every node does this while slots move. */
bool claim_read(struct guarded *guarded, struct claim *claim, struct fault *fault)
{
    etcd_txn_begin(&guarded->txn);
    etcd_get(&guarded->txn, key_of_mover(&guarded->node->keys));
    if (!etcd_run(&guarded->caller, &guarded->txn, fault))
        return false;
    struct etcd_item item = etcd_found(&guarded->txn, 0, 0);
    struct coder coder = coder_reading((uint8_t *)item.value.data, item.value.size);
    code_claim(&coder, claim);
    if (item.changed_at != claim->changed_at)
        claim->seen_ns = clock_now_ns();
    claim->changed_at = item.changed_at;
    return true;
}

bool claim_is_open(const struct claim *claim, const struct node *node)
{
    return claim->run == 0 || claim->run == node->run ||
           clock_is_ago(claim->seen_ns, LAPSES_AFTER_NS);
}

static struct etcd_txn *begin_unless_changed(struct guarded *guarded, const struct claim *claim)
{
    struct etcd_txn *txn = guarded_begin(guarded);
    etcd_if_changed_at(txn, key_of_mover(&guarded->node->keys), claim->changed_at);
    return txn;
}

bool claim_put(struct guarded *guarded, struct claim *claim, struct fault *fault)
{
    struct buffer value = {0};
    struct coder coder = coder_writing(&value);
    claim->run = guarded->node->run;
    code_claim(&coder, claim);
    struct etcd_txn *txn = begin_unless_changed(guarded, claim);
    etcd_put(txn, key_of_mover(&guarded->node->keys), buffer_as_bytes(&value));
    bool is_put = (coder.state == CODER_SOUND || fault_no_memory(fault)) &&
                  guarded_run(guarded, fault) &&
                  (txn->was_met || FAIL(fault, FAULT_CONFLICT, "another node moves the slots now"));
    buffer_free(&value);
    if (is_put) {
        claim->changed_at = txn->revision;
        claim->seen_ns = clock_now_ns();
    }
    return is_put;
}

void claim_drop(struct guarded *guarded, struct claim *claim)
{
    struct fault lapses_anyway;
    etcd_delete(begin_unless_changed(guarded, claim), key_of_mover(&guarded->node->keys));
    guarded_run(guarded, &lapses_anyway);
    *claim = (struct claim){0};
}
