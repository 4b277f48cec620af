/* Writes of several clients at once: their order, their turns, and their cancellation. */
#include "tests/support/fixture.h"

#include "storage/write/conflict.h"
#include "storage/write/write.h"

#include <stdlib.h>

#define BLOCK (1 << 18)
#define TREE_BLOCK (UINT64_C(1) << 22)

static struct command set_of(const char *name, uint64_t *positions, size_t count)
{
    return (struct command){COMMAND_SET, bytes_of_text(name), .change = {positions, count}};
}

static struct command combine_of(const char *name, const struct bytes *sources, size_t count)
{
    return (struct command){COMMAND_COMBINE, bytes_of_text(name),
                            .combine = {COMBINE_XOR, sources, count}};
}

static struct command remove_of(const char *name)
{
    return (struct command){.kind = COMMAND_REMOVE, .name = bytes_of_text(name)};
}

static void build_empty(struct fixture *fixture, const char *name, uint32_t depth)
{
    assert_int_equal(
        fixture_runs(fixture, name, (struct upload_request){.layout.depth = depth}, 0, NULL, 0),
        FAULT_NONE);
}

static void build_random(struct fixture *fixture, const char *name, struct oracle *oracle)
{
    oracle_append(oracle, PATTERN_RANDOM, 4 * BLOCK);
    assert_int_equal(fixture_upload(fixture, name, (struct upload_request){0}, oracle, 0),
                     FAULT_NONE);
}

static struct fixture *with_smallest_steps(void **state)
{
    struct fixture *fixture = *state;
    fixture->smallest_steps = true;
    fixture_reopen(fixture);
    return fixture;
}

static size_t place_of(const struct write_list *list, const struct write *write)
{
    size_t place = 0;
    for (const struct write *other = list->first; other != write; other = other->next)
        place++;
    return place;
}

static void a_long_write_holds_up_only_its_own_name_and_origin(void **state)
{
    struct fixture *fixture = *state;
    uint64_t positions[64];
    for (size_t i = 0; i < COUNT_OF(positions); i++)
        positions[i] = i * TREE_BLOCK;
    build_empty(fixture, "long", 8);
    build_empty(fixture, "short", 0);
    struct origin origins[3] = {{0}};
    struct command commands[] = {set_of("long", positions, 64),
                                 {.kind = COMMAND_ABORT},
                                 remove_of("long"),
                                 set_of("short", (uint64_t[]){3}, 1)};
    struct write writes[COUNT_OF(commands)];
    struct write_list over = {0};
    for (size_t i = 0; i < COUNT_OF(writes); i++) {
        writes[i] = write_of(&commands[i], &origins[i ? i - 1 : 0]);
        store_add_write(fixture->store, &writes[i]);
    }
    fixture_settle(fixture, &over);
    for (size_t i = 0; i < COUNT_OF(writes); i++)
        assert_int_equal(place_of(&over, &writes[i]), (i + 1) % 4);
    assert_int_equal(writes[2].result.summary.ones, 64);
    fixture_check_no_garbage(fixture);
}

static void origins_take_turns_even_on_one_vector(void **state)
{
    struct fixture *fixture = *state;
    static struct write writes[41];
    struct origin origins[2] = {{0}};
    struct command command = set_of("v", (uint64_t[]){3}, 1);
    struct write_list over = {0};
    build_empty(fixture, "v", 8);
    for (size_t i = 0; i < COUNT_OF(writes); i++) {
        writes[i] = write_of(&command, &origins[i == 40]);
        store_add_write(fixture->store, &writes[i]);
    }
    fixture_settle(fixture, &over);
    assert_int_equal(place_of(&over, &writes[40]), 1);
}

static void deletes_do_not_pass_a_compact(void **state)
{
    struct fixture *fixture = *state;
    static struct write writes[41];
    struct origin origins[3] = {{0}};
    struct bytes name = bytes_of_text("v");
    struct command remove = {COMMAND_REMOVE_MANY, .remove_many = {&name, 1}, .as_set = true};
    struct command compact = {.kind = COMMAND_COMPACT};
    struct write_list over = {0};
    for (size_t i = 0; i < COUNT_OF(writes); i++) {
        writes[i] = write_of(i == 1 ? &compact : &remove, &origins[i == 1 ? 2 : i / 2 % 2]);
        store_add_write(fixture->store, &writes[i]);
    }
    fixture_settle(fixture, &over);
    assert_int_equal(place_of(&over, &writes[1]), 1);
}

