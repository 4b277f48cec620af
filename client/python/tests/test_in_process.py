"""What a Store has beyond a Client's calls, which the other tests make on both."""
import gc
import os
import signal
import shutil
import subprocess
import sys
import time
import tracemalloc
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import rankd
from daemon_process import PATIENCE, daemon


@pytest.fixture
def store(tmp_path):
    with rankd.open(tmp_path / "store") as store:
        yield store


@pytest.mark.parametrize("layout", ["succinct", "fast"])
def test_a_vector_answers_as_its_store_did_when_it_was_taken(store, rng, layout):
    store.build("v", rng.random(300_000) < 0.4, layout=layout)
    store.flip("v", [5, 200_000])
    values = rng.integers(100_000, size=(20, 30))
    queries = "rank", "rank_zeros", "select", "select_zeros", "get", "next", "prev"
    expected = {query: getattr(store, query)("v", values) for query in queries}
    with store.vector("v") as vector:
        assert (vector.length, vector.ones) == (300_000, store.delete("v").ones)
        for query, answers in expected.items():
            assert_array_equal(getattr(vector, query)(values), answers)
            assert getattr(vector, query)(int(values[3, 4])) == answers[3, 4]
        assert_array_equal(vector.count(0, values), expected["rank"])
        with pytest.raises(rankd.RangeError, match="300001"):
            vector.rank(300_001)
        with pytest.raises(ValueError):
            vector.rank(-1)
    with pytest.raises(ValueError, match="closed"):
        vector.rank(1)


def test_a_snapshot_stays_as_it_was_until_its_store_is_closed(store):
    store.bitmap("a").add([1, 2])
    snapshot = store.snapshot()
    store.bitmap("a").add(3)
    store.compact()
    assert list(snapshot.bitmap("a")) == [1, 2] and snapshot.vector("a").ones == 2
    with pytest.raises(rankd.DeniedError):
        snapshot.set("a", 0)
    store.close()
    for closed in store, snapshot:
        with pytest.raises(ValueError, match="closed"):
            closed.list()


def test_arrays_are_not_copied(store, rng):
    packed = rankd.Packed(np.frombuffer(rng.bytes(2**23), np.uint8))
    positions = rng.integers(2**26, size=2**20)
    tracemalloc.start()
    try:
        store.build("v", packed, layout="fast")
        assert tracemalloc.get_traced_memory()[1] < 2**18
        store.rank("v", positions)
        store.vector("v").rank(positions)
        assert tracemalloc.get_traced_memory()[1] < 1.1 * positions.nbytes  # The answers.
    finally:
        tracemalloc.stop()


def test_beside_a_daemon_it_reads_and_follows(tmp_path):
    with daemon(tmp_path) as address, rankd.Client(address) as client:
        with pytest.raises(rankd.ConflictError):
            rankd.open(tmp_path, read_only=False)
        with rankd.open(tmp_path) as store:
            assert store.read_only
            for user in range(5):
                client.bitmap("users").add(user)
                assert len(store.bitmap("users")) == user + 1
                client.compact()
            with pytest.raises(rankd.DeniedError, match="reading"):
                store.set("users", 9)


def test_reading_creates_nothing(tmp_path):
    with pytest.raises(rankd.NotFoundError, match="typo"):
        rankd.open(tmp_path / "typo", read_only=True)
    assert os.listdir(tmp_path) == []


def despite_timeouts(call):
    """On a crowded machine, even a short call may take longer than a short timeout."""
    deadline = time.monotonic() + PATIENCE
    while time.monotonic() < deadline:
        with suppress(rankd.TimeoutError):
            return call()
    return call()


def test_a_long_call_gives_up_at_its_timeout(tmp_path):
    with rankd.open(tmp_path) as store:
        store.build("v", rankd.Positions(np.arange(64) << 22, 2**28), depth=8)
    with rankd.open(tmp_path, timeout=0.05, cache_bytes=1) as store:
        for call in store.ones, lambda text: store.derive("w", text):
            with pytest.raises(rankd.TimeoutError):
                call(" ^ ".join(["v"] * 1023))
        assert [entry.name for entry in despite_timeouts(store.list)] == ["v"]


