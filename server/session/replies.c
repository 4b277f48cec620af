#include "server/session/replies.h"

#include "server/log.h"

static void note_fault(const struct loop_state *loop, const struct reply *reply)
{
    const struct fault *fault = reply->fault;
    bool is_own = reply->map_serial == 0;
    bool needs_operator = is_own && (fault->kind == FAULT_DAMAGED || fault->kind == FAULT_SYSTEM ||
                                     fault->kind == FAULT_FULL);
    counter_add(&loop->counters->errors[fault->kind], 1);
    if (is_own && fault->kind == FAULT_DAMAGED && loop->service->replication)
        loop->service->replication->saw_damage = true;
    log_line(needs_operator ? LEVEL_ERROR : LEVEL_DEBUG, "refused: %s", fault->text);
}

void replies_add(struct session *session, const struct reply *reply)
{
    if (session->ended)
        return;
    if (reply->fault)
        note_fault(session->loop, reply);
    if (!session->protocol->encode(session->peer, &session->out, reply))
        session_mark_ended(session);
}

void replies_count(struct session *session, enum command_kind kind, uint64_t arrived_ns,
                   size_t requests, size_t query_values)
{
    struct counters *counters = session->loop->counters;
    histogram_add(&counters->requests[kind], clock_now_ns() - arrived_ns, requests);
    counter_add(&counters->query_values, query_values);
}
