"""Text as people save it gives the right bits, or an error that says what to do."""
import gzip

import numpy as np
import pytest

from harness import lines

ONES = [3, 42, 1234, 70000]
CLEAN = "3\n42\n1234\n70000\n"
SAVINGS = {
    "utf8": str.encode,
    "bom": lambda text: text.encode("utf-8-sig"),
    "utf16": lambda text: text.replace("\n", "\r\n").encode("utf-16"),
    "utf16be-bare": lambda text: text.encode("utf-16-be"),
    "utf32": lambda text: text.encode("utf-32"),
    "cr": lambda text: text.replace("\n", "\r").encode(),
    "no-last-newline": lambda text: text.rstrip("\n").encode(),
    "blank-lines": lambda text: ("\n" + text.replace("\n", "\n\n")).encode(),
    "title": lambda text: ("Export of März 2026\n\n" + text).encode("cp1252", "replace"),
    "comment": lambda text: ("# 12 rows, 3 columns\n" + text).encode(),
    "gzip": lambda text: gzip.compress(text[:4].encode()) + gzip.compress(text[4:].encode()),
}


def build(daemon, data, *options):
    daemon.run("build", "v", "-", "--replace", *options, stdin=data)
    return daemon.ones("v")


@pytest.mark.parametrize("saving", SAVINGS)
@pytest.mark.parametrize(
    "text, options",
    [
        (CLEAN, ()),
        ("position\n" + CLEAN, ("--format", "positions")),
        (
            'id,Pos,note\n1,3,"a, b"\n2,42,"two\nlines"\n3,"1,234",\n4,70000,ü\n',
            ("--column", "pos"),
        ),
        ("name;pos\na;3\nb;42,0\nc;1234\nd;70000\n", ("--column", 2)),
        (
            "track name=x\nchr1\t3\t4\nchr2\t5\t9\nchr1\t70000\t70001\tgene 1\n"
            "chr1 42 43\nchr1\t1234\t1235\n",
            ("--chrom", "chr1"),
        ),
    ],
)
def test_ways_of_saving(shared, saving, text, options):
    assert build(shared, SAVINGS[saving](text), *options) == (70001, ONES)


@pytest.mark.parametrize("saving", SAVINGS)
def test_ways_of_saving_bits(shared, saving):
    assert build(shared, SAVINGS[saving]("0110\n10\n"), "--format", "bits") == (6, [1, 2, 4])


@pytest.mark.parametrize(
    "text, options",
    [
        ("3,42,1234,70000", ()),
        ("[1]     3    42\n[3]  1234 70000\n", ()),
        (" id \n----\n  3\n 42\n1234\n70000\n(4 rows)\n", ()),
        (
            " n | id\n---+---\n a | 3\n b | 42\n c | 1234\n d | 70000\n(4 rows)\n",
            ("--column", "id"),
        ),
        ("Name Id\n---- --\na 3\nb 42\nc 1234\nd 70000\n", ("--column", "Id")),
        (",0\n0,3\n1,42\n2,1234\n3,70000\n", ("--column", 2)),
        ("id,2026\n7,3\n8,42\n9,1234\n10,70000\n", ("--column", 2)),
        ("id,2026\n7,3\n8,42\n9,1234\n10,70000\n", ("--column", 2026)),
        ("v\t3\t4\nv\t42\t43\nv\t1234\t1235\nv\t70000\t70001\n", ()),
        ("3;42;1234;70000;\n", ()),
        ("3\t42\t1234\t70000", ()),
        ("[3, 42, 1234, 70000]", ()),
        ("[\n  3,\n  42,\n  1234,\n  70000\n]\n", ()),
        ('["3","42","1234","70000"]', ()),
        ("'3' '42' '1234' '70000'", ()),
        ("70000\n3\n42\n3\n1234\n42\n", ()),
        ("3.0\n42.00\n+1234\n7e+04\n", ()),
        ("3.000000000000000000e+00\n4.2e1\n1.234000000000000000e+03\n70000\n", ()),
        ('"x"\n"3"\n"42"\n"1,234"\n"70,000"\n', ()),
        ("3\n42\n1'234\n70\u00a0000\n", ()),
        ("3,,\n42,,\n,,\n1234,,\n70000,,\n", ()),
        (" pos\n-----\n   3\n  42 # answer\n1234\n70000\n\x1a", ()),
        ("3\n42\n1,234\n70,000\n", ("--thousands", ",")),
        ("3\n42,0\n1.234\n70.000\n", ("--thousands", ".")),
        ("3\n42\n1 234\n70 000\n", ("--thousands", " ")),
        ("3,0\n42,0\n1234,0\n70000,0\n", ("--decimal-comma",)),
        ("a 3\nb   42\nc 1234\nd 70000\n", ("--column", 2)),
        ("#id\tpos\n1\t3\n2\t42\n3\t\n4\t1234\n5\t70000\n", ("--column", "pos")),
        ("chrom,start,end\nX,3,4\nX,42,43\nX,1234,1235\nX,70000,70001\n", ("--format", "bed")),
    ],
)
def test_ways_of_writing_a_list(shared, text, options):
    assert build(shared, text.encode(), *options) == (70001, ONES)


