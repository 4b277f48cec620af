"""rankd's Redis port against Redis, with the same clients on both."""
import shutil
import statistics
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import changes
import daemon
import inputs
import servers
from servers import Redis
from tables import Results

ROUNDS = 3
READS = {
    "`GETBIT`, one a request": ("getbit", 1),
    "`GETBIT`, pipelined 64 deep": ("getbit", 64),
    "`BITCOUNT` of a random range": ("bitcount", 1),
}


@contextmanager
def both(directory: Path, core: int | None = None,
         *options: str) -> Iterator[tuple[servers.Rankd, Redis, Redis]]:
    """Gives rankd, its Redis port, and Redis with the options. Both start empty."""
    shutil.rmtree(directory / "both", ignore_errors=True)
    (directory / "both").mkdir()
    with (servers.rankd(directory / "both/rankd", core, speaks_redis=True) as ours,
          servers.redis(directory / "both", core, *options) as theirs):
        yield ours, Redis(ours.redis_port, ours.pid), theirs


def copy_over(ours: servers.Rankd, theirs: Redis) -> None:
    ours.ctl("import-redis", f"redis://127.0.0.1:{theirs.port}")


def reads(directory: Path) -> Results:
    """Commands a second on 2^30 random bits, with the client on the servers' core and off it."""
    data, bits = b"".join(inputs.random_pieces(30)), directory / "bits"
    bits.write_bytes(data)
    results = {}
    with both(directory, servers.cores()[-1]) as (rankd, ours, theirs):
        theirs.call("-x", "set", "v", stdin=data.translate(changes.REVERSED))
        copy_over(rankd, theirs)
        for title, (command, pipeline) in READS.items():
            for place, core in ("one core", servers.cores()[-1]), ("two cores", servers.cores()[0]):
                rounds = [
                    [float(servers.output(*servers.pinned(core), servers.BUILD / "load_reads",
                                          command, server.port, bits, 50, pipeline, 1))
                     for server in (ours, theirs)]
                    for _ in range(ROUNDS)
                ]
                results[f"{title}, {place}"] = list(map(statistics.median, zip(*rounds)))
    return results


def setbits(directory: Path, data: bytes) -> list[float]:
    with both(directory, None, *changes.DURABLE) as (rankd, ours, theirs):
        theirs.call("-x", "set", "v", stdin=data.translate(changes.REVERSED))
        copy_over(rankd, theirs)
        rates = []
        for server in theirs, ours:
            bits = directory / "bits"
            bits.write_bytes(data)
            load = "setbit", server.port, bits, 50, 1, changes.SECONDS / 2
            rates.append(float(servers.output(changes.LOAD_SETS, *load)))
        changes.check_bits(rankd, bits)
    return rates[::-1]


def bitops(directory: Path) -> list[float]:
    """One at a time, on two vectors of 10 million bits at 25%."""
    a, b = (changes.random_bytes(10**7 + extra, 0.25)[: 10**7 // 8] for extra in (0, 8))
    with both(directory, None, *changes.DURABLE) as (_, ours, theirs):
        rates = []
        for server in ours, theirs:
            server.call("-x", "set", "a", stdin=a)
            server.call("-x", "set", "b", stdin=b)
            rates.append(1 / statistics.median(
                daemon.seconds_of(lambda: server.pipeline([["bitop", "and", "d", "a", "b"]]))
                for _ in range(51)))
            expected = (int.from_bytes(a, "big") & int.from_bytes(b, "big")).bit_count()
            if server.pipeline([["bitcount", "d"]]) != [expected]:
                raise RuntimeError("a server has the wrong AND")
    return rates


def memory(directory: Path, files: list[Path]) -> dict[str, int]:
    """What each server has resident beyond what it had when empty, after a use of every key."""

    def resident(server: Redis) -> int:
        return 1024 * servers.proc_number(server.pid, "status", "RssAnon")

    with both(directory) as (rankd, ours, theirs):
        empty = resident(theirs)
        for file in files:
            theirs.call("-x", "set", file.name,
                        stdin=file.read_bytes()[8:].translate(changes.REVERSED))
        copy_over(rankd, theirs)
        counts = [["bitcount", file.name, "1", "-2"] for file in files]
        expected = theirs.pipeline(counts)
        figures = {"redis": resident(theirs) - empty, "file": rankd.file_bytes()}
    with servers.rankd(rankd.data, speaks_redis=True) as rankd:
        ours = Redis(rankd.redis_port, rankd.pid)
        empty = resident(ours)
        if ours.pipeline(counts) != expected:
            raise RuntimeError("the servers' counts differ")
        return figures | {"heap": resident(ours) - empty, "empty": empty}


def measure(directory: Path) -> Results:
    rates = reads(directory)
    for title, shape in changes.VECTORS.items():
        rates[f"`SETBIT` on {title}"] = setbits(directory, changes.random_bytes(*shape))
    rates["`BITOP AND` of 10 million bits"] = bitops(directory)
    sets = inputs.real_sets(directory)
    return {"rates": rates, "memory": {name: memory(directory, sets[name]) for name in sets}}
