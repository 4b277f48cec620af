"""Files that change or vanish under the daemon."""
import os
import shutil
import signal

import numpy as np
import pytest

from harness import DEADLINE
from wire import Error, Wire, build, dense, frame, rank

BLOCK_BYTES = 2**15


def test_damage_is_named_and_other_vectors_go_on(daemon, rng):
    data = rng.bytes(2**16)
    daemon.run("build", "good", "-", stdin=b"2 9")
    daemon.run("build", "bad", "-", "--format", "raw-lsb", "--layout", "fast", stdin=data)
    daemon.stop()
    daemon.damage(data[620:640])
    daemon.start()
    for words in ("rank", "bad", 9), ("verify",), ("export", "bad", "-", "--format", "raw-lsb"):
        assert 'vector "bad" is damaged' in daemon.refused(*words)
    assert daemon.ask("rank", "good", [10]) == [2] and daemon.json("verify", "good")["ok"]
    daemon.run("delete", "bad")
    assert daemon.json("verify") == {"ok": True, "vectors": 1, "damaged": []}
    daemon.stop()
    os.truncate(daemon.data / "data.mdb", 20000)
    assert daemon.launch() == 1 and "truncated" in daemon.log()


@pytest.mark.parametrize(
    "command",
    [
        {"set": {"name": b"v", "positions": [9]}},
        {"clear": {"name": b"v", "positions": [9]}},
        {"append": {"name": b"v", "chunk": {"length": 2**18}}},
        {"combine": {"name": b"v", "op": "OR", "sources": [b"v"]}},
        {"combine": {"name": b"w", "op": "OR", "sources": [b"v"]}},
        {"export_vector": {"name": b"v"}},
    ],
    ids=lambda command: next(iter(command)),
)
def test_damage_after_first_use_is_never_copied_on(daemon, rng, command):
    wire, data = Wire(daemon), rng.bytes(BLOCK_BYTES - 8)
    wire.ok(**build(b"v", dense(data), layout="FAST"))
    wire.ok(**rank(b"v", 5))
    wire.ok(export_vector={"name": b"v"})
    daemon.damage(data[620:640])
    assert wire.code(**command) == Error.DAMAGED
    assert wire.code(verify={"name": b"v"}) == Error.DAMAGED


def test_an_export_checks_the_nodes_anew_too(daemon, rng):
    """Blocks this small have no records of their own."""
    ones = [(block << 18) + 17_000 * i + 5 for block in range(64) for i in range(14)]
    wire = Wire(daemon)
    wire.ok(**build(b"v", {"length": 2**24, "positions": ones}, expect=1))
    assert len(wire.ok(export_vector={"name": b"v"}).chunk.runs) == 2 * len(ones)
    with open(daemon.data / "data.mdb", "r+b") as file:
        data = file.read()
        at = data.index(bytes([40, 0x44, 14])) + 20  # Slot 40: a sparse block with 14 ones.
        file.seek(at)
        file.write(bytes([data[at] ^ 1]))
    assert wire.code(export_vector={"name": b"v"}) == Error.DAMAGED


def test_a_damaged_block_fails_only_the_queries_that_need_it(daemon, rng):
    data = rng.bytes(2 * BLOCK_BYTES)
    Wire(daemon).ok(**build(b"v", dense(data), layout="FAST"))
    daemon.damage(data[620:640])
    wire = Wire(daemon.restart())
    ranks = np.cumsum(np.unpackbits(np.frombuffer(data, "u1"), bitorder="little"))
    for _ in range(2):  # The second time, the healthy block is loaded.
        positions = rng.integers(1, 16 * BLOCK_BYTES, size=600).tolist()
        wire.send(b"".join(frame(**rank(b"v", position)) for position in positions))
        for position in positions:
            response = wire.receive()
            if position < 8 * BLOCK_BYTES:
                assert response.error.code == Error.DAMAGED
            else:
                assert response.answers.values == [ranks[position - 1]]


def replace_with_copy(path):
    shutil.copyfile(path, path.with_name("copy"))
    path.with_name("copy").rename(path)


@pytest.mark.parametrize(
    "lose",
    [
        os.unlink,
        lambda path: path.rename(path.with_name("aside")),
        replace_with_copy,
        lambda path: shutil.rmtree(path.parent),
    ],
    ids=["unlinked", "renamed", "replaced", "with its directory"],
)
def test_a_lost_file_takes_no_writes_and_can_be_backed_up(daemons, tmp_path, lose):
    daemon = daemons("--metrics-listen", "127.0.0.1:0").start()
    daemon.run("build", "v", "-", stdin=b"2 9")
    lose(daemon.data / "data.mdb")
    for words in "set v 1", "build w -", "delete v":
        assert "removed or replaced" in daemon.refused(*words.split())
    assert "error refused: data.mdb was removed" in daemon.log() and daemon.health() == 503
    daemon.run("backup", tmp_path / "saved")
    assert daemons(data=tmp_path / "saved").start().ones("v") == (10, [2, 9])


def test_an_overwritten_file_takes_no_writes(daemon, tmp_path):
    daemon.run("build", "v", "-", stdin=b"2 9")
    older = (daemon.data / "data.mdb").read_bytes()
    daemon.run("set", "v", 3)
    with open(daemon.data / "data.mdb", "r+b") as file:
        file.write(older)
    assert "overwritten" in daemon.refused("set", "v", 4)


def test_a_truncated_file_takes_no_writes_and_is_logged(daemon, rng):
    wire = Wire(daemon)
    wire.ok(**build(b"v", dense(rng.bytes(2**20))))
    os.truncate(daemon.data / "data.mdb", 20000)
    assert "truncated" in wire.call(**build(b"w")).error.message
    assert wire.call(**rank(b"v", 2**22)) is None
    assert daemon.process.wait(DEADLINE) == -signal.SIGBUS
    assert "error a page of data.mdb or lock.mdb cannot be read" in daemon.log().splitlines()[-1]
