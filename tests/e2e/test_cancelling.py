"""Writes that run beside each other, and work that is given up."""
import signal
import socket

import pytest

from harness import wait_until
from wire import (
    Error, Wire, build, change, dense, endless_combine, endless_expression, frame, rank, trees,
)


@pytest.fixture
def daemon(uncached_daemon):
    return uncached_daemon


@pytest.fixture
def wire(daemon):
    wire = Wire(daemon)
    wire.ok(**trees(b"big", 32))
    return wire


def names(daemon):
    return daemon.run("list").stdout.split()


def test_a_stop_that_cancels_a_combine_cancels_the_writes_behind_it(daemon, wire):
    wire.send(frame(**endless_combine(b"merged", b"big")) + frame(remove={"name": b"big"}))
    assert daemon.is_busy()
    daemon.process.send_signal(signal.SIGTERM)
    assert [response.error.code for response in iter(wire.receive, None)] == [Error.SYSTEM] * 2
    assert names(daemon.restart()) == [b"big"]


def test_a_reset_cancels_a_combine_and_the_writes_behind_it(daemon, wire):
    wire.send(frame(**endless_combine(b"merged", b"big")) + frame(remove={"name": b"big"}))
    wire.socket.shutdown(socket.SHUT_WR)
    assert daemon.is_busy()
    wire.reset()
    wait_until(daemon.is_idle)
    assert names(daemon) == [b"big"]


@pytest.mark.parametrize(
    "command",
    [
        endless_combine(b"merged", b"big"),
        {"set": {"name": b"big", "positions": [block << 22 for block in range(32, 64)]}},
        change("FLIP", b"big", range={"start": 1, "end": 2**27}),
        {"derive": {"name": b"merged", "expression": endless_expression(b"big")}},
        {"ones": {"expressions": [endless_expression(b"big")]}},
        {"positions": {"expression": endless_expression(b"big")}},
        {"compact": {}},
        rank(b"big", *range(1, 2**27, 2**7), kind="NEXT"),
        {"verify": {"name": b"big"}},
    ],
    ids=lambda command: next(iter(command)),
)
def test_a_missed_timeout_ends_the_connection_and_nothing_later_takes_effect(daemon, wire, command):
    used = wire.ok(info={}).used_bytes
    wire.send(frame(id=7, timeout_ms=2, **command) + frame(remove={"name": b"big"}))
    response = wire.receive()
    assert (response.id, response.error.code) == (7, Error.TIMEOUT) and wire.receive() is None
    assert daemon.json("list") == [{"name": "big", "length": 2**27, "ones": 32}]
    wait_until(lambda: daemon.json("info")["used_bytes"] < used + 2**16)


@pytest.mark.parametrize("cause", ["reset", "stop"])
@pytest.mark.parametrize("kind", ["ones", "positions"])
def test_a_reset_or_a_stop_ends_a_long_expression(daemon, wire, kind, cause):
    endless = endless_expression(b"big")
    fields = {"expressions": [endless]} if kind == "ones" else {"expression": endless}
    wire.send(frame(**{kind: fields}))
    assert daemon.is_busy() and Wire(daemon).ok(**rank(b"big", 1)).values == [1]
    if cause == "reset":
        wire.reset()
        wait_until(daemon.is_idle)
    else:
        daemon.process.send_signal(signal.SIGTERM)
        assert wire.receive().error.code == Error.SYSTEM


def test_a_write_that_waits_for_another_can_miss_its_timeout(daemon, wire):
    wire.send(frame(**endless_combine(b"merged", b"big")))
    assert daemon.is_busy()
    assert Wire(daemon).code(timeout_ms=50, remove={"name": b"big"}) == Error.TIMEOUT


def test_a_read_can_miss_its_timeout_behind_its_own_connections_write(wire):
    combine = {"name": b"copy", "sources": [b"big"]}
    wire.send(frame(combine=combine) + frame(timeout_ms=1, **rank(b"big", 0)))
    assert [wire.receive().error.code for _ in range(2)] == [0, Error.TIMEOUT]


def test_a_half_close_still_gets_its_combine(daemon, wire):
    wire.send(frame(timeout_ms=600_000, combine={"name": b"copy", "sources": [b"big"] * 2}))
    wire.socket.shutdown(socket.SHUT_WR)
    assert wire.receive().summary.ones == 32


def test_a_combine_ends_when_rankctl_gives_up_or_is_killed(daemon, wire):
    words = "combine", "xor", "merged", *["big"] * 1024
    assert "in time" in daemon.run("--timeout", 0.2, *words, status=3).err
    wait_until(daemon.is_idle)
    with daemon.spawn(*words) as client:
        assert daemon.is_busy()
        client.kill()
    wait_until(daemon.is_idle)
    assert names(daemon) == [b"big"]


@pytest.mark.slow
def test_two_combines_cannot_swap_their_vectors(daemon, rng):
    wires = Wire(daemon), Wire(daemon)
    for _ in range(3):
        for name in b"a", b"b":
            wires[0].ok(**build(name, dense(rng.bytes(2**23)), replace=True))
        for wire, name, source in zip(wires, (b"a", b"b"), (b"b", b"a")):
            wire.send(frame(combine={"name": name, "sources": [source] * 2}))
        assert wires[0].receive().summary == wires[1].receive().summary
        assert wires[0].ok(combine={"name": b"c", "op": "XOR", "sources": [b"a", b"b"]}).ones == 0
