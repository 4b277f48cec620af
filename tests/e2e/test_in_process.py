"""rankctl --data: a store with no daemon, and read beside one."""
import hashlib
import json
import os
import re
import shutil
import subprocess
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from harness import BUILD, ROOT, SANITIZED, clean_environment, lines, rankctl, rounds_or, wait_until
from wire import Wire, build, change, dense, trees

SESSION = """
build a - <
build a - <
build f - --layout fast <
build t - --depth 3 <
append a - <
append f - --at 1 <
append missing - <
rank a 0 1000 77777
rank a 99999999
rank t 5000 --zeros
select f 0 500
select a 99999999 --as-set
get missing 1
get missing 1 --as-set
count a 10 60000
next f 12345
prev t 0 12345
set a 5 300000 --changed
set new 7
set new 7 --as-set
clear a --range 100 5000
clear f 99999999
flip t 1 2 2 3
change set a 9 clear f 9..90 flip new 1 --changed
ones a~ a&f ~t|new
ones a&f ~t|new --from 5 --to 70000
positions a^t --skip 3 --limit 50
derive d a&~f
combine andnot c a f t
export d - --format positions
export f - --format raw-msb --from 3 --to 9001
rename c a
rename c e
expire e 0
list
delete d new
delete d
compact
stat a
stat f
list --long
delete --prefix t
verify
verify t
ping
"""


def local(directory, *words, **options):
    return rankctl("--data", directory, *words, **options)


class Follower:
    """A rankctl that keeps the store open, and answers a line with a line."""

    def __init__(self, directory, *words):
        self.process = subprocess.Popen(
            [BUILD / "rankctl", "--data", directory, *words],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=clean_environment(),
            bufsize=0,
        )

    def __enter__(self):
        return self

    def __exit__(self, *exception):
        self.process.communicate()
        assert self.process.returncode == 0

    def ask(self, value):
        self.process.stdin.write(lines([value]))
        return int(self.process.stdout.readline())


@pytest.mark.parametrize("form", [[], ["--json"]])
def test_every_command_says_what_it_says_with_a_daemon(daemon, tmp_path, rng, form):
    def said(done):
        """How far a file has grown depends on how its writes and sweeps fell into passes."""
        return re.sub(rb'"bytes_before": ?\d+', b"", done.stdout), done.err

    statuses = set()
    for line in SESSION.strip().splitlines():
        stdin = lines(rng.choice(100_000, 30_000, replace=False)) if "<" in line else b""
        words = form + line.rstrip("<").split()
        far = daemon.run(*words, stdin=stdin, status=None)
        near = local(tmp_path / "store", *words, stdin=stdin, status=far.returncode)
        assert said(near) == said(far), line
        statuses.add(far.returncode)
    assert statuses == {0, 1, 2}


def test_a_daemon_serves_what_was_written_or_backed_up_without_one(daemons, tmp_path):
    local(tmp_path / "store", "build", "v", "-", stdin=b"2 3 5")
    local(tmp_path / "store", "backup", tmp_path / "copy")
    bench = local(tmp_path / "store", "--json", "bench", "v", "--seconds", 0.05)
    assert json.loads(bench.stdout)["ranks_per_second"] > 0
    for name in "store", "copy":
        assert daemons(data=tmp_path / name).start().ones("v") == (6, [2, 3, 5])


def test_only_a_command_that_creates_a_vector_creates_a_store(tmp_path):
    for words in ["list"], ["rank", "v", 0, "--as-set"], ["set", "v", 1], ["compact"]:
        assert "no such directory" in local(tmp_path / "typo", *words, status=1).err
        assert "no store" in local(tmp_path, *words, status=1).err
    assert "--server" in local(tmp_path, "--server", "127.0.0.1:1", "list", status=2).err
    assert os.listdir(tmp_path) == []
    local(tmp_path / "new", "set", "v", 1, "--as-set")
    assert local(tmp_path / "new", "list").stdout == b"v\n"


