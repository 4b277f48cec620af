"""One socket: frames, deadlines, and the match of responses to requests."""

import math
import socket
import ssl
import struct
import time
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import TypeVar

from google.protobuf.message import DecodeError

from . import _pb as pb
from ._errors import AuthError, DeadlineError, LimitError, ProtocolError, TransportError, refusal
from ._settings import Server, Settings

_MAX_FRAME = 16 << 20
_SILENCE_SECONDS = 1  # Before each check whether the server still runs.

_Result = TypeVar("_Result")


def _connect(server: Server, timeout: float) -> socket.socket:
    if not server.socket_path:
        return socket.create_connection((server.host, server.port), timeout)
    local = socket.socket(socket.AF_UNIX)
    try:
        local.settimeout(timeout)
        local.connect(server.socket_path)
    except BaseException:
        local.close()
        raise
    return local


class Connection:
    def __init__(self, settings: Settings, server: Server, timeout: float) -> None:
        self.server = server
        # If set, it is asked whether a server that is silent still runs, by that deadline.
        self.still_runs: Callable[[Server, float], bool] | None = None
        self._address = server.text
        self._stale = settings.stale
        # Unless 0, a response has said that the map of shards with this number knows a shorter way.
        self.map_serial = 0
        self._last_id = 0
        self._unanswered: deque[int] = deque()
        # False from the first byte of a frame to its last, so that an interruption leaves it so.
        self._sound = True
        with self._socket_errors(timeout):
            self._socket = _connect(server, timeout)
        try:
            with self._socket_errors(timeout):
                if not server.socket_path:
                    self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                self._reset_on_close(True)  # Also if the process is killed.
                if settings.tls and not server.socket_path:
                    self._socket = settings.tls.wrap_socket(self._socket,
                                                            server_hostname=server.host)
            if settings.token:
                request = pb.Request(authenticate=pb.Authenticate(token=settings.token))
                self.call(request, "done", timeout)
        except BaseException:
            self.close()
            raise

    def close(self) -> None:
        self._sound = False
        with suppress(OSError):
            self._reset_on_close(bool(self._unanswered))
        self._socket.close()

    def _reset_on_close(self, resets: bool) -> None:
        """A server takes an orderly close for the end of the requests, and goes on with them."""
        self._socket.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", resets, 0))

    @property
    def unanswered(self) -> int:
        return len(self._unanswered)

    def is_reusable(self) -> bool:
        """Whether all is answered, and the server has neither closed nor said anything since."""
        if not self._sound or self._unanswered:
            return False
        try:
            self._socket.setblocking(False)
            self._socket.recv(1)
        except (BlockingIOError, ssl.SSLWantReadError):
            return True
        except OSError:
            pass
        return False

    def call(self, request: pb.Request, result: str, timeout: float) -> pb.Response:
        # A query is bounded, and quicker to read without one. An upload has many requests.
        if request.WhichOneof("command") not in ("query", "build", "append"):
            request.timeout_ms = math.ceil(1000 * timeout)
        self.send(request, timeout)
        return self.receive(result, timeout)

    def send(self, request: pb.Request, timeout: float) -> None:
        self._last_id += 1
        request.id = self._last_id
        request.stale |= self._stale
        body = request.SerializeToString()
        if len(body) > _MAX_FRAME:
            raise LimitError(f"a request has at most {_MAX_FRAME} bytes, not {len(body)}")
        self._sound = False
        self._unanswered.append(request.id)
        rest = memoryview(len(body).to_bytes(4, "big") + body)
        deadline = time.monotonic() + timeout
        with self._socket_errors(timeout):
            try:
                while rest:
                    rest = rest[self._await(lambda: self._socket.send(rest), deadline):]
            except (ConnectionError, ssl.SSLError):
                # A server that hangs up says why first, and that tells more than a broken pipe.
                while self._unanswered:
                    self._next_response(deadline)
                raise
        self._sound = True

    def receive(self, result: str, timeout: float) -> pb.Response:
        """Return the oldest request's response, in which the field `result` must be set."""
        with self._socket_errors(timeout):
            response = self._next_response(time.monotonic() + timeout)
        found = response.WhichOneof("result")
        if found != result:
            self._sound = False
            raise ProtocolError(f"{self._address} answered with {found} instead of {result}")
        return response

    def _next_response(self, deadline: float) -> pb.Response:
        was_sound, self._sound = self._sound, False
        size = int.from_bytes(self._read(4, deadline), "big")
        if size > _MAX_FRAME:
            raise ProtocolError(f"{self._address} sent a frame of {size} bytes; is it rankd?")
        try:
            response: pb.Response = pb.Response.FromString(self._read(size, deadline))
        except (DecodeError, UnicodeDecodeError):
            raise ProtocolError(f"{self._address} sent a frame that is not a response") from None
        self.map_serial = response.map_serial or self.map_serial
        error = (refusal(response.error.code, response.error.message)
                 if response.HasField("error") else None)
        if error and (response.id == 0 or isinstance(error, (AuthError, DeadlineError))):
            raise error  # The server closes the connection after these.
        if response.id != self._unanswered.popleft():
            raise ProtocolError(f"{self._address} answered request {response.id} out of turn")
        if response.HasField("in_doubt"):
            raise TransportError(response.in_doubt.message)
        self._sound = was_sound
        if error:
            raise error
        return response

    def _read(self, size: int, deadline: float) -> bytes:
        parts = []
        while size:
            part = self._await(lambda: self._socket.recv(min(size, 1 << 20)), deadline)
            if not part:
                raise TransportError(f"{self._address} closed the connection")
            parts.append(part)
            size -= len(part)
        return b"".join(parts)

    def _await(self, move: Callable[[], _Result], deadline: float) -> _Result:
        # One deadline for a whole frame, or a server that drips bytes could hold a call for ever.
        while (left := deadline - time.monotonic()) > 0:
            if not self.still_runs or left <= _SILENCE_SECONDS:
                self._socket.settimeout(left)
                return move()
            self._socket.settimeout(_SILENCE_SECONDS)
            with suppress(TimeoutError):
                return move()
            if not self.still_runs(self.server, deadline):
                with suppress(TimeoutError):
                    self._socket.settimeout(0.001)
                    return move()
                raise TransportError(f"{self._address} has stopped answering")
        raise TimeoutError

    @contextmanager
    def _socket_errors(self, timeout: float) -> Iterator[None]:
        try:
            yield
        except TimeoutError:
            raise DeadlineError(f"{self._address} did not respond within {timeout:g} s") from None
        except OSError as error:
            raise TransportError(f"the connection to {self._address} failed: {error}") from error
