import gzip
import os
import subprocess
import sys
from pathlib import Path

import pytest

EXAMPLE = Path(__file__).resolve().parents[3] / "examples" / "gc_windows.py"


def run(server, *args):
    return subprocess.run([sys.executable, EXAMPLE, *args], capture_output=True, text=True,
                          env={**os.environ, "RANKD_SERVER": server}, timeout=60)


@pytest.mark.parametrize("file_name, opener", [("a.fa", open), ("a.fa.gz", gzip.open)])
def test_gc_windows(server, client, rng, tmp_path, file_name, opener):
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
    result = run(server, tmp_path / file_name, "500")
    assert (result.returncode, result.stderr) == (0, "")
    assert result.stdout.splitlines() == expected
    assert [entry.name for entry in client.list()] == ["gc/one", "gc/two"]


def test_gc_windows_refuses_other_files(server, tmp_path):
    (tmp_path / "a.txt").write_text("ACGT\n")
    result = run(server, tmp_path / "a.txt", "2")
    assert result.returncode == 1
    assert "no >NAME line" in result.stderr
