"""Small requests while other clients load the daemon in every heavy way, singly and all at once."""
import multiprocessing
import os
import socket
import struct
import threading
import time
from collections.abc import Callable
from multiprocessing.connection import Connection as Pipe
from pathlib import Path
from typing import Any

import numpy as np
from rankd import _pb as pb

import daemon
import inputs
import servers

SECONDS_AT_LEAST = 3
LARGE_BITS = 33
SETS = 400
APPENDS = 64


def frame(**command: Any) -> bytes:
    message: bytes = pb.Request(id=1, **command).SerializeToString()
    return struct.pack(">I", len(message)) + message


class Client:
    def __init__(self, address: str) -> None:
        host, port = address.split(":")
        self.socket = socket.create_connection((host, int(port)))

    def receive(self, expected_error: int = 0) -> None:
        (size,) = struct.unpack(">I", self.socket.recv(4, socket.MSG_WAITALL))
        message = self.socket.recv(size, socket.MSG_WAITALL)
        if size < 1000 and (error := pb.Response.FromString(message).error).code != expected_error:
            raise RuntimeError(f"unexpected reply: {error}")

    def call(self, request: bytes, expected_error: int = 0) -> None:
        self.socket.sendall(request)
        self.receive(expected_error)


def together(address: str, count: int, work: Callable[[Client, int], None]) -> list[Any]:
    return [
        threading.Thread(target=work, args=(Client(address), number)) for number in range(count)
    ]


def random_ranks(name: bytes, log_bits: int, count: int) -> bytes:
    values = np.random.default_rng(count).integers(2**log_bits, size=count).tolist()
    return frame(query={"name": name, "values": values})


def combines(address: str) -> list[Any]:
    def work(client: Client, number: int) -> None:
        combine = {"name": b"c%d" % number, "op": "XOR", "sources": [b"source"] * 1024}
        client.call(frame(combine=combine, timeout_ms=5000), pb.Error.TIMEOUT)

    return together(address, 8, work)


def counts(address: str) -> list[Any]:
    expression = {"terms": ["NAME", *["NAME", "XOR"] * 1023], "names": [b"source"] * 1024}
    request = frame(ones={"expressions": [expression] * 16}, timeout_ms=5000)
    return together(address, 8, lambda client, _: client.call(request, pb.Error.TIMEOUT))


def pipelined_ranges(address: str) -> list[Any]:
    def work(client: Client, _: int) -> None:
        for block in range(256):  # A range this wide has its block encoded again.
            span = {"start": block << 22, "end": (block << 22) + 5000}
            flip = {"name": b"target", "op": "FLIP", "range": span}
            client.socket.sendall(frame(change={"items": [flip]}))
        for _ in range(256):
            client.receive()

    return together(address, 1, work)


def cold_query(address: str) -> list[Any]:
    request = random_ranks(b"large", LARGE_BITS, 4096)
    return together(address, 1, lambda client, _: client.call(request))


def largest_queries(address: str) -> list[Any]:
    request = random_ranks(b"source", 30, 2**20)
    return together(address, 20, lambda client, _: client.call(request))


def large_appends(address: str) -> list[Any]:
    chunk = frame(feed={"chunk": {"length": 120 << 20, "bits": os.urandom(15 << 20)}, "more": True})
    all_set_aside = threading.Barrier(APPENDS)

    def work(client: Client, number: int) -> None:
        client.call(frame(append={"name": b"a%d" % number, "more": True}))
        client.call(chunk)
        all_set_aside.wait()
        client.call(frame(feed={}))

    return together(address, APPENDS, work)


def many_sets(address: str) -> list[Any]:
    def work(client: Client, number: int) -> None:
        positions = [block << 22 for block in range(4)]
        client.call(frame(set={"name": b"s%d" % number, "positions": positions}))

    return together(address, SETS, work)


LOADS = {
    "8 endless combines": [combines],
    "8 endless counts": [counts],
    "256 pipelined flips of ranges in 2^30 bits": [pipelined_ranges],
    "4,096 ranks on 1 GiB that is not cached": [cold_query],
    "20 queries of 2^20 ranks": [largest_queries],
    "64 appends of 15 MiB": [large_appends],
    "400 sets of four blocks each": [many_sets],
}
LOADS["All of them at once"] = [load for loads in LOADS.values() for load in loads]


