"""The exchanges that take many requests: uploads, exports and backups."""

import os
import tempfile
import time
from collections.abc import Generator, Iterable, Iterator
from pathlib import Path

from . import _chunks
from . import _pb as pb
from ._connection import Connection
from ._errors import DeadlineError, ProtocolError
from ._pieces import Packed, Piece, Runs
from ._pool import Pool

# Enough to keep the server busy. So few responses never fill a buffer, so sending cannot deadlock.
_CHUNKS_IN_FLIGHT = 16


def upload(pool: Pool, request: pb.Request, pieces: Iterable[Piece]) -> pb.Summary:
    """Send a build or append request, and the pieces as its chunks."""
    timeout = pool.settings.write_timeout
    command: pb.Build | pb.Append | pb.Feed
    command = request.build if request.HasField("build") else request.append
    with pool.borrow(stream=True) as connection:
        chunks = _chunks.split(pieces)
        chunk: pb.Chunk | None = next(chunks, pb.Chunk())
        while chunk is not None:
            command.chunk.CopyFrom(chunk)
            # Looking ahead holds back the commit until the caller's iterator has ended well.
            chunk = next(chunks, None)
            command.more = chunk is not None
            connection.send(request, timeout)
            if connection.unanswered > _CHUNKS_IN_FLIGHT:
                connection.receive("done", timeout)
            request = pb.Request(feed=pb.Feed())
            command = request.feed
        while connection.unanswered > 1:
            connection.receive("done", timeout)
        return connection.receive("summary", timeout).summary


def _download(connection: Connection, request: pb.Request, result: str,
              timeout: float) -> Iterator[pb.Response]:
    # Empty chunks do not renew the deadline, or an endless supply would hold the call for ever.
    deadline = time.monotonic() + timeout
    while True:
        response = connection.call(request, result, timeout)
        yield response
        if not getattr(response, result).more:
            return
        if response.export_chunk.chunk.length or response.backup_chunk.data:
            deadline = time.monotonic() + timeout
        elif time.monotonic() > deadline:
            raise DeadlineError(f"the download made no progress within {timeout:g} s")
        request = pb.Request(next=pb.Empty())


def export(pool: Pool, name: bytes) -> Generator[Packed | Runs, None, None]:
    request = pb.Request(export_vector=pb.Name(name=name))
    left = None
    with pool.borrow(stream=True) as connection:
        for response in _download(connection, request, "export_chunk", pool.settings.timeout):
            part = response.export_chunk
            left = (part.summary.length if left is None else left) - part.chunk.length
            if left < 0 or (left > 0 and not part.more):
                raise ProtocolError("the exported chunks do not add up to the vector's length")
            if part.chunk.length:
                yield _chunks.exported_piece(part.chunk)


def backup(pool: Pool, directory: Path) -> int:
    target = directory / "data.mdb"
    if target.exists():
        raise FileExistsError(f"{target} exists already")
    directory.mkdir(parents=True, exist_ok=True)
    request = pb.Request(backup=pb.Empty())
    timeout = pool.settings.write_timeout
    # Under its real name, a partial copy could be taken for a store.
    with tempfile.TemporaryDirectory(prefix="partial-", dir=directory) as scratch:
        partial = Path(scratch, target.name)
        partial.touch(0o600)  # It has all data, with no token before it.
        with partial.open("wb") as file, pool.borrow(stream=True) as connection:
            for response in _download(connection, request, "backup_chunk", timeout):
                file.write(response.backup_chunk.data)
            file.flush()
            os.fsync(file.fileno())
        partial.rename(target)
    _sync_directory(directory)
    return target.stat().st_size


def _sync_directory(directory: Path) -> None:
    if os.name != "posix":
        return
    descriptor = os.open(directory, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
