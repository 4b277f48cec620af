"""For how long the client bears with a cluster's troubles, by a clock that the tests move."""
from collections import Counter
from types import SimpleNamespace

import pytest

import rankd
from rankd import _backup, _nodes
from rankd import _pb as pb
from rankd._errors import MovedError
from rankd._routes import SLOTS


@pytest.fixture
def clock(monkeypatch):
    clock = SimpleNamespace(now=1000, monotonic=lambda: clock.now, sleep=lambda seconds: None)
    for module in _backup, _nodes:
        monkeypatch.setattr(module, "time", clock)
    return clock


def test_a_silence_doubles_when_it_runs_out_however_many_greetings_fail(clock, monkeypatch):
    silent, greetings = {"a"}, Counter()

    def connection(settings, server, timeout):
        greetings[server] += 1
        if server in silent:
            raise rankd.DeadlineError("no answer")
        return SimpleNamespace(call=lambda *request: None)

    def greets_a_first():
        greetings.clear()
        nodes.give_up("b")
        nodes.connect()
        return greetings["a"] > 0

    monkeypatch.setattr(_nodes, "Connection", connection)
    nodes = _nodes.Nodes(SimpleNamespace(servers=["a", "b"], stale=False, timeout=10))
    for span in 5, 10, 20, 30, 30:
        assert greets_a_first()
        silent.add("b")  # So that a is greeted again during its silence.
        with pytest.raises(rankd.DeadlineError):
            nodes.connect()
        silent.remove("b")
        nodes.give_up("a")
        nodes.connect()  # Which ends that of b.
        clock.now += span - 1
        assert not greets_a_first()
        clock.now += 1

    silent.clear()
    assert greets_a_first()
    silent.add("a")
    assert greets_a_first()
    clock.now += 5  # Its answer has made it start short again.
    assert greets_a_first()


def test_a_slow_part_of_a_backup_does_not_count_as_waiting_for_a_map(clock, monkeypatch, tmp_path):
    owners = bytes(SLOTS - 1) + b"\1"
    routes = SimpleNamespace(
        fetch_map=lambda: pb.Map(serial=1, owners=owners, shards=[{"name": "a"}, {"name": "b"}]))
    requests = Counter()

    def refuse_once_then_copy_slowly(routes, write, shard, serial):
        requests[shard] += 1
        if requests[shard] == 1:
            raise MovedError("the map is old")
        clock.now += 60
        write(shard.encode())

    monkeypatch.setattr(_backup._streams, "backup", refuse_once_then_copy_slowly)
    assert _backup.save_shards(tmp_path, routes) == 2
    assert [(tmp_path / f"part{n}/data.mdb").read_text() for n in (1, 2)] == ["a", "b"]
