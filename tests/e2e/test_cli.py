"""rankctl as a person or a script uses it."""
import math
import os
import pty
import re
import signal
import subprocess

import numpy as np
import pytest

from harness import lines, rankctl, reserved_port, wait_until


@pytest.mark.parametrize("options", [(), ("--layout", "fast"), ("--depth", 3), ("--delta", 1)])
def test_every_query_is_right_after_appends_and_a_restart(daemon, rng, options):
    bits = np.concatenate(
        [rng.random(300_001) < p for p in (0.5, 0, 0.002, 1, 0.15)] + [[False] * 7]
    )
    daemon.put("v", bits[:700_003], *options)
    daemon.put("v", bits[700_003:700_004], "--at", 700_003, command="append")
    daemon.put("v", bits[700_004:], command="append")
    daemon.restart()
    ranks = np.concatenate([[0], np.cumsum(bits)])
    ones, zeros = np.flatnonzero(bits), np.flatnonzero(~bits)
    at = np.concatenate([rng.integers(len(bits), size=70_000), [0, len(bits) - 1]])
    assert daemon.ask("rank", "v", [*at, len(bits)]) == [*ranks[at], len(ones)]
    at = at[-500:]
    assert daemon.ask("rank", "v", at, "--zeros") == list(at - ranks[at])
    assert daemon.ask("get", "v", at) == list(bits[at])
    assert daemon.ask("select", "v", at % len(ones)) == list(ones[at % len(ones)])
    assert daemon.ask("select", "v", [0, len(zeros) - 1], "--zeros") == [zeros[0], len(bits) - 1]
    assert daemon.ask("next", "v", at) == [ones[r] if r < len(ones) else None for r in ranks[at]]
    assert daemon.ask("prev", "v", at) == [ones[r - 1] if r else None for r in ranks[at + 1]]
    assert daemon.run("count", "v", 5, 900_000).stdout == lines([ranks[900_000] - ranks[5]])
    assert daemon.holds("v", bits)


@pytest.mark.parametrize("length", [0, 1000])
def test_a_vector_without_ones_answers_everything(daemon, length):
    daemon.run("build", "v", "-", "--length", length)
    assert daemon.ask("rank", "v", [0, length]) == [0, 0]
    assert daemon.json("count", "v", 0, length) == [0]
    assert "0 ones" in daemon.refused("select", "v", 0)
    assert f"length {length}" in daemon.refused("get", "v", length)
    if length:
        assert daemon.run("next", "v", 0).stdout == b"none\n"
        assert daemon.json("prev", "v", 999) == [None]
        assert daemon.ask("select", "v", [999], "--zeros") == [999]


def test_a_million_ones_in_2_to_the_48_bits(daemon):
    starts = [0, 2**32 - 1000, 2**40, 2**48 - 3 * 249_999]
    ones = np.concatenate([start + 3 * np.arange(250_000) for start in starts])
    daemon.run("build", "v", "-", stdin=lines(ones))
    stat = daemon.json("stat", "v")
    assert (stat["length"], stat["ones"]) == (2**48 + 1, 10**6) and stat[
        "stored_bytes"
    ] < 2**20
    ks = [0, 250_333, 250_334, 749_999, 999_999]
    assert daemon.ask("select", "v", ks) == list(ones[ks])
    assert daemon.ask("rank", "v", ones[ks]) == ks
    assert daemon.ask("select", "v", [2**47, 2**48 - 10**6], "--zeros") == [
        2**47 + 750_000,
        2**48 - 1,
    ]
    assert daemon.ask("next", "v", [2**41]) == [starts[3]]
    assert daemon.ask("prev", "v", [2**41]) == [ones[749_999]]
    assert "roaring" in daemon.refused("export", "v", daemon.data / "out", "--format", "npy")
    assert not list(daemon.data.glob("out*"))


