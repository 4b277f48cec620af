"""Private rankd and Redis servers on loopback, for the length of a `with` block."""
import json
import os
import re
import socket
import subprocess
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

BUILD = Path(__file__).resolve().parents[1] / "build-bench"


def pinned(core: int | None) -> list[str]:
    return [] if core is None else ["taskset", "-c", str(core)]


def output(*words: object, stdin: bytes = b"") -> str:
    done = subprocess.run(
        [str(word) for word in words], input=stdin, stdout=subprocess.PIPE, check=True
    )
    return done.stdout.decode()


def proc_number(pid: int, file: str, field: str) -> int:
    lines = Path(f"/proc/{pid}/{file}").read_text().splitlines()
    return next(int(line.split()[1]) for line in lines if line.startswith(field + ":"))


@dataclass
class Rankd:
    data: Path
    address: str
    pid: int
    ready_ms: float

    def command(self, *words: object, core: int | None = None) -> list[str]:
        return [
            *pinned(core),
            str(BUILD / "rankctl"),
            "--server",
            self.address,
            "--json",
            *map(str, words),
        ]

    def ctl(self, *words: object, core: int | None = None, stdin: bytes = b"") -> Any:
        return json.loads(output(*self.command(*words, core=core), stdin=stdin))

    def file_bytes(self) -> int:
        return (self.data / "data.mdb").stat().st_size


@contextmanager
def rankd(data: Path, core: int | None = None) -> Iterator[Rankd]:
    start = time.perf_counter()
    command = [
        *pinned(core),
        str(BUILD / "rankd"),
        "--data",
        str(data),
        "--listen",
        "127.0.0.1:0",
        "--log-level",
        "error",
    ]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        try:
            assert process.stderr
            line = process.stderr.readline()
            found = re.search(r"listening on (\S+)", line)
            if not found:
                raise RuntimeError(line)
            yield Rankd(data, found[1], process.pid, 1000 * (time.perf_counter() - start))
        finally:
            process.terminate()


@dataclass
class Redis:
    port: int

    def call(self, *words: object, stdin: bytes = b"") -> str:
        return output("redis-cli", "-p", self.port, *words, stdin=stdin).strip()

    def rate(self, core: int, requests: int, pipeline: int, command: Sequence[object]) -> float:
        report = output(
            *pinned(core),
            "redis-benchmark",
            "-p",
            self.port,
            "-c",
            50,
            "-n",
            requests,
            "-P",
            pipeline,
            "--csv",
            *command,
        )
        return float(report.splitlines()[-1].split(",")[1].strip('"'))


@contextmanager
def redis(directory: Path, core: int) -> Iterator[Redis]:
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    command = [
        *pinned(core),
        "redis-server",
        "--bind",
        "127.0.0.1",
        "--port",
        str(port),
        "--save",
        "",
    ]
    with subprocess.Popen(command, cwd=directory, stdout=subprocess.PIPE, text=True) as process:
        try:
            assert process.stdout
            if not any("Ready to accept" in line for line in process.stdout):
                raise RuntimeError("Redis did not start")
            yield Redis(port)
        finally:
            process.terminate()


def cores() -> list[int]:
    return sorted(os.sched_getaffinity(0))
