#include "server/cluster/looker.h"

#include "server/cluster/node/guard.h"
#include "server/cluster/node/reads.h"
#include "server/cluster/replica/applier.h"

/* After a failure it goes on looking even without reads, to find out when the trouble is over. */
static bool await_reads(struct node *node)
{
    struct waiting_reads *reads = &node->reads;
    while (gathering_goes_on(&reads->gathering) &&
           node_wait(node, WORKER_LOOKER, reads->gathering.until_ns))
        continue;
    while (node->epoch == 0 ||
           (STAILQ_EMPTY(&reads->unlooked) && node->troubles[WORKER_LOOKER].refuses_at_ns == 0))
        if (!node_wait(node, WORKER_LOOKER, CLOCK_NEVER))
            return false;
    STAILQ_CONCAT(&reads->looking, &reads->unlooked);
    return !node->workers_end;
}

static void finish_look(struct node *node, uint64_t head, uint64_t began_ns)
{
    struct waiting_reads *reads = &node->reads;
    node_clear_trouble(node, WORKER_LOOKER);
    size_t count = 0;
    for (struct job *job = STAILQ_FIRST(&reads->looking); job; job = STAILQ_NEXT(job, in_transit)) {
        job->log_index = head;
        count++;
    }
    gathering_begin(&reads->gathering, count, began_ns);
    applier_want(node, head);
    STAILQ_CONCAT(&reads->looked, &reads->looking);
    reads_release(node);
}

void *looker_run(void *argument)
{
    struct node *node = argument;
    struct guarded guarded;
    guarded_init(&guarded, node);
    node_lock(node);
    while (await_reads(node)) {
        struct fault fault;
        uint64_t began_ns = clock_now_ns();
        node_unlock(node);
        guarded_begin(&guarded);
        bool has_looked = guarded_run(&guarded, &fault);
        node_lock(node);
        if (has_looked)
            finish_look(node, guarded.head.version, began_ns);
        else
            node_back_off(node, WORKER_LOOKER, &fault);
    }
    node_unlock(node);
    guarded_free(&guarded);
    return NULL;
}
