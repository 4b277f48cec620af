"""Checks of the caller's values, made before any cast can wrap or round them."""

import operator
from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

MAX_LENGTH = 1 << 62
_MAX_RANGE = 1 << 32

Int: TypeAlias = "int | np.integer[Any]"
Ints: TypeAlias = "Sequence[Int] | Sequence[Sequence[Int]] | NDArray[np.integer[Any]]"
IntArray: TypeAlias = NDArray[np.int64]
BoolArray: TypeAlias = NDArray[np.bool_]

T = TypeVar("T")


def integer(value: Any, what: str, most: int = MAX_LENGTH) -> int:
    # A bool where a position belongs is nearly always a mask passed by mistake.
    if isinstance(value, (bool, np.bool_)) or not hasattr(value, "__index__"):
        raise TypeError(f"{what}: expected an integer, not {type(value).__name__}")
    number = operator.index(value)
    if not 0 <= number <= most:
        raise ValueError(f"{what}: {number} is not from 0 to {most}")
    return number


def integers(values: Any, what: str) -> IntArray:
    """Return the values in their own shape, which is () for a scalar."""
    if np.ma.isMaskedArray(values):  # type: ignore[no-untyped-call]
        raise TypeError(f"{what}: a masked array would lose its mask")
    if isinstance(values, range) and values[_MAX_RANGE:]:
        raise ValueError(f"{what}: {values} has too many values to list")
    array = np.asarray(values)
    if array.size == 0:
        return np.empty(array.shape, np.int64)
    if array.dtype.kind not in "iu":
        # numpy makes floats or objects of integers that share no type, so judge the originals.
        originals = array if isinstance(values, np.ndarray) else np.asarray(values, object)
        checked = [integer(value, what) for value in originals.flat]
        return np.array(checked, np.int64).reshape(array.shape)
    integer(array.min(), what)
    integer(array.max(), what)
    return array.view(np.int64) if array.dtype == np.uint64 else array.astype(np.int64, copy=False)


def unwrap(answers: NDArray[Any]) -> Any:
    """Return a scalar for an array without dimensions."""
    return answers if answers.ndim else answers.item()


def choice(value: str, what: str, choices: Mapping[str, T]) -> T:
    if value not in choices:
        raise ValueError(f"{what}: {value!r} is not one of {', '.join(choices)}")
    return choices[value]


def encode_name(name: str) -> bytes:
    if not isinstance(name, str):
        raise TypeError(f"a name is a str, not {type(name).__name__}")
    return name.encode("utf-8", "surrogateescape")


def decode_name(name: bytes) -> str:
    # A damaged store can list a name that is not UTF-8.
    return name.decode("utf-8", "surrogateescape")
