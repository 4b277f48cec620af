"""Expressions beside Redis and CRoaring, and scattered ids beside release 1."""
import itertools
import json
import math
import statistics
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import rankd

import inputs
import servers

DAYS = 30
USERS = 10**7
IDS = 500_000
ROUNDS = 5


def seconds_to_give(expected: Any, work: Callable[[], Any]) -> float:
    start = time.perf_counter()
    found = work()
    seconds = time.perf_counter() - start
    if not np.array_equal(found, expected):
        raise RuntimeError("an answer is wrong")
    return seconds


def retention(directory: Path, density: float) -> dict[str, float]:
    """Redis has no persistence here, since its table needs no durable write."""
    rng = np.random.default_rng(DAYS)
    days = {f"day{day}": inputs.pack(rng.random(USERS) < density) for day in range(DAYS)}
    numbers = {name: int.from_bytes(data, "little") for name, data in days.items()}
    pairs = list(itertools.combinations_with_replacement(days, 2))
    expected = [(numbers[a] & numbers[b]).bit_count() for a, b in pairs]
    expressions = [f"{a} & {b}" for a, b in pairs]
    commands = [
        words for pair in pairs for words in (["bitop", "and", "t", *pair], ["bitcount", "t"])
    ]

    store = directory / f"retention-{density}"
    times: dict[str, list[float]] = {"redis": [], "first": [], "warm": []}
    with servers.redis(directory) as theirs:
        with servers.rankd(store) as ours, rankd.Client(ours.address) as client:
            for name, data in days.items():
                client.build(name, rankd.Packed(data))
                theirs.call("-x", "set", name, stdin=data)
        for _ in range(ROUNDS):
            seconds = seconds_to_give(expected, lambda: theirs.pipeline(commands)[1::2])
            times["redis"].append(seconds)
            with servers.rankd(store) as ours, rankd.Client(ours.address) as client:
                for run in "first", "warm":
                    times[run].append(seconds_to_give(expected, lambda: client.ones(expressions)))
    return {key: 1000 * statistics.median(values) for key, values in times.items()}


def scattered(directory: Path, log_length: int) -> dict[str, float]:
    rng = np.random.default_rng(log_length)
    ids = np.unique(rng.integers(2**log_length, size=IDS))
    figures = {"entropy_bytes": len(ids) * math.log2(math.e * 2**log_length / len(ids)) / 8}
    times: dict[str, list[float]] = {"now": [], "then": []}
    with servers.rankd(directory / f"now-{log_length}") as now, servers.rankd(
        directory / f"then-{log_length}", build=servers.RELEASE_1
    ) as then:
        clients = {"now": rankd.Client(now.address), "then": rankd.Client(then.address)}
        for key, client in clients.items():
            client.build("v", rankd.Positions(ids, 2**log_length))
            figures[f"{key}_bytes"] = client.stat("v").stored_bytes
        for at in rng.integers(2**log_length, size=(4 * ROUNDS, 2**16)):
            for key, client in clients.items():
                seconds = seconds_to_give(np.searchsorted(ids, at), lambda: client.rank("v", at))
                times[key].append(1e9 * seconds / len(at))
    return figures | {f"{key}_ns": statistics.median(values) for key, values in times.items()}


def many_sources(directory: Path, count: int) -> dict[str, float]:
    """The same 100,000 ids below 2^40, dealt out to so many vectors."""
    ids = np.unique(np.random.default_rng(0).integers(2**40, size=100_000))
    names = [f"s{number}" for number in range(count)]
    figures = {}
    for key, build in ("now", servers.BUILD), ("then", servers.RELEASE_1):
        with servers.rankd(directory / f"sources-{key}-{count}", build=build) as server:
            client = rankd.Client(server.address)
            for number, name in enumerate(names):
                client.build(name, rankd.Positions(ids[number::count], 2**40))
            seconds = seconds_to_give(len(ids), lambda: client.combine("or", "all", names).ones)
            seconds_to_give(ids, lambda: client.select("all", np.arange(len(ids))))
            figures[f"{key}_ms"] = 1000 * seconds
    return figures


def pairs(directory: Path) -> dict[str, Any]:
    program = *servers.pinned(servers.cores()[-1]), servers.BUILD / "rankd_pairs"
    return {
        name: json.loads(servers.output(*program, directory / f"pairs-{name}", *files))
        for name, files in inputs.real_sets(directory).items()
    }


def measure(directory: Path) -> dict[str, Any]:
    return {
        "retention": {f"{density:.0%}": retention(directory, density) for density in (0.02, 0.25)},
        "pairs": pairs(directory),
        "scattered": {f"2^{log}": scattered(directory, log) for log in (40, 62)},
        "sources": {f"{count:,}": many_sources(directory, count) for count in (10, 1000)},
    }
