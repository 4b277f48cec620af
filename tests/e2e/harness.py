"""A private daemon on loopback, and rankctl pointed at it."""
import http.client
import json
import os
import pty
import re
import signal
import socket
import subprocess
import threading
import time
from contextlib import contextmanager
from pathlib import Path

import numpy as np

ROOT = Path(__file__).resolve().parents[2]
BUILD = Path(os.environ.get("RANKD_BUILD", ROOT / "build")).resolve()
SANITIZED = "RANKD_SANITIZE:STRING=\n" not in (BUILD / "CMakeCache.txt").read_text()
SEED = int(os.environ.get("RANKD_SEED", "1"))
DEADLINE = 60


def rounds_or(usual):
    return int(os.environ.get("RANKD_ROUNDS", usual))


def clean_environment(**extra):
    return {**{k: v for k, v in os.environ.items() if not k.startswith("RANKD_")}, **extra}


def wait_until(condition, pause=0.005):
    """Returns the condition's first true value."""
    deadline = time.monotonic() + DEADLINE
    while not (result := condition()):
        assert time.monotonic() < deadline, "the condition never held"
        time.sleep(pause)
    return result


@contextmanager
def reserved_port():
    """The system gives it to nobody else meanwhile, but a server that asks for it can listen."""
    with socket.socket() as holder:
        holder.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        holder.bind(("127.0.0.1", 0))
        yield holder.getsockname()[1]


def rankctl(*words, stdin=b"", status=0, env=None):
    done = subprocess.run(
        [BUILD / "rankctl", *map(str, words)],
        input=stdin,
        capture_output=True,
        env=clean_environment(**(env or {})),
        timeout=5 * DEADLINE,
    )
    done.err = done.stderr.decode(errors="replace")
    assert "Sanitizer" not in done.err and "runtime error" not in done.err, done.err
    assert status is None or done.returncode == status, done.err
    return done


def lines(values):
    return "".join(f"{value}\n" for value in values).encode()


def packed(bits):
    return np.packbits(bits, bitorder="little").tobytes()


