"""The fixtures that the tests of one daemon and those of clusters share."""
import subprocess

import numpy as np
import pytest

from harness import BUILD, SANITIZED, SEED, Daemon


def pytest_make_parametrize_id(val, argname):
    """Tests run in several processes, which must agree on names. An archive has the time in it."""
    return argname if isinstance(val, bytes) else None


def pytest_report_header():
    return f"RANKD_SEED={SEED} RANKD_BUILD={BUILD}"


@pytest.fixture
def rng():
    return np.random.default_rng(SEED)


@pytest.fixture
def daemons(tmp_path):
    """Makes daemons that are not yet started, and checks at the end that they stop cleanly."""
    made = []

    def make(*options, data=None, **settings):
        made.append(Daemon(data or tmp_path / f"data{len(made)}", *options, **settings))
        return made[-1]

    yield make
    for daemon in made:
        if daemon.process and daemon.process.returncode is None:
            daemon.stop()


@pytest.fixture
def daemon(daemons):
    return daemons().start()


@pytest.fixture
def uncached_daemon(daemons):
    """It decodes a block each time that an expression names it, which makes some endless."""
    return daemons("--cache-size", 0).start()


@pytest.fixture(scope="module")
def shared(tmp_path_factory):
    """One daemon for a module's quick tests."""
    daemon = Daemon(tmp_path_factory.mktemp("shared") / "data").start()
    yield daemon
    daemon.stop()


@pytest.fixture(scope="session")
def shim():
    """The environment that loads tests/support/shim.c into a program."""
    if SANITIZED:
        pytest.skip("the sanitizers must be loaded first")
    return {"LD_PRELOAD": str(BUILD / "tests/libshim.so")}


@pytest.fixture
def small_disk(tmp_path):
    """The prefix of a command that sees a disk of 7 MiB at the prefix's last word."""
    script = 'mount -t tmpfs -o size=7m tmpfs "$0" && exec "$@"'
    mount = ["unshare", "--map-root-user", "--mount", "sh", "-c", script, tmp_path / "disk"]
    mount[-1].mkdir()
    if subprocess.run([*mount, "true"]).returncode != 0:
        pytest.skip("mounting a small disk needs user namespaces")
    return mount


@pytest.fixture(scope="session")
def certificates(tmp_path_factory):
    directory = tmp_path_factory.mktemp("certificates")
    for name, host in ("good", "IP:127.0.0.1"), ("other", "DNS:other.example"):
        subprocess.run(
            [
                "openssl",
                "req",
                "-x509",
                "-newkey",
                "ec",
                "-pkeyopt",
                "ec_paramgen_curve:P-256",
                "-nodes",
                "-days",
                "2",
                "-subj",
                f"/CN={name}",
                "-addext",
                f"subjectAltName={host}",
                "-keyout",
                f"{name}.key",
                "-out",
                f"{name}.pem",
            ],
            cwd=directory,
            check=True,
            capture_output=True,
        )
    return directory
