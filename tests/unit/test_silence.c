/* For how long a client passes a silent node over. */
#include "client/lib/silence.h"
#include "tests/support/oracle.h"

static void it_doubles_when_it_runs_out_however_many_greetings_fail(void **unused)
{
    (void)unused;
    const uint64_t spans_ms[] = {5000, 10000, 20000, 30000, 30000};
    struct silence silence = {0};
    uint64_t now_ms = 1000;
    for (size_t i = 0; i < sizeof spans_ms / sizeof *spans_ms; i++) {
        assert_false(silence_holds(&silence, now_ms));
        silence_note_timeout(&silence, now_ms);
        silence_note_timeout(&silence, now_ms + 1500);
        now_ms += spans_ms[i];
        assert_true(silence_holds(&silence, now_ms - 1));
    }
    assert_false(silence_holds(&silence, now_ms));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(it_doubles_when_it_runs_out_however_many_greetings_fail),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