class Daemon:
    def __init__(self, data, *options, prefix=(), env=None):
        self.data, self.options, self.prefix = Path(data), options, prefix
        self.log_path = self.data.with_name(self.data.name + ".log")
        self.env = {"RANKD_MAX_SIZE": "16G", "RANKD_THREADS": "2", **(env or {})}
        self.client_options = []
        self.process = None

    def launch(self):
        with open(self.log_path, "wb") as log:
            self.process = subprocess.Popen(
                [
                    *self.prefix,
                    BUILD / "rankd",
                    "--data",
                    self.data,
                    "--listen",
                    "127.0.0.1:0",
                    *map(str, self.options),
                ],
                stderr=log,
                env=clean_environment(**self.env),
            )
        wait_until(lambda: self.process.poll() is not None or "listening on" in self.log())
        return self.process.poll()

    def start(self):
        assert self.launch() is None, self.log()
        self.port = int(re.search(r"listening on \S+:(\d+)", self.log())[1])
        self.address = f"127.0.0.1:{self.port}"
        return self

    def log(self):
        return self.log_path.read_text(errors="replace")

    def stop(self):
        process, self.process = self.process, None
        if process:
            process.send_signal(signal.SIGTERM)
            try:
                assert process.wait(DEADLINE) == 0, self.log()
            finally:
                process.kill()

    def kill(self):
        assert self.process.poll() is None, self.log()
        self.process.kill()
        self.process.wait()
        self.process = None

    def restart(self):
        self.stop()
        return self.start()

    def heap_bytes(self):
        status = Path(f"/proc/{self.process.pid}/status").read_text()
        return 1024 * int(re.search(r"RssAnon:\s*(\d+)", status)[1])

    @contextmanager
    def heap_stays_bounded(self):
        samples, done = [0], threading.Event()

        def sample():
            while not done.wait(0.005):
                samples.append(self.heap_bytes())

        thread = threading.Thread(target=sample)
        thread.start()
        try:
            yield
        finally:
            done.set()
            thread.join()
        assert SANITIZED or max(samples) < 256 * 2**20, [size >> 20 for size in samples[::20]]

    def stat_field(self, number):
        """A field of /proc/PID/stat, numbered as in proc(5)."""
        return int(Path(f"/proc/{self.process.pid}/stat").read_text().split()[number - 1])

    def processor_ticks(self):
        return self.stat_field(14) + self.stat_field(15)

    def has_runnable_thread(self):
        threads = Path(f"/proc/{self.process.pid}/task").iterdir()
        return any("State:\tR" in (thread / "status").read_text() for thread in threads)

    def is_idle(self):
        """Watches it for a moment. A thread that waits for a core all that time is not idle."""
        ticks = self.processor_ticks()
        time.sleep(0.2)
        return self.processor_ticks() <= ticks + 1 and not self.has_runnable_thread()

    def is_busy(self):
        """Waits until it has worked for a few ticks and still does, however crowded the machine."""
        goal = self.processor_ticks() + 3
        return wait_until(lambda: not self.is_idle() and self.processor_ticks() >= goal)

    def restart_cold(self):
        self.stop()
        with open(self.data / "data.mdb") as file:
            os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)
        return self.start()

    def damage(self, known):
        """Swaps two unequal bits of `known` in the file, which keeps every count of ones."""
        at = next(i for i, byte in enumerate(known) if byte & 3 in (1, 2))
        with open(self.data / "data.mdb", "r+b") as file:
            file.seek(file.read().index(known) + at)
            file.write(bytes([known[at] ^ 3]))

    def metrics_port(self):
        return int(re.search(r"metrics at \S+:(\d+)", self.log())[1])

    def http_get(self, path):
        """It gives up before the daemon would drop idle connections, which is after 10 seconds."""
        connection = http.client.HTTPConnection("127.0.0.1", self.metrics_port(), timeout=5)
        try:
            connection.request("GET", path)
            response = connection.getresponse()
            return response.status, response.read().decode()
        finally:
            connection.close()

    def health(self):
        return self.http_get("/health")[0]

    def metrics(self):
        return self.http_get("/metrics")[1]

    def file_bytes(self):
        return (self.data / "data.mdb").stat().st_size

    def run(self, *words, **options):
        return rankctl("--server", self.address, *self.client_options, *words, **options)

    def spawn(self, *words, **options):
        return subprocess.Popen(
            [BUILD / "rankctl", "--server", self.address, *map(str, words)],
            env=clean_environment(),
            **options,
        )

    def on_terminal(self, *words, stream, stdin=b""):
        """The exit code, what that stream has shown on a terminal, and stderr if it is another."""
        ours, theirs = pty.openpty()
        streams = {"stderr": subprocess.PIPE, stream: theirs}
        process = self.spawn(*words, stdin=subprocess.PIPE, **streams)
        error = process.communicate(stdin)[1]
        os.write(theirs, b"end")  # A terminal passes text on late, and in pieces.
        shown = b""
        while not shown.endswith(b"end"):
            shown += os.read(ours, 4096)
        os.close(ours)
        os.close(theirs)
        return process.returncode, shown[:-3].decode(), error

    def refused(self, *words, **options):
        done = self.run(*words, status=1, **options)
        assert done.stdout == b""
        return done.err

    def json(self, *words, **options):
        return json.loads(self.run("--json", *words, **options).stdout)

    def ask(self, command, name, values, *options):
        answers = self.run(command, name, *options, stdin=lines(values)).stdout.split()
        return [None if answer == b"none" else int(answer) for answer in answers]

    def put(self, name, bits, *options, command="build"):
        self.run(
            command,
            name,
            "-",
            "--format",
            "raw-lsb",
            "--length",
            len(bits),
            *options,
            stdin=packed(bits),
        )

    def ones(self, name):
        """The length, and where the ones are."""
        listed = self.run("export", name, "-", "--format", "positions").stdout.split()
        return self.json("stat", name)["length"], [int(position) for position in listed]

    def holds(self, name, bits):
        exported = self.run("export", name, "-", "--format", "raw-lsb").stdout
        return self.json("stat", name)["length"] == len(bits) and exported == packed(bits)
