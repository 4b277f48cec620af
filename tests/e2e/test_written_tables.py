"""Random tables, written by the real tools, are read rightly or refused with their cause."""
import csv
import io
import re
import sqlite3
import subprocess

import numpy as np
import pandas as pd
import pytest

from harness import rounds_or

ROUNDS = rounds_or(12)
WORDS = ["cat", "Big", "ü", "x", "12", "#", "#7", '"', '"a"', "'", ",", ";", "|", " ", "\t", "\n"]
PLAIN_WORDS = WORDS[:4]


def random_table(rng, words, gaps):
    """Has a column "id" of distinct numbers, among others of numbers and of text."""
    count = int(rng.integers(2, 12))

    def text():
        return "".join(rng.choice(words, rng.integers(0 if gaps else 1, 4)))

    def numbers():
        values = (rng.choice(10**6, count, replace=False) + 2).tolist()
        missing = [gaps and row > 0 and rng.random() < 0.2 for row in range(count)]
        return pd.array([None if gap else v for gap, v in zip(missing, values)], "Int64")

    columns = {"id": numbers()}
    for name in rng.choice(["name", "note", "age", "parent"], rng.integers(4), replace=False):
        is_text = words and name.startswith("n")
        columns[name] = [text() for _ in range(count)] if is_text else numbers()
    return pd.DataFrame(columns)[list(rng.permutation(list(columns)))]


def rows_of(table):
    rows = table.astype(object).values
    return [[None if pd.isna(cell) else cell for cell in row] for row in rows]


def by_csv(**options):
    def write(table, _):
        file = io.StringIO()
        csv.writer(file, **options).writerows([list(table), *rows_of(table)])
        return file.getvalue()

    return write


def by_sqlite(mode):
    def write(table, folder):
        path = folder / "table.db"
        path.unlink(missing_ok=True)
        with sqlite3.connect(path) as database:
            database.execute(f"create table t({', '.join(table)})")
            marks = ", ".join("?" * table.shape[1])
            database.executemany(f"insert into t values({marks})", rows_of(table))
        command = ["sqlite3", "-header", "-cmd", f".mode {mode}", path, "select * from t"]
        return subprocess.run(command, capture_output=True, check=True).stdout.decode()

    return write


def by_numpy(**options):
    def write(table, _):
        file = io.StringIO()
        header = options.get("delimiter", " ").join(table)
        np.savetxt(file, table.to_numpy(int), header=header, **options)
        return file.getvalue()

    return write


def by_pandas(method, **options):
    return lambda table, _: getattr(table, method)(**options)


# These quote or escape, so that any text can be read back.
EXACT_WRITERS = {
    "csv": by_csv(),
    "csv-tabs": by_csv(dialect="excel-tab"),
    "csv-all-quoted": by_csv(dialect="unix"),
    "pandas": by_pandas("to_csv"),
    "pandas-no-index": by_pandas("to_csv", index=False),
    "pandas-semicolons": by_pandas("to_csv", sep=";", decimal=","),
    "pandas-tabs": by_pandas("to_csv", sep="\t", index=False),
    "pandas-spaces": by_pandas("to_csv", sep=" "),
    "pandas-floats": lambda table, _: table.astype({"id": float}).to_csv(index=False),
    "pandas-json": by_pandas("to_json"),
    "pandas-json-index": by_pandas("to_json", orient="index", indent=2),
    "pandas-json-lines": by_pandas("to_json", orient="records", lines=True),
    "pandas-json-table": by_pandas("to_json", orient="table"),
    "sqlite-csv": by_sqlite("csv"),
    "sqlite-json": by_sqlite("json"),
}
LOSSY_WRITERS = {
    "pandas-printed": by_pandas("to_string"),
    "pandas-printed-no-index": by_pandas("to_string", index=False),
    **{f"sqlite-{m}": by_sqlite(m) for m in "list tabs column table box markdown".split()},
}
NUMBER_WRITERS = {
    "numpy": by_numpy(),
    "numpy-integers": by_numpy(fmt="%d"),
    "numpy-commas": by_numpy(fmt="%d", delimiter=","),
    "numpy-padded": by_numpy(fmt="%8d", comments=""),
}
WRITERS = EXACT_WRITERS | LOSSY_WRITERS | NUMBER_WRITERS


