"""Runs a private rankd on a free port."""

import os
import queue
import re
import socket
import subprocess
import threading
from contextlib import contextmanager
from pathlib import Path

# Read on import, because the tests run with all RANKD_ variables removed.
BUILD = os.environ.get("RANKD_BUILD")
PATIENCE = 60


def _watch(log, addresses):
    # Reading to the end keeps the daemon from blocking on a full pipe.
    lines = []
    for line in log:
        lines.append(line)
        if match := re.search(r"listening on (\S+:\d+)", line):
            addresses.put(match[1])
    addresses.put(RuntimeError("rankd did not start: " + "".join(lines)))


@contextmanager
def reserved_port():
    """Yield a port that a server can take by its number, and that nobody gets by chance."""
    with socket.socket() as holder:
        holder.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        holder.bind(("127.0.0.1", 0))
        yield holder.getsockname()[1]


@contextmanager
def daemon(data, *options, listen="127.0.0.1:0"):
    """Yield the HOST:PORT of a daemon that keeps its store in `data`."""
    if not BUILD:
        raise RuntimeError("set RANKD_BUILD to the directory that holds rankd")
    command = [Path(BUILD, "rankd"), "--data", data, "--listen", listen, *options]
    environment = {key: value for key, value in os.environ.items() if not key.startswith("RANKD_")}
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True, env=environment) as process:
        addresses = queue.Queue()
        watcher = threading.Thread(target=_watch, args=(process.stderr, addresses))
        watcher.start()
        try:
            address = addresses.get(timeout=PATIENCE)
            if isinstance(address, Exception):
                raise address
            yield address
        finally:
            process.terminate()
            try:
                process.wait(PATIENCE)
            finally:
                process.kill()
                watcher.join()
        assert process.returncode == 0
