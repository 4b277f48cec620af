"""The library never crashes, hangs or raises SIGPIPE, whatever the server does."""
import socket
import struct
import threading

import pytest

from harness import rankctl
from wire import pb


def reply(**fields):
    message = pb.Response(**{"id": 1, **fields}).SerializeToString()
    return struct.pack(">I", len(message)) + message


def exported(total, **chunk):
    return reply(export_chunk={"summary": {"length": total}, "chunk": chunk})


def against(data, *words, hangs_up=False, **options):
    with socket.create_server(("127.0.0.1", 0)) as listener:
        done = threading.Event()

        def serve():
            with listener.accept()[0] as connection:
                connection.sendall(data)
                if not hangs_up:
                    done.wait()

        thread = threading.Thread(target=serve)
        thread.start()
        try:
            return rankctl(
                "--server",
                "127.0.0.1:%d" % listener.getsockname()[1],
                "--timeout",
                0.3,
                *words,
                **options
            )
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
    assert cause in against(data, *words.split(), status=3).err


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
        status=3,
    )
    assert ("lost the connection" if hangs_up else "in time") in done.err


def test_the_servers_words_cannot_steer_a_terminal():
    error = against(
        reply(error={"code": 77, "message": "bad\x1b[2J\n\u009b"}), "ping", status=1
    ).err
    assert error == "rankctl: bad?[2J???\n"


def test_a_backup_that_is_cut_off_leaves_nothing(tmp_path):
    against(reply(backup_chunk={"data": b"x", "more": True}), "backup", tmp_path / "copy", status=3)
    assert list(tmp_path.iterdir()) == []
