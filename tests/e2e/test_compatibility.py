"""What each release stored and said, as record_release.py kept it."""
import hashlib
import json
import shutil

import pytest
from google.protobuf.json_format import MessageToDict

from harness import ROOT
from wire import Wire, pb

FREE_TO_CHANGE = {"message", "storedBytes", "encodings"}
ADDED_SINCE = {"hasExplicitDepth"}  # A recorded reply lacks these, which reads as their default.


@pytest.fixture(params=sorted((ROOT / "tests/compat").iterdir()), ids=lambda path: path.name)
def release(request):
    return request.param


@pytest.fixture(params=["auto", "portable"])
def old(request, release, daemons):
    daemon = daemons("--kernel", request.param)
    daemon.data.mkdir()
    shutil.copyfile(release / "data.mdb", daemon.data / "data.mdb")
    return daemon.start()


def test_an_old_store_opens_whole_and_can_be_changed(release, old):
    vectors = json.loads((release / "answers.json").read_text())
    assert old.json("verify") == {"ok": True, "vectors": len(vectors), "damaged": []}
    encodings = set()
    for name, expected in vectors.items():
        zeros = ["--zeros"] if expected.get("of_zeros") else []  # It has too many ones to list.
        export = ["export", name, "-", "--format", "positions"]
        listed = old.run(*(["positions", "~" + name] if zeros else export)).stdout
        assert hashlib.sha256(listed).hexdigest() == expected["sha256"]
        for query in "rank", "select":
            assert old.ask(query, name, expected[query][0], *zeros) == expected[query][1]
        stat = old.json("stat", name)
        assert stat["length"] == expected["length"]
        encodings |= set(stat["encodings"])
        old.run("set" if zeros else "clear", name, stdin=listed)
        assert old.json("stat", name)["ones"] == (stat["length"] if zeros else 0)
    assert len(encodings) >= 8


def still_holds(then, now):
    """A later reply may have more fields."""
    if isinstance(then, dict):
        return all(
            key in FREE_TO_CHANGE | ADDED_SINCE or key in now and still_holds(value, now[key])
            for key, value in then.items()
        )
    if isinstance(then, list):
        return len(then) == len(now) and all(map(still_holds, then, now))
    return then == now


def test_old_requests_get_the_same_replies(release, old):
    wire = Wire(old)
    for line in (release / "exchanges.txt").read_text().splitlines():
        request, reply = map(bytes.fromhex, line.split())
        wire.send(request)
        then, now = (
            MessageToDict(response, including_default_value_fields=True)
            for response in (pb.Response.FromString(reply[4:]), wire.receive())
        )
        assert still_holds(then, now), (then, now)
