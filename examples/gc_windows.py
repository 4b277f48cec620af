#!/usr/bin/env python3
"""Print the GC content of each window of a FASTA file: name, start, end and fraction.

Each sequence is stored as the vector gc/NAME, with a one for every G or C, on the server that
RANKD_SERVER names. The vectors stay there, so any other window is one `count` away. A fraction is
of all of a window's letters, N included.
"""

import argparse
import gzip
import itertools
import sys
from collections.abc import Iterable, Iterator

import numpy as np
from numpy.typing import NDArray

import rankd

LINES_PER_PIECE = 16384
WINDOWS_PER_QUERY = 65536
IS_GC = np.isin(np.arange(256), list(b"GCgc"))


def sequences(file: Iterable[bytes]) -> Iterator[tuple[str, Iterator[bytes]]]:
    """Yield each sequence's name and an iterator over its lines."""
    name = None
    for is_header, lines in itertools.groupby(file, lambda line: line.startswith(b">")):
        if is_header:
            *_, header = lines  # Headers before the last have no sequence, and so no windows.
            name = b"".join(header[1:].split()[:1]).decode()
        elif name:
            yield name, lines
        elif any(line.strip() for line in lines):
            raise ValueError("a sequence has no >NAME line")


def gc_pieces(lines: Iterator[bytes]) -> Iterator[NDArray[np.bool_]]:
    while batch := list(itertools.islice(lines, LINES_PER_PIECE)):
        letters = b"".join(batch).translate(None, b" \t\r\n")
        yield IS_GC[np.frombuffer(letters, np.uint8)]


def print_windows(client: rankd.Client, name: str, length: int, window: int) -> None:
    for first in range(0, length, window * WINDOWS_PER_QUERY):
        starts = np.arange(first, min(first + window * WINDOWS_PER_QUERY, length), window)
        ends = np.minimum(starts + window, length)
        fractions = client.count(f"gc/{name}", starts, ends) / (ends - starts)
        for start, end, fraction in zip(starts, ends, fractions):
            print(f"{name}\t{start}\t{end}\t{fraction:.4f}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("fasta", help="plain, or compressed if its name ends in .gz")
    parser.add_argument("window", type=int, help="in bases")
    args = parser.parse_args()
    if not 1 <= args.window <= 2**62:
        parser.error("the window must be from 1 to 2^62")
    compressed = args.fasta.endswith(".gz")
    try:
        with open(args.fasta, "rb") as file, rankd.Client() as client:
            for name, lines in sequences(gzip.GzipFile(fileobj=file) if compressed else file):
                summary = client.build(f"gc/{name}", gc_pieces(lines), replace=True)
                print_windows(client, name, summary.length, args.window)
    except (rankd.Error, OSError, EOFError, ValueError) as error:
        sys.exit(f"{parser.prog}: {error}")


if __name__ == "__main__":
    main()
