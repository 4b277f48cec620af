"""Sets, small changes and expressions at the command line."""
import subprocess

import numpy as np
import pytest

from harness import SANITIZED, lines, wait_until
from wire import Error, Wire, build, change, dense, endless_combine, expression, frame, rank


@pytest.fixture(scope="module")
def days(shared):
    sets = {"mon": [1, 2, 3, 9], "tue": [2, 3, 4], 'a "b" \\': [3], "é/{1}:x-y.z": [9]}
    for name, ids in sets.items():
        shared.run("set", name, *ids, "--as-set")
    return shared


def numbers(done):
    return [int(word) for word in done.stdout.split()]


@pytest.mark.parametrize(
    "text, expected",
    [
        ("mon & tue", [2, 3]),
        ("mon|tue", [1, 2, 3, 4, 9]),
        ("mon ^ tue", [1, 4, 9]),
        ("~tue", [0, 1]),
        ("mon & ~tue", [1, 9]),
        ("~~tue", [2, 3, 4]),
        ("mon | tue & ~mon ^ tue", [1, 2, 3, 9]),
        ("((mon | tue) & ~mon) ^ tue", [2, 3]),
        (r'"a \"b\" \\" | é/{1}:x-y.z', [3, 9]),
    ],
)
def test_an_expression_is_counted_listed_and_stored(days, text, expected):
    assert numbers(days.run("ones", text, "mon")) == [len(expected), 4]
    assert days.json("positions", text) == expected
    days.run("derive", "result", text)
    assert days.ones("result")[1] == expected


@pytest.mark.parametrize("text", ["", "mon tue", "mon &", "(mon", "mon)", "a+b", '"mon', r'"\n"'])
def test_what_is_no_expression_is_named(days, text):
    assert "is no expression" in days.run("ones", text, status=2).err
    if text:
        assert "line 2" in days.run("ones", stdin=f"mon\n{text}\n".encode(), status=1).err


def test_ranges_are_half_open_and_past_the_end_is_nothing(days):
    assert days.json("ones", "mon", "~mon", "--from", 2, "--to", 9) == [2, 5]
    assert days.json("ones", "~mon", "--from", 9, "--to", 2**62) == [0]
    assert days.json("positions", "mon | tue", "--from", 2, "--skip", 1, "--limit", 2) == [3, 4]
    assert days.json("positions", "mon", "--limit", 0) == []
    exported = days.run("export", "mon", "-", "--format", "bits", "--from", 2, "--to", 5)
    assert exported.stdout == b"110\n"
    assert days.run("ones", "mon", "--from", 5, "--to", 4, status=None).returncode != 0


def test_more_expressions_than_a_request_takes(days):
    assert numbers(days.run("ones", stdin=b"mon & tue\r\n\ntue\n" * 5000)) == [2, 3] * 5000


def test_as_a_set_a_vector_is_never_missing_or_too_short(days):
    for words in ["ones", "mon & nobody"], ["get", "nobody", 1], ["set", "nobody", 1]:
        assert "nobody" in days.refused(*words)
    days.refused("get", "mon", 10)
    expected = {"get": 0, "rank": 4, "next": None, "select": None, "prev": 9}
    for query, answer in expected.items():
        assert days.ask(query, "mon", [2**62], "--as-set") == [answer]
        of_nothing = 0 if query in ("get", "rank") else None
        assert days.ask(query, "nobody", [7], "--as-set") == [of_nothing]
    days.run("clear", "nobody", 5, "--as-set")
    days.run("clear", "mon", 500, "--as-set")
    assert days.json("ones", "mon | nobody", "~mon", "--as-set") == [4, 6]
    assert b"nobody" not in days.run("list").stdout


def test_a_change_tells_which_bits_it_changed(daemon):
    assert daemon.json("set", "v", 7, 3, 7, "--as-set", "--changed") == [3, 7]
    assert daemon.json("set", "v", 3, 4, "--changed") == [4]
    assert daemon.json("clear", "v", 0, 3, "--changed") == [3]
    assert daemon.json("flip", "v", 1, 4, 1, 9, "--changed") == [4, 9]
    assert daemon.ones("v") == (10, [7, 9])


def test_a_range_takes_time_by_its_data(daemon):
    assert daemon.json("set", "v", "--range", 5, 2**62, "--as-set")["ones"] == 2**62 - 5
    daemon.run("flip", "v", "--range", 3, 2**61)
    daemon.run("clear", "v", "--range", 2**61 + 1, 2**62)
    assert daemon.ones("v") == (2**62, [3, 4, 2**61])
    assert daemon.json("ones", "~v") == [2**62 - 3]


