"""Tokens, limits, and clients that misbehave."""
import resource
import struct

import pytest

from harness import SANITIZED, rounds_or, wait_until
from resp import REDIS, Resp, encode
from wire import Error, Wire, build, dense, endless_combine, frame, rank


@pytest.fixture
def guarded(daemons, tmp_path):
    (tmp_path / "tokens").write_text(
        "# who\r\nrw write-secret\r\n\r\nro read-secret\r\nbare-secret"
    )
    return daemons("--token-file", tmp_path / "tokens", "--log-level", "debug").start()


def test_tokens_decide_who_may_do_what(guarded, tmp_path):
    assert "RANKD_TOKEN" in guarded.refused("ping")
    for wrong in "write-secre", "write-secret ", "rw":
        assert "not valid" in guarded.refused("ping", env={"RANKD_TOKEN": wrong})
    guarded.run("build", "v", "-", stdin=b"5", env={"RANKD_TOKEN": "bare-secret"})
    guarded.run("set", "v", 2, "--token-file", tmp_path / "tokens")
    reader = {"RANKD_TOKEN": "read-secret"}
    for words in [
        "build w -",
        "append v -",
        "set v 1",
        "clear v 2",
        "combine or w v",
        "rename v w",
        "delete v",
    ]:
        assert "only allows reading" in guarded.refused(*words.split(), env=reader)
    assert guarded.json("list", env=reader) == [{"name": "v", "length": 6, "ones": 2}]
    assert "secre" not in guarded.log()


def test_a_client_without_a_token_gets_one_small_frame(guarded):
    wire = Wire(guarded)
    wire.send(struct.pack(">I", 1025))
    assert wire.ended_with() == Error.AUTH
    wire = Wire(guarded)
    wire.send(frame(authenticate={}) + frame(**build(b"v")))
    assert wire.receive().error.code == Error.AUTH and wire.receive() is None
    wire = Wire(guarded)
    wire.send(
        frame(authenticate={"token": b"write-secret"}) + frame(**build(b"v", dense(bytes(5000))))
    )
    assert wire.receive().HasField("done") and wire.receive().summary.length == 40_000


def test_the_token_cannot_change_during_an_upload(guarded):
    wire = Wire(guarded)
    wire.ok(authenticate={"token": b"write-secret"})
    wire.ok(**build(b"v", more=True))
    assert wire.code(authenticate={"token": b"read-secret"}) == Error.INVALID
    assert wire.ok(feed={"chunk": {"length": 3}}).length == 3


@pytest.mark.parametrize(
    "text", ["", "# none\n", "admin x-secret\n", "rw\n", "rw a-secret b\n", "rw ä-secret\n"]
)
def test_a_bad_token_file_stops_the_start(daemons, tmp_path, text):
    (tmp_path / "tokens").write_text(text)
    daemon = daemons("--token-file", tmp_path / "tokens")
    assert (
        daemon.launch() == 1
        and "cannot read tokens" in daemon.log()
        and "secret" not in daemon.log()
    )


def test_listening_beyond_loopback_needs_tokens_or_a_flag(daemons):
    daemon = daemons("--listen", "0.0.0.0:0")
    assert daemon.launch() == 1 and "--allow-anonymous" in daemon.log()


def test_connections_past_the_limit_are_told_so(daemons):
    daemon = daemons("--max-connections", 2).start()
    held = [Wire(daemon), Wire(daemon)]
    assert Wire(daemon).ended_with() == Error.LIMIT
    assert "2 connections" in daemon.refused("ping")
    held.pop().close()
    wait_until(lambda: daemon.run("ping", status=None).returncode == 0)


def test_open_uploads_and_downloads_are_limited(daemon, rng):
    Wire(daemon).ok(**build(b"v", dense(rng.bytes(2**16))))
    for limit, command in (64, build(b"w", more=True)), (16, {"export_vector": {"name": b"v"}}):
        held = [Wire(daemon) for _ in range(limit + 1)]
        for wire in held[1:]:
            wire.ok(**command)
        assert held[0].code(**command) == Error.LIMIT
        held[0].ok(set={"name": b"v", "positions": [1]})
        held.pop().close()
        wait_until(lambda: not held[0].call(**command).HasField("error"))


