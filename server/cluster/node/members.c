#include "server/cluster/node/members.h"

#include <stdlib.h>

#include "proto/text.h"
#include "server/coding/results.h"

#define DOWN_AFTER_NS (3 * SECOND_NS)
#define CLOCK_GAP_MS_MAX 60000
#define RUN_OVER_AFTER_NS (30 * SECOND_NS)

static int descending(const void *a, const void *b)
{
    uint64_t first = *(const uint64_t *)a;
    uint64_t second = *(const uint64_t *)b;
    return (first < second) - (first > second);
}

uint64_t members_majority_reaches(uint64_t *values, size_t count)
{
    qsort(values, count, sizeof *values, descending);
    return values[count / 2];
}

/* Later versions may add to its end. */
static void code_record(struct coder *coder, struct known_member *member)
{
    member->log_version = code_number(coder, member->log_version);
    member->run = code_number(coder, member->run);
    member->date_ms = code_number(coder, member->date_ms);
    member->needs = code_number(coder, member->needs);
    member->room_bytes = code_number(coder, member->room_bytes);
    code_member(coder, &member->shown);
}

static enum member_state own_state(const struct node *node)
{
    struct fault unused;
    if (node->workers_end)
        return MEMBER_DOWN;
    if (node->applier.is_copying)
        return MEMBER_CATCHING_UP;
    if (!node_serves(node, false, &unused))
        return MEMBER_FAILED;
    return node_is_behind(node) ? MEMBER_CATCHING_UP : MEMBER_SERVING;
}

/* While it is far behind, it keeps the entries that it reads, so etcd need not. */
static uint64_t first_needed(const struct node *node)
{
    bool is_far_behind = node->applier.copy != COPY_UNNEEDED ||
                         backlog_is_long(&node->applier.backlog) ||
                         node_applied(node) < node->ledger.first;
    return is_far_behind ? node->read_index : node_applied(node);
}

static struct known_member describe_self(const struct node *node)
{
    struct fault fault;
    struct known_member self = {.shown = {.state = own_state(node),
                                          .applied = node_applied(node),
                                          .audit = node->auditor.audit},
                                .log_version = LOG_VERSION,
                                .run = node->run,
                                .date_ms = clock_date_ms(),
                                .needs = first_needed(node),
                                .room_bytes = node->room.bytes};
    memcpy(self.shown.address, node->address, sizeof node->address);
    if (!node->workers_end && !node_is_ready(node, &fault))
        text_copy(self.shown.problem, MEMBER_TEXT_BYTES, fault.text, strlen(fault.text));
    return self;
}

bool members_write_own(const struct node *node, struct buffer *record)
{
    struct known_member self = describe_self(node);
    struct coder coder = coder_writing(record);
    buffer_consume(record, buffer_size(record));
    code_record(&coder, &self);
    return coder.state == CODER_SOUND;
}

static struct known_member read_record(struct etcd_item item, size_t prefix_bytes)
{
    struct known_member member = {.changed_at = item.changed_at};
    struct coder coder = coder_reading((uint8_t *)item.value.data, item.value.size);
    code_record(&coder, &member);
    if (coder.state != CODER_SOUND)
        member = (struct known_member){
            .shown = {.state = MEMBER_FAILED, .problem = "its record cannot be read"},
            .log_version = LOG_VERSION,
            .changed_at = item.changed_at};
    prefix_bytes = min64(prefix_bytes, item.key.size);
    text_copy(member.shown.address, MEMBER_ADDRESS_BYTES, item.key.data + prefix_bytes,
              item.key.size - prefix_bytes);
    return member;
}

const struct known_member *members_find(const struct node *node, struct bytes address)
{
    const struct membership *all = &node->membership;
    for (const struct known_member *member = all->members; member < all->members + all->count;
         member++)
        if (bytes_equal(bytes_of_text(member->shown.address), address))
            return member;
    return NULL;
}

/* The most that over half of those which run have. One that is full must not stop the others. */
static uint64_t room_of_majority(const struct node *node)
{
    const struct membership *all = &node->membership;
    uint64_t rooms[ROSTER_MEMBERS_MAX];
    size_t count = 0;
    for (const struct known_member *member = all->members; member < all->members + all->count;
         member++)
        if (member_keeps_up(member))
            rooms[count++] = member->run == node->run ? UINT64_MAX : member->room_bytes;
    return count > 0 ? members_majority_reaches(rooms, count) : UINT64_MAX;
}

/* How far this node's clock was set since it last read the records. */
static int64_t clock_step_ms(const struct membership *all)
{
    uint64_t passed_ms = (clock_now_ns() - all->read_ns) / MILLISECOND_NS;
    return (int64_t)(clock_date_ms() - all->read_date_ms - passed_ms);
}

