"""Rewriting the data file, and upgrading it."""
import json
import os
import shutil
import time
from pathlib import Path

import pytest

from harness import ROOT, SANITIZED, rounds_or, wait_until
from wire import Error, Wire, build, change, dense, frame, rank, trees

FILES = ["data.mdb", "lock.mdb", "reserve"]
VERSION_1 = ROOT / "tests/compat/v1"


def deleted_files(daemon):
    maps = Path(f"/proc/{daemon.process.pid}/maps").read_text()
    return maps.count("data.mdb (deleted)")


def test_a_compact_folds_all_and_gives_the_space_back(daemon, rng):
    bits = rng.random(2**23) < 0.25
    daemon.put("kept", bits)
    Wire(daemon).ok(**trees(b"gone", 32))
    daemon.run("delete", "gone")
    bits[[5, 2**22]] ^= True
    daemon.run("flip", "kept", 5, 2**22)
    daemon.run("expire", "kept", 1000)
    before = daemon.json("stat", "kept")
    (daemon.data / "data.mdb").chmod(0o640)

    sizes = daemon.json("compact")
    assert sizes["bytes_before"] > 2**24 and daemon.file_bytes() == sizes["bytes_after"] < 2**20
    assert sorted(os.listdir(daemon.data)) == FILES
    assert (daemon.data / "data.mdb").stat().st_mode & 0o777 == 0o640
    wait_until(lambda: deleted_files(daemon) == 0)
    daemon.put("fresh", bits)
    kept, fresh = (daemon.restart().json("stat", name) for name in ("kept", "fresh"))
    assert (before["pending_flips"], kept["pending_flips"]) == (2, 0)
    assert kept["encodings"] == fresh["encodings"] and daemon.holds("kept", bits)
    assert kept["expires_at_ms"] == before["expires_at_ms"]


def test_open_downloads_and_uploads_outlast_a_compact(daemon, rng):
    data = rng.bytes(2**23)
    exporter, uploader, other = Wire(daemon), Wire(daemon), Wire(daemon)
    other.ok(**build(b"v", dense(data)))
    parts = [exporter.ok(export_vector={"name": b"v"})]
    uploader.ok(**build(b"w", dense(data[: 2**22]), more=True, expect=2**26))
    other.ok(remove={"name": b"v"})
    other.ok(compact={})
    other.ok(compact={})
    uploader.ok(feed={"chunk": dense(data[2**22 :])})
    while parts[-1].more:
        parts.append(exporter.ok(next={}))
    assert len(parts) > 1 and b"".join(part.chunk.bits for part in parts) == data
    assert daemon.run("export", "w", "-", "--format", "raw-lsb").stdout == data
    wait_until(lambda: deleted_files(daemon) == 0)
    assert daemon.restart().run("verify").stdout == b"ok\n"


def test_reads_go_on_during_a_compact_and_writes_come_after_it(daemon):
    compactor, reader, writer = Wire(daemon), Wire(daemon), Wire(daemon)
    reader.ok(**trees(b"v", 128))
    compactor.send(frame(compact={}))
    wait_until(lambda: (daemon.data / "new.mdb").exists() or compactor.has_reply())
    writer.send(frame(set={"name": b"v", "positions": [2**28 + 1]}))
    while not compactor.has_reply():
        assert reader.ok(**rank(b"v", 2**28)).values == [64]
    assert compactor.receive().compacted.bytes_after > 2**26
    assert writer.receive().summary.ones == daemon.restart().json("stat", "v")["ones"] == 129


@pytest.mark.slow
def test_a_kill_during_a_compact_leaves_one_whole_file(daemon, rng):
    Wire(daemon).ok(**trees(b"v", 64))
    for round in range(rounds_or(6)):
        wire = Wire(daemon)
        wire.ok(set={"name": b"v", "positions": [1 + round]})
        wire.send(frame(compact={}))
        wait_until(lambda: (daemon.data / "new.mdb").exists() or wire.has_reply())
        time.sleep(rng.uniform(0, 0.02 * round))
        daemon.kill()
        assert len(daemon.start().ones("v")[1]) == 65 + round
        assert sorted(os.listdir(daemon.data)) == FILES
    assert daemon.run("verify").stdout == b"ok\n"


def test_a_compact_without_room_for_the_copy_changes_nothing(daemons, small_disk):
    daemon = daemons(data=small_disk[-1], prefix=small_disk).start()
    wire = Wire(daemon)
    wire.ok(**trees(b"v", 7))
    assert wire.code(compact={}) == Error.FULL
    wire.ok(set={"name": b"v", "positions": [1]})
    assert len(daemon.ones("v")[1]) == 8
    wire.ok(remove={"name": b"v"})
    assert wire.ok(compact={}).bytes_after < 2**17


def test_a_compact_makes_room_for_its_folds_in_a_fragmented_store(daemons, rng):
    wire = Wire(daemons("--max-size", "16M").start())
    wire.ok(**build(b"big", dense(rng.bytes(2**21)), depth=8))
    wire.ok(**change("FLIP", b"big", [block << 22 for block in range(4)]))
    count, small = 0, dense(rng.bytes(30_000))
    while not wire.call(**build(b"%d" % count, small)).HasField("error"):
        count += 1
    wire.ok(remove_many={"names": [b"%d" % number for number in range(0, count, 2)]})
    assert wire.ok(compact={}).bytes_after < 10 * 2**20
    assert wire.ok(stat={"name": b"big"}).pending_flips == 0


def test_a_damaged_vector_does_not_stop_a_compact(daemon, rng):
    data, wire = rng.bytes(2**15), Wire(daemon)
    for name, bits in (b"bad", data), (b"good", data[::-1]):
        wire.ok(**build(name, dense(bits), layout="FAST"))
        wire.ok(**change("FLIP", name, [5]))
    daemon.damage(data[6200:6220])
    daemon.restart().run("compact")
    assert daemon.json("stat", "good")["pending_flips"] == 0
    assert "bad" in daemon.refused("verify", "bad")


def version_1_in(daemon):
    daemon.data.mkdir()
    shutil.copyfile(VERSION_1 / "data.mdb", daemon.data / "data.mdb")
    return daemon


def assert_upgraded(daemon):
    count = len(json.loads((VERSION_1 / "answers.json").read_text()))
    assert daemon.json("verify") == {"ok": True, "vectors": count, "damaged": []}
    assert daemon.json("info")["format_version"] == 2


@pytest.mark.skipif(SANITIZED, reason="the sanitizers do not run under ptrace")
@pytest.mark.parametrize("call", ["pwrite64", "writev", "fdatasync"])
def test_a_kill_at_any_write_of_an_upgrade_loses_nothing(daemons, call):
    for number in range(1, 20):
        kill = f"inject={call}:signal=KILL:when={number}"
        daemon = version_1_in(daemons(prefix=["strace", "-D", "-o", "/dev/null", "-e", kill]))
        status = daemon.launch()
        if status is None:
            daemon.kill()
        assert_upgraded(daemons(data=daemon.data).start())
        if status is None:
            break
    assert 1 < number < 19


def test_an_upgrade_is_logged_once(daemons):
    daemon = version_1_in(daemons()).start()
    assert "upgraded the store from format 1" in daemon.log()
    daemon.stop()
    assert "upgraded" not in daemons(data=daemon.data).start().log()


def test_a_store_without_room_is_upgraded_too(daemons):
    assert_upgraded(version_1_in(daemons("--max-size", "1M")).start())
