"""Kills, syncs, full disks, damage and backups."""
import os
import re
import signal
import subprocess
import threading

import numpy as np
import pytest

from harness import SANITIZED, packed, rounds_or, wait_until
from wire import Error, Wire, build, dense, frame, rank


def chunk_of(bits):
    return {"length": len(bits), "bits": packed(bits)}


def random_write(rng, vectors):
    """Returns the frames of one write, and all vectors as they are after it."""
    name, other = (bytes([letter]) for letter in rng.permutation(list(b"abc"))[:2].tolist())
    after = dict(vectors)
    bits = rng.random(int(2 ** rng.uniform(0, 21))) < rng.choice([0.5, 0.1, 0.001])
    choice = rng.integers(7) if name in vectors and len(vectors[name]) < 2**22 else 0
    if choice <= 2:
        first, *rest = np.array_split(bits, rng.integers(1, 5))
        fields = {"name": name, "chunk": chunk_of(first), "more": bool(rest)}
        options = {"replace": True, "layout": int(rng.integers(2)), "expect": int(rng.integers(2))}
        after[name] = np.concatenate([vectors[name], bits]) if choice else bits
        frames = [frame(append=fields) if choice else frame(build={**fields, **options})]
        return (
            frames
            + [
                frame(feed={"chunk": chunk_of(part), "more": part is not rest[-1]}) for part in rest
            ],
            after,
        )
    if choice == 3:
        positions = rng.integers(len(vectors[name]), size=20)
        after[name] = vectors[name].copy()
        after[name][positions] = True
        return [frame(set={"name": name, "positions": positions.tolist()})], after
    if choice == 4:
        after[other] = vectors[name]
        return [frame(combine={"name": other, "op": "OR", "sources": [name, name]})], after
    del after[name]
    if choice == 5:
        return [frame(remove={"name": name})], after
    after[other] = vectors[name]
    return [frame(rename={"name": name, "new_name": other, "replace": True})], after


def contents(daemon):
    return {
        item["name"].encode(): (
            item["length"],
            daemon.run("export", item["name"], "-", "--format", "raw-lsb").stdout,
        )
        for item in daemon.json("list")
    }


def test_kill_9_loses_no_acknowledged_write_and_leaves_none_half_done(daemon, rng):
    empty = daemon.json("info")["used_bytes"]
    vectors = {}
    for _ in range(rounds_or(15)):
        states, writes = [vectors], []
        for _ in range(12):
            frames, after = random_write(rng, states[-1])
            writes.append(frames)
            states.append(after)
        wire, acknowledged, delay = Wire(daemon), 0, rng.uniform(0, 0.003)
        killer, trigger = threading.Timer(delay, daemon.kill), rng.integers(len(writes))
        try:
            for frames in writes:
                if acknowledged == trigger:
                    killer.start()
                wire.send(b"".join(frames))
                responses = [wire.receive() for _ in frames]
                if responses[-1] is None:
                    break
                assert responses[-1].HasField("summary"), responses
                acknowledged += 1
        except ConnectionError:
            pass
        killer.join()
        found = contents(daemon.start())
        allowed = [
            state
            for state in states[acknowledged : acknowledged + 2]
            if found == {name: (len(bits), packed(bits)) for name, bits in state.items()}
        ]
        assert allowed and daemon.run("verify").stdout == b"ok\n"
        vectors = allowed[0]
    for name in vectors:
        daemon.run("delete", name.decode())
    wait_until(lambda: daemon.json("info")["used_bytes"] == empty)


def test_a_build_that_a_kill_cut_off_gives_its_space_back(daemon, rng):
    empty = daemon.json("info")["used_bytes"]
    wire = Wire(daemon)
    wire.ok(**build(b"v", dense(rng.bytes(2**22)), more=True, expect=1))
    assert daemon.json("info")["used_bytes"] > 2**22
    daemon.kill()
    daemon.start()
    wait_until(lambda: daemon.json("info")["used_bytes"] == empty)


@pytest.mark.skipif(SANITIZED, reason="the sanitizers do not run under ptrace")
def test_the_reply_follows_the_sync(daemons, tmp_path):
    """A kill cannot show this, since the page cache outlives the process."""
    trace = tmp_path / "trace"
    daemon = daemons(
        prefix=[
            "strace",
            "-D",
            "-f",
            "-y",
            "-o",
            trace,
            "-e",
            "trace=openat,pwrite64,writev,fdatasync,sendto",
        ]
    ).start()
    wire = Wire(daemon)
    wire.ok(**build(b"v", dense(bytes(range(256)))))
    wire.ok(set={"name": b"v", "positions": [0]})
    wire.ok(rename={"name": b"v", "new_name": b"w"})
    wait_until(lambda: trace.read_text().count("sendto(") == 3)
    text = trace.read_text()
    meta = re.search(r'data\.mdb", \S*O_DSYNC.* = (\d+)', text)[1]
    events = ""
    for line in text.splitlines():
        if "sendto(" in line:
            events += "R"
        elif re.search(r"fdatasync.*= 0", line) and "new.mdb" not in line:
            events += "S"
        elif call := re.search(r"(?:pwrite64|writev)\((\d+)<[^>]*data\.mdb>", line):
            events += "M" if call[1] == meta else "w"
    assert re.fullmatch("(w+SMR){3}", events), events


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
def test_a_full_disk_fails_the_write_and_no_more(daemons, rng, tmp_path):
    mount = [
        "unshare",
        "--map-root-user",
        "--mount",
        "sh",
        "-c",
        'mount -t tmpfs -o size=7m tmpfs "$0" && exec "$@"',
        tmp_path / "disk",
    ]
    mount[-1].mkdir()
    if subprocess.run([*mount, "true"]).returncode != 0:
        pytest.skip("mounting a small disk needs user namespaces")
    fill_and_recover(daemons(data=mount[-1], prefix=mount).start(), rng)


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
    assert wire.ok(info={}).used_bytes < 40 * 2**20


