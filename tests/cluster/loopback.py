"""What the tests' servers have in common, be they etcd or rankd."""
import itertools
import os
import shutil
import signal
import socket
from contextlib import suppress

# Below the ports that the system hands out, so that one stays free while its server is down.
_ports = itertools.count(os.getpid() * 500)


def free_port():
    while True:
        port = 10_000 + next(_ports) % 22_000
        with suppress(OSError), socket.create_server(("127.0.0.1", port)):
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
