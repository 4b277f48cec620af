#include "server/etcd/upkeep.h"

#include "etcd.pb-c.h"

#define REWRITE_NS (10 * SECOND_NS)

static bool compact(struct etcd_caller *caller, uint64_t revision, bool waits, struct fault *fault)
{
    Etcd__Compact message = ETCD__COMPACT__INIT;
    message.revision = (int64_t)revision;
    message.waits = waits;
    return etcd_call(caller,
                     (struct etcd_request){"/etcdserverpb.KV/Compact", &message.base,
                                           &etcd__empty__descriptor, waits ? REWRITE_NS : 0, false},
                     fault) ||
           caller->failure == ETCD_COMPACTED;
}

bool etcd_compact(struct etcd_caller *caller, uint64_t revision, struct fault *fault)
{
    return compact(caller, revision, false, fault);
}

/* A call that fails has moved on to the next member already. */
static void defragment_all(struct etcd_caller *caller)
{
    Etcd__Empty message = ETCD__EMPTY__INIT;
    struct etcd_request request = {"/etcdserverpb.Maintenance/Defragment", &message.base,
                                   &etcd__empty__descriptor, REWRITE_NS, false};
    for (size_t i = 0; i < caller->etcd->member_count; i++) {
        struct fault fault;
        if (!etcd_call(caller, request, &fault))
            continue;
        fault_set(&fault, FAULT_UNAVAILABLE, "it is over its quota");
        etcd_move_on(caller, &fault);
    }
}

static bool call_alarm(struct etcd_caller *caller, const Etcd__Alarm *message, struct fault *fault)
{
    return etcd_call(caller,
                     (struct etcd_request){"/etcdserverpb.Maintenance/Alarm", &message->base,
                                           &etcd__alarm_reply__descriptor, 0, false},
                     fault);
}

static bool disarm_all(struct etcd_caller *caller, struct fault *fault)
{
    Etcd__Alarm message = ETCD__ALARM__INIT;
    uint64_t members[ETCD_MEMBERS_MAX];
    size_t count = 0;
    if (!call_alarm(caller, &message, fault))
        return false;
    const Etcd__AlarmReply *reply = (const Etcd__AlarmReply *)caller->reply;
    for (size_t i = 0; i < reply->n_alarms && count < ETCD_MEMBERS_MAX; i++)
        if (reply->alarms[i]->kind == ETCD__ALARM__KIND__NO_SPACE)
            members[count++] = reply->alarms[i]->member;
    message.action = ETCD__ALARM__ACTION__DISARM;
    message.kind = ETCD__ALARM__KIND__NO_SPACE;
    for (size_t i = 0; i < count; i++) {
        message.member = members[i];
        if (!call_alarm(caller, &message, fault))
            return false;
    }
    return true;
}

bool etcd_recover_space(struct etcd_caller *caller, uint64_t revision, struct fault *fault)
{
    if (!compact(caller, revision, true, fault))
        return false;
    defragment_all(caller);
    return disarm_all(caller, fault);
}
