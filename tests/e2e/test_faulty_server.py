"""The library never crashes, hangs or raises SIGPIPE, whatever the server does."""
import binascii
import ctypes
import socket
import socketserver
import struct
import threading
from contextlib import contextmanager

import pytest

from harness import BUILD, DEADLINE, SANITIZED, rankctl
from wire import framed, pb


def reply(**fields):
    return framed(pb.Response(**{"id": 1, **fields}).SerializeToString())


def exported(total, **chunk):
    return reply(export_chunk={"summary": {"length": total}, "chunk": chunk})


def against(data, *words, hangs_up=False, times_out=False, **options):
    """Runs rankctl against a server that sends `data` and reads nothing."""
    timeout = 0.3 if times_out else DEADLINE
    with socket.create_server(("127.0.0.1", 0)) as listener:
        listener.settimeout(DEADLINE)
        address = "127.0.0.1:%d" % listener.getsockname()[1]
        done = threading.Event()

        def serve():
            with listener.accept()[0] as connection:
                connection.sendall(data)
                if not hangs_up:
                    done.wait()

        thread = threading.Thread(target=serve)
        thread.start()
        try:
            return rankctl("--server", address, "--timeout", timeout, *words, **options)
        finally:
            done.set()
            thread.join()


@pytest.mark.parametrize(
    "data, words, cause",
    [
        (b"", "ping", "in time"),
        (reply(done={})[:-1], "ping", "in time"),
        (b"HTTP/1.1 400 Bad Request\r\n", "ping", "does not speak"),
        (b"\0\0\0\2\xff\xff", "ping", "does not fit"),
        (reply(id=2, done={}), "ping", "does not fit"),
        (reply(), "ping", "does not fit"),
        (reply(done={}), "rank v 1", "does not fit"),
        (reply(answers={"values": [1, 2]}), "rank v 1", "does not fit"),
        (reply(stat={"length": 1, "ones": 2}), "stat v", "does not fit"),
        (reply(listing={"more": True}), "list", "does not fit"),
        (reply(answers={"values": [1, 2]}), "ones v", "does not fit"),
        (reply(position_chunk={"positions": [2, 1]}), "positions v", "does not fit"),
        (reply(position_chunk={"positions": [1, 2]}), "positions v --limit 1", "does not fit"),
        (reply(position_chunk={"positions": [9]}), "positions v --to 5", "does not fit"),
        (reply(outcomes={}), "flip v 1", "does not fit"),
        (reply(outcomes={"items": [{"changed": [1, 2]}]}), "flip v 1 --changed", "does not fit"),
        (reply(removed={"more": True}), "delete --prefix v", "does not fit"),
        (reply(export_chunk={}), "export v - --format bits", "does not fit"),
        (exported(64, length=64, bits=b"x"), "export v - --format bits", "does not fit"),
        (exported(9, length=9, runs=[5, 2]), "export v - --format bits", "does not fit"),
        (exported(9, length=9, runs=[5, 99]), "export v - --format bits", "does not fit"),
        (exported(9, length=8), "export v - --format bits", "does not fit"),
    ],
)
def test_nonsense_is_an_error(data, words, cause):
    assert cause in against(data, *words.split(), times_out=cause == "in time", status=3).err


@pytest.mark.parametrize("hangs_up", [True, False])
def test_a_server_that_stops_reading_a_build(hangs_up):
    done = against(
        reply(done={}),
        "build",
        "v",
        "-",
        "--format",
        "raw-lsb",
        stdin=b"\x55" * 2**25,
        hangs_up=hangs_up,
        times_out=not hangs_up,
        status=3,
    )
    assert ("lost the connection" if hangs_up else "in time") in done.err


def test_the_servers_words_cannot_steer_a_terminal():
    error = against(
        reply(error={"code": 77, "message": "bad\x1b[2J\n\u009b"}), "ping", status=1
    ).err
    assert error == "rankctl: bad?[2J???\n"


def test_a_backup_that_is_cut_off_leaves_nothing(tmp_path):
    first_chunk = reply(backup_chunk={"data": b"x", "more": True})
    against(first_chunk, "backup", tmp_path / "copy", times_out=True, status=3)
    assert list(tmp_path.iterdir()) == []


def test_a_backup_names_a_refusal_that_it_did_not_expect(tmp_path):
    refusal = reply(error={"code": "MOVED", "message": "the slots have changed"})
    assert "the slots have changed" in against(refusal, "backup", tmp_path / "copy", status=1).err


@contextmanager
def scripted_node(answer):
    """Yields its address. `answer` gives the fields of a request's reply, or None to hang up."""
    class Handler(socketserver.StreamRequestHandler):
        def handle(self):
            while header := self.rfile.read(4):
                request = pb.Request.FromString(self.rfile.read(struct.unpack(">I", header)[0]))
                fields = {"done": {}} if request.HasField("ready") else answer(request)
                if fields is None:
                    return
                self.wfile.write(reply(id=request.id, **fields))

    with socketserver.ThreadingTCPServer(("127.0.0.1", 0), Handler) as server:
        server.daemon_threads = True
        server.handle_error = lambda *_: None  # The client resets connections.
        threading.Thread(target=server.serve_forever, args=[0.01]).start()
        try:
            yield "127.0.0.1:%d" % server.server_address[1]
        finally:
            server.shutdown()


@pytest.mark.skipif(SANITIZED, reason="Python cannot load a library that needs a sanitizer")
def test_a_broken_pipeline_on_one_shard_has_nothing_repeated_for_another():
    ok, protocol, nonsense, hang_up = 0, 102, 1000, 2000
    asked_at_home = []

    def shard(request):
        value = request.query.values[0]
        if value == hang_up:
            return None
        return {"answers": {"values": [] if value == nonsense else [value]}}

    def home(request):
        if request.HasField("cluster_map"):
            owners = bytearray(16384)
            owners[binascii.crc_hqx(b"b", 0) % 16384] = 1
            shards = [{"addresses": a}, {"addresses": b}]
            return {"map": {"shards": shards, "owners": bytes(owners)}}
        asked_at_home.extend(request.query.values)
        return {"answers": {"values": request.query.values}, "map_serial": 1}

    library = ctypes.CDLL(BUILD / "client" / "librankd.so")
    library.rankd_client_new.restype = ctypes.c_void_p
    client, one = ctypes.c_void_p(library.rankd_client_new()), ctypes.c_size_t(1)

    def pipeline(name, *values):
        """Returns the status of the first reply, and leaves the others."""
        for value in map(ctypes.c_uint64, values):
            assert library.rankd_pipeline_queue(client, name, 0, ctypes.byref(value), one) == ok
        return library.rankd_pipeline_receive(client, ctypes.byref(ctypes.c_uint64()), one)

    with scripted_node(shard) as a, scripted_node(shard) as b, scripted_node(home) as address:
        assert library.rankd_client_connect(client, address.encode()) == ok
        assert [pipeline(b"a", 1), pipeline(b"b", 2)] == [ok, ok]
        assert pipeline(b"a", nonsense, 3) == protocol
        assert [pipeline(b"b", 4), pipeline(b"b", hang_up)] == [ok, ok]
        library.rankd_client_free(client)
    assert asked_at_home == [1, hang_up]
