"""Small files as common tools write them, each with every outcome that is right for it.

A line of ordinary_files.tsv has a file name, a command, the file's bytes with Python's escapes,
and the right outcomes parted by "|": the positions stored or "none", "warn", or "refuse" with
perhaps a word of the message after a colon.
"""
import codecs
from pathlib import Path

import pytest

CASES = [line.split("\t") for line in Path(__file__).with_name("ordinary_files.tsv").open()]
OLD_ONE = 999_999


@pytest.mark.parametrize("name, command, escaped, outcomes", CASES, ids=[c[0] for c in CASES])
def test_file(shared, tmp_path, name, command, escaped, outcomes):
    verb, *options = command.split()
    data = codecs.escape_decode(escaped)[0]
    (tmp_path / name).write_bytes(data)
    shared.run("build", "v", "-", "--replace", stdin=b"%d" % OLD_ONE)
    source = [tmp_path / name, "--replace"] if verb == "build" else []
    done = shared.run(verb, "v", *source, *options, stdin=data, status=None)
    message = done.err.replace(str(tmp_path / name), "").lower()
    ones = shared.ones("v")[1]

    def happened(outcome):
        kind, _, word = outcome.partition(":")
        if kind == "refuse":
            return done.returncode == 1 and ones == [OLD_ONE] and word.lower() in message
        if kind == "warn":
            return done.returncode == 0 and "warning" in message
        wanted = [] if kind == "none" else [int(one) for one in kind.split()]
        return done.returncode == 0 and ones == wanted + [OLD_ONE] * (verb == "set")

    assert any(map(happened, outcomes.strip().split("|"))), (ones[:20], message)
