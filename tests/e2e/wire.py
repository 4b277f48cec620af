"""The protocol as docs/protocol.md has it, with nothing of librankd."""
import importlib
import select
import socket
import struct
import subprocess
import sys
import tempfile

from harness import DEADLINE, ROOT

with tempfile.TemporaryDirectory() as directory:
    subprocess.run(["protoc", f"-I{ROOT}/proto", f"--python_out={directory}", "rankd.proto"],
                   check=True)
    sys.path.append(directory)
    pb = importlib.import_module("rankd_pb2")
    sys.path.pop()
Error = pb.Error


def framed(message):
    return struct.pack(">I", len(message)) + message


def frame(id=1, **command):
    return framed(pb.Request(id=id, **command).SerializeToString())


def build(name, chunk=None, **fields):
    return {"build": {"name": name, "chunk": chunk or {}, **fields}}


def rank(name, *values, kind="RANK"):
    return {"query": {"name": name, "values": values, "kind": kind}}


def dense(data):
    return {"length": 8 * len(data), "bits": data}


def trees(name, blocks):
    """A build that is small on the wire, and stores a rank tree of 512 KiB for each block."""
    chunk = {"length": blocks << 22, "positions": [block << 22 for block in range(blocks)]}
    return build(name, chunk, depth=8)


def expression(*terms):
    """From names, which are bytes, and operators in postfix order."""
    return {
        "terms": [term if isinstance(term, str) else "NAME" for term in terms],
        "names": [term for term in terms if isinstance(term, bytes)],
    }


def change(op, name, positions=(), as_set=False, **fields):
    item = {"op": op, "name": name, "positions": positions, **fields}
    return {"change": {"items": [item], "as_set": as_set}}


def endless_expression(source):
    return expression(source, *[source, "XOR"] * 1023)


def endless_combine(name, source):
    """Without a cache, it takes minutes on a source of some hundred megabits."""
    return {"combine": {"name": name, "op": "XOR", "sources": [source] * 1024}}


class Socket:
    def __init__(self, port, receive_bytes=None):
        self.socket = socket.socket()
        if receive_bytes:
            self.socket.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, receive_bytes)
        self.socket.settimeout(DEADLINE)
        self.socket.connect(("127.0.0.1", port))
        self.send = self.socket.sendall
        self.file = self.socket.makefile("rb")

    def close(self):
        self.file.close()
        self.socket.close()

    def reset(self):
        self.socket.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
        self.close()

    def has_reply(self):
        """For a connection from which nothing has been read."""
        poll = select.poll()
        poll.register(self.socket, select.POLLIN)
        return bool(poll.poll(0))


class Wire(Socket):
    def __init__(self, daemon, receive_bytes=None):
        super().__init__(daemon.port, receive_bytes)

    def receive_bytes(self):
        """A whole frame, or b"" once the server has closed."""
        try:
            header = self.file.read(4)
            size = struct.unpack(">I", header)[0] if len(header) == 4 else 0
            message = self.file.read(size)
        except ConnectionResetError:
            return b""
        return header + message if len(header) + len(message) == 4 + size else b""

    def receive(self):
        data = self.receive_bytes()
        return pb.Response.FromString(data[4:]) if data else None

    def call(self, **command):
        self.send(frame(**command))
        return self.receive()

    def ok(self, **command):
        response = self.call(**command)
        assert response and not response.HasField("error"), response
        return getattr(response, response.WhichOneof("result"))

    def code(self, **command):
        response = self.call(**command)
        assert response.HasField("error") and response.error.message, response
        return response.error.code

    def ended_with(self):
        """The code of the error with which the server closes."""
        response = self.receive()
        assert response.id == 0 and self.receive() is None
        return response.error.code
