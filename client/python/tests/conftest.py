import os

import numpy as np
import pytest

import rankd
from daemon_process import daemon


@pytest.fixture(autouse=True)
def clean_environment(monkeypatch):
    for key in list(os.environ):
        if key.startswith("RANKD_"):
            monkeypatch.delenv(key)


@pytest.fixture(scope="session")
def server(tmp_path_factory):
    with daemon(tmp_path_factory.mktemp("store")) as address:
        yield address


@pytest.fixture
def remote(server):
    with rankd.Client(server) as client:
        for entry in client.list():
            client.delete(entry.name)
        yield client


@pytest.fixture(params=["server", "in process"])
def client(request, tmp_path):
    """A Client, and then a Store, which must behave alike."""
    if request.param == "server":
        yield request.getfixturevalue("remote")
    else:
        with rankd.open(tmp_path / "store") as store:
            yield store


@pytest.fixture
def rng():
    return np.random.default_rng(7265)