def test_there_is_one_writer_at_a_time(daemon, daemons):
    daemon.run("set", "v", 0, "--as-set")
    assert "write through it" in local(daemon.data, "set", "v", 1, status=1).err
    daemon.stop()
    with Follower(daemon.data, "set", "v", "--follow", "--changed") as writer:
        assert writer.ask(7) == 7
        assert daemons(data=daemon.data).launch() == 1
        assert local(daemon.data, "positions", "v").stdout == b"0\n7\n"


def test_short_writers_wait_for_each_other(tmp_path):
    def set_bit(bit):
        start = time.monotonic()
        done = local(tmp_path, "set", "v", bit, "--as-set", status=None)
        if done.returncode != 0:  # On a slow disk, the other may outlast the wait.
            assert "in use" in done.err and time.monotonic() - start >= 2, done.err
        return done.returncode == 0

    with ThreadPoolExecutor(2) as threads:
        list(threads.map(lambda bit: wait_until(lambda: set_bit(bit)), range(20)))
    assert local(tmp_path, "ones", "v").stdout == b"20\n"


def test_a_compact_keeps_the_rights_of_the_lock_file(tmp_path):
    local(tmp_path, "set", "v", 1, "--as-set")
    (tmp_path / "lock.mdb").chmod(0o666)
    local(tmp_path, "compact")
    assert (tmp_path / "lock.mdb").stat().st_mode & 0o777 == 0o666


def test_an_export_does_not_overwrite_its_store(tmp_path):
    local(tmp_path, "set", "v", 1, "--as-set")
    refusal = local(tmp_path, "export", "v", tmp_path / "data.mdb", "--format", "bits", status=1)
    assert "store itself" in refusal.err and local(tmp_path, "ones", "v").stdout == b"1\n"


def test_a_reader_sees_each_commit_across_compacts_and_restarts(daemon):
    Wire(daemon).ok(**trees(b"v", 4))
    with Follower(daemon.data, "rank", "v") as reader:
        for round in range(1, 30):
            daemon.run("set", "v", round)
            assert reader.ask(2**24) == 4 + round
            for _ in range(round % 3):
                daemon.run("compact")
            if round % 7 == 0:
                daemon.kill()
                assert reader.ask(2**24) == 4 + round
                daemon.start()
        assert reader.ask(1) == reader.ask(1) == 1
        with open(f"/proc/{reader.process.pid}/maps") as maps:
            assert "(deleted)" not in maps.read()


def test_readers_that_come_and_stay_during_compacts_see_whole_commits(daemon):
    wire, acknowledged = Wire(daemon), [1]
    wire.ok(**change("SET", b"v", [0], as_set=True))

    def come():
        while acknowledged:
            least = max(acknowledged[-1:], default=0)
            ones = int(local(daemon.data, "ones", "v").stdout)
            assert ones >= least and ones % 2 == 1

    def stay():
        with Follower(daemon.data, "rank", "v", "--as-set") as reader:
            while acknowledged:
                least = max(acknowledged[-1:], default=0)
                ones = reader.ask(2**40)
                assert ones >= least and ones % 2 == 1

    with ThreadPoolExecutor() as threads:
        readers = [threads.submit(come), threads.submit(stay)]
        try:
            for round in range(1, rounds_or(200)):
                wire.ok(**change("SET", b"v", [round, 2**30 + round]))
                acknowledged.append(1 + 2 * round)
                wire.ok(compact={})
        finally:
            acknowledged.clear()
    for reader in readers:
        reader.result()


def test_a_killed_reader_does_not_keep_pages_from_reuse(daemon, rng):
    wire, bits = Wire(daemon), dense(rng.bytes(2**21))
    wire.ok(**build(b"v", bits))
    command = [BUILD / "rankctl", "--data", daemon.data, "export", "v", "-", "--format", "bits"]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as reader:
        assert reader.stdout.read(1)  # It now waits for room in the pipe, with its snapshot open.
        reader.kill()

    def file_stays_as_it_is():
        before = daemon.file_bytes()
        for _ in range(4):
            wire.ok(**build(b"v", bits, replace=True))
        assert daemon.file_bytes() < 2**28
        return daemon.file_bytes() == before

    wait_until(file_stays_as_it_is)


