import gzip
import os
import subprocess
import sys
from pathlib import Path

import pytest

from daemon_process import PATIENCE, reserved_port

EXAMPLES = Path(__file__).resolve().parents[3] / "examples"
GC_WINDOWS = EXAMPLES / "gc_windows.py"


def run(server, *args, input=None):
    return subprocess.run([sys.executable, *args], capture_output=True, text=True, input=input,
                          env={**os.environ, "RANKD_SERVER": server}, timeout=5 * PATIENCE)


@pytest.mark.parametrize("file_name, opener", [("a.fa", open), ("a.fa.gz", gzip.open)])
def test_gc_windows(server, remote, rng, tmp_path, file_name, opener):
    lengths = {"one": 120_050, "empty": 0, "two": 1000}
    expected = []
    with opener(tmp_path / file_name, "wt") as file:
        for name, length in lengths.items():
            letters = "".join(rng.choice(list("ACGTNacgt"), length))
            file.write(f">{name} a description\n")
            file.writelines(letters[at:at + 7] + "\r\n" for at in range(0, length, 7))
            for start in range(0, length, 500):
                window = letters[start:start + 500].upper()
                fraction = (window.count("G") + window.count("C")) / len(window)
                expected.append(f"{name}\t{start}\t{start + len(window)}\t{fraction:.4f}")
    result = run(server, GC_WINDOWS, tmp_path / file_name, "500")
    assert (result.returncode, result.stderr) == (0, "")
    assert result.stdout.splitlines() == expected
    assert [entry.name for entry in remote.list()] == ["gc/one", "gc/two"]


def test_gc_windows_refuses_other_files(server, tmp_path):
    (tmp_path / "a.txt").write_text("ACGT\n")
    result = run(server, GC_WINDOWS, tmp_path / "a.txt", "2")
    assert result.returncode == 1
    assert "no >NAME line" in result.stderr


@pytest.fixture
def redis_port(tmp_path):
    with reserved_port() as port:
        command = ["redis-server", "--bind", "127.0.0.1", "--port", str(port), "--save", ""]
        with subprocess.Popen(command, cwd=tmp_path, stdout=subprocess.PIPE, text=True) as process:
            try:
                assert any("Ready to accept" in line for line in process.stdout)
                yield str(port)
            finally:
                process.terminate()


def test_retention_equals_that_of_redis_in_fewer_lines(server, remote, redis_port, rng):
    days = [set(rng.integers(500, size=150).tolist()) for _ in range(5)]
    events = "".join(f"0{day} {user}\n" for day, users in enumerate(days) for user in users)
    expected = [" ".join([f"active:0{i}", *(str(len(first & later)) for later in days[i:])])
                for i, first in enumerate(days)]
    ours, theirs = EXAMPLES / "retention.py", EXAMPLES / "retention_redis.py"
    for command in [ours], [theirs, redis_port]:
        assert run(server, *command, input=events).stdout.splitlines() == expected
    assert ours.read_text().count("\n") < theirs.read_text().count("\n")