def run_loads(address: str, title: str, pipe: Pipe) -> None:
    """In a process of its own, so that it does not hold up the one that measures."""
    failures: list[object] = []
    threading.excepthook = lambda failure: failures.append(failure.exc_value)
    threads = [thread for load in LOADS[title] for thread in load(address)]
    pipe.send("ready")
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    pipe.send(failures)


def time_plain_syncs(path: Path, pipe: Pipe) -> None:
    """The disk's own worst case meanwhile, which no durable write can beat."""
    worst = 0.0
    with open(path, "wb", buffering=0) as file:
        while not pipe.poll(0.02):
            os.pwrite(file.fileno(), bytes(4096), 0)
            worst = max(worst, daemon.seconds_of(lambda: os.fdatasync(file.fileno())))
    pipe.send(1000 * worst)


def probe(server: servers.Rankd, title: str) -> dict[str, float]:
    reads = [frame(query={"name": b"tiny", "values": [1]}), frame(stat={"name": b"tiny"})]
    small = [("read", request) for request in [*reads, frame(list={"prefix": b"t"})]]
    flip = {"name": b"tiny", "op": "FLIP", "positions": [5]}
    small.append(("write", frame(change={"items": [flip]})))
    chunk = {"length": 2**18, "bits": os.urandom(2**15)}  # Its first query must check its block.
    small.append(("write", frame(build={"name": b"new", "chunk": chunk, "replace": True})))
    small.append(("read", frame(query={"name": b"new", "values": [1]})))
    clients = [Client(server.address) for _ in range(4)]  # Some on each event loop.
    pipe, far_end = multiprocessing.Pipe()
    loads = multiprocessing.Process(target=run_loads, args=(server.address, title, far_end))
    loads.start()
    pipe.recv()
    sync_pipe, far_end = multiprocessing.Pipe()
    syncs = multiprocessing.Process(
        target=time_plain_syncs, args=(server.data.with_name("synced"), far_end)
    )
    syncs.start()
    times: dict[str, list[float]] = {"read": [], "write": []}
    heap_kib, start = 0, time.perf_counter()
    while not pipe.poll(0.005) or time.perf_counter() < start + SECONDS_AT_LEAST:
        client = clients[len(times["write"]) // 2 % len(clients)]
        for kind, request in small:
            times[kind].append(1000 * daemon.seconds_of(lambda: client.call(request)))
        heap_kib = max(heap_kib, servers.proc_number(server.pid, "status", "RssAnon"))
    sync_pipe.send("stop")
    sync_worst_ms = sync_pipe.recv()
    syncs.join()
    if failures := pipe.recv():
        raise RuntimeError(failures[0])
    loads.join()
    return {
        "read_worst_ms": max(times["read"]),
        "write_p99_ms": float(np.quantile(times["write"], 0.99)),
        "write_worst_ms": max(times["write"]),
        "sync_worst_ms": sync_worst_ms,
        "heap_mib": heap_kib / 1024,
    }


def reset_small_vectors(server: servers.Rankd) -> None:
    client = Client(server.address)
    builds: list[dict[str, Any]] = [{"name": b"tiny", "chunk": {"length": 9}}]
    builds += [{"name": b"a%d" % i, "expect": 2**40} for i in range(APPENDS)]
    builds += [{"name": b"s%d" % i, "chunk": {"length": 2**24}, "depth": 8} for i in range(SETS)]
    for build in builds:
        client.call(frame(build={**build, "replace": True}))


def measure(directory: Path) -> dict[str, dict[str, float]]:
    data, figures = directory / "mixed", {}
    with servers.rankd(data) as server:
        for name, log_bits in ("large", LARGE_BITS), ("source", 30), ("target", 30):
            server.ctl("build", name, inputs.random(directory, log_bits))
    for title in LOADS:
        with servers.rankd(data) as server:
            reset_small_vectors(server)
        os.sync()
        daemon.forget_pages(data / "data.mdb")
        with servers.rankd(data) as server:
            figures[title] = probe(server, title)
    return figures
