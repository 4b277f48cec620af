"""The backend that asks a server."""

import builtins
from collections.abc import Generator, Iterable
from dataclasses import fields
from functools import partial
from pathlib import Path
from typing import Any

from . import _backup
from . import _pb as pb
from . import _repeated, _streams
from ._backend import CHANGES, BuildOptions, Edit, date, layout_name
from ._errors import CrossShardError, ProtocolError
from ._expression import Terms
from ._pieces import Packed, Piece, Runs
from ._results import Compacted, Encoding, Entry, Info, Outcome, Stat, Summary
from ._routes import Routes
from ._values import MAX_LENGTH, IntArray, decode_name


class Remote:
    def __init__(self, routes: Routes, as_set: bool = False) -> None:
        self._routes = routes
        self._as_set = as_set

    def close(self) -> None:
        self._routes.close()

    def as_sets(self) -> "Remote":
        return Remote(self._routes, True)

    def query(self, name: bytes, kind: int, values: IntArray, answers: IntArray) -> None:
        request = pb.Request(query=pb.Query(name=name, kind=_enum(kind), as_set=self._as_set))
        _repeated.put(request.query, pb.Query.VALUES_FIELD_NUMBER, values)
        answers[:] = self._answers(request, answers.size)

    def ones(self, expressions: builtins.list[Terms], window: range) -> IntArray:
        command = pb.Ones(expressions=[each.message() for each in expressions],
                          range=_range(window), as_set=self._as_set)
        return self._answers(pb.Request(ones=command), len(expressions), slow=True).copy()

    def positions(self, expression: Terms, window: range, skip: int,
                  limit: int | None) -> Generator[IntArray, None, None]:
        command = pb.Positions(expression=expression.message(), range=_range(window), skip=skip,
                               limit=limit, as_set=self._as_set)
        return _streams.positions(self._routes, pb.Request(positions=command))

    def export(self, name: bytes, window: range) -> Generator[Packed | Runs, None, None]:
        if window == range(MAX_LENGTH) and not self._as_set:  # Any server knows this request.
            return _streams.export(self._routes, pb.Request(export_vector=pb.Name(name=name)))
        command = pb.ExportRange(name=name, range=_range(window), as_set=self._as_set)
        return _streams.export(self._routes, pb.Request(export_range=command))

    def backup(self, directory: Path) -> int:
        try:
            return _backup.save(directory, partial(_streams.backup, self._routes))
        except CrossShardError:
            return _backup.save_shards(directory, self._routes)

    def build(self, name: bytes, options: BuildOptions, pieces: Iterable[Piece]) -> Summary:
        command = pb.Build(name=name, replace=options.replace, layout=_enum(options.layout),
                           delta=options.delta, depth=options.depth, expect=options.expect)
        return _summary(_streams.upload(self._routes, pb.Request(build=command), pieces))

    def append(self, name: bytes, at: int | None, pieces: Iterable[Piece]) -> Summary:
        request = pb.Request(append=pb.Append(name=name, at=at))
        return _summary(_streams.upload(self._routes, request, pieces))

    def change(self, edits: builtins.list[Edit]) -> builtins.list[Outcome]:
        request = pb.Request(change=pb.Changes(items=map(_item, edits), as_set=self._as_set))
        outcomes = self._call(request, "outcomes", slow=True).outcomes.items
        if len(outcomes) != len(edits):
            raise ProtocolError(f"{len(edits)} changes got {len(outcomes)} outcomes")
        return [Outcome(each.length, each.ones,
                        _repeated.take(each, "changed") if edit.report else None)
                for edit, each in zip(edits, outcomes)]

    def change_one(self, edit: Edit) -> Summary:
        """Any server knows the plain set and clear."""
        if isinstance(edit.where, range) or edit.op == CHANGES["flip"]:
            outcome, = self.change([edit])
            return Summary(outcome.length, outcome.ones)
        change = pb.Change(name=edit.name, as_set=self._as_set)
        _repeated.put(change, pb.Change.POSITIONS_FIELD_NUMBER, edit.where)
        sets = edit.op == CHANGES["set"]
        return self._write(pb.Request(set=change) if sets else pb.Request(clear=change))

    def derive(self, name: bytes, expression: Terms) -> Summary:
        command = pb.Derive(name=name, expression=expression.message(), as_set=self._as_set)
        return self._write(pb.Request(derive=command))

    def combine(self, op: int, name: bytes, sources: builtins.list[bytes]) -> Summary:
        command = pb.Combine(name=name, op=_enum(op), sources=sources, as_set=self._as_set)
        return self._write(pb.Request(combine=command))

    def rename(self, name: bytes, new_name: bytes, replace: bool) -> Summary:
        command = pb.Rename(name=name, new_name=new_name, replace=replace)
        return self._write(pb.Request(rename=command))

    def delete(self, name: bytes) -> Summary:
        return self._write(pb.Request(remove=pb.Name(name=name)))

    def delete_many(self, names: builtins.list[bytes]) -> int:
        return self._remove_many(pb.RemoveMany(names=names, as_set=self._as_set))

    def delete_prefix(self, prefix: bytes) -> int:
        return self._remove_many(pb.RemoveMany(prefix=prefix))

    def expire(self, name: bytes, after_ms: int | None) -> Summary:
        return self._write(pb.Request(expire=pb.Expire(name=name, after_ms=after_ms)))

    def compact(self) -> Compacted:
        sizes = self._call(pb.Request(compact=pb.Empty()), "compacted", slow=True).compacted
        return Compacted(sizes.bytes_before, sizes.bytes_after)

    def stat(self, name: bytes) -> Stat:
        stat = self._call(pb.Request(stat=pb.Name(name=name)), "stat").stat
        return Stat(stat.length, stat.ones, layout_name(stat.layout), stat.block_bits, stat.depth,
                    stat.stored_bytes,
                    {each.name: Encoding(each.blocks, each.bytes) for each in stat.encodings},
                    stat.pending_flips, date(stat.expires_at_ms))

    def list(self, prefix: bytes) -> builtins.list[Entry]:
        entries: builtins.list[Entry] = []
        after = b""
        while True:
            request = pb.Request(list=pb.List(prefix=prefix, after=after))
            page = self._call(request, "listing").listing
            entries += (Entry(decode_name(item.long_name or item.name), item.length, item.ones,
                              item.damaged, date(item.expires_at_ms))
                        for item in page.items)
            if not page.more:
                return entries
            if not page.items or page.items[-1].name <= after:
                raise ProtocolError("the server's listing does not advance")
            after = page.items[-1].name

    def info(self) -> Info:
        info = self._call(pb.Request(info=pb.Empty()), "info").info
        return Info(*(getattr(info, field.name) for field in fields(Info)))

    def ping(self) -> None:
        self._call(pb.Request(ping=pb.Empty()), "done")

    def verify(self, name: bytes | None) -> None:
        self._call(pb.Request(verify=pb.Name(name=name or b"")), "done", slow=True)

    def _call(self, request: pb.Request, result: str, *, slow: bool = False) -> pb.Response:
        settings = self._routes.settings
        timeout = settings.write_timeout if slow else settings.timeout
        with self._routes.call(request, result, timeout) as (_, response):
            return response

    def _write(self, request: pb.Request) -> Summary:
        return _summary(self._call(request, "summary", slow=True).summary)

    def _answers(self, request: pb.Request, count: int, *, slow: bool = False) -> IntArray:
        answers = _repeated.take(self._call(request, "answers", slow=slow).answers, "values")
        if answers.size != count:
            raise ProtocolError(f"{count} questions got {answers.size} answers")
        return answers

    def _remove_many(self, command: pb.RemoveMany) -> int:
        count = 0
        while True:
            removed = self._call(pb.Request(remove_many=command), "removed", slow=True).removed
            count += removed.count
            if not removed.more:
                return count
            if removed.count == 0:
                raise ProtocolError("the server's deleting does not advance")


def _enum(number: int) -> Any:
    """The stubs of the messages want members of their own enums."""
    return int(number)


def _range(window: range) -> pb.Range:
    return pb.Range(start=window.start, end=window.stop)


def _summary(summary: pb.Summary) -> Summary:
    return Summary(summary.length, summary.ones)


def _item(edit: Edit) -> pb.Changes.Item:
    item = pb.Changes.Item(name=edit.name, op=_enum(edit.op), report=edit.report)
    if isinstance(edit.where, range):
        item.range.CopyFrom(_range(edit.where))
    else:
        _repeated.put(item, item.POSITIONS_FIELD_NUMBER, edit.where)
    return item
