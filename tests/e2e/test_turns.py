"""Small requests beside large ones, and the memory that large ones take. These look at the order of
replies; bench/mixed.py measures the times."""
import socket
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from harness import SANITIZED, wait_until
from wire import Error, Wire, build, change, dense, endless_combine, expression, frame, rank, trees

LARGEST = 2**20


@pytest.fixture
def daemon(uncached_daemon):
    return uncached_daemon


def count_until(finished, small_request):
    count = 0
    while not finished():
        small_request()
        count += 1
    return count


def test_endless_combines_leave_room_for_others(daemon):
    wire, busy = Wire(daemon), [Wire(daemon) for _ in range(40)]
    wire.ok(**trees(b"big", 32))
    wire.ok(**trees(b"medium", 1))
    for number, other in enumerate(busy):
        other.send(frame(**endless_combine(b"%d" % number, b"big")))
    assert daemon.is_busy()
    assert wire.ok(combine={"name": b"copy", "sources": [b"medium"]}).ones == 1
    assert not any(other.has_reply() for other in busy)


@pytest.mark.parametrize("name", [b"tiny", b"big"])
def test_pipelined_sets_take_turns_with_another_connections(daemon, name):
    wire, busy = Wire(daemon), Wire(daemon)
    wire.ok(**trees(b"big", 2))
    wire.ok(**build(b"tiny"))
    # Each makes a new tree.
    busy.send(b"".join(frame(set={"name": b"big", "positions": [i << 22]}) for i in range(2, 258)))
    busy.receive()
    wire.ok(set={"name": name, "positions": [0]})
    assert wire.ok(stat={"name": b"big"}).ones < 128


