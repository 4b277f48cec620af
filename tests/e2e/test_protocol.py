"""What docs/protocol.md promises, over a raw socket."""
import re
import socket
import struct
import threading

import numpy as np
import pytest

from harness import ROOT, wait_until
from wire import Error, Wire, build, dense, frame, rank


def feed(chunk=None, more=False):
    return {"feed": {"chunk": chunk or {}, "more": more}}


def test_the_example_on_the_protocol_page(daemon):
    page = (ROOT / "docs/protocol.md").read_text()
    request, response = map(bytes.fromhex, re.findall(r"^00 00 00 .*", page, re.M))
    wire = Wire(daemon)
    wire.ok(**build(b"v", {"length": 9, "runs": [2, 7]}))
    wire.send(request)
    assert wire.receive_bytes() == response


def test_pipelined_requests_keep_their_order_and_see_their_writes(daemon):
    requests, expected = [frame(**build(b"v"))], ["summary"]
    for length in range(1, 400):
        requests += [
            frame(append={"name": b"v", "chunk": {"length": 1, "positions": [0]}, "at": length - 1})
        ]
        expected += ["summary"]
        if length % 7 == 0:
            requests += [
                frame(set={"name": b""}),
                frame(**rank(b"v", length)),
                frame(**rank(b"v", length + 1)),
                frame(**rank(b"v", 1, 3, kind="COUNT")),
                frame(stat={"name": b"v"}),
                frame(ping={}),
            ]
            expected += ["error", [length], "error", [2], "stat", "done"]
    wire = Wire(daemon)
    wire.send(b"".join(requests))
    wire.socket.shutdown(socket.SHUT_WR)
    got = [list(r.answers.values) or r.WhichOneof("result") for r in iter(wire.receive, None)]
    assert got == expected


def test_a_frame_may_come_a_byte_at_a_time(daemon):
    wire = Wire(daemon)
    wire.socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    for byte in frame(id=2**64 - 1, **build(b"v", dense(b"\x0f"))):
        wire.send(bytes([byte]))
        assert Wire(daemon).call(ping={}).HasField("done")
    response = wire.receive()
    assert (response.id, response.summary.ones) == (2**64 - 1, 4)


@pytest.mark.parametrize(
    "command, code",
    [
        ({}, Error.UNSUPPORTED),
        (rank(b"v", 0, kind=99), Error.UNSUPPORTED),
        (build(b"w", layout=7), Error.UNSUPPORTED),
        ({"combine": {"name": b"w", "op": 9, "sources": [b"v"]}}, Error.UNSUPPORTED),
        (rank(b"v\0x", 0), Error.INVALID),
        (rank(b"\xff", 0), Error.INVALID),
        (rank(b"v", 0, kind="COUNT"), Error.INVALID),
        (feed(), Error.INVALID),
        ({"next": {}}, Error.INVALID),
        ({"combine": {"name": b"w"}}, Error.INVALID),
        (build(b"w", {"length": 9, "bits": b"x"}), Error.INVALID),
        (build(b"w", {"length": 8, "bits": b"x", "runs": [0, 1]}), Error.INVALID),
        (build(b"w", {"length": 9, "positions": [2, 2]}), Error.INVALID),
        (build(b"w", delta=float("nan")), Error.INVALID),
        (build(b"w", {"length": 9, "positions": [2**64 - 1]}), Error.RANGE),
        (build(b"w", {"length": 2**64 - 1}), Error.RANGE),
        (rank(b"v", *[0] * (2**20 + 1)), Error.LIMIT),
        ({"combine": {"name": b"w", "sources": [b"v"] * 1025}}, Error.LIMIT),
    ],
)
def test_a_refusal_leaves_the_connection_usable(shared, command, code):
    wire = Wire(shared)
    wire.ok(**build(b"v", dense(b"\x0f"), replace=True))
    assert wire.code(**command) == code
    assert [item.name for item in wire.ok(list={}).items] == [b"v"]


