/* The order in which frames get room when the budget is nearly used up. */
#include "server/net/memory.h"
#include "tests/support/oracle.h"

enum {
    SMALL_BYTES = 256 << 10,
    MODERATE_BYTES = 2 << 20,
    HUGE_BYTES = 3 << 20,
    USED_BY_OTHERS = 146 << 20, /* Only a small frame fits beside it, or one that is overdue. */
    PASSES_UNTIL_OVERDUE = (32 << 20) / SMALL_BYTES,
};

static struct budget budget;
static struct service service = {.budget = &budget};
static struct network network;
static struct connections group;

/* In this protocol, a connection's peer is the size of its frame. */
static bool measure(void *peer, struct bytes received, size_t request_bytes_max,
                    size_t *frame_bytes, struct fault *fault)
{
    (void)received, (void)request_bytes_max, (void)fault;
    *frame_bytes = *(size_t *)peer;
    return true;
}

static const struct protocol protocol = {.measure = measure};

struct sender {
    struct connection connection;
    size_t frame_bytes;
};

static int start_anew(void **unused)
{
    (void)unused;
    budget = (struct budget){.used_bytes = USED_BY_OTHERS};
    network = (struct network){.service = &service};
    group.network = &network;
    for (enum frame_class line = 0; line < FRAME_CLASSES; line++)
        TAILQ_INIT(&group.memory_waiters[line]);
    return 0;
}

/* For a new frame, or for one that turns out to be larger. */
static bool gets_room(struct sender *sender, size_t frame_bytes)
{
    sender->frame_bytes = frame_bytes;
    sender->connection.group = &group;
    sender->connection.session.protocol = &protocol;
    sender->connection.session.peer = &sender->frame_bytes;
    return memory_reserve_or_wait(&sender->connection, frame_bytes);
}

static void finish(struct sender *sender)
{
    memory_end_reservation(&sender->connection);
    memory_account(&sender->connection);
}

static void let_small_frames_pass(int count)
{
    struct sender sender = {0};
    for (int i = 0; i < count; i++) {
        assert_true(gets_room(&sender, SMALL_BYTES));
        finish(&sender);
    }
}

static void give_a_turn(struct sender *sender, size_t frame_bytes)
{
    assert_false(gets_room(sender, frame_bytes));
    let_small_frames_pass(PASSES_UNTIL_OVERDUE - 1);
    assert_null(memory_next_served(&group));
    let_small_frames_pass(1);
    assert_ptr_equal(memory_next_served(&group), &sender->connection);
}

static void an_overdue_frame_keeps_its_turn_as_it_grows(void **unused)
{
    (void)unused;
    struct sender sender = {0};
    give_a_turn(&sender, MODERATE_BYTES);
    assert_true(gets_room(&sender, HUGE_BYTES));
    finish(&sender);
    assert_int_equal(budget.used_bytes, USED_BY_OTHERS);
}

/* A moderate frame has a turn, and grows to that size. */
static void check_that_the_lines_alternate(size_t grown_bytes)
{
    struct sender first = {0};
    struct sender moderate = {0};
    struct sender huge = {0};
    give_a_turn(&first, MODERATE_BYTES);
    assert_false(gets_room(&moderate, MODERATE_BYTES));
    assert_false(gets_room(&huge, HUGE_BYTES));
    let_small_frames_pass(PASSES_UNTIL_OVERDUE);
    assert_null(memory_next_served(&group));

    assert_true(gets_room(&first, grown_bytes));
    finish(&first);
    assert_ptr_equal(memory_next_served(&group), &huge.connection);
    let_small_frames_pass(PASSES_UNTIL_OVERDUE);
    assert_null(memory_next_served(&group));
    finish(&huge);
    assert_ptr_equal(memory_next_served(&group), &moderate.connection);
}

static void overdue_lines_take_turns(void **unused)
{
    (void)unused;
    check_that_the_lines_alternate(MODERATE_BYTES);
}

static void a_frame_that_grows_huge_does_not_use_up_the_turn_of_that_line(void **unused)
{
    (void)unused;
    check_that_the_lines_alternate(HUGE_BYTES);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_setup(an_overdue_frame_keeps_its_turn_as_it_grows, start_anew),
        cmocka_unit_test_setup(overdue_lines_take_turns, start_anew),
        cmocka_unit_test_setup(a_frame_that_grows_huge_does_not_use_up_the_turn_of_that_line,
                               start_anew),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
