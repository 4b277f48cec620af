"""One socket: frames, deadlines, and the match of responses to requests."""

import math
import socket
import ssl
import struct
import time
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from google.protobuf.message import DecodeError

from . import _pb as pb
from ._errors import AuthError, DeadlineError, LimitError, ProtocolError, TransportError, refusal
from ._settings import Settings

_MAX_FRAME = 16 << 20


class Connection:
    def __init__(self, settings: Settings) -> None:
        self._server = settings.server
        self._last_id = 0
        self._unanswered: deque[int] = deque()
        # False from the first byte of a frame to its last, so that an interruption leaves it so.
        self._sound = True
        with self._socket_errors(settings.timeout):
            self._socket = socket.create_connection((settings.host, settings.port),
                                                    settings.timeout)
        try:
            with self._socket_errors(settings.timeout):
                self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                self._reset_on_close(True)  # Also if the process is killed.
                if settings.tls:
                    self._socket = settings.tls.wrap_socket(self._socket,
                                                            server_hostname=settings.host)
            if settings.token:
                request = pb.Request(authenticate=pb.Authenticate(token=settings.token))
                self.call(request, "done", settings.timeout)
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
        if not request.HasField("query"):  # A query is bounded, and quicker to read without one.
            request.timeout_ms = math.ceil(1000 * timeout)
        self.send(request, timeout)
        return self.receive(result, timeout)

    def send(self, request: pb.Request, timeout: float) -> None:
        self._last_id += 1
        request.id = self._last_id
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
                    self._wait_until(deadline)
                    rest = rest[self._socket.send(rest):]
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
            raise ProtocolError(f"{self._server} answered with {found} instead of {result}")
        return response

    def _next_response(self, deadline: float) -> pb.Response:
        was_sound, self._sound = self._sound, False
        size = int.from_bytes(self._read(4, deadline), "big")
        if size > _MAX_FRAME:
            raise ProtocolError(f"{self._server} sent a frame of {size} bytes; is it rankd?")
        try:
            response: pb.Response = pb.Response.FromString(self._read(size, deadline))
        except (DecodeError, UnicodeDecodeError):
            raise ProtocolError(f"{self._server} sent a frame that is not a response") from None
        error = refusal(response.error) if response.HasField("error") else None
        if error and (response.id == 0 or isinstance(error, (AuthError, DeadlineError))):
            raise error  # The server closes the connection after these.
        if response.id != self._unanswered.popleft():
            raise ProtocolError(f"{self._server} answered request {response.id} out of turn")
        self._sound = was_sound
        if error:
            raise error
        return response

    def _read(self, size: int, deadline: float) -> bytes:
        parts = []
        while size:
            self._wait_until(deadline)
            part = self._socket.recv(min(size, 1 << 20))
            if not part:
                raise TransportError(f"{self._server} closed the connection")
            parts.append(part)
            size -= len(part)
        return b"".join(parts)

    def _wait_until(self, deadline: float) -> None:
        # One deadline for a whole frame, or a server that drips bytes could hold a call for ever.
        left = deadline - time.monotonic()
        if left <= 0:
            raise TimeoutError
        self._socket.settimeout(left)

    @contextmanager
    def _socket_errors(self, timeout: float) -> Iterator[None]:
        try:
            yield
        except TimeoutError:
            raise DeadlineError(f"{self._server} did not respond within {timeout:g} s") from None
        except OSError as error:
            raise TransportError(f"the connection to {self._server} failed: {error}") from error
