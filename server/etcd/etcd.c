#include "server/etcd/etcd.h"

#include <stdio.h>

#include "etcd.pb-c.h"

/* A silent member is given up soon, since an election takes a second or two and a few members may
 * have to be tried. If none answers in that time, they get longer. */
#define ANSWER_NS (600 * MILLISECOND_NS)
#define SLOW_NS_MAX (2 * SECOND_NS)
#define LOG_IN_NS SECOND_NS /* etcd hashes the password, slowly on purpose. */

enum {
    SILENCES_A_DOUBLING = 5,
    DOUBLINGS_MAX = 2,
};

void etcd_stop(struct etcd *etcd)
{
    etcd->is_stopping = true;
    etcd->moves++;
}

void etcd_caller_init(struct etcd_caller *caller, struct etcd *etcd)
{
    *caller = (struct etcd_caller){.etcd = etcd, .grpc.channel.fd = -1};
}

static void drop_reply(struct etcd_caller *caller)
{
    if (caller->reply)
        protobuf_c_message_free_unpacked(caller->reply, NULL);
    caller->reply = NULL;
}

void etcd_caller_close(struct etcd_caller *caller)
{
    drop_reply(caller);
    grpc_close(&caller->grpc);
}

static const struct etcd_member *member_of(const struct etcd_caller *caller)
{
    return &caller->etcd->members[caller->moves % caller->etcd->member_count];
}

static bool name_member(const struct etcd_caller *caller, struct fault *fault)
{
    struct fault cause = *fault;
    return FAIL(fault, FAULT_UNAVAILABLE, "etcd at %s: %.200s", member_of(caller)->text,
                cause.text);
}

bool etcd_move_on(struct etcd_caller *caller, struct fault *fault)
{
    struct etcd *etcd = caller->etcd;
    unsigned moves = caller->moves;
    name_member(caller, fault);
    pthread_mutex_lock(&etcd->lock);
    if (atomic_compare_exchange_strong(&etcd->moves, &moves, moves + 1))
        etcd->last_move = *fault;
    else if (etcd->last_move.kind != FAULT_NONE)
        *fault = etcd->last_move; /* That is what has cut this call short. */
    pthread_mutex_unlock(&etcd->lock);
    etcd_caller_close(caller);
    return false;
}

static bool complains_of(const struct grpc *grpc, const char *words)
{
    return strstr(grpc->complaint, words) != NULL;
}

static bool wants_new_token(const struct etcd_caller *caller)
{
    const struct grpc *grpc = &caller->grpc;
    return caller->etcd->password &&
           (grpc->status == GRPC_UNAUTHENTICATED || complains_of(grpc, "auth store is old") ||
            complains_of(grpc, "user name is empty"));
}

/* For a call that was sent. Any other member would give the same refusal. */
static bool take_failure(struct etcd_caller *caller, struct fault *fault)
{
    const struct grpc *grpc = &caller->grpc;
    bool is_refusal = grpc->status == GRPC_INVALID || grpc->status == GRPC_DENIED ||
                      grpc->status == GRPC_PRECONDITION || wants_new_token(caller);
    if (grpc->status == GRPC_EXHAUSTED && complains_of(grpc, "space exceeded"))
        caller->failure = ETCD_NO_SPACE;
    else if (grpc->status == GRPC_OUT_OF_RANGE && complains_of(grpc, "compacted"))
        caller->failure = ETCD_COMPACTED;
    else if (is_refusal || complains_of(grpc, "etcdserver: no leader"))
        caller->failure = ETCD_NOT_DONE;
    bool stays =
        is_refusal || caller->failure == ETCD_NO_SPACE || caller->failure == ETCD_COMPACTED;
    return stays ? name_member(caller, fault) : etcd_move_on(caller, fault);
}

static struct wait_limit limit_of(const struct etcd_caller *caller, uint64_t wait_ns)
{
    return (struct wait_limit){clock_now_ns() + wait_ns, &caller->etcd->moves, caller->moves};
}

static uint64_t answer_ns(const struct etcd_caller *caller)
{
    return (ANSWER_NS << min32(caller->silences / SILENCES_A_DOUBLING, DOUBLINGS_MAX)) +
           2 * caller->etcd->slow_ns;
}

/* Leaves caller->reply NULL if the member is silent. */
static bool receive(struct etcd_caller *caller, const ProtobufCMessageDescriptor *type,
                    const struct wait_limit *limit, struct fault *fault)
{
    struct bytes bytes;
    drop_reply(caller);
    enum grpc_progress progress = grpc_receive(&caller->grpc, limit, &bytes, fault);
    if (progress != GRPC_REPLIED)
        return progress == GRPC_SILENT || take_failure(caller, fault);
    caller->reply = protobuf_c_message_unpack(type, NULL, bytes.size, bytes.data);
    if (caller->reply)
        return true;
    fault_set(fault, FAULT_UNAVAILABLE, "its reply cannot be read");
    return etcd_move_on(caller, fault);
}

