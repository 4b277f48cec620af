"""What the calls return. These are not tuples, so that later versions can add fields."""

from dataclasses import dataclass

from ._values import IntArray


@dataclass(frozen=True)
class Summary:
    """A vector after a write, or before its deletion."""

    length: int
    ones: int


@dataclass(frozen=True, eq=False)
class Outcome:
    """A vector after one change, and if that was asked for, the positions that did change."""

    length: int
    ones: int
    changed: "IntArray | None"


@dataclass(frozen=True)
class Compacted:
    """The size of the data file."""

    bytes_before: int
    bytes_after: int


@dataclass(frozen=True)
class Entry:
    """A listed vector. If it is damaged, only its name means anything."""

    name: str
    length: int
    ones: int
    damaged: bool
    expires_at: float | None = None  # As time.time() counts.


@dataclass(frozen=True)
class Encoding:
    """The share of a vector that is stored in one encoding."""

    blocks: int
    bytes: int


@dataclass(frozen=True)
class Stat:
    """A vector's size and how it is stored."""

    length: int
    ones: int
    layout: str
    block_bits: int
    depth: int
    stored_bytes: int
    encodings: dict[str, Encoding]
    pending_flips: int = 0
    expires_at: float | None = None


@dataclass(frozen=True)
class Info:
    """The server's version, load and size."""

    version: str
    format_version: int
    kernel: str
    threads: int
    uptime_seconds: int
    connections: int
    requests: int
    vectors: int
    file_bytes: int
    used_bytes: int
    max_bytes: int