@pytest.mark.parametrize(
    "text, options, ones",
    [
        ("1,234", ("--thousands", "none"), (235, [1, 234])),
        ("[1,234]", (), (235, [1, 234])),
        ("5,100,200", ("--format", "positions"), (201, [5, 100, 200])),
        ("1\n0\n10\n", ("--format", "positions"), (11, [0, 1, 10])),
        ("5", ("--length", 9), (9, [5])),
        ("", (), (0, [])),
        ("[]", (), (0, [])),
        ("position\n", ("--length", 4), (4, [])),
        ("a,b\n", ("--column", "b"), (0, [])),
        ("0" * 30 + "1\n", (), (31, [30])),
        ("flag\nTrue\nFALSE\ntrue\n", (), (3, [0, 2])),
        ("[1.0, 0.0, 1.0]", ("--format", "bits"), (3, [0, 2])),
        ("id,ok\n10,1\n11,0\n", ("--format", "bits", "--column", "ok"), (2, [0])),
        (
            "browser hide all\nchr1\t2\t5\nchr1\t4\t6\nchr1\t0\t1\nchr1\t8\t8\n",
            (),
            (8, [0, 2, 3, 4, 5]),
        ),
        ("aB-\n\0z", ("--match", r"a-c\n\x00-"), (6, [0, 2, 3, 4])),
    ],
)
def test_other_readings(shared, text, options, ones):
    assert build(shared, text.encode(), *options) == ones


@pytest.mark.parametrize(
    "data, options, causes",
    [
        (b"1,234\n", (), ["--thousands"]),
        (b"7\n1,234\n", ("--format", "positions"), ["line 2", "--thousands"]),
        (b"7\n1 234\n", (), ["--thousands"]),
        (b"7\n1.000\n", (), ["line 2", "--thousands"]),
        (b"42,0\n43,0\n", (), ["--decimal-comma"]),
        (b"a;b\nx;1,234\n", ("--column", "b"), ["--thousands"]),
        (b"0\n1\n1\n", (), ["--format bits", "--format positions"]),
        (b"a,b\n5,1\n6,0\n", ("--column", "b"), ["--format bits"]),
        (bytes(range(256)), (), ["raw-lsb", "raw-msb"]),
        (b"\xff\xfe\x00\xd8\x01\x02\x03", (), ["raw-lsb"]),
        (b",pos\n0,17\n1,42\n", (), ["--column"]),
        (b",pos\n0,17\n1,42\n", ("--format", "positions"), ["--column"]),
        (b"id,name\n17,ann\n", (), ["--column"]),
        (b"1\t1000\t2000\n1\t3000\t4000\n", (), ["bed"]),
        (b"a,b\n1,2\n", ("--column", "c"), ['"a", "b"']),
        (b"a,a\n1,2\n", ("--column", "a"), ["two columns"]),
        (b"a,b\nx,1,234\n", ("--column", "b"), ["line 2"]),
        (b'a,b\n"x,2\ny,3\n', ("--column", "b"), ["quotes"]),
        (b"-5\n7\n", (), ["line 1", "negative"]),
        (b"5\r\n\r\n7.5\r\n", (), ["line 3", "whole"]),
        (b"5\n18446744073709551616\n", (), ["line 2", "64 bits"]),
        (b"5\n1.23457E+11\n", (), ["line 2", "rounding"]),
        (b"5\n9\n", ("--length", 9), ["line 2", "--length"]),
        (b"5\nsix\n", (), ["line 2"]),
        (b"pos\n#DIV/0!\n5\n", (), ["line 2"]),
        (b"pos\nabout 3\n5\n", (), ["line 2"]),
        ("pos\n\uff13\n5\n".encode(), (), ["line 2"]),
        (b"a,b\nx,2\ny,3\nTotal,5\n", ("--column", "b"), ["line 4", "total"]),
        (b",0\n0,30\n1,50\n", (), ["--column"]),
        (b",0\n0,True\n1,False\n", (), ["--column"]),
        (b'f\n1\n""\n0\n', ("--column", "f", "--format", "bits"), ["line 3"]),
        (b",chrom,start,end\n0,1,500,800\n", ("--format", "bed"), ["index"]),
        (b"12x\n5\n", (), ["line 1"]),
        (b"NaN\n5\n", (), ["line 1"]),
        (b"5\n#N/A\n", (), ["line 2"]),
        (b"4,5,x,7\n8\n", (), ["line 1"]),
        (b"[4, 5, 6", (), ["cut short"]),
        (b"hello, world\n", (), ["line 1"]),
        (b"0101\n0121\n", ("--format", "bits"), ["line 2"]),
        (b"0101", ("--format", "bits", "--length", 5), ["only 4"]),
        (b"chr1\t1\t2\nchr2\t1\t2\n", (), ["--chrom"]),
        (b"chr1\t1\t2\n", ("--chrom", 1), ["chr1"]),
        (b"chr1\t5\t2\n", (), ["line 1"]),
        (b"chr1\t-5\t2\n", ("--format", "bed"), ["negative"]),
        (b"chr1\t1\t2\nchr1\t3\n", (), ["line 2"]),
        (b"chr1\t1\t12\n", ("--length", 11), ["--length"]),
        (gzip.compress(lines(range(9999)))[:-9], (), ["gzip"]),
        (b"\xfd7zXZ\0", (), ["xz"]),
    ],
)
def test_doubt_and_nonsense_are_refused(shared, data, options, causes):
    error = shared.refused("build", "refused", "-", *options, stdin=data)
    assert all(cause in error for cause in causes), error
    assert shared.json("list", "refused") == []


