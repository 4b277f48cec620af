"""What the calls return. These are not tuples, so that later versions can add fields."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Summary:
    """A vector after a write, or before its deletion."""

    length: int
    ones: int


@dataclass(frozen=True)
class Entry:
    """A listed vector. If it is damaged, only its name means anything."""

    name: str
    length: int
    ones: int
    damaged: bool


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