def test_changes(daemon):
    daemon.run("build", "a", "-", stdin=b"2 3 5")
    daemon.run("build", "b", "-", "--layout", "fast", stdin=b"3 4 20")
    assert daemon.json("set", "a", 9, 0, 9) == {"name": "a", "length": 10, "ones": 5}
    daemon.run("clear", "a", stdin=b"2\n1\n")
    for op, ones in (
        ("and", [3]),
        ("or", [0, 3, 4, 5, 9, 20]),
        ("xor", [0, 4, 5, 9, 20]),
        ("andnot", [0, 5, 9]),
    ):
        daemon.run("combine", op, "c", "a", "b")
        assert daemon.ones("c") == (21, ones)
    assert "--replace" in daemon.refused("rename", "c", "b")
    daemon.run("rename", "c", "b", "--replace")
    daemon.run("delete", "a")
    assert daemon.json("list") == [{"name": "b", "length": 21, "ones": 3}]


def test_a_refusal_names_its_cause_and_changes_nothing(daemon):
    daemon.run("build", "v", "-", stdin=b"2 9")
    for words, stdin, cause in [
        (("rank", "w", 0), b"", '"w"'),
        (("rank", "w"), b"", '"w"'),
        (("set", "w", 3), b"", '"w"; give --as-set'),
        (("rank", "v", 3, 11), b"", 'position 11 is out of range: "v" has length 10'),
        (("rank", "v", 2**64 - 1), b"", str(2**64 - 1)),
        (("rank", "v"), b"1\n-2\n", "line 2"),
        (("count", "v", 5, 4), b"", "after its end"),
        (("set", "v", 1, 2**64 - 1), b"", "out of range"),
        (("set", "v"), b"1\nx\n", "line 2"),
        (("set", "v"), b"1,234\n12,345\n", "--thousands"),
        (("clear", "v", 2, 10), b"", "length 10"),
        (("build", "v", "-"), b"5", "already exists"),
        (("build", "v", "-", "--replace"), b"5\n%d" % (2**64 - 1), "line 2"),
        (("build", "v", "no/such/file", "--replace"), b"", "No such file"),
        (("build", "v", daemon.data, "--replace"), b"", "directory"),
        (("build", "a\nb", "-"), b"5", "control character"),
        (("build", "x" * 4113, "-"), b"5", "4112"),
        (("append", "v", "-", "--at", 9), b"5", "length 10"),
        (("append", "v", "-", "--format", "bits"), b"01" * 2**22 + b"2", "line 1"),
        (("combine", "or", "v", "v", "w"), b"", '"w"'),
    ]:
        assert cause in daemon.refused(*words, stdin=stdin), words
    assert daemon.ones("v") == (10, [2, 9]) and daemon.run("list").stdout == b"v\n"


@pytest.mark.parametrize(
    "words, hint",
    [
        ((), "usage"),
        (("rnak", "v"), 'did you mean "rank"'),
        (("rank",), "NAME"),
        (("rank", "v", "--zero"), "--zeros"),
        (("rank", "v", "-1"), '"-1"'),
        (("rank", "v", 2**64), "whole number"),
        (("get", "v", "--zeros"), "does not take"),
        (("count", "v", 1), "FROM and TO"),
        (("build", "v", "-", "--depth", 9), "1 to 8"),
        (("build", "v", "-", "--delta", 0), "above 0"),
        (("build", "v", "-", "--format", "x"), "raw-lsb"),
        (("build", "v", "-", "--format", "bytes"), "--match"),
        (("export", "v", "-"), "--format"),
        (("combine", "nand", "a", "b"), "andnot"),
        (("ping", "--server", "a:b:c"), "HOST:PORT"),
    ],
)
def test_wrong_usage_exits_2(shared, words, hint):
    assert hint in shared.run(*words, status=2).err


def test_an_unreachable_server_exits_3():
    with reserved_port() as port:
        address = f"127.0.0.1:{port}"
        assert address in rankctl("ping", status=3, env={"RANKD_SERVER": address}).err


