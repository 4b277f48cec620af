import pytest

from etcd import Etcd
from fixtures import certificates, daemons, pytest_report_header, rng, shim  # noqa: F401
from nodes import Cluster
from relay import Relay


@pytest.fixture
def clusters(tmp_path):
    """Makes a cluster that has a running etcd of that size, and no node yet."""
    made = []

    def make(*options, **settings):
        directory = tmp_path / f"cluster{len(made)}"
        directory.mkdir()
        made.append(Cluster(directory, Etcd(directory, *options, **settings)))
        made[-1].etcd.start()
        return made[-1]

    yield make
    for cluster in made:
        cluster.stop()


@pytest.fixture
def cluster(clusters):
    return clusters()


@pytest.fixture
def relays():
    made = []
    yield lambda member: made.append(Relay(member)) or made[-1]
    for relay in made:
        relay.close()