def test_an_open_export_gives_way_when_it_keeps_a_delete_from_room(daemons, rng):
    daemon = daemons("--max-size", "16M").start()
    wire, holder = Wire(daemon), Wire(daemon)
    for name in b"v", b"w":
        wire.ok(**build(name, dense(rng.bytes(2**21)), expect=2**40))
    holder.ok(export_vector={"name": b"v"})
    wait_until(lambda: wire.call(set={"name": b"v", "positions": [5]}).HasField("error"))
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


def test_a_second_daemon_on_the_directory_is_refused(daemon, daemons, tmp_path):
    (tmp_path / "alias").symlink_to(daemon.data)
    elsewhere = ["unshare", "--map-root-user", "--pid", "--fork"]
    for prefix in [], elsewhere if subprocess.run([*elsewhere, "true"]).returncode == 0 else []:
        second = daemons(data=tmp_path / "alias", prefix=prefix)
        assert second.launch() == 1 and "in use by another rankd" in second.log()
    assert daemon.run("ping").stdout == b"ok\n"


def test_damage_is_named_and_other_vectors_go_on(daemon, rng):
    data = rng.bytes(2**16)
    daemon.run("build", "good", "-", stdin=b"2 9")
    daemon.run("build", "bad", "-", "--format", "raw-lsb", "--layout", "fast", stdin=data)
    daemon.stop()
    with open(daemon.data / "data.mdb", "r+b") as file:
        file.seek(file.read().index(data[620:640]))
        file.write(bytes([data[620] ^ 1]))
    daemon.start()
    for words in ("rank", "bad", 9), ("verify",), ("export", "bad", "-", "--format", "raw-lsb"):
        assert 'vector "bad" is damaged' in daemon.refused(*words)
    assert daemon.ask("rank", "good", [10]) == [2] and daemon.json("verify", "good")["ok"]
    daemon.run("delete", "bad")
    assert daemon.json("verify") == {"ok": True, "vectors": 1, "damaged": []}
    daemon.stop()
    os.truncate(daemon.data / "data.mdb", 20000)
    assert daemon.launch() == 1 and "truncated" in daemon.log()


def test_a_backup_is_consistent_and_compact_while_writes_go_on(daemon, daemons, rng, tmp_path):
    bits = rng.random(2**24) < 0.5
    for name in "gone", "kept":
        daemon.put(name, bits)
    daemon.run("delete", "gone")
    wire = Wire(daemon)
    wire.ok(**build(b"log"))
    backup = daemon.spawn("backup", tmp_path / "copy")
    while backup.poll() is None:
        wire.ok(append={"name": b"log", "chunk": {"length": 30_000, "positions": [7, 8]}})
    assert backup.returncode == 0 and "exists" in daemon.refused("backup", tmp_path / "copy")
    copy = daemons(data=tmp_path / "copy").start()
    length, ones = copy.ones("log")
    assert ones == [start + i for start in range(0, length, 30_000) for i in (7, 8)]
    assert copy.holds("kept", bits) and copy.run("verify").stdout == b"ok\n"
    assert copy.file_bytes() < 0.6 * daemon.file_bytes()


def test_sigterm_answers_the_writes_that_it_took(daemon):
    wire, idle = Wire(daemon), Wire(daemon)
    wire.ok(**build(b"v"))
    idle.ok(**build(b"unfinished", more=True))
    wire.send(frame(append={"name": b"v", "chunk": {"length": 1}}) * 2000)
    wire.receive()
    daemon.process.send_signal(signal.SIGTERM)
    acknowledged = 1 + len(list(iter(wire.receive, None)))
    assert daemon.restart().json("list") == [{"name": "v", "length": acknowledged, "ones": 0}]


@pytest.mark.slow
def test_churn_with_readers_leaves_the_file_near_the_live_data(daemon, rng):
    wire, noise, done = Wire(daemon), rng.bytes(2**23), threading.Event()
    sizes, peak = {}, 0

    def read():
        reader = Wire(daemon)
        while not done.is_set():
            for name in list(sizes):
                reader.call(**rank(name, *[0] * (1 + 5000 * (name == b"0"))))

    readers = [threading.Thread(target=read) for _ in range(2)]
    for thread in readers:
        thread.start()
    try:
        for _ in range(rounds_or(200)):
            name, victim = (b"%d" % i for i in rng.integers(20, size=2))
            size = int(2 ** rng.uniform(8, 23))
            wire.ok(
                **build(
                    name,
                    dense(noise[:size]),
                    replace=True,
                    layout=int(rng.integers(2)),
                    expect=2 ** int(rng.integers(20, 32)),
                )
            )
            wire.ok(set={"name": name, "positions": rng.integers(8 * size, size=3).tolist()})
            wire.ok(append={"name": name, "chunk": dense(noise[: size // 7 + 1])})
            sizes[name] = wire.ok(stat={"name": name}).stored_bytes
            peak = max(peak, sum(sizes.values()))
            if sizes.pop(victim, None):
                wire.ok(remove={"name": victim})
    finally:
        done.set()
        for thread in readers:
            thread.join()
    print(f"file {daemon.file_bytes()}, peak of live data {peak}")
    assert daemon.file_bytes() < 3 * peak
