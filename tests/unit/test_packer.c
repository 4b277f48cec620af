/* However bits and runs are mixed, the library's chunks add up to the same bits. */
#include "tests/support/oracle.h"

#include <stdlib.h>
#include <string.h>

#include "client/common/packer.h"

static struct packer packer;
static size_t forms_seen[3];

/* Checks the packer's chunk against the bits from `start` on, and returns where it ends. */
static size_t check_chunk(const struct oracle *oracle, size_t start)
{
    struct chunk chunk = packer_finish(&packer);
    const uint8_t *bytes = chunk.data;
    const uint64_t *values = chunk.data;
    assert_in_range(chunk.length, 1, oracle->length - start);
    uint8_t *bits = calloc(chunk.length, 1);
    for (size_t i = 0; chunk.form == CHUNK_BITS && i < chunk.length; i++)
        bits[i] = bytes[i / 8] >> i % 8 & 1;
    for (size_t i = 0; chunk.form == CHUNK_POSITIONS && i < chunk.data_bytes / 8; i++)
        bits[values[i]] = 1;
    for (size_t i = 0; chunk.form == CHUNK_RUNS && i < chunk.data_bytes / 8; i += 2)
        memset(bits + values[i], 1, values[i + 1] - values[i]);
    assert_int_equal(memcmp(bits, oracle->bits + start, chunk.length), 0);
    free(bits);
    forms_seen[chunk.form] += chunk.data_bytes > 0;
    packer_clear(&packer);
    return start + chunk.length;
}

static void chunks_hold_what_was_added(void **state)
{
    (void)state;
    for (size_t round = 0; round < 2 * PATTERNS; round++) {
        struct oracle oracle = {0};
        oracle_append(&oracle, round % PATTERNS, 1 + random_below(6 << 20));
        uint8_t *bytes = oracle_pack(&oracle, 0, oracle.length);
        size_t sent = 0;
        for (size_t at = 0, added; at < oracle.length; at += added) {
            size_t end = at + 1;
            if (round >= PATTERNS && random_below(100) == 0) {
                added = packer_add_bits(&packer, bytes, at, 1 + edgy_below(oracle.length - at));
            } else {
                while (end < oracle.length && oracle.bits[end] == oracle.bits[at])
                    end++;
                added = packer_add_run(&packer, oracle.bits[at], end - at);
            }
            sent = added ? sent : check_chunk(&oracle, sent);
        }
        assert_int_equal(check_chunk(&oracle, sent), oracle.length);
        free(bytes);
        oracle_free(&oracle);
    }
    assert_true(forms_seen[0] && forms_seen[1] && forms_seen[2]);
}

int main(void)
{
    const struct CMUnitTest tests[] = {cmocka_unit_test(chunks_hold_what_was_added)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
