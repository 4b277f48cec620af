import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

import rankd
from daemon_process import daemon
from mock_server import mock_server, reply

FORMS = {
    "bools": lambda bits: bits,
    "packed": lambda bits: rankd.Packed(np.packbits(bits, bitorder="little").tobytes(), bits.size),
    "positions": lambda bits: rankd.Positions(np.flatnonzero(bits), bits.size),
    "runs": lambda bits: rankd.Runs(
        np.flatnonzero(np.diff(bits, prepend=False, append=False)).reshape(-1, 2), bits.size),
}


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("length, density", [(0, 0), (13, 0.5), (4_500_003, 0.0001),
                                             (4_500_003, 0.04)])
def test_each_form_comes_back(client, rng, form, length, density):
    bits = rng.random(length) < density
    piece = FORMS[form](bits)
    assert client.build("v", piece) == rankd.Summary(length, bits.sum())
    assert_array_equal(client.to_numpy("v"), bits)
    if form != "bools":
        assert_array_equal(piece.to_numpy(), bits)


def test_mixed_pieces_are_joined(client, rng):
    parts = [rng.random(rng.integers(0, 300)) < rng.random() for _ in range(200)]
    pieces = [FORMS[rng.choice(list(FORMS))](part) for part in parts]
    middle = client.build("v", iter(pieces[:100])).length
    client.append("v", pieces[100:], at=middle)
    assert_array_equal(client.to_numpy("v"), np.concatenate(parts))


def test_series_and_lists_are_taken(client):
    bits = [True, False, True, True]
    for given in bits, tuple(bits), pd.Series(bits), pd.Series(bits, dtype="boolean"), [bits]:
        client.build("v", given, replace=True)
        assert client.to_numpy("v").tolist() == bits
    assert client.rank("v", pd.Series([1, 4], dtype="Int64")).tolist() == [1, 3]
    for wrong in [True, 2], [1, 0], pd.Series([1, 0]), pd.Series([True, None], dtype="boolean"):
        with pytest.raises(TypeError):
            client.build("v", wrong, replace=True)
    with pytest.raises(TypeError):
        client.set("v", pd.Series([1, None]))
    assert client.to_numpy("v").tolist() == bits


def test_spare_bits_are_ignored(client):
    for size in (1, 1000):
        piece = rankd.Packed(bytes(size - 1) + b"\xff", 8 * size - 5)
        assert client.build("v", piece, replace=True).ones == 3


def test_the_iterator_may_reuse_its_buffer(client):
    def pieces():
        buffer = np.empty(9, bool)
        for value in (True, False, True):
            buffer[:] = value
            yield buffer

    client.build("v", pieces())
    assert_array_equal(client.to_numpy("v"), np.repeat([True, False, True], 9))


@pytest.mark.parametrize("form", FORMS)
def test_sparse_data_is_not_sent_as_zeros(form):
    sizes = []

    def respond(request):
        sizes.append(request.ByteSize())
        more = request.build.more or request.feed.more
        return reply(request, **{"done" if more else "summary": {}})

    bits = np.zeros(10_000_000, bool)
    bits[[5, 9_000_000]] = True
    with mock_server(respond) as address, rankd.Client(address) as client:
        client.build("v", FORMS[form](bits))
    assert 0 < sum(sizes) < 200


@pytest.mark.parametrize("error", [OSError, KeyboardInterrupt, rankd.NotFoundError])
@pytest.mark.parametrize("good", [0, 1, 40])
def test_a_failing_iterator_stores_nothing(client, error, good):
    def pieces():
        yield from [np.ones(100, bool)] * good
        raise error("from the iterator")

    client.build("old", np.ones(3, bool))
    for call, name in ((client.build, "new"), (client.append, "old")):
        with pytest.raises(error, match="from the iterator"):
            call(name, pieces())
    assert client.list() == [rankd.Entry("old", 3, 3, False)]


def test_a_refusal_stops_the_upload_early(client):
    client.build("v", np.ones(3, bool))
    pieces = iter([np.arange(2**20) % 2 == 0] * 1000)
    with pytest.raises(rankd.ExistsError):
        client.build("v", pieces)
    assert len(list(pieces)) > 900
    with pytest.raises(rankd.ConflictError):
        client.append("v", np.ones(1, bool), at=0)
    assert client.append("v", []) == rankd.Summary(3, 3)


@pytest.mark.parametrize("make, error", [
    (lambda: np.array([0, 1]), TypeError),
    (lambda: np.ones((2, 2), bool), TypeError),
    (lambda: b"\x01", TypeError),
    (lambda: b"", TypeError),
    (lambda: [np.ones(2, bool), None], TypeError),
    (lambda: rankd.Packed(np.array([1])), TypeError),
    (lambda: rankd.Packed(b"ab", 8), ValueError),
    (lambda: rankd.Positions([2, 2], 8), ValueError),
    (lambda: rankd.Positions([8], 8), ValueError),
    (lambda: rankd.Positions([], -1), ValueError),
    (lambda: rankd.Positions([], 8.5), TypeError),
    (lambda: rankd.Runs([(0, 4), (3, 5)], 8), ValueError),
    (lambda: rankd.Runs([(0, 9)], 8), ValueError),
    (lambda: rankd.Runs([0, 4], 8), ValueError),
])
def test_bad_pieces_are_refused(client, make, error):
    with pytest.raises(error):
        client.build("v", make())
    assert client.list() == []


def test_exports_nest_and_keep_their_snapshots(client, rng):
    data = rng.bytes(3 << 20)
    client.build("v", rankd.Packed(data), layout="fast")
    client.build("copy", client.export("v"), layout="fast")
    first, abandoned = client.export("copy"), client.export("copy")
    head = next(first)
    assert next(abandoned).length == head.length < 8 * len(data)
    abandoned.close()
    client.delete("copy")
    bits = np.concatenate([piece.to_numpy() for piece in [head, *first]])
    assert np.packbits(bits, bitorder="little").tobytes() == data


def test_a_huge_vector_is_exported_as_runs(client):
    client.build("v", rankd.Runs([(5, 2**61)], 2**62))
    assert client.build("copy", client.export("v")) == rankd.Summary(2**62, 2**61 - 5)


def test_a_backup_can_be_served(client, rng, tmp_path):
    piece = rankd.Packed(rng.bytes(2 << 20))
    client.build("v", piece, layout="fast")
    assert client.backup(tmp_path / "copy") == (tmp_path / "copy/data.mdb").stat().st_size
    assert (tmp_path / "copy/data.mdb").stat().st_mode & 0o777 == 0o600
    with pytest.raises(FileExistsError):
        client.backup(tmp_path / "copy")
    with daemon(tmp_path / "copy") as address, rankd.Client(address) as restored:
        restored.verify()
        assert np.array_equal(restored.to_numpy("v"), piece.to_numpy())