@pytest.mark.parametrize(
    "data, code",
    [
        (b"\0\0\0\3\xff\xff\xff", Error.MALFORMED),
        (b"GET / HTTP/1.1\r\n\r\n", Error.LIMIT),
        (struct.pack(">I", 2**24 + 1), Error.LIMIT),
        (struct.pack(">I", 2**22) + b"\x08" * 2**22, Error.LIMIT),
    ],
    ids=["garbage", "http", "oversized", "bloating"],
)
def test_a_bad_frame_ends_only_its_own_connection(shared, data, code):
    wire = Wire(shared)
    wire.send(frame(id=5, **build(b"v", replace=True)) + data)
    assert wire.receive().id == 5
    assert wire.ended_with() == code
    assert shared.run("ping").stdout == b"ok\n"


def test_the_largest_frame_and_batch(daemon, rng):
    wire = Wire(daemon)
    data = rng.bytes(2**24 - 27)
    command = build(b"v", dense(data), layout="FAST")
    assert len(frame(**command)) == 4 + 2**24
    wire.ok(**command)
    ranks = np.cumsum(np.unpackbits(np.frombuffer(data[: 2**17], "u1"), bitorder="little"))
    assert wire.ok(**rank(b"v", *range(1, 2**20 + 1))).values == ranks.tolist()


def test_an_upload_is_unseen_until_its_end_and_any_error_ends_it(daemon, rng):
    wire, other = Wire(daemon), Wire(daemon)
    empty = wire.ok(info={}).used_bytes
    for ending in (
        feed({"length": 1, "positions": [1]}, True),
        feed({"bits": b"x", "runs": [0, 0]}),
        {"abort": {}},
    ):
        wire.ok(**build(b"v", dense(rng.bytes(2**20)), more=True, expect=1))
        assert wire.code(**rank(b"v", 0)) == other.code(**rank(b"v", 0)) == Error.NOT_FOUND
        wire.call(**ending)
        assert wire.code(**feed()) == Error.INVALID
        wait_until(lambda: wire.ok(info={}).used_bytes == empty)

    wire.ok(**build(b"v", more=True))
    other.ok(**build(b"v"))
    assert wire.code(**feed()) == Error.EXISTS
    wire.ok(append={"name": b"v", "at": 0, "more": True})
    other.ok(append={"name": b"v", "chunk": {"length": 1}})
    assert wire.code(**feed({"length": 5})) == Error.CONFLICT


def test_an_export_reads_one_snapshot(daemon, rng):
    wire, data = Wire(daemon), rng.bytes(2**17)
    wire.ok(**build(b"v", dense(data)))
    chunks = [wire.ok(export_vector={"name": b"v"})]
    while chunks[-1].more:
        wire.ok(**build(b"v", dense(rng.bytes(2**17)), replace=True))
        chunks.append(wire.ok(next={}))
    assert len(chunks) == 4 and b"".join(chunk.chunk.bits for chunk in chunks) == data


def test_a_small_request_makes_little_work(daemon):
    wire = Wire(daemon)
    assert wire.ok(**build(b"ones", {"length": 2**62, "runs": [0, 2**62]})).ones == 2**62
    wire.ok(**build(b"zeros", {"length": 2**48}))
    assert (
        wire.ok(combine={"name": b"both", "op": "XOR", "sources": [b"ones", b"zeros"]}).ones
        == 2**62
    )
    assert not wire.ok(export_vector={"name": b"zeros"}).more
    assert wire.call(verify={"name": b"both"}).HasField("done") and daemon.file_bytes() < 2**18


def test_lists_come_in_pages(daemon):
    wire, names = Wire(daemon), [b"n%04d" % i for i in range(2100)]
    wire.send(b"".join(frame(**build(name)) for name in names))
    assert all(wire.receive().HasField("summary") for _ in names)
    assert daemon.run("list").stdout.split() == names
    assert daemon.run("list", "n1").stdout.split() == names[1000:2000]


def test_readers_see_whole_writes_while_many_clients_append(daemon):
    Wire(daemon).ok(**build(b"v"))
    lengths, failures = [], []

    def append():
        wire = Wire(daemon)
        for _ in range(60):
            length = wire.ok(
                append={"name": b"v", "chunk": {"length": 3000, "runs": [0, 1000]}}
            ).length
            lengths.append(length)
            stat = wire.ok(stat={"name": b"v"})
            if stat.length != 3 * stat.ones or wire.ok(**rank(b"v", length)).values != [
                length // 3
            ]:
                failures.append(length)

    threads = [threading.Thread(target=append) for _ in range(8)]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    assert not failures and sorted(lengths) == list(range(3000, 3000 * 481, 3000))
