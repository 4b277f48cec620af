"""What the calls need of a server or of a store in this process. All arguments are checked."""

import builtins
from collections.abc import Generator, Iterable
from dataclasses import dataclass
from enum import IntEnum
from pathlib import Path
from typing import Protocol

from ._expression import Terms
from ._pieces import Packed, Piece, Runs
from ._results import Compacted, Entry, Info, Outcome, Stat, Summary
from ._values import IntArray

# The protocol and the C library number all of these alike.
Query = IntEnum("Query", "RANK RANK_ZEROS SELECT SELECT_ZEROS GET COUNT NEXT PREV", start=0)
LAYOUTS = {"succinct": 0, "fast": 1}
OPERATORS = {"and": 0, "or": 1, "xor": 2, "andnot": 3}
CHANGES = {"set": 0, "clear": 1, "flip": 2}


@dataclass(frozen=True)
class BuildOptions:
    replace: bool
    layout: int
    delta: float
    depth: int
    expect: int


@dataclass(frozen=True, eq=False)
class Edit:
    """One change: to positions, or to the bits of a range."""

    op: int
    name: bytes
    where: "IntArray | range"
    report: bool = False


class Backend(Protocol):
    def close(self) -> None: ...

    def as_sets(self) -> "Backend":
        """The same, with every vector taken as a set."""

    def query(self, name: bytes, kind: int, values: IntArray, answers: IntArray) -> None:
        """Both arrays are flat, and small enough for one request."""

    def ones(self, expressions: builtins.list[Terms], window: range) -> IntArray: ...

    def positions(self, expression: Terms, window: range, skip: int,
                  limit: int | None) -> Generator[IntArray, None, None]: ...

    def export(self, name: bytes, window: range) -> Generator[Packed | Runs, None, None]: ...

    def backup(self, directory: Path) -> int: ...

    def build(self, name: bytes, options: BuildOptions, pieces: Iterable[Piece]) -> Summary: ...

    def append(self, name: bytes, at: int | None, pieces: Iterable[Piece]) -> Summary: ...

    def change(self, edits: builtins.list[Edit]) -> builtins.list[Outcome]: ...

    def change_one(self, edit: Edit) -> Summary: ...

    def derive(self, name: bytes, expression: Terms) -> Summary: ...

    def combine(self, op: int, name: bytes, sources: builtins.list[bytes]) -> Summary: ...

    def rename(self, name: bytes, new_name: bytes, replace: bool) -> Summary: ...

    def delete(self, name: bytes) -> Summary: ...

    def delete_many(self, names: builtins.list[bytes]) -> int: ...

    def delete_prefix(self, prefix: bytes) -> int: ...

    def expire(self, name: bytes, after_ms: int | None) -> Summary: ...

    def compact(self) -> Compacted: ...

    def stat(self, name: bytes) -> Stat: ...

    def list(self, prefix: bytes) -> builtins.list[Entry]: ...

    def info(self) -> Info: ...

    def ping(self) -> None: ...

    def verify(self, name: bytes | None) -> None: ...


def layout_name(number: int) -> str:
    return next((name for name, known in LAYOUTS.items() if known == number), str(number))


def date(ms: int) -> float | None:
    return ms / 1000 if ms else None
