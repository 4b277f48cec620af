"""Records a store and protocol exchanges, for test_compatibility.py to hold later builds to.

    python3 tests/e2e/record_release.py tests/compat/v2

Run it for a new format version. What a release has recorded is never changed or removed.
"""
import hashlib
import json
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from harness import BUILD, Daemon, lines, packed
from wire import Wire, build, change, dense, expression, frame, rank

BLOCK = 2**18

EXCHANGES = [
    {"ping": {}},
    {"authenticate": {"token": b"any"}},
    build(b"a", dense(b"\x0f\xf0")),
    build(b"a"),
    build(b"", dense(b"x")),
    build(b"b", {"length": 20, "positions": [1, 19]}, layout="FAST", more=True),
    {"feed": {"chunk": {"length": 2**40, "runs": [5, 9]}, "more": True}},
    {"feed": {}},
    build(b"c", dense(b"abc"), depth=2, delta=0.5, expect=2**40),
    build(b"d", more=True),
    {"abort": {}},
    {"feed": {}},
    {"append": {"name": b"a", "at": 16, "chunk": {"length": 4, "positions": [2]}}},
    {"append": {"name": b"a", "at": 16}},
    *(rank(b"a", 0, 7, kind=kind) for kind in range(8)),
    rank(b"a", 19, kind="NEXT"),
    rank(b"a", 21),
    rank(b"d"),
    rank(b"mixed", 5, 5 * BLOCK + 7),
    rank(b"a", kind=1000),
    {"set": {"name": b"a", "positions": [30, 5]}},
    {"clear": {"name": b"a", "positions": [0]}},
    *({"combine": {"name": b"d", "op": op, "sources": [b"a", b"b"]}} for op in range(4)),
    {"rename": {"name": b"d", "new_name": b"c"}},
    {"stat": {"name": b"c"}},
    {"rename": {"name": b"d", "new_name": b"c", "replace": True}},
    {"remove": {"name": b"c"}},
    {"stat": {"name": b"mixed"}},
    {"list": {"after": b"a"}},
    {"list": {"prefix": b"m"}},
    {"export_vector": {"name": b"a"}},
    {"next": {}},
    change("SET", b"s", [9, 3, 9], as_set=True, report=True),
    change("FLIP", b"s", range={"start": 2, "end": 5}),
    change("CLEAR", b"t", [1]),
    {"query": {"name": b"s", "kind": "SELECT", "values": [0, 9], "as_set": True}},
    {"ones": {"expressions": [expression(b"a", b"s", "NOT", "AND"), expression(b"b")]}},
    {"ones": {"expressions": [expression(b"a", b"t", "OR")], "range": {"end": 4}, "as_set": True}},
    {"ones": {"expressions": [expression(b"a", "XOR")]}},
    {"positions": {"expression": expression(b"a", b"s", "XOR"), "skip": 1, "limit": 3}},
    {"derive": {"name": b"t", "expression": expression(b"s", "NOT")}},
    {"export_range": {"name": b"t", "range": {"start": 1, "end": 99}}},
    {"expire": {"name": b"t", "after_ms": 0}},
    {"expire": {"name": b"s"}},
    {"remove_many": {"names": [b"s", b"t"]}},
    {"remove_many": {"prefix": b"s"}},
    {"verify": {"name": b"mixed"}},
    {"verify": {}},
    {},
]


def expectations(length, ones, rng):
    """Answers that follow from the positions of the ones alone."""
    at = np.concatenate(
        [rng.integers(length + 1, size=20), ones[:: len(ones) // 20 + 1], [length]]
    ).astype(int)
    ks = rng.integers(len(ones), size=20) if len(ones) else ones
    return {
        "length": length,
        "sha256": hashlib.sha256(lines(ones)).hexdigest(),
        "rank": [at.tolist(), np.searchsorted(ones, at).tolist()],
        "select": [ks.tolist(), ones[ks].tolist()],
    }


def fill(daemon, rng):
    mixed = np.concatenate(
        [rng.random(BLOCK) < p for p in (0.5, 0, 1, 0.003, 0.998, 0.12)]
        + [np.repeat(rng.random(BLOCK // 128) < 0.3, 128), rng.random(40_000) < 0.5]
    )
    tilted = np.concatenate(
        [rng.random(2**14) < p for p in (0.5, 0.3, 0.5, 0.5, 1, 0.5, 0.53, 0)]
    )
    vectors = {
        "mixed": (mixed, ()),
        "fast ü": (mixed[-BLOCK - 70_000 :], ("--layout", "fast")),
        "depth 2": (tilted[:20_001], ("--depth", 2)),
        "escapes": (tilted, ("--depth", 8)),
        "empty": (mixed[:0], ()),
    }
    expected = {}
    for name, (bits, options) in vectors.items():
        daemon.put(name, bits[:-9000], *options)
        daemon.put(name, bits[-9000:-50], command="append")
        daemon.put(name, bits[-50:], command="append")
        assert daemon.run("export", name, "-", "--format", "raw-lsb").stdout == packed(bits)
        expected[name] = expectations(len(bits), np.flatnonzero(bits), rng)
    far = np.unique(
        np.concatenate([rng.integers(2**61, size=30), 2**40 + np.arange(0, 2**25, 70_001)])
    )
    daemon.run("build", "far", "-", "--length", 2**62, stdin=lines(far))
    expected["far"] = expectations(2**62, far, rng)
    return expected | fill_with_changes(daemon, rng, mixed)


def fill_with_changes(daemon, rng, mixed):
    """Layers of several sizes over blocks and over stretches, an inverse, and an expiry."""
    vectors = {
        "layers": (len(mixed), np.flatnonzero(mixed), [150, 20, 2]),
        "scattered": (2**50, np.unique(rng.integers(2**50, size=500)), [30, 1]),
    }
    expected = {}
    for name, (length, ones, counts) in vectors.items():
        daemon.run("build", name, "-", "--length", length, stdin=lines(ones))
        for count in counts:
            flips = np.unique(np.append(rng.integers(length + 500, size=count), rng.choice(ones)))
            daemon.run("flip", name, stdin=lines(flips))
            length, ones = max(length, int(flips[-1]) + 1), np.setxor1d(ones, flips)
        assert daemon.json("stat", name)["pending_flips"] > 0
        expected[name] = expectations(length, ones, rng)
    zeros = np.unique(rng.integers(2**40, size=300))
    daemon.run("build", "inverse", "-", "--length", 2**40, stdin=lines(zeros))
    daemon.run("flip", "inverse", "--range", 0, 2**40)
    expected["inverse"] = expectations(2**40, zeros, rng) | {"of_zeros": True}
    daemon.run("expire", "scattered", 3 * 10**10)
    return expected


def main(target):
    with tempfile.TemporaryDirectory() as scratch:
        daemon = Daemon(Path(scratch, "data")).start()
        try:
            expected = fill(daemon, np.random.default_rng(1))
            daemon.stop()
            subprocess.run([BUILD / "fold_a_block", daemon.data, "layers"], check=True)
            daemon.start().run("backup", target)
            wire, recorded = Wire(daemon), []
            for number, command in enumerate(EXCHANGES, 1):
                wire.send(request := frame(number, **command))
                recorded.append(f"{request.hex()} {wire.receive_bytes().hex()}\n")
        finally:
            daemon.stop()
    (target / "answers.json").write_text(json.dumps(expected, ensure_ascii=False) + "\n")
    (target / "exchanges.txt").write_text("".join(recorded))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
