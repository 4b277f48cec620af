"""The calls that a Client and a Store have in common."""

import builtins
import math
from collections.abc import Generator, Iterable
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from typing import Any, Literal, TypeVar, overload

import numpy as np

from . import _arguments
from ._arguments import Change, Expression
from ._backend import LAYOUTS, OPERATORS, Backend, BuildOptions, Query
from ._bitmap import Bitmap
from ._errors import DamagedError, NotFoundError
from ._expression import Terms
from ._pieces import Packed, Piece, Runs, known_length
from ._results import Compacted, Entry, Info, Outcome, Stat, Summary
from ._settings import PathLike
from ._values import (
    BoolArray, Int, IntArray, Ints, choice, encode_name, integer, integers, unwrap,
)

_MAX_BATCH = 1 << 20
_MAX_DEPTH = 8

Self = TypeVar("Self", bound="Calls")


class Calls:
    """A query takes an integer and returns a Python scalar, or takes an array of any shape and
    returns one of that shape. Above 1,048,576 values it goes as several requests, and each of those
    sees its own snapshot.
    """

    def __init__(self, backend: Backend, as_set: bool, family: object = None) -> None:
        """Those with the same `family` have the same vectors, as a store and its snapshots do."""
        self._family = family or object()
        self._backend = backend.as_sets() if as_set else backend
        self._as_set = as_set

    @cached_property
    def _sets(self) -> "Calls":
        return Calls(self._backend, True, self._family)

    def __enter__(self: Self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def close(self) -> None:
        """Close the connections, or the store. Calls that are under way finish first."""
        self._backend.close()

    @overload
    def rank(self, name: str, position: Int) -> int: ...
    @overload
    def rank(self, name: str, position: Ints) -> IntArray: ...

    def rank(self, name: str, position: "Int | Ints") -> Any:
        """Count the ones before each position."""
        return unwrap(self._query(name, Query.RANK, integers(position, "position")))

    @overload
    def rank_zeros(self, name: str, position: Int) -> int: ...
    @overload
    def rank_zeros(self, name: str, position: Ints) -> IntArray: ...

    def rank_zeros(self, name: str, position: "Int | Ints") -> Any:
        """Count the zeros before each position."""
        return unwrap(self._query(name, Query.RANK_ZEROS, integers(position, "position")))

    @overload
    def select(self, name: str, k: Int) -> int: ...
    @overload
    def select(self, name: str, k: Ints) -> IntArray: ...

    def select(self, name: str, k: "Int | Ints") -> Any:
        """Find the one that has k ones before it."""
        return unwrap(self._query(name, Query.SELECT, integers(k, "k")))

    @overload
    def select_zeros(self, name: str, k: Int) -> int: ...
    @overload
    def select_zeros(self, name: str, k: Ints) -> IntArray: ...

    def select_zeros(self, name: str, k: "Int | Ints") -> Any:
        """Find the zero that has k zeros before it."""
        return unwrap(self._query(name, Query.SELECT_ZEROS, integers(k, "k")))

    @overload
    def get(self, name: str, position: Int) -> bool: ...
    @overload
    def get(self, name: str, position: Ints) -> BoolArray: ...

    def get(self, name: str, position: "Int | Ints") -> Any:
        """Read the bit at each position."""
        return unwrap(self._query(name, Query.GET, integers(position, "position")) != 0)

    @overload
    def next(self, name: str, position: Int) -> int: ...
    @overload
    def next(self, name: str, position: Ints) -> IntArray: ...

    def next(self, name: str, position: "Int | Ints") -> Any:
        """Find the nearest one at or after each position, or -1."""
        return unwrap(self._query(name, Query.NEXT, integers(position, "position")))

    @overload
    def prev(self, name: str, position: Int) -> int: ...
    @overload
    def prev(self, name: str, position: Ints) -> IntArray: ...

    def prev(self, name: str, position: "Int | Ints") -> Any:
        """Find the nearest one at or before each position, or -1."""
        return unwrap(self._query(name, Query.PREV, integers(position, "position")))

    @overload
    def count(self, name: str, start: Int, end: Int) -> int: ...
    @overload
    def count(self, name: str, start: Ints, end: "Int | Ints") -> IntArray: ...
    @overload
    def count(self, name: str, start: Int, end: Ints) -> IntArray: ...

    def count(self, name: str, start: "Int | Ints", end: "Int | Ints") -> Any:
        """Count the ones in each [start, end). The two are broadcast together."""
        pairs = _arguments.pairs(start, end)
        return unwrap(self._query(name, Query.COUNT, pairs))

    def bitmap(self, name: str) -> Bitmap:
        """Return a vector as a set of integers. The name is taken as it is, and may be missing."""
        return Bitmap(self._sets, Terms.of_name(name))

    @overload
    def ones(self, expressions: Expression,  # type: ignore[misc]
             *, start: Int = 0, end: "Int | None" = None) -> int: ...

    @overload
    def ones(self, expressions: Iterable[Expression],
             *, start: Int = 0, end: "Int | None" = None) -> IntArray: ...

    def ones(self, expressions: "Expression | Iterable[Expression]",
             *, start: Int = 0, end: "Int | None" = None) -> Any:
        """Count the ones in [start, end) of one expression, or of many from one snapshot."""
        if isinstance(expressions, (str, Bitmap)):
            return int(self.ones([expressions], start=start, end=end)[0])
        given = builtins.list(expressions)
        terms = [_arguments.terms(each) for each in given]
        return self._backend_for(given).ones(terms, _arguments.window(start, end))

    def position_chunks(self, expression: Expression, *, start: Int = 0, end: "Int | None" = None,
                        skip: Int = 0, limit: "Int | None" = None
                        ) -> Generator[IntArray, None, None]:
        """Yield what `positions` returns in parts, from a snapshot taken at the first."""
        return self._backend_for([expression]).positions(
            _arguments.terms(expression), _arguments.window(start, end), integer(skip, "skip"),
            None if limit is None else integer(limit, "limit"))

    def positions(self, expression: Expression, *, start: Int = 0, end: "Int | None" = None,
                  skip: Int = 0, limit: "Int | None" = None) -> IntArray:
        """Return where the ones in [start, end) are: up to `limit`, after the first `skip`."""
        chunks = self.position_chunks(expression, start=start, end=end, skip=skip, limit=limit)
        return np.concatenate(builtins.list(chunks))

    def derive(self, name: str, expression: Expression) -> Summary:
        """Make or replace `name` from an expression."""
        backend = self._backend_for([expression])
        return backend.derive(encode_name(name), _arguments.terms(expression))

    def build(self, name: str, bits: "Piece | Iterable[Piece]", *, replace: bool = False,
              layout: Literal["succinct", "fast"] = "succinct", delta: float | None = None,
              depth: int | None = None, expect: "Int | None" = None) -> Summary:
        """Make a vector from bools, Packed, Positions or Runs, or an iterable of them.

        Bools come as a numpy array, a pandas Series or a list. If the iterable raises, nothing
        is stored.
        """
        if expect is None:
            # Knowing the length spares the server a temporary file.
            expect = known_length(bits)
        options = BuildOptions(replace, choice(layout, "layout", LAYOUTS),
                               0 if delta is None else delta,
                               0 if depth is None else integer(depth, "depth", _MAX_DEPTH),
                               integer(expect, "expect"))
        return self._backend.build(encode_name(name), options, _arguments.pieces(bits))

    def append(self, name: str, bits: "Piece | Iterable[Piece]", *,
               at: "Int | None" = None) -> Summary:
        """Add bits, given as for `build`. With `at`, only if the vector has that length."""
        return self._backend.append(encode_name(name), None if at is None else integer(at, "at"),
                                    _arguments.pieces(bits))

    def set(self, name: str, positions: "Int | Ints") -> Summary:
        """Set up to 1,048,576 bits, or a `range` of any size with step 1. The vector grows."""
        return self._backend.change_one(_arguments.edit(("set", name, positions)))

    def clear(self, name: str, positions: "Int | Ints") -> Summary:
        """Clear bits, given as for `set`."""
        return self._backend.change_one(_arguments.edit(("clear", name, positions)))

    def flip(self, name: str, positions: "Int | Ints") -> Summary:
        """Flip bits, given as for `set`, growing the vector if need be."""
        return self._backend.change_one(_arguments.edit(("flip", name, positions)))

    def change(self, changes: Iterable[Change], *, report: bool = False) -> builtins.list[Outcome]:
        """Make up to 256 changes such as ("set", name, positions) in order, all or none.

        With `report`, each outcome has the positions whose bits did change.
        """
        return self._backend.change([_arguments.edit(change, report) for change in changes])

    def combine(self, op: Literal["and", "or", "xor", "andnot"], name: str,
                sources: Iterable[str]) -> Summary:
        """Make or replace `name` from the sources, the shorter ones padded with zeros."""
        if isinstance(sources, str):
            raise TypeError("sources is a list of names, not one str")
        return self._backend.combine(choice(op, "op", OPERATORS), encode_name(name),
                                     [encode_name(source) for source in sources])

    def rename(self, name: str, new_name: str, *, replace: bool = False) -> Summary:
        """Give a vector another name."""
        return self._backend.rename(encode_name(name), encode_name(new_name), replace)

    def delete(self, name: str) -> Summary:
        """Delete a vector, and return what it was."""
        try:
            return self._backend.delete(encode_name(name))
        except NotFoundError:
            if self._as_set:
                return Summary(0, 0)
            raise

    def delete_many(self, names: Iterable[str]) -> int:
        """Delete up to 1,024 vectors, all or none, and return how many there were."""
        if isinstance(names, str):
            raise TypeError("names is a list of names, not one str")
        encoded = [encode_name(name) for name in names]
        return self._backend.delete_many(encoded) if encoded else 0

    def delete_prefix(self, prefix: str) -> int:
        """Delete the vectors whose names start with a prefix, and return how many there were."""
        return self._backend.delete_prefix(encode_name(prefix))

    def expire(self, name: str, seconds: float | None) -> Summary:
        """Have a vector deleted after so long, or never for None."""
        if seconds is not None and (isinstance(seconds, bool) or not 0 <= seconds < 2**52):
            raise ValueError(f"seconds: {seconds} is not a time from 0 up")
        after_ms = None if seconds is None else math.ceil(1000 * seconds)
        return self._backend.expire(encode_name(name), after_ms)

    def compact(self) -> Compacted:
        """Fold all recent changes in, and rewrite the data file without its free pages."""
        return self._backend.compact()

    def stat(self, name: str) -> Stat:
        """Return a vector's size and encodings."""
        return self._backend.stat(encode_name(name))

    def list(self, prefix: str = "") -> builtins.list[Entry]:
        """Return the vectors whose names start with `prefix`, in the order of their bytes."""
        return self._backend.list(encode_name(prefix))

    def info(self) -> Info:
        """Return the version and the store's size, and a server's load."""
        return self._backend.info()

    def ping(self) -> None:
        """Check that the server answers, or that the store can be read."""
        self._backend.ping()

    def verify(self, name: str | None = None) -> None:
        """Check one vector, or the whole store, and raise DamagedError at the first fault."""
        if name == "":
            raise ValueError("the name is empty; leave it out to verify the whole store")
        self._backend.verify(None if name is None else encode_name(name))
        if name is None:
            for entry in self.list():
                if entry.damaged:
                    raise DamagedError(f"the vector {entry.name!r} is damaged")
                with suppress(NotFoundError):  # It has been deleted since the listing.
                    self.verify(entry.name)

    def export(self, name: str, *, start: Int = 0, end: "Int | None" = None
               ) -> Generator[Packed | Runs, None, None]:
        """Yield bits [start, end) piece by piece, from a snapshot taken at the first."""
        return self._backend.export(encode_name(name), _arguments.window(start, end))

    def to_numpy(self, name: str, *, start: Int = 0, end: "Int | None" = None) -> BoolArray:
        """Return bits [start, end), which take a byte each."""
        parts = [piece.to_numpy() for piece in self.export(name, start=start, end=end)]
        return np.concatenate(parts) if parts else np.zeros(0, np.bool_)

    def backup(self, directory: PathLike) -> int:
        """Copy the store to a new data.mdb in a local directory, and return its size in bytes.

        Several shards give one store each, which `rankctl restore` puts together.
        """
        return self._backend.backup(Path(directory))

    def _backend_for(self, expressions: builtins.list[Expression]) -> Backend:
        bitmaps = [each for each in expressions if isinstance(each, Bitmap)]
        if any(each._store._family is not self._family for each in bitmaps):
            raise ValueError("the bitmap is of another client or store")
        return self._sets._backend if len(bitmaps) == len(expressions) else self._backend

    def _query(self, name: str, kind: Query, values: IntArray) -> IntArray:
        shape, width = (values.shape[:-1], 2) if kind == Query.COUNT else (values.shape, 1)
        flat = values.ravel()
        answers = np.empty(flat.size // width, np.int64)
        # Even no values make a request, so that a wrong name is reported.
        for start in range(0, max(flat.size, 1), _MAX_BATCH):
            self._backend.query(encode_name(name), kind, flat[start:start + _MAX_BATCH],
                                answers[start // width:(start + _MAX_BATCH) // width])
        return answers.reshape(shape)