FORKS = """
import multiprocessing, sys, rankd
store = rankd.open(sys.argv[1])
store.bitmap("v").add([2, 3, 5])
vector = store.vector("v")
def ranks(position):
    return store.rank("v", position), vector.rank(position)
with multiprocessing.get_context("fork").Pool(2) as pool:
    print(pool.map(ranks, [3, 6]), store.set("v", 7).ones)
"""


def test_forked_workers_read_the_store_and_its_vectors(tmp_path):
    done = subprocess.run([sys.executable, "-c", FORKS, tmp_path], capture_output=True, timeout=60)
    assert (done.stdout, done.stderr) == (b"[(1, 1), (3, 3)] 4\n", b"")


ORPHANS = """
import os, sys, rankd
store = rankd.open(sys.argv[1])
store.bitmap("v").add(1)
closed, left = store.vector("v"), store.vector("v")
if os.fork():
    closed.close()
    print("ready", flush=True)
    os.read(0, 1)
    sys.exit()
os.read(int(sys.argv[2]), 1)
for vector in closed, left:
    try:
        print(vector.rank(2), flush=True)
    except ValueError:
        print("closed", flush=True)
    os.read(int(sys.argv[2]), 1)
"""


def test_a_forked_child_keeps_neither_the_lock_nor_a_vector_of_its_parent(tmp_path):
    cues, cue = os.pipe()
    with subprocess.Popen([sys.executable, "-c", ORPHANS, tmp_path, str(cues)], pass_fds=[cues],
                          stdin=subprocess.PIPE, stdout=subprocess.PIPE) as parent:
        with open(cues), open(cue, "wb", buffering=0) as child:
            assert parent.stdout.readline() == b"ready\n"
            child.write(b".")
            assert parent.stdout.readline() == b"closed\n"
            parent.stdin.close()
            parent.wait()
            rankd.open(tmp_path, read_only=False).close()
        assert parent.stdout.read() == b"closed\n"


def test_a_store_that_is_dropped_lets_go_of_its_lock(tmp_path):
    gc.disable()
    try:
        rankd.open(tmp_path).bitmap("v").add(1)
        with daemon(tmp_path) as address, rankd.Client(address) as client:
            assert client.ones("v") == 1
    finally:
        gc.enable()


def test_an_exception_of_a_signal_is_never_dropped(store, rng, tmp_path):
    def interrupt(*_):
        raise ZeroDivisionError

    store.build("v", rankd.Packed(rng.bytes(2**22)))
    usual = signal.signal(signal.SIGALRM, interrupt)
    try:
        for call in [store.to_numpy, lambda name: store.positions(name, limit=2**22)] * 5:
            with pytest.raises(ZeroDivisionError):
                signal.setitimer(signal.ITIMER_REAL, rng.uniform(0.001, 0.005))
                for _ in range(1000):
                    call("v")
    finally:
        signal.signal(signal.SIGALRM, usual)


def test_a_client_takes_a_unix_socket(tmp_path_factory):
    directory = tmp_path_factory.mktemp("s")
    with daemon(directory, "--unix-socket", directory / "socket"):
        with rankd.Client(f"unix:{directory}/socket") as client:
            assert client.build("v", [True, True]).ones == client.rank("v", 2) == 2


def test_a_reader_sees_the_format_that_a_writer_has_upgraded_to(tmp_path):
    shutil.copy(Path(__file__).parents[3] / "tests/compat/v1/data.mdb", tmp_path)
    with rankd.open(tmp_path, read_only=True) as reader:
        assert reader.info().format_version == 1
        script = "import rankd, sys; rankd.open(sys.argv[1]).bitmap('new').add(1)"
        subprocess.run([sys.executable, "-c", script, tmp_path], check=True)
        assert reader.info().format_version == 2
