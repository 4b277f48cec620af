"""Files go out and come back the same, and to and from the programs that own their formats."""
import gzip
import io
import os
import struct
import subprocess
from pathlib import Path

import numpy as np
import pytest

from harness import ROOT, lines, packed
from resp import Resp, redis_server

WRITABLE = "bits positions raw-lsb raw-msb bed npy sdsl sdsl3 roaring roaring64".split()


@pytest.fixture
def bits(rng):
    """Has every kind of Roaring container, and ends raggedly in zeros."""
    return np.concatenate(
        [
            rng.random(n) < p
            for n, p in [
                (70_000, 0.5),
                (300_000, 0.001),
                (140_000, 1),
                (500_000, 0),
                (99_999, 0.1),
                (1, 1),
                (13, 0),
            ]
        ]
    )


@pytest.fixture(scope="module")
def peer(tmp_path_factory):
    path = tmp_path_factory.mktemp("peer") / "peer"
    subprocess.run(
        ["c++", "-o", path, ROOT / "tests/support/peer.cpp", "-lsdsl", "-lroaring"], check=True
    )
    return lambda *words, stdin=b"": subprocess.run(
        [path, *words], input=stdin, stdout=subprocess.PIPE, check=True
    ).stdout


@pytest.mark.parametrize("suffix", ["", ".gz"])
@pytest.mark.parametrize("format", WRITABLE)
@pytest.mark.slow
def test_export_then_build_gives_the_same_bits(shared, bits, tmp_path, format, suffix):
    path = tmp_path / f"out{suffix}"
    for vector in bits, bits[:0], bits[:-13]:
        shared.put("v", vector[:1000], "--replace")
        shared.put("v", vector[1000:], command="append")
        warning = shared.run("export", "v", path, "--format", format).err
        loses_length = len(vector) == len(bits) and format not in ("bits", "npy", "sdsl", "sdsl3")
        assert (f"--length {len(vector)}" in warning) == loses_length
        if suffix:
            assert (
                gzip.decompress(path.read_bytes())
                == shared.run("export", "v", "-", "--format", format).stdout
            )
        shared.run(
            "build",
            "w",
            path,
            "--format",
            format,
            "--replace",
            *(["--length", len(vector)] * loses_length),
        )
        assert shared.holds("w", vector)


@pytest.mark.parametrize("format", [name for name in WRITABLE if not name.startswith("raw")])
def test_the_format_is_found_without_a_name(shared, bits, format):
    shared.put("chr1", bits[:-13], "--replace")
    shared.run(
        "build",
        "w",
        "-",
        "--replace",
        stdin=shared.run("export", "chr1", "-", "--format", format).stdout,
    )
    assert shared.holds("w", bits[:-13])


def test_bits_past_the_length_in_the_last_byte_are_dropped(shared):
    for format, ones in ("raw-lsb", [0, 8, 9, 10]), ("raw-msb", [7, 8, 9, 10]):
        shared.run(
            "build", "v", "-", "--format", format, "--length", 11, "--replace", stdin=b"\x01\xff"
        )
        assert shared.ones("v") == (11, ones)


def npy(array, version=None):
    file = io.BytesIO()
    np.lib.format.write_array(file, array, version)
    return file.getvalue()


@pytest.mark.parametrize(
    "dtype, version",
    [("?", (1, 0)), ("u1", (2, 0)), ("<i8", (3, 0)), (">u2", (1, 0)), (">i4", (2, 0))],
)
def test_numpy(shared, bits, dtype, version):
    shared.run("build", "v", "-", "--replace", stdin=npy(bits.astype(dtype), version))
    back = np.load(io.BytesIO(shared.run("export", "v", "-", "--format", "npy").stdout))
    assert back.dtype == bool and np.array_equal(back, bits)
    assert (
        shared.run("export", "v", "-", "--format", "raw-msb").stdout == np.packbits(bits).tobytes()
    )


@pytest.mark.parametrize(
    "data, cause",
    [
        (npy(np.zeros(3)), "f8"),
        (npy(np.zeros((2, 2), bool)), "(2, 2)"),
        (npy(np.array(True)), "shape"),
        (npy(np.array([0, 1, 256])), "element 2"),
        (npy(np.array([0, -1], "i1")), "element 1"),
        (npy(np.ones(9, bool))[:-1], "8 of its 9"),
        (npy(np.ones(9, bool)) + b"x", "more bytes"),
    ],
)
def test_other_arrays_are_refused(shared, data, cause):
    assert cause in shared.refused("build", "refused", "-", stdin=data)


