/* Slots, the map of shards, its plans, and the chunks that travel between shards. */
#include <stdio.h>
#include <stdlib.h>

#include "server/coding/chunks.h"
#include "server/map/plan.h"
#include "tests/support/oracle.h"

static uint32_t slot(const char *name)
{
    return name_slot(bytes_of_text(name));
}

/* The numbers are those of Redis's CLUSTER KEYSLOT. */
static void slots_follow_redis(void **unused)
{
    (void)unused;
    assert_int_equal(slot("123456789"), 12739);
    assert_int_equal(slot("foo"), 12182);
    assert_int_equal(slot("x{foo}{bar}"), 12182);
    assert_int_equal(slot("}{foo}"), 12182);
    assert_int_equal(slot("foo{{bar}}zap"), slot("{bar"));
    assert_int_equal(slot("foo{}{bar}"), 8363);
}

static void a_long_name_has_the_slot_of_its_short_name(void **unused)
{
    (void)unused;
    char text[400];
    struct name name;
    struct fault fault;
    for (int before = 150; before < 300; before++) {
        snprintf(text, sizeof text, "%0*d{foo}%0*d", before, 0, 350 - before, 0);
        assert_true(name_set(&name, bytes_of_text(text), &fault));
        assert_int_equal(slot(text), slot(name.text));
        assert_true(before + 5 > NAME_STEM_BYTES || slot(text) == slot("foo"));
    }
}

/* Replaces the map with one that was read from its bytes. */
static void store_and_load(struct map **map)
{
    struct buffer first = {0};
    struct buffer second = {0};
    struct map *read;
    struct fault fault;
    assert_true(map_write(*map, &first));
    assert_true(map_read(buffer_as_bytes(&first), "s0", &read, &fault));
    assert_true(map_write(read, &second));
    assert_int_equal(first.end, second.end);
    assert_memory_equal(first.memory, second.memory, first.end);
    assert_memory_equal(read->owners, (*map)->owners, SLOTS);
    for (size_t i = 0; i < read->count; i++)
        assert_int_equal(read->shards[i].slot_count, (*map)->shards[i].slot_count);
    map_release(*map);
    *map = read;
    first.memory[random_below(first.end)] ^= 1 << random_below(8);
    assert_false(map_read(buffer_as_bytes(&first), "s0", &read, &fault));
    buffer_free(&first);
    buffer_free(&second);
}

/* Some moves are given up. Returns how many slots have moved. */
static uint32_t move_all(struct map **place)
{
    bool has_moved[SLOTS] = {0};
    uint32_t count = 0;
    for (struct plan_step step; plan_next_step(*place, &step); store_and_load(place)) {
        struct map *map = *place;
        bool hands_over = random_below(8) > 0;
        step.slots.first += random_below(2) * random_below(step.slots.end - step.slots.first);
        uint64_t serial = map->serial;
        size_t source = map->owners[step.slots.first];
        map_begin_move(map, step.slots, step.destination);
        map_end_copying(map, hands_over);
        assert_true(map->shards[source].serial > serial);
        assert_int_equal(map->move.other, hands_over ? source : step.destination);
        for (uint32_t at = step.slots.first; hands_over && at < step.slots.end; at++, count++) {
            assert_false(has_moved[at]);
            has_moved[at] = true;
        }
    }
    (*place)->move.phase = MOVE_NONE;
    plan_finish(*place);
    return count;
}

static void add_shard(struct map *map, unsigned number)
{
    char name[16];
    struct fault fault;
    snprintf(name, sizeof name, "s%u", number);
    assert_true(map_add_shard(map, name, &fault) && map_add_node(map, map->count - 1, name));
}