static void note_answer(struct etcd_caller *caller, uint64_t took_ns, uint64_t work_ns)
{
    uint64_t slow_ns = caller->etcd->slow_ns;
    uint64_t faded_ns = slow_ns - slow_ns / 8;
    uint64_t beyond_work_ns = took_ns - min64(took_ns, work_ns);
    caller->silences = 0;
    caller->etcd->slow_ns = max64(faded_ns, min64(beyond_work_ns, SLOW_NS_MAX));
}

static bool exchange(struct etcd_caller *caller, struct etcd_request request, const char *token,
                     struct fault *fault)
{
    uint64_t started_ns = clock_now_ns();
    struct wait_limit limit = limit_of(caller, answer_ns(caller) + request.work_ns);
    struct grpc_call call = {request.method, request.message, token, request.is_streaming};
    if (!grpc_start(&caller->grpc, call, fault))
        return etcd_move_on(caller, fault);
    caller->failure = ETCD_MAYBE_DONE;
    if (!receive(caller, request.reply_type, &limit, fault))
        return false;
    if (caller->reply) {
        note_answer(caller, clock_now_ns() - started_ns, request.work_ns);
        return true;
    }
    caller->silences += !wait_is_called_off(&limit);
    fault_set(fault, FAULT_UNAVAILABLE, "it did not answer in time");
    return etcd_move_on(caller, fault);
}

static bool connect_if_need_be(struct etcd_caller *caller, struct fault *fault)
{
    struct etcd *etcd = caller->etcd;
    unsigned moves = etcd->moves;
    if (etcd->is_stopping)
        return FAIL(fault, FAULT_UNAVAILABLE, "the server is stopping");
    if (grpc_is_open(&caller->grpc) && caller->moves == moves && !caller->grpc.is_streaming)
        return true;
    etcd_caller_close(caller);
    caller->moves = moves;
    const struct etcd_member *member = member_of(caller);
    struct wait_limit limit = limit_of(caller, answer_ns(caller));
    return grpc_open(&caller->grpc, &member->address, member->text, etcd->tls, &limit, fault) ||
           etcd_move_on(caller, fault);
}

static bool log_in(struct etcd_caller *caller, char token[ETCD_TOKEN_BYTES], struct fault *fault)
{
    struct etcd *etcd = caller->etcd;
    Etcd__LogIn message = ETCD__LOG_IN__INIT;
    message.user = etcd->user;
    message.password = (char *)etcd->password;
    bool passed = exchange(caller,
                           (struct etcd_request){"/etcdserverpb.Auth/Authenticate", &message.base,
                                                 &etcd__log_in_reply__descriptor, LOG_IN_NS, false},
                           "", fault);
    caller->failure = ETCD_NOT_DONE;
    if (!passed)
        return false;
    snprintf(token, ETCD_TOKEN_BYTES, "%s", ((const Etcd__LogInReply *)caller->reply)->token);
    pthread_mutex_lock(&etcd->lock);
    memcpy(etcd->token, token, ETCD_TOKEN_BYTES);
    pthread_mutex_unlock(&etcd->lock);
    return true;
}

bool etcd_call(struct etcd_caller *caller, struct etcd_request request, struct fault *fault)
{
    struct etcd *etcd = caller->etcd;
    char token[ETCD_TOKEN_BYTES] = "";
    caller->failure = ETCD_NOT_DONE;
    if (!connect_if_need_be(caller, fault))
        return false;
    if (!etcd->password)
        return exchange(caller, request, token, fault);
    pthread_mutex_lock(&etcd->lock);
    memcpy(token, etcd->token, sizeof token);
    pthread_mutex_unlock(&etcd->lock);
    if (token[0] != '\0') {
        if (exchange(caller, request, token, fault))
            return true;
        if (!wants_new_token(caller))
            return false;
    }
    return log_in(caller, token, fault) && exchange(caller, request, token, fault);
}

bool etcd_await_more(struct etcd_caller *caller, const ProtobufCMessageDescriptor *reply_type,
                     uint64_t wait_ns, struct fault *fault)
{
    struct wait_limit limit = limit_of(caller, wait_ns);
    if (!wait_is_called_off(&limit))
        return receive(caller, reply_type, &limit, fault);
    fault_set(fault, FAULT_UNAVAILABLE, "it was given up");
    return etcd_move_on(caller, fault);
}
