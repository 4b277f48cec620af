"""A store inside this process."""

import ctypes
import math
import os
from ctypes import byref, c_void_p

from . import _native
from ._calls import Calls
from ._errors import ConflictError, Error, SystemFailureError
from ._handle import Handle
from ._local import Local
from ._native import check, library, text
from ._settings import PathLike, check_timeout
from ._values import Int, encode_name, integer
from ._vector import Vector


class Store(Calls):
    """A store, or a snapshot of one, as `rankd.open` gives it. Threads may share it."""

    def __init__(self, local: Local, as_set: bool, read_only: bool, family: object = None) -> None:
        super().__init__(local, as_set, family)
        self._local = local.as_sets() if as_set else local
        self.read_only = read_only

    def snapshot(self) -> "Store":
        """Return the store as it is now. Close it soon, since it keeps pages from reuse."""
        return Store(self._local.snapshot(), self._as_set, True, self._family)

    def vector(self, name: str) -> Vector:
        """Read and check a whole vector as it is now, for the quickest queries."""
        pointer = c_void_p()
        check(self._local.status_of("rankd_vector_open", text(encode_name(name)), byref(pointer)))
        return Vector(pointer.value, self._local.handle())


class _Opening:
    """Gives the store's handle. A forked child gets one of its own, which only reads."""

    def __init__(self, path: bytes, options: ctypes.Structure, access: int) -> None:
        self._handles = {os.getpid(): _open(path, access, options)}
        self._path = os.path.realpath(path)
        self._options = options

    def __call__(self) -> Handle:
        if os.getpid() not in self._handles:
            self._handles.setdefault(os.getpid(), _open(self._path, _native.READ, self._options))
        return self._handles[os.getpid()]


def _open(path: bytes, access: int, options: ctypes.Structure) -> Handle:
    pointer = c_void_p()
    check(library().rankd_store_open(path, access, byref(options), byref(pointer)))
    return Handle(pointer.value, library().rankd_store_close, "store")


def open(directory: PathLike, *, read_only: bool | None = None, as_set: bool = False,
         timeout: float | None = None, max_bytes: "Int | None" = None,
         cache_bytes: "Int | None" = None) -> Store:
    """Open the store in a directory, with no daemon. It has the methods of a Client.

    It is opened for writing, and created if need be. If a daemon or another process has it, or this
    user may not write there, it is opened only for reading. `read_only` settles that either way.
    A call gives up after `timeout` seconds.
    """
    path = os.fsencode(directory)
    if b"\0" in path:
        raise ValueError("the directory's name has a zero byte")
    if timeout is not None:
        check_timeout(timeout)
    options = _native.Options(ctypes.sizeof(_native.Options), integer(max_bytes or 0, "max_bytes"),
                              integer(cache_bytes or 0, "cache_bytes"),
                              math.ceil(1000 * (timeout or 0)))
    failure: Error | None = None
    if not read_only:
        try:
            return Store(Local(_Opening(path, options, _native.CREATE)), as_set, False)
        except (ConflictError, SystemFailureError) as error:
            if read_only is not None:
                raise
            failure = error
    try:
        return Store(Local(_Opening(path, options, _native.READ)), as_set, True)
    except Error:
        if isinstance(failure, SystemFailureError):
            raise failure  # It tells why there is no store to read.
        raise
