"""The compact ways to give a stretch of bits."""

from collections.abc import Sequence, Sized
from typing import Any, Protocol, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ._values import BoolArray, Int, IntArray, Ints, integer, integers


class Packed:
    """Bits, eight to a byte and the lowest first, as `np.packbits(bitorder="little")` gives.

    `length` may leave out up to seven bits of the last byte.
    """

    def __init__(self, data: "bytes | bytearray | memoryview | NDArray[np.uint8]",
                 length: "Int | None" = None) -> None:
        array = data if isinstance(data, np.ndarray) else np.frombuffer(data, np.uint8)
        if array.dtype != np.uint8 or array.ndim != 1:
            raise TypeError("packed data is bytes, or a one-dimensional array of uint8")
        self.data: NDArray[np.uint8] = array
        self.length: int = 8 * array.size if length is None else integer(length, "length")
        needed = (self.length + 7) // 8
        if array.size != needed:
            raise ValueError(f"{self.length} bits take {needed} bytes, not {array.size}")

    def __repr__(self) -> str:
        return f"Packed({self.data!r}, length={self.length})"

    def to_numpy(self) -> BoolArray:
        """Return one bool for each bit."""
        return np.unpackbits(self.data, count=self.length, bitorder="little").view(np.bool_)


class Positions:
    """`length` bits with ones at strictly ascending positions, counted from the piece's start."""

    def __init__(self, positions: Ints, length: Int) -> None:
        array = integers(positions, "positions")
        self.positions: IntArray = array
        self.length: int = integer(length, "length")
        if array.ndim != 1:
            raise ValueError(f"positions must have one dimension, not {array.ndim}")
        if np.any(array[1:] <= array[:-1]):
            raise ValueError("positions must ascend without repeats; numpy.unique makes them so")
        if array.size and int(array[-1]) >= self.length:
            raise ValueError(f"position {array[-1]} is outside a piece of {self.length} bits")

    def __repr__(self) -> str:
        return f"Positions({self.positions!r}, length={self.length})"

    def to_numpy(self) -> BoolArray:
        """Return one bool for each bit."""
        bits = np.zeros(self.length, np.bool_)
        bits[self.positions] = True
        return bits


class Runs:
    """`length` bits with ones in half-open (start, end) pairs, counted from the piece's start.

    The runs ascend. They may touch or be empty, but not overlap.
    """

    def __init__(self, runs: Ints, length: Int) -> None:
        array = integers(runs, "runs")
        if array.size and (array.ndim != 2 or array.shape[1] != 2):
            raise ValueError(f"runs must be (start, end) pairs, not of shape {array.shape}")
        self.runs: IntArray = array.reshape(-1, 2)
        self.length: int = integer(length, "length")
        edges = array.ravel()
        if np.any(edges[1:] < edges[:-1]):
            raise ValueError("runs must ascend and must not overlap")
        if edges.size and int(edges[-1]) > self.length:
            raise ValueError(f"a run ends at {edges[-1]}, outside a piece of {self.length} bits")

    def __repr__(self) -> str:
        return f"Runs({self.runs!r}, length={self.length})"

    def to_numpy(self) -> BoolArray:
        """Return one bool for each bit."""
        widths = np.diff(self.runs.ravel(), prepend=0, append=self.length)
        return np.repeat(np.arange(widths.size) % 2 == 1, widths)


class ArrayLike(Protocol):
    """What numpy can make an array of, such as a pandas Series."""

    def __array__(self) -> NDArray[Any]: ...


Piece: TypeAlias = "BoolArray | ArrayLike | Sequence[bool] | Packed | Positions | Runs"


def is_piece(bits: object) -> bool:
    """Whether it is one piece, and not an iterable of them."""
    if isinstance(bits, (list, tuple)):
        return len(bits) > 0 and isinstance(bits[0], (bool, np.bool_))
    return isinstance(bits, (Packed, Positions, Runs)) or hasattr(bits, "__array__")


def known_length(bits: object) -> int:
    """That of one piece, or 0 for an iterable of them."""
    if isinstance(bits, (Packed, Positions, Runs)):
        return bits.length
    return len(bits) if is_piece(bits) and isinstance(bits, Sized) else 0


def bools(piece: Any) -> BoolArray:
    if not is_piece(piece):
        raise TypeError("a piece is a numpy array, Series or list of bools, Packed, Positions or "
                        f"Runs, not {type(piece).__name__}")
    if np.ma.is_masked(piece):  # type: ignore[no-untyped-call]
        raise TypeError("a masked array would lose its mask")
    array = np.asarray(piece)
    if array.dtype == object and array.ndim == 1:  # As from pandas' bools that may be missing.
        for index, value in enumerate(array):
            if not isinstance(value, (bool, np.bool_)):
                raise TypeError(f"bit {index} is {value!r}, not a bool")
        return array.astype(np.bool_)
    if array.dtype != np.bool_ or array.ndim != 1:
        # Integers could be bits, positions or packed bytes, and a guess would go unnoticed.
        raise TypeError("an array of bits has one dimension and the dtype bool, not "
                        f"{array.ndim} and {array.dtype}; see also Packed and Positions")
    return array
