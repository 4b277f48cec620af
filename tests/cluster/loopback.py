"""What the tests' servers have in common, be they etcd or rankd."""
import os
import shutil
import signal
import socket
import threading
from contextlib import suppress

# Below the ports that the system hands out, so that one stays free while its server is down.
PORTS = range(10_000, 32_000)
BLOCK_PORTS = 100


def own_ports():
    """Ports that no other process of these tests uses, for as long as this one lives.

    It claims a block of them by binding an abstract Unix socket that is named after the first.
    """
    claims = []
    for first in PORTS[::BLOCK_PORTS]:
        claim = socket.socket(socket.AF_UNIX)
        try:
            claim.bind(f"\0rankd-test-ports-{first}")
        except OSError:
            claim.close()
            continue
        claims.append(claim)
        yield from range(first, first + BLOCK_PORTS)


_ports, _lock = own_ports(), threading.Lock()


def free_port():
    """The probe does not listen, so a copy of it in a forked child cannot keep a server out."""
    while True:
        with _lock:
            port = next(_ports)
        with suppress(OSError), socket.socket() as probe:
            probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
            probe.bind(("127.0.0.1", port))
            return port


class Faults:
    """For a server that has a `process`, a directory of `data` and a way to `kill` it."""

    def pause(self):
        self.process.send_signal(signal.SIGSTOP)
        os.waitid(os.P_PID, self.process.pid, os.WSTOPPED)

    def resume(self):
        self.process.send_signal(signal.SIGCONT)

    def wipe(self):
        self.kill()
        shutil.rmtree(self.data)
