"""TLS, and new tokens and certificates on SIGHUP."""
import shutil
import signal
import socket
import ssl

import numpy as np
import pytest

from harness import DEADLINE, wait_until
from wire import Error, Wire, build, frame


def with_tls(daemons, certificates, name, *options, **settings):
    files = "--tls-cert", certificates / f"{name}.pem", "--tls-key", certificates / f"{name}.key"
    return daemons(*files, *options, **settings).start()


def secure_socket(daemon, certificate, highest=ssl.TLSVersion.MAXIMUM_SUPPORTED):
    """Its recv raises an error if the stream ends without close_notify."""
    context = ssl.create_default_context(cafile=certificate)
    context.options &= ~ssl.OP_IGNORE_UNEXPECTED_EOF
    context.maximum_version = highest
    plain = socket.create_connection(("127.0.0.1", daemon.port), DEADLINE)
    return context.wrap_socket(plain, server_hostname="127.0.0.1", suppress_ragged_eofs=False)


def test_tls_carries_everything(daemons, certificates, rng):
    daemon = with_tls(daemons, certificates, "good")
    assert "needs TLS" in daemon.refused("ping")
    daemon.client_options = ["--tls-ca", certificates / "good.pem"]
    bits = rng.random(30_000_000) < 0.5
    daemon.put("v", bits)
    assert daemon.holds("v", bits)
    assert daemon.ask("rank", "v", range(1, 100_001)) == np.cumsum(bits[:100_000]).tolist()
    assert (
        daemon.json("bench", "v", "--pipeline", 64, "--batch", 99, "--seconds", 0.1)["requests"] > 0
    )

    with secure_socket(daemon, certificates / "good.pem") as other:
        other.sendall(frame(ping={}))
        assert other.recv(99) == b"\0\0\0\4\x08\x01\x22\0"


def test_the_client_checks_the_certificate_and_the_host(daemon, daemons, certificates):
    good, other = (with_tls(daemons, certificates, name) for name in ("good", "other"))
    assert "self-signed" in good.run("--tls", "ping", status=3).err
    assert "self-signed" in good.run("--tls-ca", certificates / "other.pem", "ping", status=3).err
    assert "mismatch" in other.run("--tls-ca", certificates / "other.pem", "ping", status=3).err
    assert "TLS" in daemon.run("--tls", "ping", status=3).err
    mixed = daemons(
        "--tls-cert", certificates / "good.pem", "--tls-key", certificates / "other.key"
    )
    assert mixed.launch() == 1 and "other.key" in mixed.log()


def test_the_connection_limit_is_told_under_tls(daemons, certificates):
    daemon = with_tls(daemons, certificates, "good", "--max-connections", 1)
    with secure_socket(daemon, certificates / "good.pem"):
        assert "1 connections" in daemon.refused("--tls-ca", certificates / "good.pem", "ping")


def test_the_systems_higher_minimum_version_holds(daemons, certificates, tmp_path):
    (tmp_path / "openssl.cnf").write_text(
        "openssl_conf = a\n[a]\nssl_conf = b\n[b]\nsystem_default = c\n[c]\nMinProtocol = TLSv1.3\n"
    )
    strict = with_tls(daemons, certificates, "good", env={"OPENSSL_CONF": tmp_path / "openssl.cnf"})
    usual = with_tls(daemons, certificates, "good")
    secure_socket(usual, certificates / "good.pem", ssl.TLSVersion.TLSv1_2).close()
    secure_socket(strict, certificates / "good.pem").close()
    with pytest.raises(ssl.SSLError, match="PROTOCOL_VERSION"):
        secure_socket(strict, certificates / "good.pem", ssl.TLSVersion.TLSv1_2)


def test_the_server_closes_with_close_notify(daemons, certificates):
    daemon = with_tls(daemons, certificates, "good")
    refused, idle = (secure_socket(daemon, certificates / "good.pem") for _ in range(2))
    refused.sendall(b"\0\0\0\1\xff")
    assert b"not a rankd.Request" in refused.recv(99) and refused.recv(99) == b""
    idle.sendall(frame(ping={}))
    assert idle.recv(99)
    daemon.stop()
    assert idle.recv(99) == b""


def hang_up(daemon):
    before = daemon.log().count("SIGHUP")
    daemon.process.send_signal(signal.SIGHUP)
    wait_until(lambda: daemon.process.poll() or daemon.log().count("SIGHUP") > before)
    assert daemon.process.poll() is None


def test_sighup_with_nothing_to_reload_changes_nothing(daemon):
    hang_up(daemon)
    assert daemon.run("ping").stdout == b"ok\n"


def test_sighup_reloads_the_tokens_also_for_open_connections(daemons, tmp_path):
    tokens = tmp_path / "tokens"
    tokens.write_text("rw kept\nrw withdrawn\nrw lowered\nro raised\n")
    daemon = daemons("--token-file", tokens).start()
    wires = {token: Wire(daemon) for token in tokens.read_text().split()[1::2]}
    for token, wire in wires.items():
        wire.ok(authenticate={"token": token.encode()})
    wires["lowered"].ok(**build(b"unfinished", more=True))
    tokens.write_text("rw kept\nro lowered\nrw raised\nrw new\n")
    hang_up(daemon)
    assert wires["withdrawn"].ended_with() == wires["lowered"].ended_with() == Error.AUTH
    for token in "kept", "raised":
        wires[token].ok(**build(token.encode()))
    assert "not valid" in daemon.refused("ping", env={"RANKD_TOKEN": "withdrawn"})

    tokens.write_text("")
    hang_up(daemon)
    assert "error cannot read tokens" in daemon.log() and "token" in daemon.refused("ping")
    assert daemon.run("list", env={"RANKD_TOKEN": "new"}).stdout == b"kept\nraised\n"


def test_sighup_reloads_the_certificate(daemons, certificates, tmp_path):
    def install(name, suffix):
        shutil.copyfile(certificates / f"{name}.{suffix}", tmp_path / f"live.{suffix}")

    install("good", "pem")
    install("good", "key")
    daemon = with_tls(daemons, tmp_path, "live")
    with secure_socket(daemon, certificates / "good.pem") as before:
        install("other", "pem")
        hang_up(daemon)
        assert "error cannot use" in daemon.log()
        daemon.run("--tls-ca", certificates / "good.pem", "ping")
        install("other", "key")
        hang_up(daemon)
        assert "mismatch" in daemon.run("--tls-ca", tmp_path / "live.pem", "ping", status=3).err
        before.sendall(frame(ping={}))
        assert before.recv(99)


def test_the_credentials_of_systemd_are_used(daemons, certificates, tmp_path):
    (tmp_path / "rankd.token-file").write_text("secret")
    shutil.copyfile(certificates / "good.pem", tmp_path / "rankd.tls-cert")
    shutil.copyfile(certificates / "good.key", tmp_path / "rankd.tls-key")
    daemon = daemons(env={"CREDENTIALS_DIRECTORY": tmp_path}).start()
    daemon.client_options = ["--tls-ca", certificates / "good.pem"]
    assert "token" in daemon.refused("ping")
    daemon.run("ping", env={"RANKD_TOKEN": "secret"})
