"""Chooses among the addresses of a cluster's nodes, and knows what may be asked of a second."""

import errno
import socket
import time
from contextlib import closing
from dataclasses import dataclass

from . import _pb as pb
from ._connection import Connection
from ._errors import (
    AuthError, DeadlineError, Error, TransportError, UnavailableError, UnsupportedError,
)
from ._settings import Server, Settings

_GREETING_SECONDS = 1.5  # For a node to show that it runs.
_SILENCE_SECONDS_MIN, _SILENCE_SECONDS_MAX = 5, 30
_NO_ROUTE = errno.EHOSTUNREACH, errno.ENETUNREACH
_READS = {"query", "ping", "stat", "list", "export_vector", "export_range", "backup", "verify",
          "info", "ones", "positions", "cluster_map"}


def may_repeat(request: pb.Request, failure: Error) -> bool:
    """Whether sending the first request of a call again cannot make a write happen twice."""
    if isinstance(failure, UnavailableError):
        return True
    # An upload's first chunk changes nothing that anyone sees, unless it is the last too.
    opens_upload = request.build.more or request.append.more
    is_harmless = opens_upload or request.WhichOneof("command") in _READS
    return is_harmless and type(failure) is TransportError


@dataclass
class _Silence:
    """A node that has not answered a greeting is tried last for a time, its *silence*.

    Each is twice as long as the one before. They start short, since meanwhile another node's
    refusal stands.
    """

    span: float = 0
    until: float = 0

    def holds(self) -> bool:
        return time.monotonic() < self.until

    def note_greeting(self, failure: Error | None) -> None:
        if not isinstance(failure, DeadlineError):
            self.span = self.until = 0
        elif not self.holds():  # One stall can fail the greetings of several threads or attempts.
            self.span = min(max(2 * self.span, _SILENCE_SECONDS_MIN), _SILENCE_SECONDS_MAX)
            self.until = time.monotonic() + self.span


class Nodes:
    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._first = 0
        self._silences = {server: _Silence() for server in settings.servers}

    def give_up(self, server: Server) -> None:
        self._first = self._settings.servers.index(server) + 1

    def connect(self) -> Connection:
        """Take the next node that is ready, or else the next that answers at all."""
        settings = self._settings
        if len(settings.servers) == 1:
            return Connection(settings, settings.servers[0], settings.timeout)
        first = self._first
        in_turn = settings.servers[first:] + settings.servers[:first]
        answering = []
        for server in sorted(in_turn, key=lambda each: self._silences[each].holds()):
            try:
                return self._greet(server, wants_ready=not settings.stale)
            except AuthError:
                raise
            except UnavailableError:
                answering.append(server)
            except Error as error:
                failure = error
        if answering:
            return self._greet(answering[0], wants_ready=False)
        raise type(failure)(f"no server can be used: {failure}")

    def _greet(self, server: Server, wants_ready: bool) -> Connection:
        try:
            connection = self._open_and_ask(server, wants_ready)
        except Error as error:
            self._silences[server].note_greeting(error)
            raise
        self._silences[server].note_greeting(None)
        self._first = self._settings.servers.index(server)
        return connection

    def _open_and_ask(self, server: Server, wants_ready: bool) -> Connection:
        """Any reply also shows that the node has taken the connection, so it will say goodbye."""
        timeout = min(self._settings.timeout, _GREETING_SECONDS)
        connection = Connection(self._settings, server, timeout)
        try:
            request = pb.Request(ready=pb.Empty()) if wants_ready else pb.Request(ping=pb.Empty())
            connection.call(request, "done", timeout)
        except UnsupportedError:
            pass
        except BaseException:
            connection.close()
            raise
        connection.still_runs = self._still_runs
        return connection

    def _still_runs(self, server: Server, deadline: float) -> bool:
        """A node that is stopping refuses connections, and still answers what it has taken."""
        if time.monotonic() + _GREETING_SECONDS >= deadline:
            return True
        try:
            with closing(Connection(self._settings, server, _GREETING_SECONDS)) as probe:
                probe.call(pb.Request(ping=pb.Empty()), "done", _GREETING_SECONDS)
        except Error as error:
            cause = error.__cause__
            is_unreachable = isinstance(cause, socket.gaierror) or (
                isinstance(cause, OSError) and cause.errno in _NO_ROUTE)
            return not is_unreachable and not isinstance(error, DeadlineError)
        return True
