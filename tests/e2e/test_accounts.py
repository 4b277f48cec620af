"""What rankctl says of a file: dry runs, the line on a terminal, and warnings."""
import gzip

import pytest

TABLE = gzip.compress(b"name,id,x\ncat,3,1\n\ndog,42,1\neel,17,1\n")


def test_a_dry_run_says_what_a_build_would_do(daemon):
    words = "build", "v", "-", "--column", "id", "--dry-run"
    assert daemon.run(*words, stdin=TABLE).stdout.decode() == (
        "format   positions, as column 2 of 3 in a table with commas, in gzip\n"
        "skipped  header (line 1), blank line (line 3)\n"
        "vector   v: length 43, ones 3, first 3, last 42\n"
    )
    bits = b"#c\n00101\n" * 30
    said = daemon.json("build", "v", "-", "--format", "bits", "--dry-run", stdin=bits)
    assert said["skipped"] == [{"what": "comment", "count": 30, "first_line": 1}]
    assert said["vectors"] == [{"name": "v", "length": 150, "ones": 60, "first": 2, "last": 149}]
    assert daemon.json("list") == []


def test_a_build_says_it_in_one_line_on_a_terminal(daemon):
    words = "build", "v", "-", "--column", "id"
    shown = daemon.on_terminal(*words, stream="stderr", stdin=TABLE)[1]
    assert "commas, in gzip; skipped header (line 1)" in shown and "at 3, last at 42" in shown


def test_only_text_is_exported_to_a_terminal(daemon):
    daemon.run("build", "v", "-", stdin=b"2")
    export = "export", "v", "-", "--format"
    assert daemon.on_terminal(*export, "bits", stream="stdout")[:2] == (0, "001\r\n")
    for options in ["roaring"], ["bits", "--gzip"]:
        status, shown, error = daemon.on_terminal(*export, *options, stream="stdout")
        assert (status, shown) == (1, "") and b"terminal" in error


def test_values_on_standard_input_are_read_as_files_are(daemon):
    daemon.run("build", "v", "-", "--length", 50)
    daemon.run("set", "v", "--column", "id", stdin=TABLE)
    daemon.run("clear", "v", stdin=b'{"ids": [17]}')
    assert daemon.run("rank", "v", "--column", "id", stdin=TABLE).stdout == b"0\n1\n1\n"
    assert daemon.run("count", "v", stdin=b"0 4\n0 50\n").err == ""
    for command in "set", "clear", "rank":
        assert "--column" in daemon.refused(command, "v", stdin=b"id,age\n5,6\n")
        assert "line 1" in daemon.refused(command, "v", stdin=b"five\n")
    assert daemon.ones("v") == (50, [3, 42])


@pytest.mark.parametrize(
    "text, options, ones, warning",
    [
        ("3\n#17\n42\n", (), [3, 42], "line 2"),
        ("3 4 5\n17\n", (), [3, 4, 5, 17], "--column"),
        ("3\n--\n17\n", (), [3, 17], "rule"),
        ("[]", (), [], "no values"),
        ("1.66e+08\n", (), [166_000_000], "rounded"),
        ("id\n3\n(2 rows)\n", (), [3], "counts 2 rows"),
        ("id,x\n3,a\n,b\n", ("--column", "id"), [3], "empty in 1"),
        ('{"a": 1}\n{"id": 3}\n{"id": null}\n{}\n', ("--column", "id"), [3], "empty in 3"),
        ('x,id\n"a,3\nb,17\nc",42\n', ("--column", "id"), [42], "inside quotes"),
        ("x,id\n#a,3\nb,17\n", ("--column", "id"), [3, 17], "may be a comment"),
        ("x,id\na,3\nmean,17\n", ("--column", "id"), [3, 17], "sum up"),
        ("name,0\na,3\n", ("--column", 2), [0, 3], "may be a header"),
        ("Flase\nFalse\nTrue\n", (), [1], "line 1"),
        ("O\n3\n", (), [3], "line 1"),
        ("1,3,a;5;b\n2,17,c;6;d\n", ("--column", 2), [5, 6], "commas fit as well"),
        ('[{"id": 3}, 17]', ("--column", "id"), [3], "empty in 1"),
        ("[3, 17]\n[42]\n", (), [3, 17, 42], "rows of several"),
        ('"id","x"\n"3","10",\n"17","20",\n', ("--column", "id"), [3, 17], "as many fields"),
        ("Monthly report\n10  3  700\n20  17  800\n", ("--column", 2), [3, 17], "title"),
        ("Monthly user report\nalice  3\nbobby  17\n", ("--column", 2), [3, 17], "title"),
        ("id,name,note\n3,al\n17,bo\n", ("--column", "id"), [3, 17], "as many fields"),
        ("3\n17\tnote\n42\n", ("--column", 1), [3, 17, 42], "as many fields"),
        ("chrom\tstart\tlength\nchr1\t1\t2\n", (), [1], "named length"),
        ("seqnames\tstart\tend\nchr1\t1\t2\n", (), [1], "GRanges"),
        ("\n>a\nK* \n", ("--match", "K"), [4], "--format fasta"),
        ("| id |\n|----|\n| 3  |\n|    |\n", ("--column", "id"), [3], "empty in 1"),
        ("x  id   y\n-  ---  -\na  3", ("--column", "id"), [3], "cut short"),
        ("x|id\na|3\n#b|c|17\n", ("--column", "id"), [3], "taken for a comment"),
        ("a,l3\nb,17\n", ("--column", 2), [17], "header"),
        ("0,1\n3,17\n", ("--column", 2), [1, 17], "gives the columns numbers"),
    ],
)
def test_what_is_in_doubt_gets_a_warning(shared, text, options, ones, warning):
    done = shared.run("build", "v", "-", "--replace", *options, stdin=text.encode())
    assert warning in done.err and shared.ones("v")[1] == ones


