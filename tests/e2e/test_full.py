"""Stores and disks that have no room, and what takes room for nothing."""
import ctypes
import multiprocessing
import os
import signal
from pathlib import Path

import pytest

from harness import wait_until
from wire import Error, Wire, build, change, dense, frame


def fill_and_recover(daemon, rng):
    wire, data = Wire(daemon), rng.bytes(2**19)
    for _ in range(3):
        count = 0
        while not (response := wire.call(**build(b"%d" % count, dense(data)))).HasField("error"):
            count += 1
        assert response.error.code == Error.FULL and count >= 6, response
        while not (
            response := wire.call(append={"name": b"0", "chunk": dense(data[:4000])})
        ).HasField("error"):
            pass
        assert response.error.code == Error.FULL
        assert "full" in daemon.refused("build", "big", "-", "--format", "raw-lsb", stdin=data * 8)
        assert daemon.run("verify").stdout == b"ok\n" and len(daemon.json("list")) == count
        for name in range(count):
            wire.ok(remove={"name": b"%d" % name})


def test_a_reached_max_size_fails_the_write_and_no_more(daemons, rng):
    daemon = daemons("--max-size", "6M").start()
    fill_and_recover(daemon, rng)
    assert daemon.file_bytes() <= 6 * 2**20


@pytest.mark.slow
def test_a_file_size_limit_fails_the_write_and_no_more(daemons, rng):
    fill_and_recover(daemons(prefix=["prlimit", f"--fsize={6 * 2**20}"]).start(), rng)


@pytest.mark.slow
def test_a_full_disk_fails_the_write_and_no_more(daemons, rng, small_disk):
    fill_and_recover(daemons(data=small_disk[-1], prefix=small_disk).start(), rng)


@pytest.mark.slow
def test_a_full_and_fragmented_store_can_still_delete(daemons, rng):
    wire, noise = Wire(daemons("--max-size", "64M").start()), rng.bytes(10**7)
    wire.ok(**build(b"big", dense(noise)))
    for _ in range(3):
        wire.ok(append={"name": b"big", "chunk": dense(noise)})

    def fill(prefix, size):
        for count in range(10**4):
            if wire.call(**build(b"%s%d" % (prefix, count), dense(noise[:size]))).HasField("error"):
                return count

    for number in range(0, fill(b"small", 14_000), 4):
        wire.ok(remove={"name": b"small%d" % number})
    for size in 100_000, 60_000, 30_000:
        fill(b"%d-" % size, size)
    wire.ok(remove={"name": b"big"})
    wire.ok(**build(b"again", dense(noise)))
    wait_until(lambda: wire.ok(info={}).used_bytes < 40 * 2**20)


@pytest.mark.parametrize("was_refused", [False, True])
def test_a_write_right_behind_a_delete_gets_its_space(daemons, rng, was_refused):
    wire, noise = Wire(daemons("--max-size", "8M").start()), dense(rng.bytes(5 * 2**20))
    wire.ok(**build(b"0", noise))
    for number in range(1, 6):
        command = build(b"%d" % number, noise)
        if was_refused:
            assert wire.code(**command) == Error.FULL
        wire.send(frame(remove={"name": b"%d" % (number - 1)}) + frame(**command))
        assert [wire.receive().error.message for _ in range(2)] == ["", ""]


def test_an_open_export_gives_way_when_it_keeps_a_delete_from_room(daemons, rng):
    daemon = daemons("--max-size", "16M").start()
    wire, holder = Wire(daemon), Wire(daemon)
    for name in b"v", b"w":
        wire.ok(**build(name, dense(rng.bytes(2**21)), expect=2**40))
    holder.ok(export_vector={"name": b"v"})
    wait_until(lambda: wire.call(**change("FLIP", b"v", range={"end": 2**22})).HasField("error"))
    wait_until(lambda: wire.call(**build(b"tiny", replace=True)).HasField("error"))
    wait_until(lambda: not wire.call(remove={"name": b"w"}).HasField("error"))
    assert holder.ended_with() == Error.LIMIT
    wire.ok(set={"name": b"v", "positions": [5]})


def test_spools_count_against_max_size_together(daemons):
    daemon = daemons("--max-size", "4M").start()
    wires = [Wire(daemon), Wire(daemon)]
    command = build(b"v", dense(bytes(3 * 2**20)), more=True)
    wires[0].ok(**command)
    assert wires[1].code(**command) == Error.FULL
    wires[0].ok(abort={})
    wires[1].ok(**command)


def fill_with(wire, data, prefix=b""):
    """Builds vectors until the store is full, and returns their names."""
    names = []
    while True:
        tried = [prefix + b"%05d" % (len(names) + i) for i in range(50)]
        wire.send(b"".join(frame(**build(name, dense(data))) for name in tried))
        codes = [wire.receive().error.code for _ in tried]
        names += [name for name, code in zip(tried, codes) if not code]
        if any(codes):
            assert set(codes) <= {0, Error.FULL}
            return names


def remove_all(wire, names):
    wire.send(b"".join(frame(remove={"name": name}) for name in names))
    assert [wire.receive().error.message for _ in names] == [""] * len(names)


