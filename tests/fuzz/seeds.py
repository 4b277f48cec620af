"""Writes valid inputs for the fuzzers to start from: seeds.py CORPUS_DIRECTORY"""
import base64
import bz2
import gzip
import lzma
import struct
import sys
from pathlib import Path

COMPAT = Path(__file__).resolve().parents[1] / "compat"
NPY = b"{'descr': '<u2', 'fortran_order': False, 'shape': (2,), }\n"
ARRAY = struct.pack("<IIHHIHH", 12346, 1, 0, 1, 16, 3, 9)
FILES = [  # By the index in formats[].
    (0, b"flag\n0101\ntrue,1.0\n"),
    (1, b'title 1\npos;x\n"1,234";2\n4.2e1;\xc2\xa05\n#c\n'),
    (1, "[1, 2,\r\n3]".encode("utf-16")),
    (1, gzip.compress(b"1 234\n7,000\n")),
    (1, lzma.compress(b"5\n") + lzma.compress(b"7\n")),
    (1, bz2.compress(b"".join(b"%d\n" % 7**i for i in range(20)))),
    (1, b'{"a": [{"pos": 3, "b": null}, {"7": {"pos": "5"}}]}\n{"pos": [true]}'),
    (1, b"[[1, 2], [3, 4]]"),
    (1, b"(array([3, np.int64(4)], dtype=int8),)"),
    (1, b'[1] "3" 4\n[3] 1.66e+08\n'),
    (1, b" x | pos\n---+---\n a | 3\n(1 row)\n"),
    (1, "┌───┐\n│ pos │\n├───┤\n│ 3 │\n└───┘\n".encode()),
    (1, b"x    pos\n---  ---\na b  3\n     4\nTotal 7\n"),
    (1, b'"x" "pos"\n"1" "a\\" b" 3\n'),
    (1, b'# x\tpos\n"a\t3\nb"\t4\n'),
    (2, b"raw"),
    (3, b"raw"),
    (4, b"a\nb"),
    (5, b"track a=b\nchr1\t1\t5\nchr2,3,4\n"),
    (6, b"\x93NUMPY\1\0" + struct.pack("<H", len(NPY)) + NPY + b"\1\0\0\0"),
    (7, struct.pack("<QQ", 9, 5)),
    (9, ARRAY),
    (9, base64.b64encode(ARRAY)),
    (9, b"\\x" + ARRAY.hex().encode()),
    (9, struct.pack(">BII", 0, 1, 7) + ARRAY),
    (9, b"\1\0\0\0\x24\xd1\xd3\x39\x64" + struct.pack("<QI", 1, 0) + ARRAY + bytes(4)),
    (9, struct.pack("<IB5H", 12347, 1, 0, 2, 1, 5, 2)),
    (9, struct.pack("<QI", 1, 7) + ARRAY),
    (9, struct.pack("<IIHHI", 12346, 1, 0, 32767, 16) + b"\x55" * 8192),
    (11, b">chr1 x\nACgt\n;c\nNN\n>chr2\na\n"),
]


def seeds():
    for exchanges in COMPAT.glob("*/exchanges.txt"):
        frames = [bytes.fromhex(line.split()[0])[3:] for line in exchanges.read_text().splitlines()]
        for start in range(0, len(frames), 4):
            yield "requests", b"\1" + b"".join(frames[2:8] + frames[start : start + 4])
    for index, data in FILES:
        for choice in (index, 0), (index, 2), (index, 3), (12, 0):
            yield "files", bytes([*choice, 0]) + data
    for tag in range(6):
        yield "blocks", bytes([14, tag, 0, 0, 8, 255, 255, 1, 0x10, 0x32, 0x07, 0xF8])
    yield "records", bytes([0x50, 0, 0x80, 0x80, 0x40, 0x5F, 0x80, 0x80, 0x10, 2, 1, 1])
    yield "records", bytes([0x50, 0, 9, 0, 0x44, 1, 1, 5])


for number, (target, seed) in enumerate(seeds()):
    path = Path(sys.argv[1], target, f"seed-{number}")
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(seed)
