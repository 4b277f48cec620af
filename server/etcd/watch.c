#include "server/etcd/watch.h"

static bool check_goes_on(struct etcd_caller *caller, struct fault *fault)
{
    const Etcd__WatchReply *reply = (const Etcd__WatchReply *)caller->reply;
    if (!reply || !reply->cancelled)
        return true;
    if (reply->compacted_at > 0)
        return FAIL(fault, FAULT_UNAVAILABLE, "etcd has compacted what was to be watched");
    fault_set(fault, FAULT_UNAVAILABLE, "it has ended the watch");
    return etcd_move_on(caller, fault);
}

bool etcd_watch(struct etcd_caller *caller, struct etcd_key prefix, uint64_t revision,
                struct fault *fault)
{
    struct etcd_key end = etcd_key_after(prefix);
    Etcd__Watch__Filter filter = ETCD__WATCH__FILTER__NO_DELETES;
    Etcd__Watch__Start start = ETCD__WATCH__START__INIT;
    start.key = (ProtobufCBinaryData){strlen(prefix.text), (uint8_t *)prefix.text};
    start.end = (ProtobufCBinaryData){strlen(end.text), (uint8_t *)end.text};
    start.revision = (int64_t)revision;
    start.filters = &filter;
    start.n_filters = 1;
    start.in_fragments = true;
    Etcd__Watch message = ETCD__WATCH__INIT;
    message.start = &start;
    return etcd_call(caller,
                     (struct etcd_request){"/etcdserverpb.Watch/Watch", &message.base,
                                           &etcd__watch_reply__descriptor, 0, true},
                     fault) &&
           check_goes_on(caller, fault);
}

bool etcd_watch_await(struct etcd_caller *caller, uint64_t wait_ns, size_t *count,
                      struct fault *fault)
{
    if (!etcd_await_more(caller, &etcd__watch_reply__descriptor, wait_ns, fault) ||
        !check_goes_on(caller, fault))
        return false;
    *count = caller->reply ? ((const Etcd__WatchReply *)caller->reply)->n_events : 0;
    return true;
}

struct etcd_item etcd_watched(const struct etcd_caller *caller, size_t index)
{
    return etcd_item_of(((const Etcd__WatchReply *)caller->reply)->events[index]->item);
}
