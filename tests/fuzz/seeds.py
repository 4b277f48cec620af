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

REDIS_COMMANDS = f"""
scan {"9" * 110}
setbit a 7 1; setbit a 4194310 0; getbit a 7; bitcount a 1 -1 bit; bitpos a 0 2 -3 byte
set a "x\\x00y" nx get ex 9; append a 'b c'; setrange a 5 xyz; getrange a -3 9; mget a b; strlen a
setbit a 99 1; bitop not b a; bitop xor c a b; copy c d db 1 replace; renamenx c e; unlink a b
bitfield a overflow sat incrby i9 #2 -300 set u63 1 7 get i64 0; bitfield_ro a get u1 0
set a b pxat 9999999999999; expire a 5 lt; pttl a; persist a; pexpireat a 1; exists a a; type a
multi; setbit a 1 1; setbit b 1 1; select 3; set c d; keys [a-c]*; flushdb; dbsize; exec; discard
hello 3 auth u p setname n; client info; command docs get; config get *; info all; echo x; quit
setbit a 9 1; rankd.rank a 1 99 zeros; rankd.select a 0; rankd.next a 0; rankd.prev a 99
setbit a 9 1; rankd.ones a&~(b|a) from 1 to 99; rankd.positions ~a skip 1 limit 9
set a 1; set b 2; scan 0 match ? count 1 type string; flushall async; function flush; auth x y
"""


def redis_seeds():
    for line in REDIS_COMMANDS.strip().encode().splitlines():
        commands = line.split(b"; ")
        yield b"\1" + b"\r\n".join(commands) + b"\n"
        yield b"\10" + b"".join(
            b"*%d\r\n" % len(words) + b"".join(b"$%d\r\n%s\r\n" % (len(w), w) for w in words)
            for words in map(bytes.split, commands)
        )


def entry_seeds():
    def text(data):
        return bytes([len(data)]) + data

    def command(kind, name, rest):
        return bytes([kind]) + text(name) + b"\1\0\0" + rest + b"\0\0\0"

    def upload(length):
        return bytes([1, 0, 0, 0, 0, 0, 0, 0, length, 2, 0, 0])

    words = b"".join(struct.pack("<I", len(word)) + word for word in (b"append", b"a", b"xy"))
    script = struct.pack("<IIII", 1, 1, 3, 0) + words
    for commands in (
        [command(1, b"a", upload(99)), command(2, b"a", upload(7)), command(12, b"a", b"")],
        [command(3, b"a", bytes([1, 1, 1, 0]) + upload(9)),
         command(3, b"a", bytes([1, 1, 0, 0]) + upload(9))],
        [command(7, b"", b"\1" + text(b"a") + bytes([2, 1, 0, 3, 90, 0, 0])),
         command(9, b"b", b"\1" + text(b"a") + b"\2\0\1"), command(10, b"b", text(b"c") + b"\1")],
        [command(14, b"", text(script) + b"\1" + text(b"a") + b"\0\1\0\0")],
    ):
        yield bytes([1, 1, 1, 1, 0, 0, 0, len(commands)]) + b"".join(commands)


def seeds():
    for seed in entry_seeds():
        yield "entries", seed
    two_shards = b"\2" + b"\1a\1\1\0" + b"\1b\1\0\0"
    yield "shards", b"\0" + b"\1\1\1" + two_shards + b"\x80\x80\1\0" + b"\0"
    for kind in range(36):
        yield from (("shards", bytes([reader, kind]) + bytes(size))
                    for reader in (1, 2) for size in range(12))
    for seed in redis_seeds():
        yield "resp", seed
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
    for is_layer in 0, 1:
        yield "lists", bytes([is_layer, 200, 1, 10, 50, 30, 45, 7, 7])
    yield "records", bytes([0x50, 0, 9, 0, 0x44, 1, 1, 5])


for number, (target, seed) in enumerate(seeds()):
    path = Path(sys.argv[1], target, f"seed-{number}")
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(seed)
