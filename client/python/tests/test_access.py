import ssl
import subprocess
from contextlib import nullcontext

import numpy as np
import pytest

import rankd
from daemon_process import BUILD, daemon

WRITER = "writer-0123456789abcdef"
READER = "reader-0123456789abcdef"


@pytest.fixture(scope="module")
def guarded(tmp_path_factory):
    directory = tmp_path_factory.mktemp("tokens")
    tokens = directory / "tokens"
    tokens.touch(0o600)
    tokens.write_text(f"rw {WRITER}\nro {READER}\n")
    with daemon(directory / "store", "--token-file", tokens) as address:
        with rankd.Client(address, token=WRITER) as client:
            client.build("v", np.ones(4, bool))
        yield address


def certificate(directory, subject):
    cert, key = directory / "cert.pem", directory / "key.pem"
    subprocess.run(["openssl", "req", "-x509", "-newkey", "ec", "-pkeyopt",
                    "ec_paramgen_curve:prime256v1", "-nodes", "-days", "2", "-subj", "/CN=test",
                    "-addext", f"subjectAltName={subject}", "-out", cert, "-keyout", key],
                   check=True, capture_output=True)
    return cert, key


@pytest.fixture(scope="module")
def encrypted(tmp_path_factory):
    directory = tmp_path_factory.mktemp("tls")
    cert, key = certificate(directory, "IP:127.0.0.1")
    with daemon(directory / "store", "--tls-cert", cert, "--tls-key", key) as address:
        yield address, cert


@pytest.mark.parametrize("token", [None, "wrong", "long" * 1000], ids=["none", "wrong", "long"])
def test_a_bad_token_is_refused(guarded, token):
    with rankd.Client(guarded, token=token) as client:
        with pytest.raises(rankd.AuthError):
            client.ping()
        # The server hangs up while this is being sent.
        with pytest.raises(rankd.AuthError):
            client.rank("v", np.zeros(2**20, int))


def test_a_reader_cannot_write(guarded):
    with rankd.Client(guarded, token=READER) as client:
        with pytest.raises(rankd.DeniedError):
            client.append("v", [np.ones(1, bool)] * 50)
        assert client.stat("v").length == 4


def test_settings_come_from_the_environment(guarded, monkeypatch, tmp_path):
    (tmp_path / "token").write_text(f"# who\nro {READER}\nrw {WRITER}\n")
    monkeypatch.setenv("RANKD_SERVER", guarded)
    monkeypatch.setenv("RANKD_TOKEN_FILE", str(tmp_path / "token"))
    with rankd.Client() as client, pytest.raises(rankd.DeniedError):
        client.set("v", 0)
    monkeypatch.setenv("RANKD_TOKEN", WRITER)
    with rankd.Client() as client:
        assert client.set("v", 0).ones == 4
    with rankd.Client(token="") as client, pytest.raises(rankd.AuthError):
        client.ping()
    monkeypatch.setenv("RANKD_TLS", "1")
    with rankd.Client() as client, pytest.raises(rankd.TransportError):
        client.ping()


@pytest.mark.parametrize("options", [
    {"server": ""}, {"server": "127.0.0.1"}, {"server": "127.0.0.1:65536"}, {"server": "::1:5"},
    {"timeout": 0}, {"timeout": float("nan")}, {"write_timeout": float("inf")},
    {"tls": False, "tls_ca": "ca.pem"}, {"tls_ca": ""},
])
def test_bad_settings_are_refused(options):
    with pytest.raises(ValueError):
        rankd.Client(**options)


def test_tls_carries_large_messages(encrypted, rng, monkeypatch):
    address, cert = encrypted
    piece = rankd.Packed(rng.bytes(2 << 20))
    with rankd.Client(address, tls_ca=cert) as client:
        client.build("v", piece, layout="fast")
    monkeypatch.setenv("RANKD_TLS_CA", str(cert))
    with rankd.Client(address) as client:
        assert np.array_equal(client.to_numpy("v"), piece.to_numpy())


def test_tls_is_required_and_the_issuer_checked(encrypted):
    address, _ = encrypted
    with rankd.Client(address) as client, pytest.raises(rankd.AuthError, match="TLS"):
        client.ping()
    with rankd.Client(address, tls=True) as client:
        with pytest.raises(rankd.TransportError, match="certificate verify failed"):
            client.ping()


def test_the_host_name_is_checked(tmp_path):
    cert, key = certificate(tmp_path, "DNS:elsewhere.invalid")
    with daemon(tmp_path / "store", "--tls-cert", cert, "--tls-key", key) as address:
        with rankd.Client(address, tls_ca=cert) as client:
            with pytest.raises(rankd.TransportError, match="mismatch"):
                client.ping()


def sign(directory, name, issuer, *extensions):
    """Makes NAME.pem and NAME.key. It has no key usage, which strict checking would want."""
    by = ["-CA", f"{issuer}.pem", "-CAkey", f"{issuer}.key"] if issuer else []
    added = [word for extension in extensions for word in ("-addext", extension)]
    subprocess.run(["openssl", "req", "-x509", "-newkey", "ec", "-pkeyopt",
                    "ec_paramgen_curve:prime256v1", "-nodes", "-days", "2", "-subj", f"/CN={name}",
                    *by, *added, "-out", f"{name}.pem", "-keyout", f"{name}.key"],
                   cwd=directory, check=True, capture_output=True)


@pytest.mark.parametrize("flags", [0, ssl.VERIFY_X509_STRICT | ssl.VERIFY_X509_PARTIAL_CHAIN],
                         ids=["Python 3.12", "Python 3.13"])
def test_it_trusts_what_rankctl_trusts(tmp_path, monkeypatch, flags):
    def with_default_flags(create=ssl.create_default_context, **options):
        context = create(**options)
        context.verify_flags = flags
        return context

    monkeypatch.setattr(ssl, "create_default_context", with_default_flags)
    for name, issuer in ("root", None), ("middle", "root"), ("unrelated", None):
        sign(tmp_path, name, issuer)
    sign(tmp_path, "leaf", "middle", "subjectAltName=IP:127.0.0.1")
    chain = tmp_path / "chain.pem"
    chain.write_text((tmp_path / "leaf.pem").read_text() + (tmp_path / "middle.pem").read_text())
    files = "--tls-cert", chain, "--tls-key", tmp_path / "leaf.key"
    with daemon(tmp_path / "store", *files) as address:
        for name in "root", "middle", "leaf", "unrelated":
            ca = tmp_path / f"{name}.pem"
            ctl = subprocess.run([f"{BUILD}/rankctl", "--server", address, "--tls-ca", ca, "ping"])
            assert (ctl.returncode == 0) == (name != "unrelated")
            with rankd.Client(address, tls_ca=ca) as client:
                with pytest.raises(rankd.TransportError) if ctl.returncode else nullcontext():
                    client.ping()