/* Carries over what this node has seen of a member, from the record that it had read before. */
static void carry_over(const struct node *node, const struct known_member *old,
                       struct known_member *member, bool could_be_heard)
{
    bool has_changed = old->changed_at != member->changed_at;
    member->was_seen_to_change = has_changed || old->was_seen_to_change;
    if (!has_changed)
        member->clock_behind_ms = old->clock_behind_ms + clock_step_ms(&node->membership);
    if (!has_changed && (could_be_heard || old->shown.state == MEMBER_DOWN))
        member->heard_ns = old->heard_ns;
    if (old->needs == member->needs && member->needs < node->head)
        member->moved_ns = old->moved_ns;
}

void members_update(struct node *node, const struct etcd_txn *txn, size_t place,
                    bool could_be_heard)
{
    struct known_member members[ROSTER_MEMBERS_MAX];
    size_t count = min64(etcd_found_count(txn, place), ROSTER_MEMBERS_MAX);
    size_t prefix_bytes = strlen(key_of_member(&node->keys, "").text);
    uint64_t now_ns = clock_now_ns();
    for (size_t i = 0; i < count; i++) {
        struct known_member *member = &members[i];
        *member = read_record(etcd_found(txn, place, i), prefix_bytes);
        member->clock_behind_ms = (int64_t)(clock_date_ms() - member->date_ms);
        member->heard_ns = member->moved_ns = now_ns;
        const struct known_member *old = members_find(node, bytes_of_text(member->shown.address));
        if (old)
            carry_over(node, old, member, could_be_heard);
        if (now_ns - member->heard_ns >= DOWN_AFTER_NS) {
            member->shown.state = MEMBER_DOWN;
            member->shown.problem[0] = '\0';
        }
    }
    memcpy(node->membership.members, members, count * sizeof *members);
    node->membership.count = count;
    node->membership.room_of_majority = room_of_majority(node);
    node->membership.read_ns = now_ns;
    node->membership.read_date_ms = clock_date_ms();
}

bool members_have_majority(const struct node *node)
{
    size_t count = 0;
    for (size_t i = 0; i < node->membership.count; i++)
        count += member_keeps_up(&node->membership.members[i]);
    return 2 * count > node->membership.count;
}

/* A clock that is ahead does more harm, so that one gives way in a tie. */
bool members_check_clock(const struct node *node, struct fault *fault)
{
    size_t up = 0;
    size_t behind = 0;
    size_t ahead = 0;
    bool is_sure = true;
    int64_t step_ms = clock_step_ms(&node->membership);
    for (size_t i = 0; i < node->membership.count; i++) {
        const struct known_member *member = &node->membership.members[i];
        if (!member_keeps_up(member) && member->run != node->run)
            continue;
        up++;
        int64_t behind_ms = member->run == node->run ? 0 : member->clock_behind_ms + step_ms;
        behind += behind_ms > CLOCK_GAP_MS_MAX;
        ahead += behind_ms < -CLOCK_GAP_MS_MAX;
        is_sure = is_sure && member->was_seen_to_change;
    }
    if (behind + ahead == 0 || (2 * behind < up && 2 * ahead <= up))
        return true;
    return FAIL(fault, FAULT_UNAVAILABLE, "%s",
                is_sure ? "its clock differs from the other members' by over a minute"
                        : "it has not yet compared its clock with the other members'");
}

bool members_run_is_over(const struct node *node, uint64_t run)
{
    for (size_t i = 0; i < node->membership.count; i++) {
        const struct known_member *member = &node->membership.members[i];
        if (member->run == run)
            return clock_now_ns() - member->heard_ns >= RUN_OVER_AFTER_NS;
    }
    return true;
}

bool members_check_know(const struct node *node, enum command_kind kind, struct fault *fault)
{
    for (size_t i = 0; i < node->membership.count; i++) {
        const struct known_member *member = &node->membership.members[i];
        if (member->log_version < log_version_of(kind))
            return FAIL(fault, FAULT_UNSUPPORTED,
                        "the member %s does not know this command; upgrade it, or forget it",
                        member->shown.address);
    }
    return true;
}

void members_describe(const struct node *node, struct roster *roster)
{
    struct known_member self = describe_self(node);
    *roster = (struct roster){.cluster = node->options.cluster,
                              .shard = node->options.shard,
                              .head = node->head,
                              .log_entries = ledger_end(&node->ledger) - node->ledger.first,
                              .log_bytes = ledger_weight_from(&node->ledger, 0),
                              .count = node->membership.count,
                              .self = node->membership.count};
    for (size_t i = 0; i < roster->count; i++) {
        roster->members[i] = node->membership.members[i].shown;
        if (clock_now_ns() - node->membership.read_ns >= DOWN_AFTER_NS)
            roster->members[i].state = MEMBER_UNKNOWN;
        if (strcmp(roster->members[i].address, node->address) == 0)
            roster->self = i;
    }
    roster->self = min64(roster->self, ROSTER_MEMBERS_MAX - 1);
    roster->members[roster->self] = self.shown;
    roster->count = max64(roster->count, roster->self + 1);
}
