"""TLS and credentials, towards etcd and between nodes."""
import pytest

from harness import wait_until


def test_etcd_is_reached_with_tls_and_a_certificate(clusters, certificates):
    cert, key = certificates / "good.pem", certificates / "good.key"
    cluster = clusters(1, "--cert-file", cert, "--key-file", key, "--client-cert-auth",
                       "--trusted-ca-file", cert, scheme="https",
                       client_options=["--cacert", cert, "--cert", cert, "--key", key])
    own = "--etcd-cert", cert, "--etcd-key", key
    nameless = cluster.add("--etcd-ca", cert).start()
    distrustful = cluster.add("--etcd-ca", certificates / "other.pem", *own).start()
    node = cluster.add("--etcd-ca", cert, *own).start().ready()
    node.run("set", "v", 1, "--as-set")
    distrustful.await_trouble("TLS failed: self-signed certificate")
    assert "cannot serve now: etcd at" in nameless.run("list", status=3).err


@pytest.mark.brief
def test_etcd_is_reached_with_a_password(clusters, tmp_path):
    cluster = clusters(1, "--bcrypt-cost", 4)
    for words in ("user add root:secret", "user grant-role root root", "user add rankd:pass:word",
                  "role add rankd", "role grant-permission rankd --prefix readwrite rankd/",
                  "user grant-role rankd rankd", "auth enable"):
        cluster.etcd.run(*words.split())
    cluster.etcd.client_options += "--user", "root:secret"
    (tmp_path / "right").write_text("rankd:pass:word\n")
    (tmp_path / "wrong").write_text("rankd:guessed\n")
    wrong = cluster.add("--etcd-user-file", tmp_path / "wrong").start()
    node = cluster.add("--etcd-user-file", tmp_path / "right").start().ready()
    node.run("set", "v", 1, "--as-set")
    cluster.etcd.kill()  # It forgets its tokens.
    cluster.etcd.start()
    wait_until(lambda: node.run("set", "v", 2, status=None).returncode == 0)
    cluster.await_short_log()
    wrong.await_trouble("authentication failed")
    assert "guessed" not in wrong.log() and "pass:word" not in node.log()


@pytest.fixture
def guarded(cluster, certificates, tmp_path):
    """Adds a node with TLS and tokens."""
    (tmp_path / "tokens").write_text("ro for-peers-to-read\nrw for-us-to-write-with\n")
    (tmp_path / "ours").write_text("for-us-to-write-with\n")

    def add(*options):
        node = cluster.add("--tls-cert", certificates / "good.pem", "--tls-key",
                           certificates / "good.key", "--token-file", tmp_path / "tokens", *options)
        node.client_options = ["--tls-ca", certificates / "good.pem",
                               "--token-file", tmp_path / "ours"]
        return node

    return add


@pytest.mark.brief
def test_a_peer_is_copied_with_tls_and_a_token(cluster, guarded, certificates, tmp_path):
    first = guarded().start().ready()
    first.run("set", "v", 1, "--as-set")
    cluster.await_short_log()
    distrustful = guarded("--peer-ca", certificates / "other.pem").start()
    stranger = guarded("--token-file", tmp_path / "ours2")
    (tmp_path / "ours2").write_text("unknown-to-the-others\nfor-us-to-write-with\n")
    stranger.start()
    assert guarded().start().ready().ones("v") == (2, [1])
    distrustful.await_trouble("self-signed certificate")
    stranger.await_trouble("the token is not valid")
    reader = "--token-file", tmp_path / "tokens"
    first.run(*reader, "cluster", "status")
    assert "only allows reading" in first.refused(*reader, "cluster", "forget", stranger.address)