def flood(wire, data):
    """Sends what the socket takes without waiting, up to 8 MiB."""
    wire.socket.setblocking(False)
    try:
        for _ in range(2**23 // len(data)):
            if wire.socket.send(data) < len(data):
                return
    except (BlockingIOError, ConnectionError):
        pass


def test_stalled_clients_are_cut_off_and_idle_ones_are_not(daemons):
    daemon = daemons("--stall-seconds", 1).start()
    idle, halfway, deaf = Wire(daemon), Wire(daemon), Wire(daemon, 4096)
    idle.ok(**build(b"v"))
    halfway.send(frame(ping={})[:-1])
    deaf.send(frame(**rank(b"v", *[0] * 2**20)))
    assert halfway.ended_with() == Error.LIMIT
    wait_until(lambda: idle.ok(info={}).connections == 1)


def test_stalled_redis_clients_and_a_large_open_transaction_are_cut_off(daemons):
    daemon = daemons(*REDIS, "--stall-seconds", 1).start()
    idle, halfway, hoarder, deaf = Resp(daemon), Resp(daemon), Resp(daemon), Resp(daemon, 4096)
    idle.pipeline([["setbit", "v", 2**26, 1], ["multi"], ["strlen", "v"]])
    halfway.send(encode("ping")[:-1])
    hoarder.pipeline([["multi"], ["set", "k", bytes(2**20)]])
    deaf.send(encode("get", "v"))
    assert "did not come" in halfway.ended_with() and "did not come" in hoarder.ended_with()
    wait_until(lambda: daemon.json("info")["connections"] == 2)
    assert idle("exec") == [2**23 + 1]


@pytest.mark.slow
def test_pings_do_not_keep_an_idle_export_alive(daemons, rng):
    wire = Wire(daemons("--stall-seconds", 1).start())
    wire.ok(**build(b"v", dense(rng.bytes(2**16))))
    wire.ok(export_vector={"name": b"v"})
    assert "idle" in wait_until(lambda: wire.call(ping={}).error.message)


def test_long_work_holds_up_neither_small_requests_nor_the_stop(daemons, rng):
    daemon = daemons("--threads", 1, "--cache-size", 0).start()
    wire, others = Wire(daemon), [Wire(daemon) for _ in range(12)]
    wire.ok(**build(b"large", dense(rng.bytes(2**23))))
    wire.ok(**build(b"small"))
    for number, other in enumerate(others):
        combine = frame(**endless_combine(b"%d" % number, b"large"))
        other.send(combine if number < 8 else frame(verify={"name": b"large"}) * 999)
    wire.ok(set={"name": b"small", "positions": [1]})
    assert [item.name for item in wire.ok(list={}).items] == [b"large", b"small"]
    daemon.stop()
    assert "stopping" in others[0].receive().error.message


def crowd_size():
    most = resource.getrlimit(resource.RLIMIT_NOFILE)[1]
    resource.setrlimit(resource.RLIMIT_NOFILE, (most, most))
    return min(rounds_or(600 if SANITIZED else 5000), most - 300)


def test_hostile_crowds_cost_bounded_memory_and_a_good_client_is_served(daemon, rng):
    count = crowd_size()
    good = Wire(daemon)
    good.ok(**build(b"v", {"length": 100, "runs": [0, 100]}))
    giant = struct.pack(">I", 2**24)
    queries = frame(**rank(b"v", *[7] * 4000))
    opening = frame(**build(b"w", dense(rng.bytes(2**19 - 99)), more=True, expect=2**40))
    crowd, heap = [], 0
    for i in range(count):
        wire = Wire(daemon, 4096)
        crowd.append(wire)
        if i % 100 == 0:
            flood(wire, queries)  # and never reads
        elif i % 100 == 1:
            wire.send(giant)
            flood(wire, bytes(2**20))  # and never finishes
        elif i % 100 == 2:
            wire.send(opening)  # and never feeds
        elif i % 100 == 3:
            wire.send(queries[:999])
            wire.reset()
        elif i % 2:
            wire.send(giant + bytes(60_000 if i % 4 == 1 else 1))
        if i % 50 == 49:
            assert good.ok(**rank(b"v", 42)).values == [42]
            heap = max(heap, daemon.heap_bytes())
    bits = rng.random(2**24) < 0.5
    daemon.put("large", bits)
    assert daemon.holds("large", bits)
    print(f"{count} connections, heap {max(heap, daemon.heap_bytes()) >> 20} MiB")
    assert SANITIZED or max(heap, daemon.heap_bytes()) < 256 * 2**20
    for wire in crowd:
        wire.close()
    wait_until(lambda: good.ok(info={}).connections == 1)


def test_hostile_crowds_of_redis_clients_cost_bounded_memory(daemons, rng):
    daemon = daemons(*REDIS).start()
    good, crowd = Resp(daemon), []
    good.pipeline([["setbit", "v", 42, 1], ["setbit", "wide", 2**26, 1]])
    giant = encode("set", "k", bytes(2**24))[:40]
    with daemon.heap_stays_bounded():
        for i in range(crowd_size()):
            client = Resp(daemon, 4096)
            crowd.append(client)
            if i % 100 == 0:
                flood(client, encode("get", "wide") * 99)  # and never reads
            elif i % 100 == 1:
                client.send(giant)
                flood(client, bytes(2**20))  # and never finishes
            elif i % 100 == 2:
                client.send(b"multi\r\n")
                flood(client, encode("append", "k", bytes(9000)))  # and never runs it
            elif i % 100 == 3:
                client.send(b"*200000\r\n")
                flood(client, b"$1\r\nx\r\n" * 9999)
                client.reset()
            elif i % 100 == 4:
                flood(client, b"ping\r\n" * 9999)
            elif i % 2:
                client.send(giant + bytes(60_000 if i % 4 == 1 else 1))
            if i % 50 == 49:
                assert good.pipeline([["bitpos", "v", 1], ["setbit", "w", i, 1]]) == [42, 0]
                assert good("get", "v") == b"\0" * 5 + b"\x20"
        value = rng.bytes(2**20)
        assert good("set", "large", value) == "OK" and good("get", "large") == value
    for client in crowd:
        client.close()
    wait_until(lambda: daemon.json("info")["connections"] == 2)
