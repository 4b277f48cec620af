"""What the daemon itself costs: builds, starts, cold queries, many vectors, appends and imports."""
import os
import shutil
import statistics
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import rankd

import inputs
import servers
from servers import Rankd

Figures = dict[str, float]


def seconds_of(action: Callable[[], object]) -> float:
    start = time.perf_counter()
    action()
    return time.perf_counter() - start


def watched(daemon: Rankd, *words: object) -> Figures:
    """Runs rankctl, and samples the heap of both processes meanwhile."""
    heaps = {"client_mib": 0.0, "daemon_mib": 0.0}
    start = time.perf_counter()
    with subprocess.Popen(daemon.command(*words), stdout=subprocess.DEVNULL) as client:
        while client.poll() is None:
            for key, pid in ("client_mib", client.pid), ("daemon_mib", daemon.pid):
                try:
                    heaps[key] = max(
                        heaps[key], servers.proc_number(pid, "status", "RssAnon") / 1024
                    )
                except StopIteration:
                    pass  # The client has just ended.
            time.sleep(0.01)
    if client.returncode != 0:
        raise RuntimeError(f"rankctl {words[0]} failed")
    return {"seconds": time.perf_counter() - start, **heaps}


def forget_pages(path: Path) -> None:
    with open(path) as file:
        os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)


def large_vector(directory: Path, log_bits: int) -> Figures:
    """Builds random bits, restarts with a cold cache, and queries them."""
    source, data = inputs.random(directory, log_bits), directory / "large"
    os.sync()
    with servers.rankd(data) as daemon:
        figures = watched(daemon, "build", "v", source)
        figures["extra_percent"] = 100 * (daemon.file_bytes() / 2 ** (log_bits - 3) - 1)
    starts = []
    for _ in range(5):
        with servers.rankd(data) as daemon:
            starts.append(daemon.ready_ms)
    forget_pages(data / "data.mdb")
    with servers.rankd(data) as daemon:
        times, pages = [], []
        for block in range(1, 2 ** (log_bits - 22), 2 ** (log_bits - 26)):
            before = servers.proc_number(daemon.pid, "io", "read_bytes")
            cold, warm = (
                seconds_of(lambda: daemon.ctl("rank", "v", (block << 22) + 1)) for _ in range(2)
            )
            times.append(cold - warm)
            pages.append((servers.proc_number(daemon.pid, "io", "read_bytes") - before) / 4096)
        daemon.ctl("verify")
        load = [
            daemon.ctl("bench", "v", "--connections", 2, "--batch", 4096, "--seconds", 3)
            for _ in range(2)
        ][1]
        figures |= {
            "ready_ms": statistics.median(starts),
            "cold_ms": 1000 * statistics.median(times),
            "cold_pages": statistics.median(pages),
            "ranks_per_second": load["ranks_per_second"],
            "serving_mib": servers.proc_number(daemon.pid, "status", "RssAnon") / 1024,
        }
    shutil.rmtree(data)
    return figures


def ranks_during_build(directory: Path) -> Figures:
    with servers.rankd(directory / "busy") as daemon:
        daemon.ctl("build", "small", inputs.random(directory, 24))
        worst = 0.0
        with subprocess.Popen(
            daemon.command("build", "v", inputs.random(directory, 32)), stdout=subprocess.DEVNULL
        ) as build:
            while build.poll() is None:
                worst = max(
                    worst,
                    daemon.ctl("bench", "small", "--connections", 4, "--seconds", 1)[
                        "latency_p99_us"
                    ],
                )
    shutil.rmtree(directory / "busy")
    return {"p99_ms": worst / 1000}


def small_writes(directory: Path) -> Figures:
    """Through the Python client, one request at a time on each connection."""
    bits = np.random.default_rng(0).random(1000) < 0.5
    figures = {}
    with servers.rankd(directory / "small") as daemon, rankd.Client(daemon.address) as client:

        def run(connections: int, count: int, action: Callable[[int], object]) -> float:
            with ThreadPoolExecutor(connections) as pool:
                return count / seconds_of(lambda: list(pool.map(action, range(count))))

        figures["builds_per_second"] = run(50, 100_000, lambda i: client.build(f"v{i:06}", bits))
        figures["bytes_a_vector"] = daemon.file_bytes() / 100_000
        figures["list_ms"] = 1000 * seconds_of(lambda: daemon.ctl("list"))
        figures["ranks_per_second"] = run(
            1, 20_000, lambda i: client.rank(f"v{i * 7919 % 100_000:06}", 500)
        )
        for connections in 1, 50:
            figures[f"appends_{connections}"] = run(
                connections, 10_000, lambda i: client.append("v000000", bits[:64])
            )
    with servers.rankd(directory / "small") as daemon:
        return figures | {"ready_ms": daemon.ready_ms}


def position_lines(in_order: bool) -> Iterator[bytes]:
    """100 million positions below 2^34."""
    rng = np.random.default_rng(0)
    for part in range(100):
        values = rng.integers(2**34 // 100 if in_order else 2**34, size=10**6)
        values = np.sort(values) + part * (2**34 // 100) if in_order else values
        yield "\n".join(map(str, values.tolist())).encode() + b"\n"


def imports(directory: Path) -> dict[str, Figures]:
    path, figures = directory / "positions.txt", {}
    with servers.rankd(directory / "imports") as daemon:
        for order in "sorted", "unsorted":
            with open(path, "wb") as file:
                file.writelines(position_lines(order == "sorted"))
            figures[order] = watched(daemon, "build", order, path)
        starts = 0, 2**32, 2**40, 2**48 - 3 * 249_999
        path.write_text("".join(f"{start + 3 * i}\n" for start in starts for i in range(250_000)))
        figures["far"] = watched(daemon, "build", "far", path) | {
            "bytes": daemon.ctl("stat", "far")["stored_bytes"]
        }
    path.unlink()
    return figures


def whole_file(directory: Path, files: list[Path]) -> int:
    """The size of a data.mdb that has only these vectors."""
    with servers.rankd(directory / "whole") as daemon:
        for file in files:
            daemon.ctl("build", file.stem, file)
        size = daemon.file_bytes()
    shutil.rmtree(directory / "whole")
    return size


def measure(directory: Path) -> dict[str, object]:
    figures: dict[str, object] = {"2^32": large_vector(directory, 32)}
    if shutil.disk_usage(directory).free > 12 << 30:
        figures["2^35"] = large_vector(directory, 35)
        inputs.random(directory, 35).unlink()
    else:
        print("Skipping 2^35 bits, which needs 12 GiB of free disk", file=sys.stderr)
    return figures | {
        "during build": ranks_during_build(directory),
        "small": small_writes(directory),
        "imports": imports(directory),
    }
