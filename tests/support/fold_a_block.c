/* fold_a_block DIRECTORY NAME: leaves a vector in the middle of a fold, for record_release.py. */
#include "tests/support/fixture.h"

#include <stdio.h>

int main(int argc, char **argv)
{
    struct fixture fixture = {.max_bytes = UINT64_C(1) << 30};
    struct vector vector;
    assert_int_equal(argc, 3);
    struct name name = name_of(argv[2]);
    snprintf(fixture.path, sizeof fixture.path, "%s", argv[1]);
    assert_true(fixture_open(&fixture));
    fixture_hold_folds(&fixture);
    fixture_fold_a_block(&fixture, name.text);
    assert_true(catalogue_get(fixture_snapshot(&fixture), &name, 0, &vector, &fixture.fault));
    assert_true(vector.pending.folding > 1 && vector.pending.folded_to > 0);
    fixture_close(&fixture);
    return 0;
}
