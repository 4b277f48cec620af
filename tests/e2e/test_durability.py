"""Kills, syncs, stops, backups and churn."""
import re
import signal
import subprocess
import threading
import time

import numpy as np
import pytest

from harness import SANITIZED, packed, rounds_or, wait_until
from wire import Error, Wire, build, dense, frame, rank, trees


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


@pytest.mark.parametrize("kind", ["set", "combine"])
def test_a_kill_between_the_transactions_of_one_write_leaves_all_or_nothing(daemon, rng, kind):
    """Each write has 48 MiB to store, and is killed once some of that is committed."""
    blocks, cut_short = 96, 0
    starts = np.arange(blocks) << 22
    Wire(daemon).ok(**trees(b"v", blocks))
    ones = set(starts.tolist())
    for round in range(rounds_or(4)):
        wire, watcher = Wire(daemon), Wire(daemon)
        added = (starts + 1 + round).tolist()
        crowd = list(range(1000, 71_000))  # Too many for a layer.
        added += crowd if kind == "set" else []
        write = {"set": {"name": b"v", "positions": added}}
        if kind == "combine":
            wire.ok(**build(b"added", {"length": blocks << 22, "positions": added}, replace=True))
            write = {"combine": {"name": b"v", "op": "OR", "sources": [b"v", b"added"]}}
        used, writer = watcher.ok(info={}).used_bytes, Wire(daemon)
        writer.send(frame(**write))
        wait_until(lambda: watcher.ok(info={}).used_bytes > used + 2**19 or writer.has_reply())
        time.sleep(rng.uniform(0, 0.3) * (round % 2))
        daemon.kill()
        acknowledged = writer.receive() is not None
        found = set(daemon.start().ones("v")[1])
        assert found == ones | set(added) or (found == ones and not acknowledged)
        cut_short += found == ones
        ones = found
        wait_until(lambda: daemon.json("info")["used_bytes"] < used + 2**18)
    assert cut_short > 0 and daemon.run("verify").stdout == b"ok\n"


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


def test_a_second_daemon_on_the_directory_is_refused(daemon, daemons, tmp_path):
    (tmp_path / "alias").symlink_to(daemon.data)
    elsewhere = ["unshare", "--map-root-user", "--pid", "--fork"]
    has_namespaces = subprocess.run([*elsewhere, "true"]).returncode == 0
    for prefix in [[], elsewhere] if has_namespaces else [[]]:
        second = daemons(data=tmp_path / "alias", prefix=prefix)
        assert second.launch() == 1 and "in use by another rankd" in second.log()
    assert daemon.run("ping").stdout == b"ok\n"


def test_a_backup_is_consistent_and_compact_while_writes_go_on(daemon, daemons, rng, tmp_path):
    bits = rng.random(2**24) < 0.5
    for name in "gone", "kept":
        daemon.put(name, bits)
    daemon.run("delete", "gone")
    wait_until(lambda: daemon.json("info")["used_bytes"] < 1.1 * len(bits) / 8)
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


def test_a_cold_backup_reads_ahead_and_is_private(daemon, tmp_path):
    Wire(daemon).ok(**trees(b"v", 64))
    major_faults = daemon.restart_cold().stat_field(12)
    daemon.run("backup", tmp_path / "copy")
    assert daemon.stat_field(12) - major_faults < daemon.file_bytes() / 4096 / 8
    assert (tmp_path / "copy/data.mdb").stat().st_mode & 0o777 == 0o600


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
def test_churn_gives_readers_right_answers_and_leaves_the_file_near_the_live_data(daemon, rng):
    wire, noise, done = Wire(daemon), rng.bytes(2**23), threading.Event()
    sizes, peak, answers, wrong = {}, 0, [], []

    # Every vector starts with some of the noise, and its first 2,000 bits never change.
    positions = np.arange(1, 2001)
    ranks = np.cumsum(np.unpackbits(np.frombuffer(noise[:250], "u1"), bitorder="little"))

    def read(repeats):
        reader = Wire(daemon)
        while not done.is_set():
            for name in list(sizes):
                response = reader.call(**rank(name, *positions.tolist() * repeats))
                if response.answers.values == ranks.tolist() * repeats:
                    answers.append(repeats)
                elif response.error.code != Error.NOT_FOUND:
                    wrong.append(response.error)

    readers = [threading.Thread(target=read, args=(repeats,)) for repeats in (1, 3)]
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
            wire.ok(set={"name": name, "positions": rng.integers(2000, 8 * size, size=3).tolist()})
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
    assert not wrong and set(answers) == {1, 3}
    assert daemon.file_bytes() < 3 * peak
