"""Vectors that keep changing: sets beside a durable Redis, ranks meanwhile, and the size after."""
import os
import shutil
import statistics
from pathlib import Path
from typing import Any

import numpy as np
import rankd

import inputs
import servers

SECONDS = float(os.environ.get("BENCH_SECONDS", 30))
VECTORS = {"10 million bits at 25%": (10**7, 0.25), "2^28 bits at 50%": (2**28, 0.5)}
LOADS = {"1 bit from 50 connections": (50, 1), "100 bits from 4": (4, 100)}
DURABLE = "--appendonly", "yes", "--appendfsync", "always"
LOAD_SETS = servers.BUILD / "load_sets"
SETS_A_SECOND = 10_000
REVERSED = bytes(int(f"{byte:08b}"[::-1], 2) for byte in range(256))  # Redis has the highest first.


def random_bytes(length: int, density: float) -> bytes:
    rng = np.random.default_rng(length)
    return rng.bytes(length // 8) if density == 0.5 else inputs.pack(rng.random(length) < density)


def fresh(directory: Path, data: bytes) -> tuple[Path, Path]:
    """An empty directory, and a file with the bits for a load generator."""
    shutil.rmtree(directory / "store", ignore_errors=True)
    (directory / "store").mkdir()
    (directory / "bits").write_bytes(data)
    os.sync()
    return directory / "store", directory / "bits"


def check_bits(server: servers.Rankd, expected: Path) -> None:
    found = expected.with_name("found")
    server.ctl("export", "v", found, "--format", "raw-lsb")
    if found.read_bytes() != expected.read_bytes():
        raise RuntimeError("rankd has other bits than were set")


def our_sets(directory: Path, data: bytes, load: tuple[int, int]) -> dict[str, float]:
    store, bits = fresh(directory, data)
    with servers.rankd(store) as server:
        server.ctl("build", "v", bits, "--format", "raw-lsb")
        rate = servers.output(LOAD_SETS, "rankd", server.port, bits, *load, SECONDS)
        check_bits(server, bits)
        return {"rankd": float(rate), "file_ratio": server.file_bytes() / len(data)}


def their_sets(directory: Path, data: bytes, load: tuple[int, int], command: str) -> float:
    store, bits = fresh(directory, data)
    with servers.redis(store, None, *DURABLE) as server:
        server.call("-x", "set", "v", stdin=data.translate(REVERSED))
        rate = servers.output(LOAD_SETS, command, server.port, bits, *load, SECONDS)
        server.call("-x", "set", "expected", stdin=bits.read_bytes().translate(REVERSED))
        if server.pipeline([["bitop", "xor", "d", "v", "expected"], ["bitcount", "d"]])[1] != 0:
            raise RuntimeError("Redis has other bits than were set")
        return float(rate)


def sets(directory: Path, data: bytes, load: tuple[int, int]) -> dict[str, float]:
    commands = ["setbit", "bitfield"] if load[1] > 1 else ["setbit"]
    best = max(their_sets(directory, data, load, command) for command in commands)
    return our_sets(directory, data, load) | {"redis": best}


def ranks(directory: Path, data: bytes, connections: int) -> dict[str, float]:
    """The quiet rate is that of the fresh vector, which has no layers."""
    store, bits = fresh(directory, data)

    def rates(sets_a_second: int, seconds: float) -> list[float]:
        load = server.port, bits, connections, sets_a_second, seconds
        return [float(rate) for rate in servers.output(servers.BUILD / "load_ranks", *load).split()]

    with servers.rankd(store) as server:
        server.ctl("build", "v", bits, "--format", "raw-lsb")
        quiet = statistics.median(rates(0, SECONDS / 30)[0] for _ in range(3))
        busy, sets_a_second = rates(SETS_A_SECOND, SECONDS / 2)
        check_bits(server, bits)
    return {"quiet": quiet, "busy": busy, "sets_a_second": sets_a_second}


def size_after_compact(directory: Path, data: bytes) -> dict[str, int]:
    store, _ = fresh(directory, b"")
    bits = np.unpackbits(np.frombuffer(data, np.uint8), bitorder="little").view(np.bool_)
    with servers.rankd(store) as server, rankd.Client(server.address) as client:
        client.build("v", bits)
        for positions in np.random.default_rng(1).integers(len(bits), size=(10_000, 100)):
            bits[positions] = True
            client.set("v", positions)
        before = client.stat("v").stored_bytes
        client.compact()
        client.build("fresh", bits)
        if client.ones("v ^ fresh") != 0 or not np.array_equal(client.to_numpy("v"), bits):
            raise RuntimeError("rankd has other bits than were set")
        after, built = (client.stat(name).stored_bytes for name in ("v", "fresh"))
    return {"before": before, "after": after, "fresh": built}


def measure(directory: Path) -> dict[str, Any]:
    results = {}
    for title, (length, density) in VECTORS.items():
        data = random_bytes(length, density)
        results[title] = {
            "sets": {name: sets(directory, data, load) for name, load in LOADS.items()},
            "ranks": {str(count): ranks(directory, data, count) for count in (1, 4)},
            "size": size_after_compact(directory, data),
        }
    return results