def test_a_cold_query_does_not_keep_its_event_loop(daemons):
    daemon = daemons("--threads", 1).start()
    Wire(daemon).ok(**trees(b"big", 128))
    wire, busy = Wire(daemon.restart_cold()), Wire(daemon)
    busy.send(frame(**rank(b"big", *range(1, 2**29, 2**17))))
    assert count_until(busy.has_reply, lambda: wire.ok(ping={})) > 10
    assert busy.receive().answers.values == [1 + i // 32 for i in range(4096)]


@pytest.mark.slow
def test_huge_queries_take_turns_with_stat_and_list(daemon, rng):
    wire, busy = Wire(daemon), [Wire(daemon) for _ in range(8)]
    wire.ok(**build(b"big", dense(rng.bytes(2**23)), depth=8))
    query = frame(**rank(b"big", *rng.integers(2**26, size=LARGEST).tolist(), kind="NEXT"))
    for other in busy:
        other.send(query)
    time.sleep(0.1)
    rounds = count_until(
        lambda: any(other.has_reply() for other in busy),
        lambda: (wire.ok(stat={"name": b"big"}), wire.ok(list={})),
    )
    assert rounds > 10


@pytest.mark.slow
def test_appends_that_were_set_aside_commit_in_bounded_memory(daemon, rng):
    wires = [Wire(daemon) for _ in range(8 if SANITIZED else 64)]
    chunk = dense(rng.bytes(15 << 20))
    for number, wire in enumerate(wires):
        wire.ok(**build(b"%d" % number, layout="FAST", expect=2**40))
        wire.ok(append={"name": b"%d" % number, "chunk": chunk, "more": True})
    with daemon.heap_stays_bounded():
        for wire in wires:
            wire.send(frame(feed={}))
        assert all(wire.receive().summary.length == chunk["length"] for wire in wires)


@pytest.mark.slow
def test_hundreds_of_small_sets_take_bounded_memory(daemon):
    wires = [Wire(daemon) for _ in range(40 if SANITIZED else 400)]
    ones = range(1, 2**23, 100)
    wires[0].ok(**build(b"first", {"length": 2**23, "positions": ones}, expect=2**40))
    for number, wire in enumerate(wires):
        wire.ok(combine={"name": b"%d" % number, "sources": [b"first"]})
    with daemon.heap_stays_bounded():
        for number, wire in enumerate(wires):
            wire.send(frame(set={"name": b"%d" % number, "positions": [0, 2**22]}))
        assert all(wire.receive().summary.ones == len(ones) + 2 for wire in wires)


@pytest.mark.parametrize("clients", [16, pytest.param(60, marks=pytest.mark.slow)])
def test_clients_with_the_largest_requests_wait_for_memory(daemon, rng, clients):
    Wire(daemon).ok(**build(b"v", {"length": LARGEST, "runs": [0, LARGEST]}))
    query = frame(**rank(b"v", *range(LARGEST)))
    upload = frame(**build(b"w", dense(bytes(15 << 20)), replace=True))

    def ask(_):
        wire = Wire(daemon)
        wire.send(query)
        reply = wire.receive_bytes()
        is_right = reply.endswith(query[-8 * LARGEST :])
        assert is_right, reply[:99]
        wire.send(upload)
        assert wire.receive().summary.length == 120 << 20

    with daemon.heap_stays_bounded(), ThreadPoolExecutor(clients) as threads:
        list(threads.map(ask, range(clients)))


@pytest.mark.slow
def test_a_client_that_stalls_gives_its_memory_to_those_that_wait(daemon, rng):
    upload = frame(**build(b"w", dense(bytes(15 << 20)), replace=True))
    stalled = [Wire(daemon) for _ in range(6)]
    for wire in stalled:
        wire.send(upload[:200_000])
    assert Wire(daemon).ok(**build(b"v", dense(bytes(15 << 20)))).length == 120 << 20
    cut = wait_until(lambda: [wire for wire in stalled if wire.has_reply()])
    assert "others wait" in cut[0].receive().error.message


def test_a_first_query_of_a_block_passes_a_crowd_in_the_pool(daemon, rng):
    wire, busy = Wire(daemon), [Wire(daemon) for _ in range(300)]
    wire.ok(**trees(b"big", 32))
    long_count = frame(ones={"expressions": [expression(b"big", *[b"big", "XOR"] * 63)]})
    for other in busy:
        other.send(long_count)
    assert daemon.is_busy()
    wire.ok(**build(b"new", dense(rng.bytes(2**16))))
    wire.ok(**rank(b"new", 5))
    assert not any(other.has_reply() for other in busy)


@pytest.mark.slow
def test_writes_behind_a_combine_leave_memory_for_others(daemon):
    wire, combining = Wire(daemon), Wire(daemon)
    wire.ok(**trees(b"big", 32))
    combining.send(frame(**endless_combine(b"merged", b"big")))
    assert daemon.is_busy()
    waiting = []
    for count in [LARGEST] * 18 + [60_000] * 50:
        waiting.append(Wire(daemon))
        waiting[-1].send(frame(set={"name": b"big", "positions": [5] * count}))
    wire.ok(**build(b"other", dense(bytes(15 << 20))))
    assert not combining.has_reply() and not waiting[0].has_reply()
    assert "long combine" in waiting[17].receive().error.message


def test_a_quick_write_passes_a_combine_that_waits(daemon):
    wire, others = Wire(daemon), [Wire(daemon) for _ in range(3)]
    wire.ok(**trees(b"big", 32))
    wire.ok(**build(b"tiny"))
    commands = [
        endless_combine(b"merged", b"big"),
        {"set": {"name": b"big", "positions": [1]}},
        {"combine": {"name": b"both", "sources": [b"big", b"tiny"]}},
    ]
    for other, command in zip(others, commands):
        other.send(frame(**command))
        assert daemon.is_busy()
    assert wire.ok(set={"name": b"tiny", "positions": [1]}).ones == 1
    assert not any(other.has_reply() for other in others)


@pytest.mark.slow
def test_a_small_request_does_not_wait_for_the_memory_of_large_ones(daemons):
    """Each large one reserves twice its size, so that they leave too little of their 148 MiB."""
    daemon = daemons("--threads", 1).start()
    sizes = [15 << 20] * 4 + [(2 << 20) - (19 << 10)] * 7
    uploads = {Wire(daemon): frame(**build(b"w", dense(bytes(size)), replace=True))
               for size in sizes}
    for wire, upload in uploads.items():
        wire.socket.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, 2**16)  # To await the room.
        wire.send(upload[:-500_000])
    for wire, upload in uploads.items():
        wire.send(upload[-500_000:-1])  # Now none of them counts as stalled.
    moderate, request = Wire(daemon), frame(**build(b"m", dense(bytes(300 << 10))))
    moderate.send(request[:20_000])
    assert Wire(daemon).ok(**build(b"v", dense(bytes(200 << 10)))).length == 1600 << 10
    for wire, upload in uploads.items():
        wire.send(upload[-1:])
    assert [wire.receive().summary.length // 8 for wire in uploads] == sizes
    moderate.send(request[20_000:])
    assert moderate.receive().summary.length == 2400 << 10


@pytest.mark.slow
def test_overdue_requests_do_not_take_the_room_of_small_ones(daemons):
    """37 of these slow uploads fit at once, and one that is overdue. 43 would leave no room."""
    daemon, done = daemons("--threads", 1).start(), threading.Event()
    upload = frame(**build(b"w", dense(bytes((2 << 20) - (19 << 10))), replace=True))
    arriving, counts = set(), []

    def upload_slowly(wire):
        wire.socket.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, 2**16)  # To await the room.
        wire.send(upload[:600_000])
        arriving.add(wire)
        counts.append(len(arriving))
        sent = 600_000
        while sent + 50_000 < len(upload) and not done.wait(0.25):
            wire.send(upload[sent:sent + 50_000])
            sent += 50_000
        arriving.remove(wire)
        wire.send(upload[sent:])
        return wire.receive().summary.length

    with ThreadPoolExecutor(48) as threads:
        try:
            lengths = threads.map(upload_slowly, [Wire(daemon) for _ in range(48)])
            wait_until(lambda: len(counts) >= 37)
            wire, small = Wire(daemon), frame(**build(b"", dense(bytes(200 << 10))))
            for _ in range(1500):
                wire.send(small)
                assert wire.receive().error.code == Error.INVALID
        finally:
            done.set()
    assert set(lengths) == {((2 << 20) - (19 << 10)) * 8} and max(counts) <= 38


