"""A vector in hand, for queries in a loop."""

import mmap
import os
from typing import Any

import numpy as np

from . import _arguments
from ._backend import Query
from ._handle import Handle
from ._local import aligned
from ._native import NONE, check, library
from ._values import MAX_LENGTH, Int, IntArray, Ints, integers, unwrap

_forks = 0  # That this process has been through.


def _count_fork() -> None:
    global _forks
    _forks += 1


os.register_at_fork(after_in_child=_count_fork)


class _Opener:
    """The process that has opened a vector. Only its snapshot keeps the vector's pages from reuse,
    so a forked child's answers hold only if that was still open after them."""

    def __init__(self) -> None:
        self.forks = _forks
        self._pid = os.getpid()
        self._has_closed = mmap.mmap(-1, 1)  # Children share it.

    def close_vector(self, pointer: int) -> None:
        if _forks == self.forks:
            self._has_closed[0] = True
        library().rankd_vector_close(pointer)

    def check_in_child(self) -> None:
        if self._has_closed[0] or os.getppid() != self._pid:
            raise ValueError("the vector is closed: a forked child can use it only while its "
                             "parent keeps it open")


class Vector:
    """A vector as it was when `Store.vector` gave it. Threads may share it.

    Its queries are the store's without the name, and take any number of values.
    """

    def __init__(self, pointer: int | None, store: Handle) -> None:
        self._library = library()
        self._opener = _Opener()
        self._handle = store.adopt(Handle(pointer, self._opener.close_vector, "vector"))
        with self._handle as vector:
            summary = self._library.rankd_vector_summary(vector)
        self.length: int = summary.length
        self.ones: int = summary.ones

    def __enter__(self) -> "Vector":
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def close(self) -> None:
        """Let go of its snapshot, which keeps the data file's pages from reuse."""
        self._handle.close()

    def rank(self, position: "Int | Ints") -> Any:
        """Count the ones before each position."""
        return self._ask(self._library.rankd_vector_rank, Query.RANK, position, "position")

    def select(self, k: "Int | Ints") -> Any:
        """Find the one that has k ones before it."""
        return self._ask(self._library.rankd_vector_select, Query.SELECT, k, "k")

    def rank_zeros(self, position: "Int | Ints") -> Any:
        """Count the zeros before each position."""
        return unwrap(self._query(Query.RANK_ZEROS, integers(position, "position")))

    def select_zeros(self, k: "Int | Ints") -> Any:
        """Find the zero that has k zeros before it."""
        return unwrap(self._query(Query.SELECT_ZEROS, integers(k, "k")))

    def get(self, position: "Int | Ints") -> Any:
        """Read the bit at each position."""
        return unwrap(self._query(Query.GET, integers(position, "position")) != 0)

    def next(self, position: "Int | Ints") -> Any:
        """Find the nearest one at or after each position, or -1."""
        return unwrap(self._query(Query.NEXT, integers(position, "position")))

    def prev(self, position: "Int | Ints") -> Any:
        """Find the nearest one at or before each position, or -1."""
        return unwrap(self._query(Query.PREV, integers(position, "position")))

    def count(self, start: "Int | Ints", end: "Int | Ints") -> Any:
        """Count the ones in each [start, end). The two are broadcast together."""
        return unwrap(self._query(Query.COUNT, _arguments.pairs(start, end)))

    def _ask(self, single: Any, kind: Query, value: "Int | Ints", what: str) -> Any:
        """A plain integer is spared numpy, unless there is an error to find."""
        if type(value) is int and 0 <= value <= MAX_LENGTH:
            with self._handle as vector:
                answer = single(vector, value)
            if _forks != self._opener.forks:
                self._opener.check_in_child()
            if answer != NONE:
                return answer
        return unwrap(self._query(kind, integers(value, what)))

    def _query(self, kind: Query, values: IntArray) -> IntArray:
        answers = np.empty(values.shape[:-1] if kind == Query.COUNT else values.shape, np.int64)
        values = aligned(values)
        with self._handle as vector:
            status = self._library.rankd_vector_query(vector, kind, values.ctypes.data, values.size,
                                                      answers.ctypes.data)
        if _forks != self._opener.forks:
            self._opener.check_in_child()
        check(status)
        return answers
