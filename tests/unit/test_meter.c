/* The estimate by which replicas refuse a result that is too large. */
#include "storage/edit/meter.h"
#include "tests/support/oracle.h"

#define BLOCK_BITS 4096
#define LENGTH (20 * BLOCK_BITS + 100)

static bool bits[LENGTH];
static uint8_t packed[LENGTH / 8 + 1];

static void fill(void)
{
    uint64_t mean_run = UINT64_C(1) << random_below(15);
    memset(packed, 0, sizeof packed);
    for (size_t at = 0; at < LENGTH; at++) {
        bits[at] = (at > 0 && bits[at - 1]) != (random_below(mean_run + 1) == 0);
        packed[at / 8] |= bits[at] << at % 8;
    }
}

static void add_in_some_way(struct meter *meter)
{
    for (size_t at = 0, end; at < LENGTH; at = end) {
        size_t limit = min64(at + 1 + random_below(random_below(2) ? 70 : 3 * BLOCK_BITS), LENGTH);
        for (end = at; end < limit && bits[end] == bits[at];)
            end++;
        if (random_below(2))
            meter_add_run(meter, bits[at], end - at);
        else
            meter_add_bits(meter, packed, at, (end = limit) - at);
    }
}

static void it_goes_by_the_edges_of_whole_blocks(void **unused)
{
    (void)unused;
    for (int round = 0; round < 300; round++) {
        struct meter meter = {.block_bits = BLOCK_BITS, .makes_trees = round % 2};
        uint64_t bytes = 0;
        uint64_t growth_bytes = 0;
        fill();
        add_in_some_way(&meter);
        for (size_t start = 0; start + BLOCK_BITS <= LENGTH; start += BLOCK_BITS) {
            uint64_t edges = 0;
            for (size_t at = start + 1; at < start + BLOCK_BITS; at++)
                edges += bits[at] != bits[at - 1];
            bool is_tree = meter.makes_trees && edges > 0;
            bytes += is_tree ? BLOCK_BITS / 8 : min64(2 * edges, BLOCK_BITS / 8);
            growth_bytes +=
                is_tree && 32 * edges < BLOCK_BITS / 8 ? BLOCK_BITS / 8 - 32 * edges : 0;
        }
        assert_int_equal(meter.bytes, bytes);
        assert_int_equal(meter.growth_bytes, growth_bytes);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {cmocka_unit_test(it_goes_by_the_edges_of_whole_blocks)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