def test_several_changes_take_effect_all_or_none(daemon):
    daemon.run("change", "set", "day", 7, 8, "set", "week", "5..8", "clear", "day", 8, "--as-set")
    assert "month" in daemon.refused("change", "set", "day", 1, "set", "month", 1)
    assert "out of place" in daemon.run("change", "set", "day", 1, "2..3", status=2).err
    assert "no positions" in daemon.run("change", "set", "day", 1, "set", 7, status=2).err
    daemon.run("change", "set", "day", "1..4", "--changed", status=2)
    assert (daemon.ones("day"), daemon.ones("week")) == ((9, [7]), (8, [5, 6, 7]))


def test_follow_commits_each_line_as_it_arrives(daemon):
    pipes = {"stdin": subprocess.PIPE, "stderr": subprocess.PIPE, "bufsize": 0}
    with daemon.spawn("set", "v", "--as-set", "--follow", **pipes) as follower:
        for count, text in enumerate([b"5\n1", b"2\r\n", b" 7 \n"], 1):
            follower.stdin.write(text)
            wait_until(lambda: daemon.json("ones", "v", "--as-set") == [count])
        error = follower.communicate(b"8\n1,000\n9\n")[1]
    assert follower.returncode == 1 and b"line 5" in error and b"first 4" in error
    assert daemon.ones("v") == (13, [5, 7, 8, 12])


def test_many_vectors_are_deleted_by_name_or_prefix(daemon):
    wire = Wire(daemon)
    for start in range(0, 2500, 250):
        items = [{"name": b"old/%d" % i, "positions": [i]} for i in range(start, start + 250)]
        wire.ok(change={"items": items, "as_set": True})
    daemon.run("set", "other", 1, "--as-set")
    assert "gone" in daemon.refused("delete", "old/1", "gone")
    assert daemon.json("delete", "old/1", "old/2", "gone", "--as-set") == {"deleted": 2}
    daemon.run("delete", "--prefix", "", status=2)
    assert daemon.json("delete", "--prefix", "old/") == {"deleted": 2498}
    assert daemon.run("list").stdout == b"other\n"


def test_an_expired_vector_gives_its_space_back_also_after_a_restart(daemon, rng):
    empty = daemon.json("info")["used_bytes"]
    for name in "soon", "later", "spared":
        daemon.put(name, rng.random(2**23 if name == "soon" else 9) < 0.5)
        daemon.run("expire", name, 1000)
    daemon.run("expire", "spared", "never")
    daemon.run("set", "later", 3)
    daemon.run("rename", "later", "renamed")
    daemon.run("expire", "soon", 0.3)
    daemon.restart()
    wait_until(lambda: daemon.json("info")["used_bytes"] < empty + 2**16)
    listed = {item["name"]: item["expires_at_ms"] for item in daemon.json("list", "--long")}
    assert listed.keys() == {"renamed", "spared"} and listed["renamed"] and not listed["spared"]
    assert daemon.run("list", "s", "--long").stdout.split()[3:] == [b"never", b"spared"]
    assert daemon.json("verify")["vectors"] == 2


def test_a_read_only_token_can_ask_and_not_change(daemons, tmp_path):
    (tmp_path / "tokens").write_text("rw writer\nro reader\n")
    daemon = daemons("--token-file", tmp_path / "tokens").start()
    writer, reader = Wire(daemon), Wire(daemon)
    writer.ok(authenticate={"token": b"writer"})
    reader.ok(authenticate={"token": b"reader"})
    writer.ok(**build(b"v", {"length": 4, "positions": [1]}))
    inverse = expression(b"v", "NOT")
    assert reader.ok(ones={"expressions": [inverse]}).values == [3]
    assert reader.ok(positions={"expression": inverse}).positions == [0, 2, 3]
    assert reader.ok(export_range={"name": b"v", "range": {"end": 2}}).summary.ones == 1
    for command in (
        change("SET", b"v", [0]),
        {"derive": {"name": b"v", "expression": inverse}},
        {"expire": {"name": b"v", "after_ms": 0}},
        {"remove_many": {"prefix": b"v"}},
        {"compact": {}},
    ):
        assert reader.code(**command) == Error.DENIED