def test_more_unsorted_positions_than_fit_in_memory(shared, rng):
    positions = rng.integers(2**34, size=2_300_000)
    shared.run("build", "v", "-", "--replace", stdin=lines(positions))
    assert shared.ones("v")[1] == np.unique(positions).tolist()


@pytest.mark.parametrize("end", [b"\n", b"\r\n"])
def test_numbers_of_every_size(shared, rng, end):
    positions = [int(rng.integers(2**bits)) for bits in range(2, 63) for _ in range(20)]
    text = b"".join(b"%0*d%s" % (int(rng.integers(24)), position, end) for position in positions)
    assert build(shared, text, "--format", "positions")[1] == sorted(set(positions))
    error = shared.refused("build", "w", "-", stdin=text + b"%d" % 2**62 + end + text)
    assert f"line {len(positions) + 1}:" in error


@pytest.mark.parametrize("span", [2**22, 2**27])
def test_dense_positions_in_several_batches(shared, rng, span):
    positions = np.concatenate([np.sort(rng.integers(span, size=2**20 + 5)), [0, span, 77]])
    bits = np.zeros(span + 1, bool)
    bits[positions] = True
    shared.run("build", "v", "-", "--replace", stdin=lines(positions))
    assert shared.holds("v", bits)


def test_a_long_value_is_never_cut_in_silence(shared):
    text = '{"bits": "%s"}\n{"bits": "1"}\n' % ("01" * 100)
    for options in (), ("--format", "bits"):
        assert build(shared, text.encode(), *options) == (201, [*range(1, 200, 2), 200])
    for start in "1", "true":
        value = start + " " * 200 + "x"
        for text in f'{{"a": "{value}"}}', f"a,b\n0,0\n{value},0\n":
            options = "--format", "bits", "--column", "a"
            error = shared.refused("build", "w", "-", *options, stdin=text.encode())
            assert "not made of 0 and 1" in error


@pytest.mark.parametrize("digits", ["01", "01" * 200])
def test_a_column_of_bits_has_one_in_each_cell(shared, digits):
    for text in f'{{"a": "{digits}"}}', f"a,b\n0,0\n{digits},0\n":
        options = "--format", "bits", "--column", "a"
        assert "several bits" in shared.refused("build", "w", "-", *options, stdin=text.encode())