@pytest.mark.parametrize("limit", ["max-size", "disk"])
def test_pipelined_deletes_all_work_on_a_full_store(daemons, rng, limit, request):
    if limit == "disk":
        disk = request.getfixturevalue("small_disk")
        daemon = daemons(data=disk[-1], prefix=disk)
    else:
        daemon = daemons("--max-size", "8M")
    wire = Wire(daemon.start())
    names = fill_with(wire, rng.bytes(60), b"-" * 200)
    remove_all(wire, rng.permutation(names)[:1024].tolist())
    assert wire.ok(info={}).vectors == len(names) - 1024


@pytest.mark.parametrize("max_size", ["1M", "4M", "4200K"])
def test_a_backup_above_max_size_can_delete_until_it_fits(daemon, daemons, rng, tmp_path, max_size):
    wire, names = Wire(daemon), [b"%d" % i for i in range(8)]
    for name in names:
        wire.ok(**build(name, dense(rng.bytes(2**19)), expect=2**40))
    daemon.run("backup", tmp_path / "copy")
    wire = Wire(daemons("--max-size", max_size, data=tmp_path / "copy").start())
    assert wire.code(**build(b"more", dense(rng.bytes(5000)))) == Error.FULL
    remove_all(wire, names)
    wait_until(lambda: not wire.call(**build(b"more", dense(rng.bytes(5000)))).HasField("error"))


def test_the_lock_file_has_no_holes_to_meet_a_full_disk(daemon):
    def is_solid():
        file = (daemon.data / "lock.mdb").stat()
        return 512 * file.st_blocks >= file.st_size > 0

    assert is_solid()
    daemon.stop()
    (daemon.data / "lock.mdb").write_bytes(b"")
    os.truncate(daemon.data / "lock.mdb", 200_000)
    daemon.start()
    assert is_solid()


def test_a_store_starts_on_a_full_disk_without_its_lock_file(daemons, small_disk):
    """Its reserve pays for a new one."""
    script = """
        "$@" 2>"$0/log" & until grep -qs listening "$0/log"; do sleep 0.01; done; kill $!; wait
        rm "$0/lock.mdb"; cat /dev/zero >"$0/filler" 2>/dev/null; exec "$@"
    """
    prefix = [*small_disk, "sh", "-c", script, small_disk[-1]]
    daemon = daemons(data=small_disk[-1], prefix=prefix).start()
    assert Wire(daemon).ok(info={}).vectors == 0


def read_until_killed(directory, ready):
    lmdb, env, txn = ctypes.CDLL("liblmdb.so.0"), ctypes.c_void_p(), ctypes.c_void_p()
    read_only = 0x20000
    assert lmdb.mdb_env_create(ctypes.byref(env)) == 0
    assert lmdb.mdb_env_set_mapsize(env, ctypes.c_size_t(2**30)) == 0
    assert lmdb.mdb_env_open(env, bytes(directory), read_only, 0) == 0
    assert lmdb.mdb_txn_begin(env, None, read_only, ctypes.byref(txn)) == 0
    ready.set()
    signal.pause()


def test_an_outside_reader_is_named_while_it_lives_and_forgotten_when_killed(daemons, rng):
    daemon = daemons("--max-size", "8M").start()
    wire, ready = Wire(daemon), multiprocessing.Event()
    command = build(b"v", dense(rng.bytes(2**19)), replace=True)
    reader = multiprocessing.Process(target=read_until_killed, args=(daemon.data, ready))
    reader.start()
    try:
        assert ready.wait(60)
        assert "other reader" in wait_until(lambda: wire.call(**command).error.message)
    finally:
        reader.kill()
        reader.join()
    wait_until(lambda: not wire.call(**command).HasField("error"))
    for _ in range(40):
        wire.ok(**command)


def test_scattered_free_pages_are_not_blamed_on_max_size(daemons, rng):
    wire = Wire(daemons("--max-size", "32M").start())
    names = fill_with(wire, rng.bytes(30_000))
    remove_all(wire, [name for i, name in enumerate(names) if i % 3])
    command = build(b"large", dense(rng.bytes(2**22)), expect=2**40)
    error = wire.call(**command).error
    assert error.code == Error.FULL
    assert "adjacent" in error.message and "--max-size" not in error.message
    wait_until(lambda: wire.ok(info={}).used_bytes < 12 * 2**20)


@pytest.mark.parametrize("page_bytes", [16384, 65536])
def test_large_system_pages_cost_no_space(daemons, rng, shim, page_bytes):
    daemon = daemons(env={**shim, "SHIM_PAGE_BYTES": str(page_bytes)}).start()
    assert "libshim" in Path(f"/proc/{daemon.process.pid}/maps").read_text()
    wire, data = Wire(daemon), rng.bytes(2**23)
    before = wire.ok(info={}).used_bytes
    wire.ok(**build(b"v", dense(data), layout="FAST"))
    assert wire.ok(info={}).used_bytes - before < 1.04 * len(data)
    assert daemon.restart().run("export", "v", "-", "--format", "raw-lsb").stdout == data