def ids_of(table):
    return sorted(table["id"].dropna())


def read(daemon, text, *options):
    """The positions, or None if it is refused; and what was said, but for empty cells."""
    done = daemon.run("build", "v", "-", "--replace", *options, stdin=text.encode(), status=None)
    said = re.sub(r".*the column is empty in.*\n", "", done.err)
    if done.returncode != 0:
        assert done.returncode == 1 and re.search(r"line \d|column|--format", said), said
        return None, said
    listed = daemon.run("export", "v", "-", "--format", "positions").stdout
    return [int(position) for position in listed.split()], said


@pytest.mark.parametrize("writer", WRITERS)
def test_plain_tables_are_read_without_a_word(shared, rng, tmp_path, writer):
    for _ in range(ROUNDS // 3):
        words = [] if writer in NUMBER_WRITERS else PLAIN_WORDS
        table = random_table(rng, words, gaps=bool(words) and "printed" not in writer)
        text = WRITERS[writer](table, tmp_path)
        assert read(shared, text, "--column", "id") == (ids_of(table), ""), text
        ones, said = read(shared, text)
        assert ones is None or ones == ids_of(table) or said, text


@pytest.mark.parametrize("writer", EXACT_WRITERS | LOSSY_WRITERS)
def test_tables_with_any_text_are_read_rightly_or_refused(shared, rng, tmp_path, writer):
    for _ in range(ROUNDS):
        table = random_table(rng, WORDS, gaps="printed" not in writer)
        text = WRITERS[writer](table, tmp_path)
        ones, said = read(shared, text, "--column", "id")
        # Nothing tells such a row from one that someone has commented out.
        has_hidden_row = "is taken for a comment" in said and re.search("^#", text, re.M)
        # Nor a row that a line end has split from two rows that leave out their empty cells.
        has_split_row = "as many fields" in said and r"\n" in repr(rows_of(table))
        excused = has_hidden_row or (writer in LOSSY_WRITERS and (ones is None or has_split_row))
        assert ones == ids_of(table) or excused, (text, said)


@pytest.mark.parametrize("writer", WRITERS)
def test_a_mistyped_number_is_noticed(shared, rng, tmp_path, writer):
    for _ in range(ROUNDS // 3):
        table = random_table(rng, [] if writer in NUMBER_WRITERS else PLAIN_WORDS, gaps=False)
        text = WRITERS[writer](table, tmp_path)
        victim = rng.choice(table["id"])
        written = f"{victim:.18e}" if writer == "numpy" else str(victim)
        (start, end), *others = [m.span() for m in re.finditer(re.escape(written), text)]
        at = rng.integers(start, end)
        text = text[:at] + rng.choice(list("lOx?")) + text[at + 1 :]
        ones, said = read(shared, text, "--column", "id")
        assert ones is None or others, (text, said)


@pytest.mark.parametrize("writer", WRITERS)
def test_a_cut_is_noticed_unless_it_leaves_a_whole_table(shared, rng, tmp_path, writer):
    for _ in range(ROUNDS // 2):
        table = random_table(rng, [] if writer in NUMBER_WRITERS else PLAIN_WORDS, gaps=False)
        text = WRITERS[writer](table, tmp_path)
        text = text[: rng.integers(1, len(text))]
        ones, said = read(shared, text, "--column", "id")
        if ones is not None and not said:
            # Only a cut between rows, or in a last column that has no mark at its end, is hidden.
            is_padded = writer in ("numpy", "numpy-padded") or "printed" in writer
            may_be_cut = list(table)[-1] == "id" and text[-1] in "0123456789."
            shows_padding = len(ones) > 1 and (writer == "numpy" or re.search("^ ", text, re.M))
            may_be_cut &= not (is_padded and shows_padding)
            rows_kept = table["id"][: len(ones) - may_be_cut]
            assert set(rows_kept) <= set(ones), text
            assert "json" not in writer or text.rstrip()[-1] in "}]", text
