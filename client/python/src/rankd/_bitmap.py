"""Vectors and their combinations as objects that behave like sets of integers."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any, Protocol

import numpy as np

from ._expression import Terms
from ._results import Summary
from ._values import MAX_LENGTH, Int, IntArray, Ints

_PAGE = 1 << 16


class _Owner(Protocol):
    """What a Bitmap needs of its Client or Store."""

    _family: object

    def ones(self, expressions: "Bitmap", *, start: Int = 0, end: "Int | None" = None) -> int: ...

    def positions(self, expression: "Bitmap", *, start: Int = 0,
                  limit: "Int | None" = None) -> IntArray: ...

    def set(self, name: str, positions: "Int | Ints") -> Summary: ...

    def clear(self, name: str, positions: "Int | Ints") -> Summary: ...


class Bitmap:
    """The positions of the ones of a vector, or of an expression, as `Client.bitmap` gives it.

    It holds no bits. The operators only build an expression, and `len`, `in` and iteration each ask
    the server. A missing vector is empty.
    """

    def __init__(self, store: _Owner, terms: Terms) -> None:
        self._store = store
        self._terms = terms

    def __repr__(self) -> str:
        return f"<Bitmap {self._terms.text()}>"

    def _join(self, operator: str, other: "Bitmap") -> "Bitmap":
        if not isinstance(other, Bitmap):
            raise TypeError(f"a Bitmap combines with another, not with {type(other).__name__}")
        if other._store is not self._store:
            raise ValueError("the bitmaps are of different clients")
        return Bitmap(self._store, self._terms.joined(operator, other._terms))

    def __and__(self, other: "Bitmap") -> "Bitmap":
        return self._join("&", other)

    def __or__(self, other: "Bitmap") -> "Bitmap":
        return self._join("|", other)

    def __xor__(self, other: "Bitmap") -> "Bitmap":
        return self._join("^", other)

    def __sub__(self, other: "Bitmap") -> "Bitmap":
        return self._join("&", ~other if isinstance(other, Bitmap) else other)

    def __ior__(self, other: "Bitmap") -> Any:
        """For an expression, Python goes on to the plain operator."""
        if len(self._terms.terms) == 1:
            raise TypeError("an operator does not change a vector; write x = x | y, or use derive")
        return NotImplemented

    __iand__ = __ixor__ = __isub__ = __ior__

    def __eq__(self, other: object) -> bool:
        if isinstance(other, (set, frozenset)):
            return len(self) == len(other) and set(self) == other
        if not isinstance(other, Bitmap):
            return NotImplemented
        if self._terms.inverts() or other._terms.inverts():
            return len(self) == self._count_shared(other) == len(other)
        return not (self ^ other)

    def __le__(self, other: "Bitmap") -> bool:
        if (self & other)._terms.inverts():
            return len(self) == self._count_shared(other)
        return not (self - other)

    def _count_shared(self, other: "Bitmap") -> int:
        """In one expression, each side's ~ would reach to the other's end too."""
        end = min(len(self | ~self), len(other | ~other))  # The shorter one's length.
        return self._store.ones(self & other, end=end)

    def __invert__(self) -> "Bitmap":
        """The other positions below the length of the longest vector in the whole expression."""
        return Bitmap(self._store, self._terms.inverted())

    def __len__(self) -> int:
        return self._store.ones(self)

    def __bool__(self) -> bool:
        return self._store.positions(self, limit=1).size > 0

    def __contains__(self, position: object) -> bool:
        if not isinstance(position, (int, np.integer)) or isinstance(position, bool):
            raise TypeError(f"a position is an integer, not {type(position).__name__}")
        at = int(position)
        return 0 <= at < MAX_LENGTH and self._store.ones(self, start=at, end=at + 1) == 1

    def __iter__(self) -> Iterator[int]:
        """Ascending. Each page has its own snapshot, so a slow loop holds none open."""
        start = 0
        while True:
            page = self._store.positions(self, start=start, limit=_PAGE).tolist()
            yield from page
            if len(page) < _PAGE:
                return
            start = page[-1] + 1

    def _name(self) -> str:
        if len(self._terms.terms) > 1:
            raise TypeError("an expression cannot be changed; store it with Client.derive")
        return self._terms.names[0]

    def add(self, positions: "Int | Iterable[Int]") -> None:
        """Set one bit or many, creating the vector if need be."""
        self._store.set(self._name(), _listed(positions))

    def discard(self, positions: "Int | Iterable[Int]") -> None:
        """Clear one bit or many."""
        self._store.clear(self._name(), _listed(positions))


def _listed(positions: Any) -> Any:
    is_stream = isinstance(positions, Iterable) and not isinstance(positions, Sequence)
    return list(positions) if is_stream and not hasattr(positions, "__array__") else positions
