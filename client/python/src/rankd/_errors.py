"""The exceptions."""

from . import _pb as pb


class Error(Exception):
    """The base of all of this package's exceptions."""


class TransportError(Error):
    """No usable response came, so a write may or may not have happened."""


class DeadlineError(TransportError):
    """The timeout passed."""


class ProtocolError(TransportError):
    """The server broke the protocol."""


class RefusedError(Error):
    """The request was refused and changed nothing. Raised as such for an unknown error code."""


class InvalidError(RefusedError):
    """A name or an option is not valid."""


class NotFoundError(RefusedError):
    """No vector has the name."""


class ExistsError(RefusedError):
    """The name is taken."""


class RangeError(RefusedError):
    """A position, count or length is out of range."""


class ConflictError(RefusedError):
    """An append's `at` is not the vector's length, or another process has the store's lock."""


class LimitError(RefusedError):
    """One of the server's limits is reached."""


class FullError(RefusedError):
    """The disk is full, or the store has reached its greatest size."""


class DamagedError(RefusedError):
    """Stored data fails its checks."""


class SystemFailureError(RefusedError):
    """The server's memory or disk failed."""


class AuthError(RefusedError):
    """The token is missing or wrong, or the server wants TLS."""


class DeniedError(RefusedError):
    """The token, the store or the snapshot only allows reading."""


class UnsupportedError(RefusedError):
    """The server does not know the command or the option."""


class MalformedError(RefusedError):
    """The server could not parse the request."""


class UnavailableError(RefusedError):
    """The cluster cannot serve this now."""


class CrossShardError(RefusedError):
    """The names are in several shards of a cluster, and would have to be in one."""


class MovedError(RefusedError):
    """The map of shards has changed. The calls of this package handle that themselves."""


class TimeoutError(RefusedError, DeadlineError):
    """The server gave the request up at its timeout, so it is known to have changed nothing."""


_BY_CODE: dict[int, type[RefusedError]] = {
    pb.Error.INVALID: InvalidError,
    pb.Error.NOT_FOUND: NotFoundError,
    pb.Error.EXISTS: ExistsError,
    pb.Error.RANGE: RangeError,
    pb.Error.CONFLICT: ConflictError,
    pb.Error.LIMIT: LimitError,
    pb.Error.FULL: FullError,
    pb.Error.DAMAGED: DamagedError,
    pb.Error.SYSTEM: SystemFailureError,
    pb.Error.AUTH: AuthError,
    pb.Error.DENIED: DeniedError,
    pb.Error.UNSUPPORTED: UnsupportedError,
    pb.Error.MALFORMED: MalformedError,
    pb.Error.TIMEOUT: TimeoutError,
    pb.Error.UNAVAILABLE: UnavailableError,
    pb.Error.MOVED: MovedError,
    pb.Error.CROSS_SHARD: CrossShardError,
}


def refusal(code: int, message: str) -> RefusedError:
    return _BY_CODE.get(code, RefusedError)(message)
