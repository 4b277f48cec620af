"""Checks the arguments that several calls take, and gives them the form that a backend wants."""

from collections.abc import Iterable
from typing import Any, Literal, TypeAlias

import numpy as np

from ._backend import CHANGES, Edit
from ._bitmap import Bitmap
from ._expression import Terms, parse
from ._pieces import Piece, is_piece
from ._values import MAX_LENGTH, Int, IntArray, Ints, choice, encode_name, integer, integers

Expression: TypeAlias = "str | Bitmap"
Change: TypeAlias = 'tuple[Literal["set", "clear", "flip"], str, Int | Ints]'


def terms(given: Expression) -> Terms:
    if isinstance(given, Bitmap):
        return given._terms
    if not isinstance(given, str):
        raise TypeError(f"an expression is a str or a Bitmap, not {type(given).__name__}")
    return parse(given)


def window(start: Int, end: "Int | None") -> range:
    return range(integer(start, "start"), MAX_LENGTH if end is None else integer(end, "end"))


def pairs(start: "Int | Ints", end: "Int | Ints") -> IntArray:
    return np.stack(np.broadcast_arrays(integers(start, "start"), integers(end, "end")), -1)


def edit(change: Change, report: bool = False) -> Edit:
    """A range with step 1 travels as its two ends, unless its bits are to be reported."""
    op, name, positions = change
    where: "IntArray | range"
    if isinstance(positions, range) and positions.step == 1 and positions and not report:
        where = window(positions.start, positions.stop)
    else:
        where = integers(positions, "positions").ravel()
    return Edit(choice(op, "op", CHANGES), encode_name(name), where, report)


def pieces(bits: "Piece | Iterable[Piece]") -> Iterable[Piece]:
    if isinstance(bits, (str, bytes, bytearray, memoryview)):
        raise TypeError(f"bits cannot be {type(bits).__name__}; wrap packed bytes in Packed")
    given: Any = bits
    several: Iterable[Piece] = [given] if is_piece(bits) else iter(given)
    return several
