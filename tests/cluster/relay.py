"""Stands between nodes and an etcd member, and loses or delays what a test asks it to."""
import socket
import threading
from contextlib import suppress

PREFACE_BYTES = 24
DATA, PING = 0, 6


def read_frame(file):
    """One of HTTP/2's, or b"" at the end."""
    header = file.read(9)
    return header + file.read(int.from_bytes(header[:3], "big")) if len(header) == 9 else b""


class Link:
    """One connection. Once it `is_cut`, nothing more passes in either direction."""

    def __init__(self, relay, near):
        self.relay, self.near = relay, near
        self.far = socket.create_connection(("127.0.0.1", relay.far_port))
        self.is_watch = self.is_cut = False
        self.held = []
        for end in self.near, self.far:
            end.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)

    def pass_requests(self):
        with suppress(OSError), self.near.makefile("rb") as file:
            self.far.sendall(file.read(PREFACE_BYTES))
            while frame := read_frame(file):
                self.is_watch |= frame[3] == DATA and b"/log0" in frame
                self.relay.pings += frame[3] == PING and not frame[4] & 1
                if frame[3] == DATA:
                    self.relay.on_request(self, frame)
                if self.is_cut or self.relay.is_cut:
                    self.is_cut = True
                    self.held.append(frame)
                else:
                    self.far.sendall(frame)
        if not self.is_cut:
            self.close()

    def pass_replies(self):
        with suppress(OSError), self.far.makefile("rb") as file:
            while frame := read_frame(file):
                is_lost = frame[3] == DATA and self.relay.loses_reply(self, frame)
                self.is_cut |= self.relay.is_cut
                if not is_lost and not self.is_cut:
                    self.near.sendall(frame)
        if not self.is_cut:
            self.close()

    def deliver_late(self):
        self.far.sendall(b"".join(self.held))

    def close(self):
        for end in self.near, self.far:
            with suppress(OSError):
                end.shutdown(socket.SHUT_RDWR)
            end.close()


class Relay:
    def __init__(self, member):
        self.far_port = member.port
        self.listener = socket.create_server(("127.0.0.1", 0))
        self.url = f"http://127.0.0.1:{self.listener.getsockname()[1]}"
        self.links, self.pings, self.is_cut = [], 0, False
        self.on_request = self.loses_reply = lambda link, frame: False
        threading.Thread(target=self.accept, daemon=True).start()

    def accept(self):
        with suppress(OSError):
            while near := self.listener.accept()[0]:
                try:
                    link = Link(self, near)
                except ConnectionError:
                    near.close()
                    continue
                self.links.append(link)
                for direction in link.pass_requests, link.pass_replies:
                    threading.Thread(target=direction, daemon=True).start()

    def close(self):
        self.listener.shutdown(socket.SHUT_RDWR)
        self.listener.close()
        for link in self.links:
            link.close()
