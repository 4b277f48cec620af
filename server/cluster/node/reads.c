#include "server/cluster/node/reads.h"

#include "server/session/mailbox.h"

void reads_init(struct waiting_reads *reads)
{
    STAILQ_INIT(&reads->unlooked);
    STAILQ_INIT(&reads->looking);
    STAILQ_INIT(&reads->looked);
}

void reads_take(struct node *node, struct job *job)
{
    if (!node_serves(node, false, &job->refusal)) {
        mailbox_give_back(job);
        return;
    }
    STAILQ_INSERT_TAIL(&node->reads.unlooked, job, in_transit);
    if (gathering_add(&node->reads.gathering))
        node_wake(node, WORKER_LOOKER);
}

void reads_release(struct node *node)
{
    struct job_list *looked = &node->reads.looked;
    struct job_list released = STAILQ_HEAD_INITIALIZER(released);
    while (!STAILQ_EMPTY(looked) && STAILQ_FIRST(looked)->log_index <= node_applied(node))
        job_list_move_first(looked, &released);
    mailbox_give_all_back(&released);
}

static void expire_list(const struct node *node, struct job_list *list)
{
    struct job_list all = STAILQ_HEAD_INITIALIZER(all);
    struct job_list ended = STAILQ_HEAD_INITIALIZER(ended);
    STAILQ_CONCAT(&all, list);
    while (!STAILQ_EMPTY(&all)) {
        struct job *job = STAILQ_FIRST(&all);
        bool ends = !node_serves(node, false, &job->refusal) || job_gives_up(job);
        job_list_move_first(&all, ends ? &ended : list);
    }
    mailbox_give_all_back(&ended);
}

void reads_expire(struct node *node)
{
    expire_list(node, &node->reads.unlooked);
    expire_list(node, &node->reads.looking);
    expire_list(node, &node->reads.looked);
    expire_list(node, &node->awaiting_map);
    expire_list(node, &node->fetching_map);
}
