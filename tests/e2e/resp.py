"""Redis's protocol with no client library, and a private redis-server."""
import re
import subprocess
from contextlib import contextmanager
from typing import NamedTuple

from harness import DEADLINE, reserved_port
from wire import Socket

REDIS = "--redis-listen", "127.0.0.1:0"


class Failure(NamedTuple):
    text: str


def encode(*words):
    words = [word if isinstance(word, bytes) else str(word).encode() for word in words]
    return b"*%d\r\n" % len(words) + b"".join(b"$%d\r\n%s\r\n" % (len(w), w) for w in words)


def redis_port(daemon):
    return int(re.search(r"Redis protocol at \S+:(\d+)", daemon.log())[1])


class Resp(Socket):
    """Replies keep their types: a status is a str, a bulk string bytes, and RESP3's null is ()."""

    def __init__(self, server, receive_bytes=None):
        super().__init__(server if isinstance(server, int) else redis_port(server), receive_bytes)

    def receive(self):
        line = self.file.readline()
        if not line:
            raise EOFError
        assert line.endswith(b"\r\n"), line
        mark, rest = line[:1], line[1:-2]
        if mark in b"+-":
            return (str if mark == b"+" else Failure)(rest.decode(errors="replace"))
        if mark == b"_":
            return ()
        if mark == b":" or rest == b"-1":
            return int(rest) if mark == b":" else None
        if mark in b"$=":
            data = self.file.read(int(rest) + 2)
            assert data[int(rest) :] == b"\r\n"
            return data[:-2]
        if mark == b"%":
            return {self.receive(): self.receive() for _ in range(int(rest))}
        assert mark in b"*~", line
        return [self.receive() for _ in range(int(rest))]

    def __call__(self, *words):
        self.send(encode(*words))
        return self.receive()

    def pipeline(self, commands):
        self.send(b"".join(encode(*words) for words in commands))
        return [self.receive() for _ in commands]

    def transaction(self, commands):
        return self.pipeline([["multi"], *commands, ["exec"]])[-1]

    def error(self, *words):
        reply = self(*words)
        assert isinstance(reply, Failure), reply
        return reply.text

    def ended_with(self):
        reply = self.receive()
        assert self.file.read() == b""
        return reply.text

    def scan(self, *options):
        cursor, keys = 0, []
        while True:
            cursor, page = self("scan", cursor, *options)
            keys += page
            if cursor == b"0":
                return keys


@contextmanager
def redis_server(directory, *options):
    """Yields its port."""
    command = ["redis-server", "--bind", "127.0.0.1", "--save", "", *options, "--port"]
    with reserved_port() as port, subprocess.Popen(
        [*command, str(port)], cwd=directory, stdout=subprocess.PIPE, text=True
    ) as process:
        try:
            assert any("Ready to accept" in line for line in process.stdout)
            yield port
        finally:
            process.terminate()
            process.wait(DEADLINE)
