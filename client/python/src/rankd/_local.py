"""The backend that calls librankd_store. Arrays go to it by their addresses."""

import _thread
import builtins
import ctypes
import threading
from collections.abc import Callable, Generator, Iterable
from contextlib import closing
from ctypes import byref, c_char_p, c_uint64, c_void_p
from dataclasses import fields
from pathlib import Path
from typing import Any

import numpy as np

from . import _backup, _local_upload, _native
from ._backend import BuildOptions, Edit, date, layout_name
from ._expression import Terms
from ._handle import Handle
from ._native import NONE, check, library, text
from ._pieces import Packed, Piece, Runs
from ._results import Compacted, Encoding, Entry, Info, Outcome, Stat, Summary
from ._values import IntArray, decode_name, encode_name

_POSITIONS_A_PART = 1 << 16


class Local:
    def __init__(self, handle: Callable[[], Handle], as_set: bool = False) -> None:
        """`handle` gives the store or the snapshot as this process has it."""
        self.handle = handle
        self._as_set = as_set

    def close(self) -> None:
        self.handle().close()

    def as_sets(self) -> "Local":
        return Local(self.handle, True)

    def status_of(self, function: str, *arguments: Any) -> int:
        with self.handle() as store:
            chosen = library().rankd_store_as_sets(store) if self._as_set else store
            return int(getattr(library(), function)(chosen, *arguments))

    def call(self, function: str, *arguments: Any) -> None:
        check(self.status_of("rankd_store_" + function, *arguments))

    def snapshot(self) -> "Local":
        pointer = c_void_p()
        with self.handle() as store:
            check(library().rankd_store_snapshot(store, byref(pointer)))
        handle = self.handle().adopt(Handle(pointer.value, library().rankd_store_close, "snapshot"))
        return Local(lambda: handle, self._as_set)

    def query(self, name: bytes, kind: int, values: IntArray, answers: IntArray) -> None:
        values = aligned(values)
        self.call("query", text(name), kind, values.ctypes.data, values.size, answers.ctypes.data)

    def ones(self, expressions: builtins.list[Terms], window: range) -> IntArray:
        given = (_native.Expression * len(expressions))(*map(_expression, expressions))
        ones = np.empty(len(given), np.int64)
        self.call("ones", given, len(given), window.start, window.stop, ones.ctypes.data)
        return ones

    def positions(self, expression: Terms, window: range, skip: int,
                  limit: int | None) -> Generator[IntArray, None, None]:
        given, start = _expression(expression), window.start
        left = NONE if limit is None else limit
        with closing(self.snapshot()) as snapshot:
            while True:
                parts = [np.empty(0, np.int64)]
                snapshot._take(
                    "positions", _native.TakeArray, byref(given), start, window.stop, skip,
                    min(left, _POSITIONS_A_PART),
                    take=lambda at, count: parts.append(_copy(at, count, np.int64)))
                part = np.concatenate(parts)
                left -= part.size
                if part.size < _POSITIONS_A_PART or left == 0:
                    yield part
                    return
                start, skip = int(part[-1]) + 1, 0  # Before the caller can change the array.
                yield part

    def export(self, name: bytes, window: range) -> Generator[Packed | Runs, None, None]:
        start, has_more = window.start, True
        with closing(self.snapshot()) as snapshot:
            while has_more:
                piece, has_more = snapshot._first_piece(name, start, window.stop)
                start += piece.length
                if piece.length:
                    yield piece

    def backup(self, directory: Path) -> int:
        return _backup.save(directory, lambda write: self._take(
            "backup", _native.TakeArray, take=lambda at, size: write(ctypes.string_at(at, size))))

    def build(self, name: bytes, options: BuildOptions, pieces: Iterable[Piece]) -> Summary:
        given = _native.BuildOptions(ctypes.sizeof(_native.BuildOptions), options.layout,
                                     options.depth, options.delta, options.expect, options.replace)
        upload = c_void_p()
        self.call("upload_begin_build", text(name), byref(given), byref(upload))
        return _local_upload.finish(upload, pieces)

    def append(self, name: bytes, at: int | None, pieces: Iterable[Piece]) -> Summary:
        upload = c_void_p()
        self.call("upload_begin_append", text(name), None if at is None else byref(c_uint64(at)),
                  byref(upload))
        return _local_upload.finish(upload, pieces)

    def change(self, edits: builtins.list[Edit]) -> builtins.list[Outcome]:
        changes = (_native.Change * len(edits))()
        arrays: builtins.list[Any] = []  # For each, its positions and room for those that change.
        for change, edit in zip(changes, edits):
            change.name, change.kind = text(edit.name), edit.op
            if isinstance(edit.where, range):
                change.is_range, change.start, change.end = True, edit.where.start, edit.where.stop
                arrays.append((None, None))
                continue
            positions = aligned(edit.where)
            changed = np.empty_like(positions) if edit.report else None
            change.positions, change.count = positions.ctypes.data, positions.size
            change.changed = None if changed is None else changed.ctypes.data
            arrays.append((positions, changed))
        self.call("change", changes, len(changes))
        return [Outcome(change.summary.length, change.summary.ones,
                        None if changed is None else changed[:change.changed_count])
                for change, (_, changed) in zip(changes, arrays)]

    def change_one(self, edit: Edit) -> Summary:
        outcome, = self.change([edit])
        return Summary(outcome.length, outcome.ones)

    def derive(self, name: bytes, expression: Terms) -> Summary:
        return self._write("derive", text(name), byref(_expression(expression)))

    def combine(self, op: int, name: bytes, sources: builtins.list[bytes]) -> Summary:
        return self._write("combine", op, text(name), _texts(sources), len(sources))

    def rename(self, name: bytes, new_name: bytes, replace: bool) -> Summary:
        return self._write("rename", text(name), text(new_name), replace)

    def delete(self, name: bytes) -> Summary:
        return self._write("delete", text(name))

    def delete_many(self, names: builtins.list[bytes]) -> int:
        count = c_uint64()
        self.call("delete_many", _texts(names), len(names), byref(count))
        return count.value

    def delete_prefix(self, prefix: bytes) -> int:
        count = c_uint64()
        self.call("delete_prefix", text(prefix), byref(count))
        return count.value

    def expire(self, name: bytes, after_ms: int | None) -> Summary:
        return self._write("expire", text(name), NONE if after_ms is None else after_ms)

    def compact(self) -> Compacted:
        before, after = c_uint64(), c_uint64()
        self.call("compact", byref(before), byref(after))
        return Compacted(before.value, after.value)

    def stat(self, name: bytes) -> Stat:
        pointer = ctypes.POINTER(_native.Stat)()
        self.call("stat", text(name), byref(pointer))
        stat = pointer.contents
        return Stat(stat.length, stat.ones, layout_name(stat.layout), stat.block_bits, stat.depth,
                    stat.stored_bytes,
                    {each.name.decode(): Encoding(each.blocks, each.bytes)
                     for each in stat.encodings[:stat.encoding_count]},
                    stat.pending_flips, date(stat.expires_at_ms))

    def list(self, prefix: bytes) -> builtins.list[Entry]:
        entries = []

        def take(pointer: Any) -> None:
            item = pointer.contents
            entries.append(Entry(decode_name(item.name), item.summary.length, item.summary.ones,
                                 item.damaged, date(item.expires_at_ms)))

        self._take("list", _native.TakeItem, text(prefix), take=take)
        return entries

    def info(self) -> Info:
        pointer = ctypes.POINTER(_native.Info)()
        self.call("info", byref(pointer))
        values = (getattr(pointer.contents, field.name) for field in fields(Info))
        given: Any = (value.decode() if isinstance(value, bytes) else value for value in values)
        return Info(*given)

    def ping(self) -> None:
        self.info()

    def verify(self, name: bytes | None) -> None:
        self.call("verify", None if name is None else text(name))

    def _write(self, function: str, *arguments: Any) -> Summary:
        summary = _native.Summary()
        self.call(function, *arguments, byref(summary))
        return Summary(summary.length, summary.ones)

    def _take(self, function: str, callback_type: Any, *arguments: Any,
              take: Callable[..., object], once: bool = False) -> None:
        """Make a call that has a callback. An exception in `take` stops it and passes through."""
        raised: builtins.list[BaseException] = []

        def callback(_: int, *given: Any) -> bool:
            try:
                if not raised:
                    take(*given)
            except BaseException as error:
                raised.append(error)
            return not raised and not once

        def call() -> None:
            try:
                status = self.status_of("rankd_store_" + function, *arguments,
                                        callback_type(callback), None)
                check(0 if status == _native.STOPPED else status)
            except BaseException as error:
                raised.append(error)

        _away_from_signals(call, raised.append)
        if raised:
            raise raised.pop(0)

    def _first_piece(self, name: bytes, start: int, end: int) -> tuple[Packed | Runs, bool]:
        """Also tells whether more follow."""
        found: builtins.list[tuple[Packed | Runs, bool]] = []

        def take(pointer: Any) -> None:
            chunk = pointer.contents
            piece: Packed | Runs
            if chunk.bits:
                piece = Packed(_copy(chunk.bits, (chunk.length + 7) // 8, np.uint8), chunk.length)
            else:
                edges = _copy(chunk.runs, 2 * chunk.run_count, np.int64)
                piece = Runs(edges.reshape(-1, 2), chunk.length)
            found.append((piece, chunk.length < chunk.vector.length))

        self._take("export_range", _native.TakeChunk, text(name), start, end, take=take, once=True)
        return found[0]


def aligned(values: IntArray) -> IntArray:
    """Copies only an array that C could not read."""
    return values if values.flags.c_contiguous and values.flags.aligned else values.copy()


def _away_from_signals(call: Callable[[], None], stop: Callable[[BaseException], None]) -> None:
    """ctypes drops what a signal's handler raises as a callback starts, and that callback's data
    with it. Handlers run only in the main thread, so the call goes to another."""
    if threading.current_thread() is not threading.main_thread():
        call()
        return
    running = threading.Lock()
    running.acquire()

    def run() -> None:
        try:
            call()
        finally:
            running.release()

    try:
        _thread.start_new_thread(run, ())  # Thread.start breaks if a handler raises within it.
        running.acquire()
    except BaseException as error:
        stop(error)
        raise


def _copy(address: int, count: int, dtype: Any) -> Any:
    array = np.empty(count, dtype)
    ctypes.memmove(array.ctypes.data, address, array.nbytes)
    return array


def _texts(names: list[bytes]) -> Any:
    return (c_char_p * len(names))(*map(text, names))


def _expression(expression: Terms) -> Any:
    names = (text(encode_name(name)) for name in expression.names)
    terms = [(kind, None if kind else next(names)) for kind in expression.terms]  # 0 is a name.
    return _native.Expression((_native.Term * len(terms))(*terms), len(terms))
