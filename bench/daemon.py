"""What the daemon itself costs: builds, starts, cold queries, many vectors, appends and imports."""
import os
import shutil
import socket
import statistics
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
from rankd import _pb as pb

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


def request_rate(daemon: Rankd, connections: int, requests: list[Any]) -> float:
    """Requests a second, with one at a time on each connection. All are encoded beforehand."""
    messages = [request.SerializeToString() for request in requests]
    frames = [len(message).to_bytes(4, "big") + message for message in messages]
    host, port = daemon.address.split(":")
    sockets = [socket.create_connection((host, int(port))) for _ in range(connections)]
    replies = []
    start = time.perf_counter()
    for first in range(0, len(frames), connections):
        turn = list(zip(sockets, frames[first : first + connections]))
        for connection, frame in turn:
            connection.sendall(frame)
        replies += [connection.recv(4096) for connection, _ in turn]
    rate = len(frames) / (time.perf_counter() - start)
    for connection in sockets:
        connection.close()
    if any(pb.Response.FromString(reply[4:]).HasField("error") for reply in replies):
        raise RuntimeError("a request was refused")
    return rate


def small_writes(directory: Path) -> Figures:
    chunk = {"length": 1000, "bits": np.random.default_rng(0).bytes(125)}
    names = [b"v%06d" % i for i in range(100_000)]
    builds = [pb.Request(id=1, build={"name": name, "chunk": chunk}) for name in names]
    ranks = [
        pb.Request(id=1, query={"name": names[i * 7919 % len(names)], "values": [500]})
        for i in range(len(names))
    ]
    append = pb.Request(
        id=1, append={"name": names[0], "chunk": {"length": 64, "bits": b"12345678"}}
    )
    with servers.rankd(directory / "small") as daemon:
        figures = {
            "builds_per_second": request_rate(daemon, 50, builds),
            "bytes_a_vector": daemon.file_bytes() / len(names),
            "list_ms": 1000 * seconds_of(lambda: daemon.ctl("list")),
            "ranks_per_second": request_rate(daemon, 50, ranks),
            "appends_1": request_rate(daemon, 1, [append] * 5000),
            "appends_50": request_rate(daemon, 50, [append] * 50_000),
        }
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