@pytest.mark.parametrize("release", sorted((ROOT / "tests/compat").iterdir()), ids=lambda p: p.name)
def test_an_old_store_is_read_as_it_is_and_upgraded_by_a_write(release, tmp_path):
    shutil.copyfile(release / "data.mdb", tmp_path / "data.mdb")
    vectors = json.loads((release / "answers.json").read_text())
    for is_written in False, True:
        assert local(tmp_path, "verify").stdout == b"ok\n"
        for name, expected in vectors.items():
            expression = "~" * ("of_zeros" in expected) + f'"{name}"'
            listed = local(tmp_path, "positions", expression).stdout
            assert hashlib.sha256(listed).hexdigest() == expected["sha256"]
        is_same = (tmp_path / "data.mdb").read_bytes() == (release / "data.mdb").read_bytes()
        assert is_same != is_written
        local(tmp_path, "set", "new", 1, "--as-set")


@pytest.mark.skipif(SANITIZED, reason="it is slow, and the daemon's test covers the same code")
def test_a_store_on_a_disk_that_cannot_be_written_is_read(tmp_path, small_disk):
    local(tmp_path / "store", "build", "v", "-", stdin=b"2 3 5")
    script = 'cp "$1"/data.mdb "$0" && mount -o remount,ro "$0" && exec "$2" --data "$0" rank v 4'
    words = ["sh", "-c", script, small_disk[-1], tmp_path / "store", BUILD / "rankctl"]
    assert subprocess.run([*small_disk, *words], stdout=subprocess.PIPE).stdout == b"2\n"


def test_damage_is_refused_with_its_cause(daemon, rng):
    data = rng.bytes(2**16)
    Wire(daemon).ok(**build(b"v", dense(data), layout="FAST"))
    daemon.stop()
    daemon.damage(data[6200:6220])
    for words in ["rank", "v", 50_000], ["bench", "v"], ["positions", "v"], ["verify"]:
        assert "damaged" in local(daemon.data, *words, status=1).err
    os.truncate(daemon.data / "data.mdb", daemon.file_bytes() // 2)
    assert "truncated" in local(daemon.data, "list", status=1).err


def test_the_manifest_of_a_backup_is_read_exactly_or_refused_with_its_cause(tmp_path):
    for part in 1, 2:
        for name in "ab":  # In the slots 15495 and 3300.
            local(tmp_path / f"copy/part{part}", "set", name, part, "--as-set")
    text = '{"version": 1, "slots": [{"end": 8192, "part": 1}, {"end": 16384, "part": 2}]}'

    def restore(data, status):
        shutil.rmtree(tmp_path / "new", ignore_errors=True)
        (tmp_path / "copy/shards.json").write_bytes(data)
        return local(tmp_path / "new", "restore", tmp_path / "copy", status=status).err

    with_points = text.replace("8192", "8192.0").encode()
    for data in text.encode("utf-8-sig"), text.encode("utf-16"), with_points:
        restore(data, 0)
        found = [local(tmp_path / "new", "positions", name).stdout for name in "ab"]
        assert found == [b"2\n", b"1\n"]
    for right, wrong, cause in [
        ('"version": 1', f'"version": {2**32 + 1}', '"version" must be'),
        ("16384", str(2**32 + 16384), 'range 2: "end" must be'),
        ('"part": 2', f'"part": {2**32 + 1}', 'range 2: "part" must be'),
        ("8192", "8192.5", 'range 1: "end" must be'),
        ("8192", '"8192"', 'range 1: "end" must be'),
        ("}]", "},\n]", "line 2: it is not valid JSON"),
        (text, "", "it is empty"),
    ]:
        assert cause in restore(text.replace(right, wrong).encode(), 1)
        assert not (tmp_path / "new").exists()
