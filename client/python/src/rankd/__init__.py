"""The client of rankd, a persistent rank and select service for bitvectors."""

from ._client import Client
from ._errors import (
    AuthError, ConflictError, DamagedError, DeadlineError, DeniedError, Error, ExistsError,
    FullError, InvalidError, LimitError, MalformedError, NotFoundError, ProtocolError, RangeError,
    RefusedError, SystemFailureError, TransportError, UnsupportedError,
)
from ._errors import TimeoutError  # noqa: F401 (not in __all__, where it would hide the built-in)
from ._pieces import Packed, Positions, Runs
from ._results import Encoding, Entry, Info, Stat, Summary

__version__ = "1.0.0"

__all__ = [
    "Client",
    "Packed", "Positions", "Runs",
    "Encoding", "Entry", "Info", "Stat", "Summary",
    "Error", "TransportError", "DeadlineError", "ProtocolError", "RefusedError",
    "AuthError", "ConflictError", "DamagedError", "DeniedError", "ExistsError", "FullError",
    "InvalidError", "LimitError", "MalformedError", "NotFoundError", "RangeError",
    "SystemFailureError", "UnsupportedError",
]
