"""librankd_store through ctypes: finding it, and the types and calls of its header."""

import ctypes
import functools
import os
import shutil
from collections.abc import Iterator
from ctypes import (
    CFUNCTYPE, POINTER, Structure, c_bool, c_char, c_char_p, c_double, c_int, c_size_t, c_uint32,
    c_uint64, c_void_p,
)
from pathlib import Path
from typing import Any

from ._errors import Error, SystemFailureError, TimeoutError, UnsupportedError, refusal

NONE = 2**64 - 1
READ, WRITE, CREATE = range(3)
STOPPED = 200
_TIMEOUT, _NO_MEMORY = 101, 104  # Statuses that are no error codes of the protocol.

_FILE = "librankd_store.so.1"
_FAILURES: dict[int, type[Error]] = {_TIMEOUT: TimeoutError, _NO_MEMORY: SystemFailureError}


def _struct(**fields: Any) -> Any:
    return type("Struct", (Structure,), {"_fields_": list(fields.items())})


Options = _struct(size=c_size_t, max_bytes=c_uint64, cache_bytes=c_uint64, timeout_ms=c_uint32)
BuildOptions = _struct(size=c_size_t, layout=c_int, depth=c_uint32, delta=c_double,
                       expect=c_uint64, replace=c_bool)
Summary = _struct(length=c_uint64, ones=c_uint64)
Change = _struct(name=c_char_p, kind=c_int, is_range=c_bool, start=c_uint64, end=c_uint64,
                 positions=c_void_p, count=c_size_t, changed=c_void_p, changed_count=c_size_t,
                 summary=Summary)
Term = _struct(kind=c_int, name=c_char_p)
Expression = _struct(terms=POINTER(Term), count=c_size_t)
Chunk = _struct(vector=Summary, start=c_uint64, length=c_uint64, bits=c_void_p, runs=c_void_p,
                run_count=c_size_t)
Item = _struct(name=c_char_p, summary=Summary, damaged=c_bool, expires_at_ms=c_uint64)
Encoding = _struct(name=c_char * 32, blocks=c_uint64, bytes=c_uint64)
Stat = _struct(length=c_uint64, ones=c_uint64, layout=c_int, block_bits=c_uint32, depth=c_uint32,
               stored_bytes=c_uint64, encodings=POINTER(Encoding), encoding_count=c_size_t,
               pending_flips=c_uint64, expires_at_ms=c_uint64)
Info = _struct(version=c_char * 32, kernel=c_char * 32, format_version=c_uint32, threads=c_uint32,
               uptime_seconds=c_uint64, connections=c_uint64, requests=c_uint64, vectors=c_uint64,
               file_bytes=c_uint64, used_bytes=c_uint64, max_bytes=c_uint64)

TakeArray = CFUNCTYPE(c_bool, c_void_p, c_void_p, c_size_t)
TakeChunk = CFUNCTYPE(c_bool, c_void_p, POINTER(Chunk))
TakeItem = CFUNCTYPE(c_bool, c_void_p, POINTER(Item))

# Each letter is an argument: a pointer, a text, an int, a 64-bit number or a bool.
# All give a status.
_TYPES = {"p": c_void_p, "t": c_char_p, "i": c_int, "n": c_uint64, "b": c_bool}
_CALLS = {
    "store_open": "tipp", "store_snapshot": "pp", "store_query": "ptipnp", "store_ones": "ppnnnp",
    "store_positions": "ppnnnnpp", "store_export_range": "ptnnpp", "store_backup": "ppp",
    "store_list": "ptpp", "store_stat": "ptp", "store_info": "pp", "store_verify": "pt",
    "store_upload_begin_build": "ptpp", "store_upload_begin_append": "ptpp",
    "store_upload_bits": "ppn", "store_upload_run": "pbn", "store_upload_ones": "ppn",
    "store_upload_chunk": "pp", "store_upload_commit": "pp", "store_change": "ppn",
    "store_derive": "ptpp", "store_combine": "pitpnp", "store_rename": "pttbp",
    "store_delete": "ptp", "store_delete_many": "ppnp", "store_delete_prefix": "ptp",
    "store_expire": "ptnp", "store_compact": "ppp", "vector_open": "ptp", "vector_query": "pipnp",
}
_OTHER_CALLS: dict[str, tuple[str, Any]] = {
    "store_error": ("", c_char_p), "store_close": ("p", None), "store_as_sets": ("p", c_void_p),
    "store_upload_abort": ("p", None), "vector_close": ("p", None),
    "vector_summary": ("p", Summary), "vector_rank": ("pn", c_uint64),
    "vector_select": ("pn", c_uint64),
}


def _places() -> Iterator[str]:
    if chosen := os.environ.get("RANKD_STORE_LIBRARY"):
        yield chosen
        return
    yield str(Path(__file__).with_name(_FILE))
    yield _FILE
    if program := shutil.which("rankctl"):
        beside = Path(program).resolve().parent
        yield from (str(beside / folder / _FILE) for folder in ("client", "../lib"))


@functools.cache
def library() -> Any:
    failures = []
    for place in _places():
        try:
            return _declare(ctypes.CDLL(place))
        except OSError as error:
            failures.append(str(error))
    raise UnsupportedError(f"rankd.open needs {_FILE}: install rankd, or name the file in "
                           f"RANKD_STORE_LIBRARY ({'; '.join(failures)})")


def _declare(loaded: ctypes.CDLL) -> ctypes.CDLL:
    calls = {name: (letters, c_int) for name, letters in _CALLS.items()} | _OTHER_CALLS
    for name, (letters, result) in calls.items():
        function = getattr(loaded, "rankd_" + name)
        function.argtypes = [_TYPES[letter] for letter in letters]
        function.restype = result
    return loaded


def check(status: int) -> None:
    if status != 0:
        message = library().rankd_store_error().decode()
        raise _FAILURES[status](message) if status in _FAILURES else refusal(status, message)


def text(name: bytes) -> bytes:
    """C would end it at a zero byte, so that gets another which no name may have either."""
    return name.replace(b"\0", b"\1")
