"""The client's calls."""

import builtins
from collections.abc import Generator, Iterable, Sized
from contextlib import suppress
from dataclasses import fields
from pathlib import Path
from typing import Any, Literal, overload

import numpy as np
from numpy.typing import NDArray

from . import _pb as pb
from . import _repeated, _settings, _streams
from ._errors import DamagedError, NotFoundError, ProtocolError
from ._pieces import Packed, Piece, Positions, Runs, is_piece
from ._pool import Pool
from ._results import Encoding, Entry, Info, Stat, Summary
from ._settings import PathLike
from ._values import (
    BoolArray, Int, IntArray, Ints, choice, decode_name, encode_name, integer, integers,
)

_MAX_BATCH = 1 << 20
_MAX_DEPTH = 8
_LAYOUTS = {"succinct": pb.SUCCINCT, "fast": pb.FAST}
_OPERATORS = {"and": pb.Combine.AND, "or": pb.Combine.OR, "xor": pb.Combine.XOR,
              "andnot": pb.Combine.AND_NOT}


class Client:
    """A client of one rankd server. It connects when first used, and threads may share it.

    A query takes an integer and returns a Python scalar, or takes an array of any shape and returns
    one of that shape. Above 1,048,576 values it goes as several requests, and each of those sees
    its own snapshot.
    """

    def __init__(self, server: str | None = None, *, token: str | None = None,
                 tls: bool | None = None, tls_ca: "PathLike | None" = None,
                 timeout: float = 30, write_timeout: float = 600) -> None:
        """Arguments left at None come from RANKD_SERVER, RANKD_TOKEN, RANKD_TLS and RANKD_TLS_CA.

        The timeouts are seconds for each request and response. `write_timeout` is for writes,
        `verify` and `backup`.
        """
        self._settings = _settings.resolve(server, token, tls, tls_ca, timeout, write_timeout)
        self._pool = Pool(self._settings)

    def __enter__(self) -> "Client":
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def close(self) -> None:
        """Close the connections. Calls that are under way finish first."""
        self._pool.close()

    @overload
    def rank(self, name: str, position: Int) -> int: ...
    @overload
    def rank(self, name: str, position: Ints) -> IntArray: ...

    def rank(self, name: str, position: "Int | Ints") -> Any:
        """Count the ones before each position."""
        return _unwrap(self._query(name, pb.Query.RANK, integers(position, "position")))

    @overload
    def rank_zeros(self, name: str, position: Int) -> int: ...
    @overload
    def rank_zeros(self, name: str, position: Ints) -> IntArray: ...

    def rank_zeros(self, name: str, position: "Int | Ints") -> Any:
        """Count the zeros before each position."""
        return _unwrap(self._query(name, pb.Query.RANK_ZEROS, integers(position, "position")))

    @overload
    def select(self, name: str, k: Int) -> int: ...
    @overload
    def select(self, name: str, k: Ints) -> IntArray: ...

    def select(self, name: str, k: "Int | Ints") -> Any:
        """Find the one that has k ones before it."""
        return _unwrap(self._query(name, pb.Query.SELECT, integers(k, "k")))

    @overload
    def select_zeros(self, name: str, k: Int) -> int: ...
    @overload
    def select_zeros(self, name: str, k: Ints) -> IntArray: ...

    def select_zeros(self, name: str, k: "Int | Ints") -> Any:
        """Find the zero that has k zeros before it."""
        return _unwrap(self._query(name, pb.Query.SELECT_ZEROS, integers(k, "k")))

    @overload
    def get(self, name: str, position: Int) -> bool: ...
    @overload
    def get(self, name: str, position: Ints) -> BoolArray: ...

    def get(self, name: str, position: "Int | Ints") -> Any:
        """Read the bit at each position."""
        return _unwrap(self._query(name, pb.Query.GET, integers(position, "position")) != 0)

    @overload
    def next(self, name: str, position: Int) -> int: ...
    @overload
    def next(self, name: str, position: Ints) -> IntArray: ...

    def next(self, name: str, position: "Int | Ints") -> Any:
        """Find the nearest one at or after each position, or -1."""
        return _unwrap(self._query(name, pb.Query.NEXT, integers(position, "position")))

    @overload
    def prev(self, name: str, position: Int) -> int: ...
    @overload
    def prev(self, name: str, position: Ints) -> IntArray: ...

    def prev(self, name: str, position: "Int | Ints") -> Any:
        """Find the nearest one at or before each position, or -1."""
        return _unwrap(self._query(name, pb.Query.PREV, integers(position, "position")))

    @overload
    def count(self, name: str, start: Int, end: Int) -> int: ...
    @overload
    def count(self, name: str, start: Ints, end: "Int | Ints") -> IntArray: ...
    @overload
    def count(self, name: str, start: Int, end: Ints) -> IntArray: ...

    def count(self, name: str, start: "Int | Ints", end: "Int | Ints") -> Any:
        """Count the ones in each [start, end). The two are broadcast together."""
        pairs = np.stack(np.broadcast_arrays(integers(start, "start"), integers(end, "end")), -1)
        return _unwrap(self._query(name, pb.Query.COUNT, pairs))

    def build(self, name: str, bits: "Piece | Iterable[Piece]", *, replace: bool = False,
              layout: Literal["succinct", "fast"] = "succinct", delta: float | None = None,
              depth: int | None = None, expect: "Int | None" = None) -> Summary:
        """Make a vector from bools, Packed, Positions or Runs, or an iterable of them.

        Bools come as a numpy array, a pandas Series or a list. If the iterable raises, nothing
        is stored.
        """
        if expect is None:
            # Knowing the length spares the server a temporary file.
            expect = (bits.length if isinstance(bits, (Packed, Positions, Runs))
                      else len(bits) if is_piece(bits) and isinstance(bits, Sized) else 0)
        command = pb.Build(name=encode_name(name), replace=replace, delta=delta,
                           layout=choice(layout, "layout", _LAYOUTS),
                           depth=0 if depth is None else integer(depth, "depth", _MAX_DEPTH),
                           expect=integer(expect, "expect"))
        return self._upload(pb.Request(build=command), bits)

    def append(self, name: str, bits: "Piece | Iterable[Piece]", *,
               at: "Int | None" = None) -> Summary:
        """Add bits, given as for `build`. With `at`, only if the vector has that length."""
        command = pb.Append(name=encode_name(name), at=None if at is None else integer(at, "at"))
        return self._upload(pb.Request(append=command), bits)

    def set(self, name: str, positions: "Int | Ints") -> Summary:
        """Set up to 1,048,576 bits at once, growing the vector if need be."""
        return self._write(pb.Request(set=_change(name, positions)))

    def clear(self, name: str, positions: "Int | Ints") -> Summary:
        """Clear up to 1,048,576 bits at once."""
        return self._write(pb.Request(clear=_change(name, positions)))

    def combine(self, op: Literal["and", "or", "xor", "andnot"], name: str,
                sources: Iterable[str]) -> Summary:
        """Make or replace `name` from the sources, the shorter ones padded with zeros."""
        if isinstance(sources, str):
            raise TypeError("sources is a list of names, not one str")
        command = pb.Combine(name=encode_name(name), op=choice(op, "op", _OPERATORS),
                             sources=[encode_name(source) for source in sources])
        return self._write(pb.Request(combine=command))

    def rename(self, name: str, new_name: str, *, replace: bool = False) -> Summary:
        """Give a vector another name."""
        command = pb.Rename(name=encode_name(name), new_name=encode_name(new_name), replace=replace)
        return self._write(pb.Request(rename=command))

    def delete(self, name: str) -> Summary:
        """Delete a vector, and return what it was."""
        return self._write(pb.Request(remove=pb.Name(name=encode_name(name))))

    def stat(self, name: str) -> Stat:
        """Return a vector's size and encodings."""
        stat = self._call(pb.Request(stat=pb.Name(name=encode_name(name))), "stat").stat
        layouts = {number: word for word, number in _LAYOUTS.items()}
        return Stat(stat.length, stat.ones, layouts.get(stat.layout, str(stat.layout)),
                    stat.block_bits, stat.depth, stat.stored_bytes,
                    {each.name: Encoding(each.blocks, each.bytes) for each in stat.encodings})

    def list(self, prefix: str = "") -> builtins.list[Entry]:
        """Return the vectors whose names start with `prefix`, in the order of their bytes."""
        entries: builtins.list[Entry] = []
        after = b""
        while True:
            request = pb.Request(list=pb.List(prefix=encode_name(prefix), after=after))
            page = self._call(request, "listing").listing
            entries += (Entry(decode_name(item.name), item.length, item.ones, item.damaged)
                        for item in page.items)
            if not page.more:
                return entries
            if not page.items or page.items[-1].name <= after:
                raise ProtocolError("the server's listing does not advance")
            after = page.items[-1].name

    def info(self) -> Info:
        """Return the server's version, load and size."""
        info = self._call(pb.Request(info=pb.Empty()), "info").info
        return Info(*(getattr(info, field.name) for field in fields(Info)))

    def ping(self) -> None:
        """Check that the server answers."""
        self._call(pb.Request(ping=pb.Empty()), "done")

    def verify(self, name: str | None = None) -> None:
        """Check one vector, or the whole store, and raise DamagedError at the first fault."""
        if name == "":
            raise ValueError("the name is empty; leave it out to verify the whole store")
        request = pb.Request(verify=pb.Name(name=b"" if name is None else encode_name(name)))
        self._call(request, "done", slow=True)
        if name is None:
            for entry in self.list():
                if entry.damaged:
                    raise DamagedError(f"the vector {entry.name!r} is damaged")
                with suppress(NotFoundError):  # It has been deleted since the listing.
                    self.verify(entry.name)

    def export(self, name: str) -> Generator[Packed | Runs, None, None]:
        """Yield a vector piece by piece, from a snapshot taken when the iteration starts."""
        return _streams.export(self._pool, encode_name(name))

    def to_numpy(self, name: str) -> BoolArray:
        """Return a whole vector, which takes a byte for each bit."""
        parts = [piece.to_numpy() for piece in self.export(name)]
        return np.concatenate(parts) if parts else np.zeros(0, np.bool_)

    def backup(self, directory: PathLike) -> int:
        """Copy the store to a new data.mdb in a local directory, and return its size in bytes."""
        return _streams.backup(self._pool, Path(directory))

    def _call(self, request: pb.Request, result: str, *, slow: bool = False) -> pb.Response:
        timeout = self._settings.write_timeout if slow else self._settings.timeout
        with self._pool.borrow() as connection:
            return connection.call(request, result, timeout)

    def _write(self, request: pb.Request) -> Summary:
        summary = self._call(request, "summary", slow=True).summary
        return Summary(summary.length, summary.ones)

    def _upload(self, request: pb.Request, bits: "Piece | Iterable[Piece]") -> Summary:
        if isinstance(bits, (str, bytes, bytearray, memoryview)):
            raise TypeError(f"bits cannot be {type(bits).__name__}; wrap packed bytes in Packed")
        pieces: Any = [bits] if is_piece(bits) else bits
        summary = _streams.upload(self._pool, request, pieces)
        return Summary(summary.length, summary.ones)

    def _query(self, name: str, kind: pb.Query.Kind, values: IntArray) -> IntArray:
        shape, width = (values.shape[:-1], 2) if kind == pb.Query.COUNT else (values.shape, 1)
        flat = values.ravel()
        answers = np.empty(flat.size // width, np.int64)
        # Even no values make a request, so that a wrong name is reported.
        for start in range(0, max(flat.size, 1), _MAX_BATCH):
            batch = flat[start:start + _MAX_BATCH]
            request = pb.Request(query=pb.Query(name=encode_name(name), kind=kind))
            _repeated.put(request.query, pb.Query.VALUES_FIELD_NUMBER, batch)
            part = _repeated.take(self._call(request, "answers").answers)
            if part.size != batch.size // width:
                raise ProtocolError(f"{batch.size // width} questions got {part.size} answers")
            answers[start // width:][:part.size] = part
        return answers.reshape(shape)


def _unwrap(answers: NDArray[Any]) -> Any:
    return answers if answers.ndim else answers.item()


def _change(name: str, positions: "Int | Ints") -> pb.Change:
    change = pb.Change(name=encode_name(name))
    _repeated.put(change, pb.Change.POSITIONS_FIELD_NUMBER, integers(positions, "positions"))
    return change
