"""The exchanges that take many requests: uploads, exports, lists of positions and backups."""

import time
from collections.abc import Callable, Generator, Iterable
from contextlib import closing

from . import _chunks, _repeated
from . import _pb as pb
from ._errors import DeadlineError, ProtocolError
from ._pieces import Packed, Piece, Runs
from ._routes import Routes
from ._values import IntArray

# Enough to keep the server busy. So few responses never fill a buffer, so sending cannot deadlock.
_CHUNKS_IN_FLIGHT = 16


def upload(routes: Routes, request: pb.Request, pieces: Iterable[Piece]) -> pb.Summary:
    """Send a build or append request, and the pieces as its chunks."""
    timeout = routes.settings.write_timeout
    first: pb.Build | pb.Append
    first = request.build if request.HasField("build") else request.append
    chunks = _chunks.split(pieces)
    first.chunk.CopyFrom(next(chunks, pb.Chunk()))
    # Looking ahead holds back the commit until the caller's iterator has ended well.
    chunk = next(chunks, None)
    first.more = chunk is not None
    result = "done" if first.more else "summary"
    with routes.call(request, result, timeout, stream=True) as (connection, response):
        while chunk is not None:
            request = pb.Request(feed=pb.Feed(chunk=chunk))
            chunk = next(chunks, None)
            request.feed.more = chunk is not None
            connection.send(request, timeout)
            if connection.unanswered > _CHUNKS_IN_FLIGHT:
                connection.receive("done", timeout)
        while connection.unanswered > 1:
            connection.receive("done", timeout)
        return (connection.receive("summary", timeout) if first.more else response).summary


def _download(routes: Routes, request: pb.Request, result: str,
              timeout: float) -> Generator[pb.Response, None, None]:
    # Empty chunks do not renew the deadline, or an endless supply would hold the call for ever.
    deadline = time.monotonic() + timeout
    with routes.call(request, result, timeout, stream=True) as (connection, response):
        while True:
            more = getattr(response, result).more
            advances = bool(response.export_chunk.chunk.length or response.backup_chunk.data
                            or response.position_chunk.positions)
            yield response
            if not more:
                return
            if advances:
                deadline = time.monotonic() + timeout
            elif time.monotonic() > deadline:
                raise DeadlineError(f"the download made no progress within {timeout:g} s")
            response = connection.call(pb.Request(next=pb.Empty()), result, timeout)


def positions(routes: Routes, request: pb.Request) -> Generator[IntArray, None, None]:
    timeout = routes.settings.write_timeout
    with closing(_download(routes, request, "position_chunk", timeout)) as responses:
        for response in responses:
            yield _repeated.take(response.position_chunk, "positions")


def export(routes: Routes, request: pb.Request) -> Generator[Packed | Runs, None, None]:
    left = None
    with closing(_download(routes, request, "export_chunk", routes.settings.timeout)) as responses:
        for response in responses:
            part = response.export_chunk
            left = (part.summary.length if left is None else left) - part.chunk.length
            if left < 0 or (left > 0 and not part.more):
                raise ProtocolError("the exported chunks do not add up to the vector's length")
            if part.chunk.length:
                yield _chunks.exported_piece(part.chunk)


def backup(routes: Routes, write: Callable[[bytes], object], shard: str = "",
           serial: int = 0) -> None:
    request = pb.Request(backup=pb.Empty(), shard=shard.encode(), shard_serial=serial)
    timeout = routes.settings.write_timeout
    with closing(_download(routes, request, "backup_chunk", timeout)) as responses:
        for response in responses:
            write(response.backup_chunk.data)
