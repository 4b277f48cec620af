"""What forwarding costs, what etcd commits for more and more shards, and how long writes wait for
a move. Each shard has one replica."""
import json
import os
import random
import statistics
import time
from collections import defaultdict
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path
from threading import Event
from typing import Any

import rankd

import changes
import cluster
import servers

SECONDS = changes.SECONDS / 15
SHARD_COUNTS = 1, 3, 10
CLIENTS_A_SHARD = 3
NAMES = [f"v{number}" for number in range(30_000)]
RANK_LOADS = {  # Connections, ranks a request, and options.
    "A stale rank, from one connection": (1, 1, ["--stale"]),
    "A stale rank, from 50": (50, 1, ["--stale"]),
    "4,096 stale ranks, from 50": (50, 4096, ["--stale"]),
    "A rank, from one connection": (1, 1, []),
    "A rank, from 50": (50, 1, []),
}


@contextmanager
def shards(directory: Path, urls: list[str], name: str, numbers: range
           ) -> Iterator[list[servers.Rankd]]:
    with ExitStack() as stack:
        nodes = []
        for number in numbers:
            options = "--etcd", ",".join(urls), "--cluster", name, "--shard", f"s{number}"
            nodes.append(stack.enter_context(
                servers.rankd(directory / f"{name}{number}", options=options)))
            nodes[-1].ctl("list")  # Waits until it has joined.
        yield nodes


def processor_seconds(pid: int) -> float:
    fields = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


def forwarding(directory: Path, urls: list[str]) -> cluster.Rates:
    """There is no rebalance, so the first shard owns all names."""
    bits = directory / "bits"
    bits.write_bytes(changes.random_bytes(10**7, 0.25))

    def ranks(connections: int, batch: int, options: list[str], node: servers.Rankd) -> float:
        return float(node.ctl(*options, "bench", "v", "--connections", connections, "--batch",
                              batch, "--seconds", SECONDS)["ranks_per_second"] / batch)

    def sets(connections: int, node: servers.Rankd) -> float:
        return float(servers.output(changes.LOAD_SETS, "rankd", node.port, bits, connections, 1,
                                    SECONDS))

    loads: dict[str, Callable[[servers.Rankd], float]]
    loads = {title: partial(ranks, *load) for title, load in RANK_LOADS.items()}
    loads |= {"A set, from one connection": partial(sets, 1), "A set, from 50": partial(sets, 50)}
    rates = {}
    with shards(directory, urls, "forwarding", range(2)) as (owner, other):
        other.ctl("build", "v", bits, "--format", "raw-lsb")
        for title, load in loads.items():
            samples = defaultdict(list)
            for _ in range(cluster.ROUNDS):
                samples["direct"].append(load(owner))
                before = processor_seconds(other.pid)
                samples["forwarded"].append(rate := load(other))
                samples["forwarder_us"].append(
                    1e6 * (processor_seconds(other.pid) - before) / (rate * SECONDS))
            rates[title] = cluster.medians(samples)
        changes.check_bits(other, bits)
    return rates


def commits_so_far(urls: list[str]) -> int:
    status = servers.output("etcdctl", "--endpoints", urls[0], "endpoint", "status", "-w", "json")
    return int(json.loads(status)[0]["Status"]["raftIndex"])


def commits_a_second(urls: list[str]) -> float:
    start, before = time.perf_counter(), commits_so_far(urls)
    time.sleep(2 * SECONDS)
    return (commits_so_far(urls) - before) / (time.perf_counter() - start)


@contextmanager
def writing(node: servers.Rankd, names: list[str], clients: int) -> Iterator[list[float]]:
    """Each client keeps setting bit 0 of a random name. Gives the seconds of each set."""
    stop, waits = Event(), []

    def write(seed: int) -> None:
        chance = random.Random(seed)
        with rankd.Client(node.address, as_set=True) as client:
            while not stop.is_set():
                start = time.perf_counter()
                client.set(chance.choice(names), 0)
                waits.append(time.perf_counter() - start)

    with ThreadPoolExecutor(clients) as pool:
        results = pool.map(write, range(clients))
        try:
            yield waits
        finally:
            stop.set()
    list(results)


def commits(directory: Path, urls: list[str], count: int) -> dict[str, float]:
    with shards(directory, urls, f"commits{count}-", range(count)) as nodes:
        nodes[0].ctl("cluster", "rebalance")
        time.sleep(SECONDS)  # Until the logs are trimmed.
        idle = commits_a_second(urls)
        with writing(nodes[0], NAMES[:1000], CLIENTS_A_SHARD * count) as waits:
            busy = commits_a_second(urls)
    return {"shards": count, "idle": idle, "busy": busy, "set_ms": 1000 * statistics.median(waits)}


def moves(directory: Path, urls: list[str]) -> dict[str, float]:
    with ExitStack() as stack:
        def add_shard(number: int) -> servers.Rankd:
            return stack.enter_context(
                shards(directory, urls, "moves", range(number, number + 1)))[0]

        first = add_shard(0)
        with rankd.Client(first.address, as_set=True) as client:
            for at in range(0, len(NAMES), 250):
                client.change([("set", name, [0, 1000]) for name in NAMES[at:at + 250]])
        add_shard(1).ctl("cluster", "rebalance")
        third = add_shard(2)
        with writing(first, NAMES, 4) as waits:
            start = time.perf_counter()
            slots = third.ctl("cluster", "rebalance")["moved_slots"]
            seconds = time.perf_counter() - start
        held = [member["vectors"] for member in first.ctl("cluster", "verify")["members"]]
    if sum(held) != len(NAMES):
        raise RuntimeError("a vector was lost or doubled")
    return {"Slots that moved, of 16,384": slots, "Vectors on the emptiest shard": min(held),
            "Vectors on the fullest": max(held), "Seconds": seconds, "Sets meanwhile": len(waits),
            "The longest of them, in ms": 1000 * max(waits)}


def measure(directory: Path) -> dict[str, Any]:
    with servers.etcd(directory) as urls:
        return {"forwarding": forwarding(directory, urls),
                "commits": [commits(directory, urls, count) for count in SHARD_COUNTS],
                "moves": moves(directory, urls)}
