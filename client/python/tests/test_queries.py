import numpy as np
import pytest
from numpy.testing import assert_array_equal

import rankd


@pytest.mark.parametrize("layout", ["succinct", "fast"])
@pytest.mark.parametrize("density", [0, 0.001, 0.5, 1])
def test_every_query_agrees_with_numpy(client, rng, layout, density):
    bits = rng.random(600_001) < density
    ones, zeros = np.flatnonzero(bits), np.flatnonzero(~bits)
    ranks = np.concatenate([[0], np.cumsum(bits)])
    assert client.build("v", bits, layout=layout) == rankd.Summary(bits.size, ones.size)

    inside = np.append(rng.integers(0, bits.size, 2000), [0, bits.size - 1])
    edges = np.append(inside, bits.size)
    assert_array_equal(client.rank("v", edges), ranks[edges])
    assert_array_equal(client.rank_zeros("v", edges), edges - ranks[edges])
    assert_array_equal(client.get("v", inside), bits[inside])
    assert_array_equal(client.select("v", np.arange(0, ones.size, 97)), ones[::97])
    assert_array_equal(client.select_zeros("v", np.arange(0, zeros.size, 97)), zeros[::97])
    ones_or_none = np.append(ones, -1)
    assert_array_equal(client.next("v", inside), ones_or_none[ranks[inside]])
    assert_array_equal(client.prev("v", inside), ones_or_none[ranks[inside + 1] - 1])
    start, end = np.sort(rng.choice(edges, (2, 2000)), axis=0)
    assert_array_equal(client.count("v", start, end), ranks[end] - ranks[start])


def test_answers_have_the_shape_of_the_question(client):
    client.build("v", rankd.Positions([2, 3, 5, 7], 10))
    scalars = [client.rank("v", 4), client.select("v", np.uint8(3)), client.next("v", 8),
               client.count("v", 3, 8)]
    assert scalars == [2, 7, -1, 3]
    assert {type(each) for each in scalars} == {int}
    assert client.get("v", 2) is True
    assert client.get("v", [2]).dtype == np.bool_
    assert client.rank("v", range(3)).dtype == np.int64
    assert client.rank("v", np.array([[0, 4], [6, 10]], ">u2").T).tolist() == [[0, 3], [2, 4]]
    assert client.count("v", [[0], [3]], [4, 10]).tolist() == [[2, 4], [1, 3]]
    assert client.rank("v", []).shape == client.count("v", [], []).shape == (0,)
    with pytest.raises(rankd.NotFoundError):
        client.rank("missing", [])


def test_large_batches_are_split(client, rng):
    bits = rng.random(5000) < 0.5
    ranks = np.concatenate([[0], np.cumsum(bits)])
    client.build("v", bits, layout="fast")
    positions = rng.integers(0, bits.size, 2**20 + 3)
    assert_array_equal(client.rank("v", positions), ranks[positions])
    assert_array_equal(client.count("v", positions, bits.size), ranks[-1] - ranks[positions])


def test_huge_positions_stay_exact(client):
    last = 2**62 - 1
    client.build("v", rankd.Positions([last - 1, last], 2**62))
    assert client.select("v", [0, 1]).tolist() == [last - 1, last]
    # Left to itself, numpy makes floats of this mixture.
    assert client.rank("v", [np.uint64(last), np.int64(2**62)]).tolist() == [1, 2]


@pytest.mark.parametrize("value, error", [
    (-1, ValueError), ([0, -1], ValueError), (np.array([-1], np.int8), ValueError),
    (2**62 + 1, ValueError), (2**64, ValueError), ([1, 2**64 + 1], ValueError),
    ([-1, 2**63], ValueError), (np.array([2**64 - 1], np.uint64), ValueError),
    (1.5, TypeError), (1.0, TypeError), ([1, 2.5], TypeError), (np.array([np.nan]), TypeError),
    (True, TypeError), (np.array([True]), TypeError), ("1", TypeError), (None, TypeError),
    (np.ma.array([1, 2], mask=[0, 1]), TypeError),
])
def test_bad_numbers_are_refused(client, value, error):
    client.build("v", np.zeros(8, bool))
    for call in (client.rank, client.set, client.clear, lambda v, end: client.count(v, 0, end)):
        with pytest.raises(error):
            call("v", value)
    assert client.list() == [rankd.Entry("v", 8, 0, False)]


def test_the_client_works_after_a_refusal(client):
    client.build("v", np.ones(8, bool))
    with pytest.raises(rankd.RangeError, match="9"):
        client.rank("v", [0, 9])
    assert client.rank("v", 8) == 8