static void writes_with_many_names_conflict_by_any_one(void **state)
{
    (void)state;
    char texts[41][2] = {{0}};
    struct bytes many[41];
    for (size_t i = 0; i < COUNT_OF(many); i++) {
        texts[i][0] = (char)('A' + i);
        many[i] = bytes_of_text(texts[i]);
    }
    for (size_t count = 1; count <= 22; count++) {
        struct command commands[] = {{COMMAND_REMOVE_MANY, .remove_many = {many + 20, 20}},
                                     combine_of("z", many, count)};
        struct write writes[2];
        for (size_t i = 0; i < 2; i++) {
            writes[i] = write_of(&commands[i], NULL);
            assert_true(write_check(&writes[i]) && write_index_names(&writes[i]));
        }
        assert_int_equal(write_conflicts(&writes[0], &writes[1]), count > 20);
        assert_int_equal(write_uses(&writes[1], many[15]), count > 15);
        assert_true(write_uses(&writes[1], bytes_of_text("z")));
        write_release(&writes[0], NULL);
        write_release(&writes[1], NULL);
    }
}

static void a_smaller_write_passes_a_crowd_of_long_ones(void **state)
{
    struct fixture *fixture = with_smallest_steps(state);
    enum {
        CROWD = 50
    };
    static struct write writes[CROWD + 1];
    static struct origin origins[CROWD + 1];
    static struct command commands[CROWD + 1];
    char names[CROWD + 1][2] = {{0}};
    struct oracle oracle = {0};
    struct bytes sources[3];
    struct write_list over = {0};
    build_random(fixture, "source", &oracle);
    for (size_t i = 0; i < COUNT_OF(sources); i++)
        sources[i] = bytes_of_text("source");
    for (size_t i = 0; i <= CROWD; i++) {
        names[i][0] = (char)('A' + i);
        commands[i] = combine_of(names[i], sources, i < CROWD ? 3 : 1);
        writes[i] = write_of(&commands[i], &origins[i]);
        store_add_write(fixture->store, &writes[i]);
    }
    fixture_settle(fixture, &over);
    assert_in_range(place_of(&over, &writes[CROWD]), 0, 5);
    for (size_t i = 0; i <= CROWD; i++)
        assert_true(fixture_agrees(fixture, names[i], &oracle, 10));
    oracle_free(&oracle);
}

/* A few vectors that all have 4 blocks, as plain bits. A missing one has no bits. */
struct model {
    struct oracle vectors[3];
};

static const char *const names[] = {"a", "b", "c"};

struct random_write {
    size_t target, source;
    uint64_t positions[3];
    struct bytes sources[2];
    struct command command;
    struct write write;
};

static void make_random_write(struct random_write *made)
{
    made->target = random_below(3);
    made->source = (made->target + 1 + random_below(2)) % 3;
    made->sources[0] = bytes_of_text(names[made->source]);
    made->sources[1] = bytes_of_text(names[made->target]);
    for (size_t i = 0; i < COUNT_OF(made->positions); i++)
        made->positions[i] = random_below(4 * BLOCK);
    size_t choice = random_below(12);
    if (choice < 6)
        made->command = combine_of(names[made->target], made->sources, 1 + choice % 2);
    else if (choice < 10)
        made->command = set_of(names[made->target], made->positions, COUNT_OF(made->positions));
    else if (choice < 11)
        made->command = remove_of(names[made->target]);
    else
        made->command =
            (struct command){COMMAND_RENAME, made->sources[0], .rename = {made->sources[1], true}};
}

/* False if a vector that it needs is missing. */
static bool apply(struct model *model, const struct random_write *made)
{
    struct oracle *target = &model->vectors[made->target];
    struct oracle *source = &model->vectors[made->source];
    enum command_kind kind = made->command.kind;
    bool needs_source = kind == COMMAND_COMBINE || kind == COMMAND_RENAME;
    bool needs_target =
        !needs_source || (kind == COMMAND_COMBINE && made->command.combine.count > 1);
    if ((needs_source && !source->bits) || (needs_target && !target->bits))
        return false;
    if (!needs_target) {
        oracle_free(target);
        oracle_append(target, PATTERN_ZEROS, source->length);
    }
    for (size_t i = 0; needs_source && i < source->length; i++)
        target->bits[i] ^= source->bits[i];
    for (size_t i = 0; kind == COMMAND_SET && i < COUNT_OF(made->positions); i++)
        target->bits[made->positions[i]] = 1;
    if (kind == COMMAND_REMOVE || kind == COMMAND_RENAME)
        oracle_free(kind == COMMAND_REMOVE ? target : source);
    return true;
}

