import socket
import time
from types import SimpleNamespace

import numpy as np
import pytest

import rankd
from mock_server import frame, mock_server, reply
from rankd import _connection
from rankd import _pb as pb


def drip(request):
    yield (1 << 20).to_bytes(4, "big")
    while True:
        time.sleep(0.01)
        yield b"\0"


def cut_short(request):
    yield reply(request, answers={"values": [1]})[:-3]
    raise ConnectionError


@pytest.mark.parametrize("fault, error", [
    (lambda request: b"", rankd.DeadlineError),
    (drip, rankd.DeadlineError),
    (lambda request: None, rankd.TransportError),
    (cut_short, rankd.TransportError),
    (lambda request: b"HTTP/1.1 400 Bad Request\r\n", rankd.ProtocolError),
    (lambda request: frame(b"\xff\xff\xff"), rankd.ProtocolError),
    (lambda request: reply(request), rankd.ProtocolError),
    (lambda request: reply(request, done={}), rankd.ProtocolError),
    (lambda request: reply(request, id=99, answers={"values": [1]}), rankd.ProtocolError),
    (lambda request: reply(request, answers={"values": [1, 2]}), rankd.ProtocolError),
    (lambda request: reply(request, id=0, error={"code": "LIMIT"}), rankd.LimitError),
])
def test_a_fault_is_reported_and_the_next_call_works(fault, error):
    def respond(request):
        return fault(request) if request.HasField("query") else reply(request, summary={"ones": 7})

    timeout = 0.1 if error is rankd.DeadlineError else 30
    with mock_server(respond) as address, rankd.Client(address, timeout=timeout) as client:
        with pytest.raises(rankd.Error) as caught:
            client.rank("v", 0)
        assert caught.type is error
        assert client.set("v", 0).ones == 7


def test_each_code_has_its_own_class():
    def respond(request):
        return reply(request, error={"code": request.query.values[0], "message": "why"})

    with mock_server(respond) as address, rankd.Client(address) as client:
        for word, code in [*pb.Error.Code.items(), ("UNKNOWN", 999)]:
            with pytest.raises(rankd.RefusedError, match="why") as caught:
                client.rank("v", code)
            stem = {"UNKNOWN": "Refused", "SYSTEM": "SystemFailure"}.get(word, word.title())
            assert caught.type is getattr(rankd, stem.replace("_", "") + "Error")


def test_unknown_fields_are_ignored():
    def respond(request):
        answers = pb.Answers.FromString(pb.Answers(values=[3]).SerializeToString() + b"\x78\x01")
        return reply(request, answers=answers)

    with mock_server(respond) as address, rankd.Client(address) as client:
        assert client.rank("v", 0) == 3


@pytest.mark.parametrize("tls", [False, True])
def test_a_server_that_never_reads(tls):
    with socket.create_server(("127.0.0.1", 0)) as listener:
        address = f"127.0.0.1:{listener.getsockname()[1]}"
        with rankd.Client(address, tls=tls, timeout=0.1) as client:
            with pytest.raises(rankd.DeadlineError):
                client.rank("v", np.zeros(2**20, int))


def test_a_port_where_nothing_listens():
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{reserved.getsockname()[1]}"
        with rankd.Client(address) as client, pytest.raises(rankd.TransportError, match=address):
            client.ping()


@pytest.mark.parametrize("part, error", [
    ({"chunk": {"length": 4}}, rankd.ProtocolError),
    ({"chunk": {"length": 4}, "more": True}, rankd.ProtocolError),
    ({"chunk": {"length": 8, "bits": b"ab"}}, rankd.ProtocolError),
    ({"chunk": {"length": 8, "runs": [1]}}, rankd.ProtocolError),
    ({"chunk": {"length": 8, "runs": [1, 9]}}, rankd.ProtocolError),
    ({"more": True}, rankd.DeadlineError),
])
def test_a_bad_export(part, error):
    def respond(request):
        return reply(request, export_chunk={"summary": {"length": 8}, **part})

    timeout = 0.1 if error is rankd.DeadlineError else 30
    with mock_server(respond) as address, rankd.Client(address, timeout=timeout) as client:
        with pytest.raises(error):
            client.to_numpy("v")


def test_an_endless_listing():
    def respond(request):
        return reply(request, listing={"items": [{"name": b"a"}], "more": True})

    with mock_server(respond) as address, rankd.Client(address) as client:
        with pytest.raises(rankd.ProtocolError):
            client.list()


@pytest.mark.parametrize("item", [{"name": b"bad"}, {"name": b"\xff", "damaged": True}])
def test_verify_reaches_every_vector(item):
    def respond(request):
        if request.HasField("list"):
            return reply(request, listing={"items": [{"name": b"absent"}, item]})
        code = {b"absent": "NOT_FOUND", b"bad": "DAMAGED"}.get(request.verify.name)
        return reply(request, error={"code": code}) if code else reply(request, done={})

    with mock_server(respond) as address, rankd.Client(address) as client:
        with pytest.raises(rankd.DamagedError):
            client.verify()


def test_a_broken_backup_leaves_no_file(tmp_path):
    def respond(request):
        if request.HasField("backup"):
            return reply(request, backup_chunk={"data": b"start", "more": True})

    with mock_server(respond) as address, rankd.Client(address) as client:
        with pytest.raises(rankd.TransportError):
            client.backup(tmp_path)
    assert list(tmp_path.iterdir()) == []


def test_a_call_tells_its_timeout_and_resets_the_connection_when_it_gives_up(monkeypatch):
    # With the clock stopped, the time cannot be up before the request is sent.
    monkeypatch.setattr(_connection, "time", SimpleNamespace(monotonic=lambda: 0))
    with socket.create_server(("127.0.0.1", 0)) as listener:
        with rankd.Client(f"127.0.0.1:{listener.getsockname()[1]}", write_timeout=0.05) as client:
            with pytest.raises(rankd.DeadlineError):
                client.delete("v")
        with listener.accept()[0] as connection:
            assert pb.Request.FromString(connection.recv(99)[4:]).timeout_ms == 50
            with pytest.raises(ConnectionResetError):
                connection.recv(99)


def test_the_servers_timeout_is_a_deadline_error():
    with mock_server(lambda request: reply(request, error={"code": "TIMEOUT"})) as address:
        with rankd.Client(address) as client, pytest.raises(rankd.DeadlineError):
            client.ping()
