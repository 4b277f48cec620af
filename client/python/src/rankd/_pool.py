"""Lends connections.

The server allows one upload and one download on a connection. With a connection of its own for
each call, streams can nest and threads can share a client.
"""

import os
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager

from . import _nodes
from . import _pb as pb
from ._connection import Connection
from ._errors import RefusedError, TransportError, UnavailableError
from ._settings import Settings


class Pool:
    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self._nodes = _nodes.Nodes(settings)
        # A deque's ends are atomic. A lock could deadlock when the garbage collector finishes an
        # abandoned export in the middle of another call.
        self._idle: deque[tuple[int, Connection]] = deque()
        self._closed = self._retired = False
        self.map_serial = 0  # The last that a connection has had.

    def close(self) -> None:
        self._closed = True
        self._close_idle()

    def retire(self) -> None:
        """Keep no connection from now on. Another thread may still be about to make a call."""
        self._retired = True
        self._close_idle()

    def _close_idle(self) -> None:
        while connection := self._pop():
            connection.close()

    @contextmanager
    def call(self, request: pb.Request, result: str, timeout: float, *,
             stream: bool = False) -> Iterator[tuple[Connection, pb.Response]]:
        """Make a request, on another node if that is safe, and lend the connection for more."""
        retries_left = len(self.settings.servers) if len(self.settings.servers) > 1 else 0
        while True:
            has_response = False
            connection = self._take()
            try:
                with self._lend(connection, stream):
                    response = connection.call(request, result, timeout)
                    has_response = True
                    yield connection, response
                return
            except (TransportError, UnavailableError) as failure:
                if has_response or retries_left == 0 or not _nodes.may_repeat(request, failure):
                    raise
                retries_left -= 1

    @contextmanager
    def _lend(self, connection: Connection, stream: bool) -> Iterator[None]:
        keep = False
        try:
            yield
            keep = True
        except (TransportError, UnavailableError):
            if len(self.settings.servers) > 1:
                self._nodes.give_up(connection.server)
                self._close_idle()
            raise
        except RefusedError:
            # In a stream, the refusal may be of another call, made by the caller's iterator.
            # Closing is what makes the server drop the stream.
            keep = not stream
            raise
        finally:
            self.map_serial, connection.map_serial = connection.map_serial or self.map_serial, 0
            if keep:
                self._idle.append((os.getpid(), connection))
            else:
                connection.close()
            if self._closed or self._retired:
                self._close_idle()

    def _take(self) -> Connection:
        if self._closed:
            raise ValueError("the client is closed")
        while connection := self._pop():
            if connection.is_reusable():
                return connection
            connection.close()
        return self._nodes.connect()

    def _pop(self) -> Connection | None:
        while True:
            try:
                owner, connection = self._idle.pop()
            except IndexError:
                return None
            if owner == os.getpid():
                return connection
            connection.close()  # After a fork, the parent goes on using it.
