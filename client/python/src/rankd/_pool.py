"""Lends connections.

The server allows one upload and one download on a connection. With a connection of its own for
each call, streams can nest and threads can share a client.
"""

import os
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager

from ._connection import Connection
from ._errors import RefusedError
from ._settings import Settings


class Pool:
    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        # A deque's ends are atomic. A lock could deadlock when the garbage collector finishes an
        # abandoned export in the middle of another call.
        self._idle: deque[tuple[int, Connection]] = deque()
        self._closed = False

    def close(self) -> None:
        self._closed = True
        while connection := self._pop():
            connection.close()

    @contextmanager
    def borrow(self, *, stream: bool = False) -> Iterator[Connection]:
        connection = self._take()
        keep = False
        try:
            yield connection
            keep = True
        except RefusedError:
            # In a stream, the refusal may be of another call, made by the caller's iterator.
            # Closing is what makes the server drop the stream.
            keep = not stream
            raise
        finally:
            if keep:
                self._idle.append((os.getpid(), connection))
            else:
                connection.close()
            if self._closed:
                self.close()

    def _take(self) -> Connection:
        if self._closed:
            raise ValueError("the client is closed")
        while connection := self._pop():
            if connection.is_reusable():
                return connection
            connection.close()
        return Connection(self.settings)

    def _pop(self) -> Connection | None:
        while True:
            try:
                owner, connection = self._idle.pop()
            except IndexError:
                return None
            if owner == os.getpid():
                return connection
            connection.close()  # After a fork, the parent goes on using it.
