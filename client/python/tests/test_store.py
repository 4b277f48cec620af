import os
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import rankd
from daemon_process import daemon, reserved_port


def test_set_and_clear(client, rng):
    bits = np.zeros(5001, bool)
    client.build("v", [])
    on, off = rng.integers(0, 5000, (2, 2000))
    bits[on] = bits[5000] = True
    bits[off] = False
    client.set("v", on)
    client.set("v", 5000)
    assert client.clear("v", off) == rankd.Summary(bits.size, bits.sum())
    assert_array_equal(client.to_numpy("v"), bits)


@pytest.mark.parametrize("count", [2**20 + 1, 2**21 + 1])
def test_a_change_is_never_split(client, count):
    client.build("v", [])
    with pytest.raises(rankd.LimitError):
        client.set("v", np.arange(count))
    assert client.stat("v").length == 0


def test_combine(client, rng):
    a, b = rng.random((2, 1000)) < 0.5
    b[700:] = False
    client.build("a", a)
    client.build("b", b[:700])
    for op, expected in {"and": a & b, "or": a | b, "xor": a ^ b, "andnot": a & ~b}.items():
        assert client.combine(op, "c", ["a", "b"]) == rankd.Summary(1000, expected.sum())
        assert_array_equal(client.to_numpy("c"), expected)
    with pytest.raises(ValueError, match="andnot"):
        client.combine("nand", "c", ["a"])
    with pytest.raises(TypeError):
        client.combine("or", "c", "ab")


def test_rename_and_delete(client):
    client.build("a", np.ones(1, bool))
    client.build("bé", np.ones(2, bool))
    with pytest.raises(rankd.ExistsError):
        client.rename("a", "bé")
    with pytest.raises(rankd.InvalidError):
        client.rename("a", "line\n")
    client.rename("a", "bé", replace=True)
    assert client.list() == [rankd.Entry("bé", 1, 1, False)]
    assert client.delete("bé") == rankd.Summary(1, 1)
    with pytest.raises(rankd.NotFoundError):
        client.verify("bé")


def test_build_options_show_in_stat(client, rng):
    bits = rng.random(100_000) < 0.3
    client.build("tree", bits, depth=3)
    client.build("fast", bits, layout="fast")
    client.build("large", bits, expect=2**40)
    client.build("small", bits, expect=2**40, delta=0.1)
    tree = client.stat("tree")
    assert (tree.length, tree.ones, tree.layout, tree.depth) == (100_000, bits.sum(), "succinct", 3)
    assert 0 < sum(each.bytes for each in tree.encodings.values()) <= tree.stored_bytes
    assert client.stat("fast").layout == "fast"
    assert client.stat("small").block_bits < client.stat("large").block_bits
    assert (client.info().vectors, client.info().format_version) == (4, 2)


def test_list_follows_pages(tmp_path):
    names = [f"n/{number:04}" for number in range(1002)]
    with daemon(tmp_path) as address, rankd.Client(address) as client:
        # Concurrent writes can share a flush to disk.
        with ThreadPoolExecutor(16) as threads:
            list(threads.map(lambda name: client.build(name, []), ["m", "o", *names]))
        assert [entry.name for entry in client.list("n/")] == names


def test_threads_get_their_own_answers(client):
    client.build("v", np.ones(500, bool))
    with ThreadPoolExecutor(4) as threads:
        assert list(threads.map(lambda u: client.rank("v", u), range(500))) == list(range(500))


def test_a_forked_child_makes_its_own_connection(tmp_path):
    with daemon(tmp_path) as address, rankd.Client(address) as client:
        assert client.info().connections == 1
        child = os.fork()
        if child == 0:
            connections = 0
            try:
                connections = client.info().connections
            finally:
                os._exit(connections)
        assert os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]) == 2
        assert client.list() == []


def test_a_client_outlives_a_restart(tmp_path):
    with reserved_port() as port:
        with daemon(tmp_path, listen=f"127.0.0.1:{port}") as address:
            client = rankd.Client(address)
            client.build("v", np.ones(5, bool))
        with client, daemon(tmp_path, listen=address):
            assert client.rank("v", 5) == 5
    with pytest.raises(ValueError, match="closed"):
        client.ping()