@pytest.mark.parametrize(
    "text, options",
    [
        ("array([ 3, 17], dtype=uint32)", ()),
        ("(array([ 3, 17]),)", ()),
        ("[np.int64(3), np.int64(17)]", ()),
        ("[(3,), (17,)]", ()),
        ("c(3, 17)", ()),
        ("array([ 3, 17], shape=(2,), dtype=int8)", ()),
        ("user_id2\n3\n17\n", ()),
        ("3|admin\n17|\n", ("--column", 1)),
        ('x,id\n"two\nlines",3\nb,17\n', ("--column", "id")),
        ('{"id": {"-1": 3, "0": 17}}', ("--column", "id")),
        ("| x   | id |\n|-----|----|\n| a|5 | 3  |\n| b   | 17 |\n", ("--column", "id")),
        ("first name  id  since\n        Al   3 12 May\n        Bo  17 13 Jun", ("--column", "id")),
        ("   user id  id\n0        3   5\n1       17   6", ("--column", "user id")),
        ("{3, 17}", ()),
        ("┌────┐\n│ id │\n├────┤\n│ 3  │\n│ 17 │\n└────┘\n", ()),
        ("[[1, 3], [2, 17]]", ("--column", 2)),
        ('[{"u": {"id": 3}, "n": 1}, {"u": {"id": "17"}}]', ("--column", "id")),
        ('{"0": 3, "1": 17}', ("--column", ".")),
        ("0     3\n1    17\nName: id, dtype: int64\n", ("--column", 2)),
        ("0\n3\n17\n", ("--column", 0)),
        ("sep=;\nx;id\na,b;3\nc,d;17\n", ("--column", "id")),
    ],
)
def test_what_is_plain_gets_none(shared, text, options):
    done = shared.run("build", "v", "-", "--replace", *options, stdin=text.encode())
    assert (done.err, shared.ones("v")[1]) == ("", [3, 17])


def test_tables_with_a_long_start(shared):
    late_quote = "id\tx\n" + "3\ta\n" * 900 + '17\t"b" c\n'
    many_comments = "## c\n" * 70_000 + "#x\tid\na\t3\nb\t17\n"
    wide = "".join(f"{first}{',abcd' * 30_000}\n" for first in ("id", 3, 17))
    for text in late_quote, many_comments, wide:
        test_what_is_plain_gets_none(shared, text, ("--column", "id"))


@pytest.mark.parametrize(
    "text, cause",
    [
        ("[1] 3 4\n[5] 7 8\n", "element 3 is due"),
        ("array([1, 2, ..., 9])", "..."),
        ("[[1]]\n[1] 3 17\n", "as R prints"),
        ("     [,1]\n[1,]    3\n", "as R prints"),
        ("3, 17]", "closes no bracket"),
        ('{"a": [3], "b": [4]}', "--column"),
        ('{"3": 1, "17": 1}', "keys or values"),
        ('{"pairs": [[3, 30], [17, 41]]}', "rows"),
        ("9007199254740994.0\n", "2^53"),
    ],
)
def test_what_breaks_its_grammar_is_refused(shared, text, cause):
    assert cause in shared.refused("build", "w", "-", stdin=text.encode())


@pytest.mark.parametrize(
    "text",
    [
        '{"id": {"1": 3, "X": 42}}',
        '{"id": {"a": 3}}',
        '{"1": {"id": 3}, "X": {"id": 42}}',
        '{"id": 3}\n{"id": {"$numberLong": "17"}}',
    ],
)
def test_json_rows_under_other_labels_are_not_lost(shared, text):
    assert "--column" in shared.refused("build", "w", "-", "--column", "id", stdin=text.encode())
