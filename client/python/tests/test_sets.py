import ctypes
import operator
import time

import numpy as np
import pytest

import rankd
from daemon_process import BUILD
from rankd import _expression


def test_bitmaps_behave_as_sets_do(client, rng):
    plain = [set(rng.integers(3000, size=size).tolist()) for size in (2000, 300, 5, 0)]
    bitmaps = [client.bitmap(name) for name in ("a", 'b & "c"', "é", "missing")]
    for bitmap, ids in zip(bitmaps[:3], plain):
        bitmap.add(list(ids))
    for _ in range(60):
        operate = rng.choice([operator.and_, operator.or_, operator.xor, operator.sub])
        i, j = rng.integers(min(len(plain), 12), size=2)
        plain.append(operate(plain[i], plain[j]))
        bitmaps.append(operate(bitmaps[i], bitmaps[j]))
    for bitmap, ids in zip(bitmaps, plain):
        assert (list(bitmap), len(bitmap), bool(bitmap)) == (sorted(ids), len(ids), bool(ids))
        for position in -1, 7, min(ids, default=0), 2**70:
            assert (position in bitmap) == (position in ids)
    assert client.ones(bitmaps).tolist() == [len(ids) for ids in plain]
    assert set(~bitmaps[1]) == set(range(max(plain[1]))) - plain[1]


def test_a_bitmap_is_changed_stored_and_shown(client):
    a, b = client.bitmap("a"), client.bitmap("b c")
    a.add(range(10, 2**40))
    a.discard(range(13, 2**41))
    b.add(11)
    b.discard([5, 2**50])
    assert client.derive("d", a - b).ones == 2 and list(client.bitmap("d")) == [10, 12]
    assert repr(a - b) == '<Bitmap a & ~"b c">'
    with pytest.raises(TypeError, match="derive"):
        (a & b).add(1)
    with pytest.raises(TypeError):
        a & {1}
    with pytest.raises(TypeError):
        "1" in a


def test_bitmaps_compare_by_their_contents(client):
    a, b = client.bitmap("a"), client.bitmap("b")
    a.add({1, 2, 9})
    b.add(position for position in (2, 9))
    assert a == client.bitmap("a") == {1, 2, 9} and a & b == b and a != b and b != {2, 8}
    assert b <= a and a >= b and not a <= b
    with pytest.raises(TypeError, match="does not change"):
        a |= b
    both = a & b
    both ^= a
    assert both == {1}
    with pytest.raises(ValueError, match="too many"):
        a.add(range(0, 2**40, 2))


def test_an_iteration_keeps_no_snapshot_while_the_loop_writes(client):
    users, seen = client.bitmap("users"), client.bitmap("seen")
    users.add(np.arange(0, 2**18, 2))
    before, found = client.info().file_bytes, []
    for user in users:
        found.append(user)
        if user < 1000:
            seen.add(user)
    assert found == list(range(0, 2**18, 2)) and client.info().file_bytes < before + 2**20


def test_comparisons_agree_with_the_members(client):
    a, b = client.bitmap("a"), client.bitmap("b")
    a.add(1)
    b.add([2, 9])
    sides = [a, b, ~a, ~b, ~a | b, ~a & b, ~(a | b), ~~b, b - a]
    for left in sides:
        for right in sides:
            assert (left <= right, left == right) == (set(left) <= set(right),
                                                      set(left) == set(right))


def test_a_bitmap_is_not_looked_up_in_another_store(client, tmp_path):
    client.bitmap("a").add(1)
    with rankd.open(tmp_path / "other") as other:
        other.bitmap("copy").add(5)
        with pytest.raises(ValueError, match="another"):
            other.derive("copy", client.bitmap("a"))
        with other.snapshot() as snapshot:
            assert snapshot.positions(other.bitmap("copy")).tolist() == [5]


