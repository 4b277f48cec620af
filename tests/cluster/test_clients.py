"""Clients that have all addresses."""
import itertools
import subprocess
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import rankd

from harness import BUILD, clean_environment, rankctl, wait_until
from wire import Error, Wire, build, dense


def keep_writing_in_python(addresses, stop, counts):
    with rankd.Client(addresses) as client:
        while not stop.is_set():
            assert client.append("python", [True]).length == counts["python"] + 1
            counts["python"] += 1
            assert client.rank("python", counts["python"]) == counts["python"]


def keep_moving_bulk(addresses, stop, counts):
    noise = np.random.default_rng(0).bytes(3 << 20)
    while not stop.is_set():
        rankctl("--server", addresses, "build", "bulk", "-", "--format", "raw-lsb", "--replace",
                stdin=noise)
        exported = rankctl("--server", addresses, "export", "bulk", "-", "--format", "raw-lsb")
        assert exported.stdout == noise
        counts["bulk"] += 1


def keep_writing_in_c(addresses, stop, counts):
    command = [BUILD / "failover_client", addresses]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True,
                          bufsize=1, env=clean_environment()) as client:
        for word in itertools.cycle(["write", "pipeline", "read"]):
            if stop.is_set():
                break
            print(word, file=client.stdin)
            counts["c"] += {"write": 1, "pipeline": 100, "read": 0}[word]
            assert client.stdout.readline() == f"{counts['c']}\n"
    assert client.returncode == 0


def test_a_rolling_restart_fails_no_request(cluster):
    nodes, stop = cluster.start(), threading.Event()
    counts = {"python": 0, "bulk": 0, "c": 0}
    cluster.run("build", "python", "-", "--format", "bits", "--length", 0)
    with ThreadPoolExecutor(3) as pool:
        loads = [pool.submit(load, cluster.addresses, stop, counts)
                 for load in (keep_writing_in_python, keep_moving_bulk, keep_writing_in_c)]
        try:
            for node in nodes + nodes:
                before = dict(counts)
                wait_until(lambda: any(load.done() for load in loads)
                           or all(counts[name] > before[name] for name in counts))
                node.restart().ready()
        finally:
            stop.set()
    for load in loads:
        load.result()
    cluster.assert_equal()


@pytest.mark.brief
def test_a_stopping_node_lets_an_upload_finish_and_says_goodbye(cluster):
    first, second = cluster.start(2)
    idle, uploading = Wire(first), Wire(first)
    idle.ok(ping={})
    uploading.ok(**build(b"v", dense(b"a"), more=True))
    first.process.terminate()
    assert idle.ended_with() == Error.UNAVAILABLE and first.health() == 503
    assert uploading.ok(feed={"chunk": dense(b"b")}).length == 16
    assert uploading.ended_with() == Error.UNAVAILABLE
    first.stop()
    assert second.json("stat", "v")["length"] == 16


class CClient:
    """The calls that the Python client has below, through tests/support/failover_client.c."""

    def __init__(self, addresses):
        self.process = subprocess.Popen([BUILD / "failover_client", addresses], text=True,
                                        bufsize=1, stdin=subprocess.PIPE, stdout=subprocess.PIPE)

    def ask(self, word):
        print(word, file=self.process.stdin)
        line = self.process.stdout.readline().strip()
        return int(line) if line.isdigit() else line.split(":")[0]

    def close(self):
        self.process.communicate()


class PythonClient:
    def __init__(self, addresses):
        self.client = rankd.Client(addresses.split(","), as_set=True)
        self.close = self.client.close
        self.writes = 0

    def ask(self, word):
        try:
            if word == "read":
                return self.client.ones("c")
            self.writes += 1
            return self.client.flip("c", [self.writes]).ones
        except rankd.UnavailableError:
            return "unavailable"
        except rankd.TransportError:
            return "io"


@pytest.fixture(params=[CClient, PythonClient])
def connect(request):
    made = []
    yield lambda addresses: made.append(request.param(addresses)) or made[-1]
    for client in made:
        client.close()


@pytest.mark.brief
def test_a_client_leaves_a_dead_node_before_it_writes(cluster, connect):
    nodes = cluster.start()
    client = connect(cluster.addresses)
    assert client.ask("write") == 1
    nodes[0].kill()
    assert client.ask("write") == 2
    nodes[1].kill()
    assert client.ask("read") == 2
    nodes[2].kill()
    assert client.ask("read") == "io"
    nodes[0].start().ready()
    assert client.ask("write") == 3


def test_a_read_is_repeated_on_a_silent_node_and_a_write_is_not(cluster, connect):
    nodes = cluster.start()
    client = connect(cluster.addresses)
    assert client.ask("write") == 1
    nodes[0].pause()
    assert client.ask("read") == 1
    nodes[1].pause()
    assert client.ask("write") == "io"
    assert client.ask("read") == 1


@pytest.mark.brief
def test_a_write_that_was_refused_is_repeated_elsewhere(cluster, relays, connect):
    relay = relays(cluster.etcd.members[0])
    cut = cluster.add(urls=[relay.url]).start()
    cluster.start(1)
    client = connect(cluster.addresses)
    assert client.ask("write") == 1
    relay.is_cut = True
    wait_until(lambda: cut.health() == 503)
    assert client.ask("write") == 2
    assert rankd.Client(cluster.addresses, stale=True).ones("c") == 1
    assert cluster.run("--stale", "ones", "c").stdout == b"1\n"
    assert cluster.run("ones", "c").stdout == b"2\n"


def test_lists_of_addresses_are_checked(daemons):
    lone = daemons().start()
    assert "is not HOST:PORT" in rankctl("--server", f"{lone.address},", "ping", status=2).err
    with pytest.raises(ValueError, match="a server is"):
        rankd.Client(f"{lone.address},")
    rankctl("--server", f"{lone.address}, {lone.address}", "ping")
    lone.stop()
    gone = f"{lone.address},{lone.address}"
    assert "no server can be used" in rankctl("--server", gone, "ping", status=3).err
    with pytest.raises(rankd.TransportError, match="no server can be used"):
        rankd.Client(gone).ping()