def test_the_cache_of_decoded_blocks_keeps_to_its_size(daemons, rng):
    daemon = daemons("--cache-size", "16M").start()
    bits = rng.random(2**23) < 0.5
    for number in range(96):
        daemon.put(f"v{number}", bits, "--layout", "fast")
    before = daemon.heap_bytes()
    texts = [f"v{number} & v{number + 1}" for number in range(95)]
    assert daemon.json("ones", *texts) == [np.count_nonzero(bits)] * 95
    assert SANITIZED or daemon.heap_bytes() < before + 40 * 2**20


def test_far_ids_are_stored_as_one_sequence(daemon, rng):
    ids = np.unique(rng.integers(2**62, size=20_000))
    daemon.run("set", "v", "--as-set", stdin=lines(rng.permutation(ids)))
    daemon.run("compact")
    entropy_bytes = len(ids) * np.log2(np.e * 2**62 / len(ids)) / 8
    assert daemon.json("stat", "v")["stored_bytes"] < 1.15 * entropy_bytes
    assert daemon.ones("v")[1] == ids.tolist()


def test_a_count_follows_a_vector_that_is_built_again_with_other_blocks(daemons):
    wire = Wire(daemons("--threads", 1).start())
    wire.ok(**build(b"all", {"length": 2**24, "positions": [2**18 + 5, 2**20 + 5]}))
    both = [expression(b"v", b"all", op) for op in ("AND", "OR")]
    for start, delta in (2**18, 0), (2**20, 0.8):
        chunk = {"length": 2**24, "positions": [start + 5]}
        wire.ok(**build(b"v", chunk, delta=delta, replace=True))
        assert wire.ok(ones={"expressions": both}).values == [1, 2]


def test_a_set_that_grew_from_nothing_is_as_small_as_a_build(daemon, rng):
    ids = np.unique(np.append(rng.integers(2**28, size=300_000), 3))
    daemon.run("set", "grown", 3, "--as-set")
    daemon.run("set", "grown", stdin=lines(ids))
    daemon.run("build", "built", "-", stdin=lines(ids))
    grown, built = (daemon.json("stat", name)["stored_bytes"] for name in ("grown", "built"))
    assert grown < 1.001 * built


def test_a_write_that_waits_does_not_bring_an_expired_vector_back(uncached_daemon, rng):
    reader, combiner, waiter = (Wire(uncached_daemon) for _ in range(3))
    reader.ok(**build(b"v", dense(rng.bytes(2**23))))
    # Sent together, so that the combine starts in time however long the expiry's sync takes.
    expire = frame(expire={"name": b"v", "after_ms": 1500})
    combiner.send(expire + frame(**endless_combine(b"other", b"v")))
    assert combiner.receive().HasField("summary") and uncached_daemon.is_busy()
    waiter.send(frame(expire={"name": b"v"}))
    wait_until(lambda: reader.call(**rank(b"v")).error.code == Error.NOT_FOUND)
    combiner.reset()
    assert waiter.receive().error.code == reader.code(**rank(b"v")) == Error.NOT_FOUND


@pytest.mark.slow
def test_quiet_vectors_are_folded_after_a_restart_a_rename_and_in_a_crowd(daemon):
    def flip_some(wire, name):
        wire.ok(**build(name, dense(b"\x55" * 2**13)))
        wire.ok(**change("FLIP", name, range(20)))
        return wire.ok(stat={"name": name}).pending_flips

    def all_are_folded():
        names = [item.name for item in wire.ok(list={}).items]
        return not any(wire.ok(stat={"name": name}).pending_flips for name in names)

    assert flip_some(Wire(daemon), b"old") == 20
    wire = Wire(daemon.restart())
    wait_until(all_are_folded)
    pending = [flip_some(wire, b"%d" % number) for number in range(400)]
    assert pending.count(20) > 390  # The scan for vectors to fold may come by just then.
    wire.ok(rename={"name": b"0", "new_name": b"renamed"})
    wait_until(all_are_folded)


@pytest.mark.slow
def test_the_limit_on_growth_is_for_all_changes_of_a_request(daemon):
    wire, positions = Wire(daemon), [block << 22 for block in range(1100)]
    for name in b"a", b"b":
        wire.ok(**build(name, {"length": 2**40}, depth=8))
    items = [{"name": name, "positions": positions} for name in (b"a", b"b")]
    assert wire.code(change={"items": items}) == Error.LIMIT