/* Writes that arrive while others are under way, such as `a <- b` beside `b <- a`. */
static void writes_take_effect_in_the_order_that_they_end(void **state)
{
    struct fixture *fixture = with_smallest_steps(state);
    struct model model = {0};
    for (size_t round = 0; round < rounds_or(25); round++) {
        struct random_write made[8];
        struct origin origins[4] = {{0}};
        struct write_list over = {0};
        for (size_t v = 0; v < 3; v++)
            if (!model.vectors[v].bits)
                build_random(fixture, names[v], &model.vectors[v]);
        for (size_t i = 0; i < COUNT_OF(made); i++) {
            make_random_write(&made[i]);
            made[i].write = write_of(&made[i].command, &origins[random_below(4)]);
            store_add_write(fixture->store, &made[i].write);
            for (size_t passes = random_below(4); passes > 0; passes--)
                store_pass(fixture->store, &over);
        }
        fixture_settle(fixture, &over);
        for (size_t i = 0; i < COUNT_OF(made); i++)
            for (size_t later = i + 1; later < COUNT_OF(made); later++)
                if (made[i].write.origin == made[later].write.origin)
                    assert_true(place_of(&over, &made[i].write) <
                                place_of(&over, &made[later].write));
        for (const struct write *write = over.first; write; write = write->next) {
            const void *own = (const char *)write - offsetof(struct random_write, write);
            assert_int_equal(write->fault.kind, apply(&model, own) ? FAULT_NONE : FAULT_NOT_FOUND);
        }
        for (size_t v = 0; v < 3; v++)
            assert_int_equal(fixture_agrees(fixture, names[v], &model.vectors[v], 300),
                             model.vectors[v].bits != NULL);
    }
    fixture_check_no_garbage(fixture);
    for (size_t v = 0; v < 3; v++)
        oracle_free(&model.vectors[v]);
}

static void a_cancelled_write_takes_the_later_ones_of_its_origin_along(void **state)
{
    enum {
        DEADLINE,
        GONE,
        STOP,
        CAUSES
    };
    struct fixture *fixture = with_smallest_steps(state);
    struct oracle big = {0};
    const struct bytes source = bytes_of_text("big");
    build_random(fixture, "big", &big);
    for (size_t cause = 0; cause < CAUSES; cause++) {
        struct origin origins[2] = {{0}};
        struct command commands[] = {combine_of("merged", &source, 1), remove_of("big"),
                                     set_of("big", NULL, 0)};
        struct write writes[3];
        struct write_list over = {0};
        for (size_t i = 0; i < 3; i++) {
            writes[i] = write_of(&commands[i], &origins[i / 2]);
            store_add_write(fixture->store, &writes[i]);
        }
        for (size_t passes = 0; passes < 2; passes++)
            store_pass(fixture->store, &over);
        if (cause == DEADLINE)
            writes[0].deadline_ns = 0;
        else if (cause == GONE)
            store_origin_abandon(&origins[0]);
        else
            store_begin_stop(fixture->store);
        fixture_settle(fixture, &over);
        assert_int_equal(writes[0].fault.kind, cause == STOP ? FAULT_SYSTEM : FAULT_TIMEOUT);
        assert_int_equal(writes[1].fault.kind, FAULT_SYSTEM);
        assert_int_equal(writes[2].fault.kind, FAULT_NONE);
        fixture_reopen(fixture);
        assert_true(fixture_agrees(fixture, "big", &big, 100));
        assert_int_equal(fixture_usage(fixture).vectors, 1);
        fixture_check_no_garbage(fixture);
    }
    oracle_free(&big);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        STORE_TEST(a_long_write_holds_up_only_its_own_name_and_origin),
        STORE_TEST(origins_take_turns_even_on_one_vector),
        STORE_TEST(deletes_do_not_pass_a_compact),
        cmocka_unit_test(writes_with_many_names_conflict_by_any_one),
        STORE_TEST(a_smaller_write_passes_a_crowd_of_long_ones),
        STORE_TEST(writes_take_effect_in_the_order_that_they_end),
        STORE_TEST(a_cancelled_write_takes_the_later_ones_of_its_origin_along),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