static void plans_give_equal_shares_and_move_no_slot_twice(void **unused)
{
    (void)unused;
    struct map *map = map_new(1000);
    add_shard(map, 0);
    for (unsigned round = 1; round < 100; round++) {
        size_t drained =
            map->count > 2 && random_below(3) == 0 ? random_below(map->count) : NO_SHARD;
        uint32_t most = drained != NO_SHARD ? map->shards[drained].slot_count
                                            : (uint32_t)(SLOTS / (map->count + 1));
        if (drained != NO_SHARD)
            map->shards[drained].state = SHARD_DRAINING;
        else
            add_shard(map, round);
        map->balances = drained == NO_SHARD;
        assert_int_equal(plan_slots_left(map), most);
        assert_int_equal(move_all(&map), most);
        assert_false(plan_has_work(map));
        if (drained != NO_SHARD)
            map_remove_shard(map, drained);
        store_and_load(&map);
        for (size_t i = 0; i < map->count; i++)
            assert_in_range(map->shards[i].slot_count, SLOTS / map->count, SLOTS / map->count + 1);
    }
    map_release(map);
}

static void nodes_are_found_and_removed_by_their_whole_address(void **unused)
{
    (void)unused;
    struct map *map = map_new(0);
    add_shard(map, 0);
    add_shard(map, 1);
    assert_true(map_add_node(map, 0, "s") && map_add_node(map, 0, "s11") &&
                map_add_node(map, 0, "t"));
    assert_string_equal(map->shards[0].addresses, "s0,s,s11,t");
    store_and_load(&map);
    assert_string_equal(map_other_shard_of(map, "s1"), "s1");
    assert_null(map_other_shard_of(map, "s11"));
    assert_null(map_other_shard_of(map, "nowhere"));
    map_remove_node(map, bytes_of_text("s"));
    map_remove_node(map, bytes_of_text("t"));
    map_remove_node(map, bytes_of_text("s0,s11"));
    assert_string_equal(map->shards[0].addresses, "s0,s11");
    map_release(map);
}

/* Returns its size on the way. */
static size_t send_chunk(struct chunk chunk)
{
    struct buffer coded = {0};
    struct coder writer = coder_writing(&coded);
    struct chunk read = {0};
    code_chunk(&writer, &chunk);
    struct coder reader = coder_reading(coded.memory, coded.end);
    code_chunk(&reader, &read);
    assert_true(reader.state == CODER_SOUND && reader.at == coded.end);
    assert_true(read.length == chunk.length && read.form == chunk.form);
    assert_true(bytes_equal((struct bytes){read.data, read.data_bytes},
                            (struct bytes){chunk.data, chunk.data_bytes}));
    coder_free(&reader);
    buffer_free(&coded);
    return reader.size;
}

static void chunks_travel_compressed_and_come_back_the_same(void **unused)
{
    (void)unused;
    static uint64_t words[40000];
    for (size_t i = 0; i < COUNT_OF(words); i++)
        words[i] = random_word();
    for (size_t count = 0; count < COUNT_OF(words); count = 3 * count + 1)
        for (enum chunk_form form = CHUNK_BITS; form <= CHUNK_RUNS; form++)
            send_chunk((struct chunk){random_word(), form, words, 8 * count, 0});
    for (size_t i = 0; i < 3 * COUNT_OF(words); i++)
        words[i / 3] &= random_word(); /* One bit in 16 stays, so the entropy is 0.34. */
    assert_in_range(send_chunk((struct chunk){0, CHUNK_BITS, words, sizeof words, 0}), 1,
                    sizeof words * 45 / 100);
    for (size_t i = 0; i < COUNT_OF(words); i += 2) {
        words[i] = (i > 0 ? words[i - 1] : 0) + 1 + random_below(1000);
        words[i + 1] = words[i] + 1;
    }
    assert_in_range(send_chunk((struct chunk){0, CHUNK_RUNS, words, sizeof words, 0}), 1,
                    COUNT_OF(words) / 2 * 5 / 2);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(slots_follow_redis),
        cmocka_unit_test(a_long_name_has_the_slot_of_its_short_name),
        cmocka_unit_test(plans_give_equal_shares_and_move_no_slot_twice),
        cmocka_unit_test(nodes_are_found_and_removed_by_their_whole_address),
        cmocka_unit_test(chunks_travel_compressed_and_come_back_the_same),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
