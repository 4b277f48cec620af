"""The daemon on a Unix socket."""
import socket

import pytest

from harness import rankctl, wait_until
from wire import Wire, endless_combine, frame, trees

TOKEN = "0123456789abcdef"


@pytest.fixture
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("s") / "socket"  # A path has room for only 107 bytes.


def ask(path, *words, **options):
    return rankctl("--server", f"unix:{path}", *words, **options)


def test_it_serves_the_same_store_and_goes_at_a_stop(daemons, path):
    daemon = daemons("--unix-socket", path).start()
    ask(path, "build", "v", "-", stdin=b"2 3 5")
    assert daemon.ones("v") == (6, [2, 3, 5]) and ask(path, "rank", "v", 4).stdout == b"2\n"
    assert daemon.log().count("listening on") == 1
    daemon.stop()
    assert not path.exists() and str(path) in ask(path, "ping", status=3).err


def test_it_may_be_the_only_address(daemons, path):
    daemon = daemons("--listen", f"unix:{path}")
    assert daemon.launch() is None and f"listening on unix:{path}\n" in daemon.log()
    assert ask(path, "ping").stdout == b"ok\n"


def test_only_an_abandoned_socket_is_replaced(daemons, path):
    first, second = daemons("--unix-socket", path).start(), daemons("--unix-socket", path)
    assert second.launch() == 1 and "in use" in second.log()
    ask(path, "ping")
    first.kill()
    second.start()
    ask(path, "ping")
    second.stop()
    path.write_text("precious")
    assert second.launch() == 1 and path.read_text() == "precious"


def test_a_path_that_is_too_long_is_refused(daemons, path):
    long = path.with_name("x" * 108)
    daemon = daemons("--unix-socket", long)
    assert daemon.launch() == 1 and "too long" in daemon.log()
    assert "at most 107" in ask(long, "ping", status=2).err


def test_it_needs_the_token_but_no_tls(daemons, path, certificates, tmp_path):
    (tmp_path / "tokens").write_text(TOKEN)
    tls = "--tls-cert", certificates / "good.pem", "--tls-key", certificates / "good.key"
    daemons("--unix-socket", path, "--token-file", tmp_path / "tokens", *tls).start()
    assert "token" in ask(path, "list", status=1).err
    for tls_setting in "0", "1":
        ask(path, "list", env={"RANKD_TOKEN": TOKEN, "RANKD_TLS": tls_setting})


def test_closing_gives_the_work_up_and_ending_the_requests_does_not(daemons, path):
    daemon = daemons("--unix-socket", path, "--cache-size", 0).start()
    Wire(daemon).ok(**trees(b"big", 32))
    with socket.socket(socket.AF_UNIX) as client:
        client.connect(str(path))
        client.sendall(frame(**endless_combine(b"merged", b"big")))
        client.shutdown(socket.SHUT_WR)
        assert daemon.is_busy()
    wait_until(daemon.is_idle)
    assert daemon.run("list").stdout == b"big\n"
