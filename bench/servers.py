"""Private rankd, Redis and etcd servers on loopback, for the length of a `with` block."""
import json
import os
import re
import socket
import subprocess
import time
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

BUILD = Path(__file__).resolve().parents[1] / "build-bench"
RELEASE_1 = BUILD / "release-1/build"


def pinned(core: int | None) -> list[str]:
    return [] if core is None else ["taskset", "-c", str(core)]


def output(*words: object, stdin: bytes = b"") -> str:
    done = subprocess.run(
        [str(word) for word in words], input=stdin, stdout=subprocess.PIPE, check=True
    )
    return done.stdout.decode()


def free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return int(probe.getsockname()[1])


def proc_number(pid: int, file: str, field: str) -> int:
    lines = Path(f"/proc/{pid}/{file}").read_text().splitlines()
    return next(int(line.split()[1]) for line in lines if line.startswith(field + ":"))


@dataclass
class Rankd:
    data: Path
    address: str
    pid: int
    ready_ms: float
    redis_port: int  # Or 0.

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

    @property
    def port(self) -> int:
        return int(self.address.split(":")[1])

    def file_bytes(self) -> int:
        return (self.data / "data.mdb").stat().st_size


@contextmanager
def rankd(data: Path, core: int | None = None, build: Path = BUILD,
          speaks_redis: bool = False, options: Sequence[str] = ()) -> Iterator[Rankd]:
    start = time.perf_counter()
    command = [
        *pinned(core),
        str(build / "rankd"),
        "--data",
        str(data),
        "--listen",
        "127.0.0.1:0",
        "--log-level",
        "error",
        *(["--redis-listen", "127.0.0.1:0"] if speaks_redis else []),
        *options,
    ]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        try:
            assert process.stderr
            redis_port = int(process.stderr.readline().split(":")[-1]) if speaks_redis else 0
            line = process.stderr.readline()
            found = re.search(r"listening on (\S+)", line)
            if not found:
                raise RuntimeError(line)
            ready_ms = 1000 * (time.perf_counter() - start)
            yield Rankd(data, found[1], process.pid, ready_ms, redis_port)
        finally:
            process.terminate()


@dataclass
class Redis:
    port: int
    pid: int

    def call(self, *words: object, stdin: bytes = b"") -> str:
        return output("redis-cli", "-p", self.port, *words, stdin=stdin).strip()

    def pipeline(self, commands: Sequence[Sequence[str]]) -> list[int]:
        """For commands that each answer with a number."""
        text = "".join(
            f"*{len(words)}\r\n" + "".join(f"${len(word)}\r\n{word}\r\n" for word in words)
            for words in commands
        )
        with socket.create_connection(("127.0.0.1", self.port)) as connection:
            connection.sendall(text.encode())
            replies = connection.makefile("rb")
            return [int(replies.readline()[1:]) for _ in commands]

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
def redis(directory: Path, core: int | None = None, *options: str) -> Iterator[Redis]:
    port = free_port()
    command = [
        *pinned(core),
        "redis-server",
        "--bind",
        "127.0.0.1",
        "--port",
        str(port),
        "--save",
        "",
        *options,
    ]
    with subprocess.Popen(command, cwd=directory, stdout=subprocess.PIPE, text=True) as process:
        try:
            assert process.stdout
            if not any("Ready to accept" in line for line in process.stdout):
                raise RuntimeError("Redis did not start")
            yield Redis(port, process.pid)
        finally:
            process.terminate()


@contextmanager
def etcd(directory: Path) -> Iterator[list[str]]:
    """Three members with their default settings. Yields their URLs, with the leader's first."""
    urls, peers = ([f"http://127.0.0.1:{free_port()}" for _ in range(3)] for _ in range(2))
    everyone = ",".join(f"m{number}={peer}" for number, peer in enumerate(peers))
    with ExitStack() as stack:
        for number, (url, peer) in enumerate(zip(urls, peers)):
            command = ["etcd", "--name", f"m{number}", "--data-dir", f"{directory}/etcd{number}",
                       "--listen-client-urls", url, "--advertise-client-urls", url,
                       "--listen-peer-urls", peer, "--initial-advertise-peer-urls", peer,
                       "--initial-cluster", everyone]
            process = stack.enter_context(subprocess.Popen(command, stderr=subprocess.DEVNULL))
            stack.callback(process.kill)
        ask = "etcdctl", "--endpoints", ",".join(urls), "--command-timeout", "20s"
        output(*ask, "get", "any")
        leaders = [each["Endpoint"]
                   for each in json.loads(output(*ask, "endpoint", "status", "-w", "json"))
                   if each["Status"]["leader"] == each["Status"]["header"]["member_id"]]
        yield sorted(urls, key=lambda url: url not in leaders)


def cores() -> list[int]:
    return sorted(os.sched_getaffinity(0))
