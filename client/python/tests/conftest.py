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
def client(server):
    with rankd.Client(server) as client:
        for entry in client.list():
            client.delete(entry.name)
        yield client


@pytest.fixture
def rng():
    return np.random.default_rng(7265)
