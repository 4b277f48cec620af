/* The digest by which replicas are compared. */
#include "server/cluster/replica/digest.h"
#include "tests/support/oracle.h"

#define BITS_MAX 100000

static bool bits[BITS_MAX];

static void add_in_some_form(struct digest *digest, const bool *from, size_t count)
{
    static uint8_t packed[BITS_MAX / 8 + 1];
    static uint64_t edges[BITS_MAX + 1];
    size_t edge_count = 0;
    memset(packed, 0xff, sizeof packed); /* Spare bits must not count. */
    for (size_t at = 0; at <= count; at++) {
        if ((at < count && from[at]) != (edge_count % 2 == 1))
            edges[edge_count++] = at;
        if (at < count && !from[at])
            packed[at / 8] ^= 1 << at % 8;
    }
    digest_add_chunk(digest, random_below(2)
                                 ? (struct chunk){count, CHUNK_BITS, packed, (count + 7) / 8, 0}
                                 : (struct chunk){count, CHUNK_RUNS, edges, 8 * edge_count, 0});
}

static uint64_t digest_in_some_chunks(struct listed vector)
{
    struct digest digest;
    size_t length = vector.summary.length;
    assert_true(digest_begin(&digest));
    digest_add_vector(&digest, &vector);
    for (size_t at = 0, count; at < length; at += count) {
        count = min64(1 + random_below(random_below(2) ? 100 : length), length - at);
        add_in_some_form(&digest, bits + at, count);
    }
    return digest_end(&digest);
}

static void it_depends_on_the_contents_alone(void **unused)
{
    (void)unused;
    for (int round = 0; round < 200; round++) {
        struct listed vector = {bytes_of_text("v"), .summary.length = 1 + random_below(BITS_MAX)};
        uint64_t mean_run = UINT64_C(1) << random_below(14);
        for (size_t at = 0; at < vector.summary.length; at++)
            bits[at] = (at > 0 && bits[at - 1]) != (random_below(mean_run + 1) == 0);
        uint64_t first = digest_in_some_chunks(vector);
        assert_int_equal(digest_in_some_chunks(vector), first);

        struct listed renamed = {bytes_of_text("w"), .summary = vector.summary};
        struct listed expiring = {vector.name, .summary = vector.summary, .expires_at_ms = 1};
        assert_int_not_equal(digest_in_some_chunks(renamed), first);
        assert_int_not_equal(digest_in_some_chunks(expiring), first);
        bits[round % 2 ? vector.summary.length - 1 : random_below(vector.summary.length)] ^= true;
        assert_int_not_equal(digest_in_some_chunks(vector), first);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {cmocka_unit_test(it_depends_on_the_contents_alone)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
