"""Three replicas on three members of etcd, beside etcd itself and a lone daemon."""
import os
import statistics
import time
from collections import defaultdict
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

import numpy as np

import changes
import inputs
import servers

ROUNDS = 3
SECONDS = changes.SECONDS / 6
CONNECTIONS = 50
RANK_LOADS = {  # Layout, connections, and ranks a request.
    "Ranks in batches of 4,096 from 50 connections": ("succinct", 50, 4096),
    "The same in the fast layout": ("fast", 50, 4096),
    "Ranks in batches of 4,096 from one connection": ("succinct", 1, 4096),
    "Single ranks from 50 connections": ("succinct", 50, 1),
    "Single ranks from one connection": ("succinct", 1, 1),
}

Rates = dict[str, dict[str, float]]


@contextmanager
def replicas(directory: Path, urls: list[str]) -> Iterator[list[servers.Rankd]]:
    """Each prefers another member."""
    with ExitStack() as stack:
        yield [
            stack.enter_context(servers.rankd(
                directory / f"replica{number}",
                options=["--etcd", ",".join(urls[number:] + urls[:number])]))
            for number in range(3)
        ]


def medians(samples: dict[str, list[float]]) -> dict[str, float]:
    return {key: statistics.median(values) for key, values in samples.items()}


def small_writes(directory: Path, urls: list[str], nodes: list[servers.Rankd]) -> Rates:
    bits = directory / "bits"
    bits.write_bytes(changes.random_bytes(10**7, 0.25))
    nodes[0].ctl("build", "v", bits, "--format", "raw-lsb")
    ways = {"one": slice(1), "all three": slice(3)}
    ours, theirs = defaultdict(list), defaultdict(list)
    for way, part in list(ways.items()) * ROUNDS:
        theirs[way].append(float(servers.output(servers.BUILD / "load_puts", ",".join(urls[part]),
                                                CONNECTIONS, SECONDS)))
        ports = ",".join(str(node.port) for node in nodes[part])
        ours[way].append(float(servers.output(changes.LOAD_SETS, "rankd", ports, bits, CONNECTIONS,
                                              1, SECONDS)))
    changes.check_bits(nodes[2], bits)
    best = max(medians(theirs).values())
    title = "One-bit sets from 50 connections, on {} of the replicas"
    return {title.format(way): {"cluster": rate, "peer": best}
            for way, rate in medians(ours).items()}


def ranks(lone: servers.Rankd, nodes: list[servers.Rankd]) -> Rates:
    data = b"".join(inputs.random_pieces(30))
    positions = np.random.default_rng(0).integers(8 * len(data), size=20).tolist()
    whole = int.from_bytes(data, "little")
    expected = [(whole & (1 << position) - 1).bit_count() for position in positions]
    for server in lone, nodes[1]:
        for layout in "succinct", "fast":
            server.ctl("build", layout, "-", "--format", "raw-lsb", "--layout", layout, stdin=data)
    if any(server.ctl("rank", layout, *positions) != expected
           for server in (lone, *nodes) for layout in ("succinct", "fast")):
        raise RuntimeError("a server gave a wrong rank")
    os.sync()
    ways: dict[str, tuple[servers.Rankd, list[str]]]
    ways = {"peer": (lone, []), "cluster": (nodes[0], []), "stale": (nodes[0], ["--stale"])}
    rates = {}
    for title, (layout, connections, batch) in RANK_LOADS.items():
        samples = defaultdict(list)
        for way, (server, options) in list(ways.items()) * ROUNDS:
            samples[way].append(server.ctl(
                *options, "bench", layout, "--connections", connections, "--batch", batch,
                "--seconds", SECONDS / 4)["ranks_per_second"])
        rates[title] = medians(samples)
    return rates


def build(directory: Path, lone: servers.Rankd, nodes: list[servers.Rankd]) -> Rates:
    path = directory / "dense"
    with path.open("wb") as file:
        file.writelines(inputs.random_pieces(31))
    samples = defaultdict(list)
    for way, server in [("peer", lone), ("cluster", nodes[0])] * ROUNDS:
        os.sync()
        start = time.perf_counter()
        server.ctl("build", "dense", path, "--format", "raw-lsb", "--replace")
        samples[way].append(2**31 / 1e6 / (time.perf_counter() - start))
    return {"Megabits of a dense build": medians(samples)}


def measure(directory: Path) -> Rates:
    with servers.etcd(directory) as urls, replicas(directory, urls) as nodes, \
            servers.rankd(directory / "lone") as lone:
        rates = small_writes(directory, urls, nodes) | ranks(lone, nodes)
        rates |= build(directory, lone, nodes)
        nodes[0].ctl("cluster", "verify")
    return rates