def test_sdsl(shared, bits, peer, tmp_path):
    listed = lines([len(bits), *np.flatnonzero(bits)])
    theirs = peer("write-sdsl", stdin=listed)
    shared.run("build", "v", "-", "--replace", stdin=theirs)
    assert shared.holds("v", bits)
    assert (
        peer("read-sdsl", stdin=shared.run("export", "v", "-", "--format", "sdsl").stdout) == listed
    )
    shared.run("build", "v", "-", "--replace", stdin=theirs[:7] + b"\x01" + theirs[8:])
    assert shared.holds("v", bits)
    for damaged in theirs[:-1], theirs + bytes(8), theirs[:7] + b"\x02" + theirs[8:]:
        shared.refused("build", "refused", "-", "--format", "sdsl", stdin=damaged)


@pytest.mark.parametrize("kind", ["roaring", "roaring-runs", "roaring64"])
def test_croaring(shared, bits, peer, kind):
    ones = [
        *np.flatnonzero(bits),
        2**32 - 1,
        *([2**32, 2**50 + 5] if kind == "roaring64" else []),
    ]
    shared.run("build", "v", "-", "--replace", stdin=peer(f"write-{kind}", stdin=lines(ones)))
    assert shared.ones("v") == (ones[-1] + 1, ones)
    ours = shared.run("export", "v", "-", "--format", "roaring").stdout
    assert peer("read-" + kind.replace("-runs", ""), stdin=ours) == lines(ones)


def roaring(*containers, offset=0):
    """Without runs. A container is (key, stated cardinality, bytes)."""
    header = struct.pack("<II", 12346, len(containers))
    header += b"".join(struct.pack("<HH", key, count - 1) for key, count, _ in containers)
    at = offset + len(header) + 4 * len(containers)
    for _, _, data in containers:
        header, at = header + struct.pack("<I", at), at + len(data)
    return header + b"".join(data for _, _, data in containers)


def runs(count, *pairs):
    return struct.pack(f"<IBHHH{len(pairs)}H", 12347, 1, 0, count - 1, len(pairs) // 2, *pairs)


@pytest.mark.parametrize(
    "data, cause",
    [
        (roaring((0, 2, b"\2\0\1\0")), "ascend"),
        (roaring((0, 2, b"\2\0\2\0")), "ascend"),
        (roaring((1, 1, b"\2\0"), (1, 1, b"\3\0")), "keys"),
        (roaring((0, 1, b"\2\0"), offset=1), "offset"),
        (roaring((0, 5000, b"\xff" * 8192)), "cardinality"),
        (roaring((0, 2, b"\2\0")), "early"),
        (roaring((0, 1, b"\2\0")) + b"\0", "more bytes"),
        (runs(2, 65535, 1), "past"),
        (runs(6, 0, 2, 2, 2), "ascend"),
        (runs(9, 0, 2), "cardinality"),
        (b"not roaring", "cookie"),
        (struct.pack("<QI", 2, 5) + roaring() + struct.pack("<I", 5) + roaring(), "buckets"),
        (struct.pack("<QI", 1, 2**31) + roaring((0, 1, b"\2\0")), "out of range"),
    ],
)
def test_invalid_roaring_is_refused(shared, data, cause):
    assert cause in shared.refused("build", "refused", "-", "--format", "roaring", stdin=data)


def test_the_roaring_specification_files(shared):
    if "ROARING_SPEC" not in os.environ:
        pytest.skip("set ROARING_SPEC to a folder with RoaringFormatSpec's test files")
    narrow = [*range(0, 100_000, 1000), *range(300_000, 600_000, 3), *range(700_000, 800_000)]
    wide = [*range(0, 2**16, 2), *range(2**32, 2**32 + 10**6), 2**48]
    for name, ones in ("bitmapwithruns", narrow), ("bitmapwithoutruns", narrow), ("bitmap64", wide):
        shared.run("build", "v", Path(os.environ["ROARING_SPEC"], name + ".bin"), "--replace")
        assert shared.ones("v")[1] == ones


def test_redis(shared, bits, tmp_path):
    with redis_server(tmp_path) as port:
        redis = Resp(port)
        shared.put("v", bits, "--replace")
        redis("set", "ours", shared.run("export", "v", "-", "--format", "raw-msb").stdout)
        for position in 3, 1001, 400_005:
            ones = redis("bitcount", "ours", 0, position - 1, "bit")
            assert shared.ask("rank", "v", [position]) == [ones]
            redis("setbit", "theirs", position, 1)
        theirs = redis("get", "theirs")
    shared.run("build", "v", "-", "--format", "raw-msb", "--replace", stdin=theirs)
    assert shared.ones("v") == (400_008, [3, 1001, 400_005])


def test_a_failed_export_keeps_the_file_that_was_there(shared, tmp_path):
    path = tmp_path / "old.npy"
    path.write_bytes(b"old")
    shared.refused("export", "missing", path)
    assert list(tmp_path.iterdir()) == [path] and path.read_bytes() == b"old"
    shared.put("v", np.ones(9, bool), "--replace")
    assert "No space" in shared.refused("export", "v", "/dev/full", "--format", "bits")
    shared.run("export", "v", path)
    assert packed(np.load(path)) == b"\xff\x01"