def test_text_is_strict_unless_the_client_takes_sets(server, client, tmp_path):
    client.build("a", [False, True, True])
    with pytest.raises(rankd.NotFoundError):
        client.ones("a | b")
    with pytest.raises(rankd.NotFoundError):
        client.set("b", 1)
    with (rankd.Client(server, as_set=True) if isinstance(client, rankd.Client)
          else rankd.open(tmp_path / "store", as_set=True)) as sets:
        assert sets.ones("a | b") == 2 and sets.get("b", 9) is False
        assert sets.select("a", [1, 2]).tolist() == [2, -1]
        assert sets.set("b", 4) == rankd.Summary(5, 1)
        assert sets.to_numpy("c").size == sets.delete("c").length == 0


def test_positions_and_bits_of_a_range(client, rng):
    bits = rng.random(400_000) < 0.5
    client.build("v", bits)
    ones = np.flatnonzero(bits)
    assert len(list(client.position_chunks("v"))) > 1
    assert np.array_equal(client.positions("v"), ones)
    found = client.positions("v", start=999, end=300_000, skip=5, limit=70_000)
    assert np.array_equal(found, ones[ones >= 999][5:70_005])
    assert np.array_equal(client.to_numpy("v", start=77, end=300_001), bits[77:300_001])
    assert client.ones(["v", "~v"], start=3, end=11).sum() == 8


def test_changes_are_atomic_and_report(client):
    client.build("v", [True, False, False])
    with pytest.raises(rankd.NotFoundError):
        client.change([("set", "v", 1), ("set", "w", 1)])
    first, second = client.change([("set", "v", [0, 2]), ("flip", "v", [4, 0])], report=True)
    assert (first.changed.tolist(), second.changed.tolist()) == ([2], [0, 4])
    assert (second.length, second.ones) == (5, 2)
    assert client.flip("v", range(5)).ones == 3
    with pytest.raises(ValueError):
        client.change([("toggle", "v", 1)])


def test_expiry_deletes_and_compact(client):
    for name in "a/1", "a/2", "b", "c", "d":
        client.bitmap(name).add(1)
    before = time.time()
    client.expire("b", 1000)
    after = time.time()
    client.expire("c", 0)
    assert before - 1 < client.stat("b").expires_at - 1000 < after + 1
    client.expire("b", None)
    assert [entry.expires_at for entry in client.list()] == [None] * 4
    assert (client.delete_prefix("a/"), client.delete_many(["b", "d"])) == (2, 2)
    with pytest.raises(rankd.InvalidError):
        client.delete_prefix("")
    sizes = client.compact()
    assert client.list() == [] and sizes.bytes_after <= sizes.bytes_before


class Term(ctypes.Structure):
    _fields_ = [("kind", ctypes.c_int), ("name", ctypes.c_char_p)]


class Expression(ctypes.Structure):
    _fields_ = [("terms", ctypes.POINTER(Term)), ("count", ctypes.c_size_t)]


def parsed_in_c(library, text):
    parsed, error = Expression(), ctypes.create_string_buffer(200)
    size = ctypes.c_size_t(len(error))
    if library.rankd_expression_parse(text.encode(), ctypes.byref(parsed), error, size):
        return None
    terms = parsed.terms[:parsed.count]
    result = [term.kind for term in terms], [term.name.decode() for term in terms if term.kind == 0]
    library.rankd_expression_free(ctypes.byref(parsed))
    return result


def test_text_reads_as_in_the_c_library(rng):
    library = ctypes.CDLL(f"{BUILD}/client/librankd.so")
    tokens = ["a", "b-1", "é", '"x y"', r'"\"\\"', " ", "\t", *"~&&||^()", '"', "\\", "+"]
    valid = 0
    for _ in range(30_000):
        text = "".join(rng.choice(tokens, rng.integers(8)))
        try:
            terms = _expression.parse(text)
            expected = list(terms.terms), list(terms.names)
            valid += 1
        except ValueError:
            expected = None
        assert parsed_in_c(library, text) == expected, text
    assert valid > 1000