def test_every_command_has_help_with_an_example():
    commands = re.findall(r"^  ([a-z]+) .*\n      ", rankctl("--help").stdout.decode(), re.M)
    assert len(commands) == 30
    for command in commands:
        assert f"Example:\n  rankctl {command}" in rankctl(command, "--help").stdout.decode()
    assert re.fullmatch(rb"rankctl \d+\.\d+\.\d+\n", rankctl("--version").stdout)


def test_names_stay_text(daemon):
    names = ['q"uo\\te', "%s%n", "ü 😀", "-dash", "x" * 255]
    for name in names:
        daemon.run("build", "--", name, "-")
    assert [item["name"] for item in daemon.json("list")] == sorted(names, key=str.encode)
    assert daemon.run("list", "ü").stdout.decode() == "ü 😀\n"


def test_stat_shows_the_encodings_and_the_entropy(daemon, rng):
    bits = np.concatenate([rng.random(2**18) < p for p in (0.5, 0, 0, 0.2)])
    daemon.put("v", bits)
    stat = daemon.json("stat", "v")
    assert {k: v["blocks"] for k, v in stat["encodings"].items()} == {
        "zeros": 2,
        "rank-tree": 1,
        "entropy-tree": 1,
    }
    assert (stat["layout"], stat["block_bits"], stat["depth"]) == ("succinct", 2**18, 6)
    assert stat["entropy_bytes"] == math.ceil(math.log2(math.comb(2**20, int(bits.sum()))) / 8)
    assert b"density" not in daemon.run("stat", "v").stdout
    status, shown, _ = daemon.on_terminal("stat", "v", stream="stdout")
    assert status == 0 and re.search(r"\|[█▇]{15} {30}[▃▄]{15}\|", shown)


def test_answers_come_before_the_input_ends(daemon):
    daemon.run("build", "v", "-", stdin=b"2 9")
    with daemon.spawn(
        "rank", "v", stdin=subprocess.PIPE, stdout=subprocess.PIPE, bufsize=0
    ) as process:
        for position, ones in (b"3\n", b"1\n"), (b"10\n", b"2\n"):
            process.stdin.write(position)
            assert process.stdout.readline() == ones


def test_a_closed_pipe_ends_quietly(daemon):
    daemon.run("build", "v", "-", "--length", 2**48)
    process = daemon.spawn(
        "export", "v", "-", "--format", "bits", stdout=subprocess.PIPE, stderr=subprocess.PIPE
    )
    assert process.stdout.read(3) == b"000"
    process.stdout.close()
    assert process.stderr.read() == b"" and process.wait() == -signal.SIGPIPE


def test_ctrl_c_during_a_build_leaves_nothing(daemon, rng):
    empty = daemon.json("info")["used_bytes"]
    ours, theirs = pty.openpty()
    os.set_blocking(ours, False)
    process = daemon.spawn(
        "build",
        "v",
        "-",
        "--format",
        "raw-lsb",
        "--expect",
        2**30,
        stdin=subprocess.PIPE,
        stderr=theirs,
        bufsize=0,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )

    def feed_until(condition):
        wait_until(lambda: process.stdin.write(rng.bytes(2**18)) and condition())

    with open(ours, "rb", buffering=0) as terminal:
        feed_until(lambda: b"reading" in (terminal.read(999) or b""))
        feed_until(lambda: daemon.json("info")["used_bytes"] > empty + 2**19)
        process.send_signal(signal.SIGINT)
        assert process.wait() == -signal.SIGINT
    wait_until(lambda: daemon.json("info")["used_bytes"] == empty)
    assert daemon.json("list") == []


def test_bench_reports_what_it_did(daemon):
    daemon.run("build", "v", "-", stdin=b"2 9")
    before = daemon.json("info")["requests"]
    result = daemon.json(
        "bench", "v", "--connections", 3, "--pipeline", 4, "--batch", 5, "--seconds", 0.1
    )
    assert daemon.json("info")["requests"] == before + result["requests"] + 2
    assert result["ranks_per_second"] == pytest.approx(5 * result["requests"] / result["seconds"])
    assert 0 < result["latency_p50_us"] <= result["latency_p99_us"] <= result["latency_max_us"]