@pytest.mark.slow
def test_a_huge_request_is_not_passed_for_ever(daemon, rng):
    wire, done = Wire(daemon), threading.Event()
    wire.ok(**build(b"v", dense(rng.bytes(2**20)), depth=8))
    query, huge = frame(**rank(b"v", *range(0, 2**23, 40))), frame(**rank(b"v", *range(LARGEST)))
    # With so small a buffer, a send ends only once the daemon has made room for the request.
    wire.socket.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, 2**16)

    def ask():
        other = Wire(daemon)
        while not done.is_set():
            other.send(query)
            other.receive_bytes()

    with ThreadPoolExecutor(130) as threads:
        try:
            for _ in range(130):
                threads.submit(ask)
            time.sleep(1)
            wire.send(huge)
        finally:
            done.set()
        assert len(wire.receive().answers.values) == LARGEST


@pytest.mark.slow
def test_large_expressions_wait_for_memory(daemon, rng):
    Wire(daemon).ok(**build(b"v", dense(rng.bytes(2**23)), expect=2**40))
    mixed = expression(*[b"v"] * 30, *(["XOR", "AND"] * 15)[:29])
    request, wires = frame(ones={"expressions": [mixed] * 500}), [Wire(daemon) for _ in range(500)]
    with daemon.heap_stays_bounded():
        for wire in wires:
            wire.send(request)
        for _ in range(10):
            assert daemon.is_busy()
        Wire(daemon).ok(**change("SET", b"other", range(1000), as_set=True))
        assert Wire(daemon).code(ones={"expressions": [mixed] * 500}) == Error.LIMIT
