"""rankd, a persistent rank and select service for bitvectors: its client, and stores in process."""

from ._bitmap import Bitmap
from ._client import Client
from ._errors import (
    AuthError, ConflictError, CrossShardError, DamagedError, DeadlineError, DeniedError, Error,
    ExistsError, FullError, InvalidError, LimitError, MalformedError, MovedError, NotFoundError,
    ProtocolError, RangeError, RefusedError, SystemFailureError, TransportError, UnavailableError,
    UnsupportedError,
)
from ._errors import TimeoutError  # noqa: F401 (not in __all__, where it would hide the built-in)
from ._pieces import Packed, Positions, Runs
from ._results import Compacted, Encoding, Entry, Info, Outcome, Stat, Summary
from ._store import Store
from ._store import open  # noqa: F401 (likewise)
from ._vector import Vector

__version__ = "1.1.0"

__all__ = [
    "Client", "Store", "Vector", "Bitmap",
    "Packed", "Positions", "Runs",
    "Compacted", "Encoding", "Entry", "Info", "Outcome", "Stat", "Summary",
    "Error", "TransportError", "DeadlineError", "ProtocolError", "RefusedError",
    "AuthError", "ConflictError", "DamagedError", "DeniedError", "ExistsError", "FullError",
    "InvalidError", "LimitError", "MalformedError", "NotFoundError", "RangeError",
    "CrossShardError", "MovedError", "SystemFailureError", "UnavailableError", "UnsupportedError",
]
