"""Files inside other files: compressed, archived, written as text or behind a header."""
import base64
import bz2
import io
import lzma
import struct
import subprocess
import zipfile
import zlib

import numpy as np
import pytest

from harness import lines

ONES = list(range(3, 300_000, 7))
NARROW = struct.pack("<IIHHIHH", 12346, 1, 0, 1, 16, 3, 9)
WIDE = struct.pack("<QI", 1, 2) + NARROW
WIDE_ONES = [2**33 + 3, 2**33 + 9]


def zipped(**members):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in members.items():
            archive.writestr(name, data)
    return file.getvalue()


def bgzip_block(data):
    deflated = zlib.compress(data)[2:-4]
    header = b"\x1f\x8b\x08\x04\0\0\0\0\0\xff\x06\0BC\x02\0" + struct.pack("<H", len(deflated) + 25)
    return header + deflated + struct.pack("<II", zlib.crc32(data), len(data))


def bgzip(data):
    blocks = [data[at : at + 60_000] for at in range(0, len(data), 60_000)]
    return b"".join(map(bgzip_block, [*blocks, b""]))


def zstd(data):
    return subprocess.run(["zstd"], input=data, capture_output=True, check=True).stdout


def npy(array):
    file = io.BytesIO()
    np.save(file, array)
    return file.getvalue()


def deletion_vector(bitmap):
    data = struct.pack("<I", 1681511377) + bitmap
    return struct.pack(">I", len(data)) + data + struct.pack(">I", zlib.crc32(data))


def build(daemon, data, *options):
    assert daemon.run("build", "v", "-", "--replace", *options, stdin=data).err == ""
    return daemon.ones("v")[1]


PACKERS = {
    "xz": lzma.compress,
    "bzip2": bz2.compress,
    "zstd": zstd,
    "gzip": bgzip,
    "zip": lambda data: zipped(**{"d/": b"", "d/ids.txt": data, "__MACOSX/._ids": b"x"}),
}


@pytest.mark.parametrize("packing", PACKERS)
def test_packed_files_are_read_whole_or_not_at_all(shared, rng, packing):
    data = PACKERS[packing](lines(ONES))
    assert build(shared, data) == ONES
    for size in rng.integers(8, len(data) - 300, 5):
        assert packing in shared.refused("build", "w", "-", stdin=data[:size])
        changed = data[: size + 100] + bytes([data[size + 100] ^ 4]) + data[size + 101 :]
        shared.refused("build", "w", "-", stdin=changed)
    if packing != "zip":
        assert build(shared, data + PACKERS[packing](b"300001\n")) == [*ONES, 300_001]
        shared.refused("build", "w", "-", stdin=data + b"300001\n")
        assert build(shared, PACKERS[packing](b"")) == []


def test_any_bytes_are_unpacked_only_by_their_name(shared, tmp_path):
    data = lzma.compress(b"a\nb\n")
    (tmp_path / "log.xz").write_bytes(data)
    shared.run("build", "v", tmp_path / "log.xz", "--replace", "--match", "b")
    assert shared.ones("v") == (4, [2])
    done = shared.run("build", "v", "-", "--replace", "--match", "b", stdin=data)
    assert "xz" in done.err and shared.ones("v")[0] == len(data)


@pytest.mark.parametrize(
    "data, options, ones",
    [
        (base64.encodebytes(WIDE), (), WIDE_ONES),
        (NARROW.hex().upper().encode(), (), [3, 9]),
        (struct.pack(">BII", 1, 1, 2) + NARROW, (), WIDE_ONES),
        (b'"%s"\n' % base64.b64encode(NARROW), (), [3, 9]),
        (b"X'%s'\n" % NARROW.hex().encode(), (), [3, 9]),
        (zipped(**{"a.bedGraph": b"1\t5\t7\n"}), (), [5, 6]),
        (bytes(5), ("--format", "roaring"), []),
        (b"\1" + deletion_vector(WIDE), (), WIDE_ONES),
        (npy(np.array([9, 2**40, 3, 9], ">u8")), ("--format", "positions"), [3, 9, 2**40]),
        (npy(np.packbits([0, 1, 1])), ("--format", "raw-msb"), [1, 2]),
        (zipped(**{"arr_0.npy": npy(np.array([False, True]))}), (), [1]),
    ],
)
def test_wrapped_bitmaps(shared, data, options, ones):
    assert build(shared, data, *options) == ones


@pytest.mark.parametrize(
    "data, options, cause",
    [
        (zipped(a=b"3", b=b"4"), (), "unzip -p"),
        (zipped(**{"[Content_Types].xml": b"<a/>"}), (), "xlsx"),
        (zipped(a=b"3") + zipped(a=b"4"), (), "zip"),
        (zipped(a=b"3")[:-5], (), "cut short"),
        (b"ARROW1\0\0", (), "Arrow"),
        (b"SQLite format 3\0", ("--column", "id"), "sqlite3 -csv"),
        (bgzip(b"BAM\1\0\0"), (), "bamtobed"),
        (bgzip(b"3\n")[:-28], (), "end marker"),
        (b"\2" + NARROW, (), "portable"),
        (struct.pack("<BII", 1, 1, 7), ("--format", "roaring"), "portable"),
        (b"\1" + deletion_vector(WIDE)[:-1] + b"?", (), "checksum"),
        (b"\1" + 2 * deletion_vector(WIDE), (), "first deletion vector"),
        (base64.b64encode(NARROW)[:-5], (), "ends"),
        (NARROW.hex().encode() + b"g", (), "hex"),
        (npy(np.array([3, -1])), ("--format", "positions"), "negative"),
        (npy(np.array([True])), ("--format", "positions"), "--format npy"),
        (npy(np.array([3])), ("--format", "raw-lsb"), "npy"),
    ],
)
def test_what_cannot_be_read_is_named(shared, data, options, cause):
    error = shared.refused("build", "w", "-", *options, stdin=data)
    assert cause in error and "raw-lsb" not in error
