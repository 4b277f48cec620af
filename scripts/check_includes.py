#!/usr/bin/python3
"""Checks that includes point one way: each room uses only what it may, and there is no cycle.

A room is a folder, or a module that stands alone. A module is a .c file with its header.
"""
import graphlib
import re
import sys
from collections.abc import Iterator
from pathlib import Path

STORAGE_PARTS = ["storage/base/", "storage/codec/", "storage/db/"]
SERVER_BASE = ["storage/store.h", "server/log.h", "server/counters.h"]
FORMAT_BASE = [f"client/formats/{part}"
               for part in "io/ account.h format.h match.h points.h reading.h sorter.h".split()]
PROTOBUF = ["proto/frame.h", "proto/normal.h", "proto/quick.h", "rankd.pb-c.h", "protobuf-c/"]

# What a file may include beside its own room, by the first of these that its path starts with.
ROOMS: dict[str, list[str]] = {
    "storage/base/": [],
    "storage/codec/": ["storage/base/bits.h"],
    "storage/db/": ["storage/base/", "storage/codec/block.h", "lmdb.h"],
    "storage/read/": STORAGE_PARTS,
    "storage/write/": [*STORAGE_PARTS, "storage/read/"],
    "storage/store.h": ["storage/base/"],
    "storage/": [],
    "proto/": PROTOBUF,
    "server/log.": [],
    "server/counters.": ["storage/store.h"],
    "server/session/": [*SERVER_BASE, "proto/buffer.h", "proto/token_file.h"],
    "server/protobuf/": ["storage/store.h", "server/session/protocol.h", *PROTOBUF],
    "server/net/": [*SERVER_BASE, "server/session/", "proto/address.h", "proto/channel.h"],
    "server/": ["storage/store.h", "proto/address.h", "proto/descriptors.h"],
    "include/": [],
    "client/lib/": [*PROTOBUF, "client/bitspan.h", "proto/", "rankd/"],
    "client/formats/io/": [],
    "client/formats/text/": FORMAT_BASE,
    "client/formats/binary/": [*FORMAT_BASE, "client/bitspan.h"],
    "client/formats/": ["client/bitspan.h", "rankd/"],
    "client/cli/": ["client/formats/", "proto/descriptors.h", "rankd/"],
    "client/": [],
}

# Headers that only their own folder may include, whatever the table says.
PRIVATE = ["storage/db/calls.h", "server/protobuf/decode.h", "server/protobuf/encode.h"]


def includes(path: Path) -> list[str]:
    """The project's own headers, and those of LMDB and protobuf-c."""
    found = re.findall(r'^#include (?:"(.+)"|<(lmdb\.h|protobuf-c/.+)>)', path.read_text(), re.M)
    return [own or library for own, library in found]


def trespasses(path: str, included: str) -> bool:
    room = next(room for room in ROOMS if path.startswith(room))
    if included in PRIVATE:
        return Path(included).parent != Path(path).parent
    return not included.startswith((room, *ROOMS[room]))


def problems(root: Path) -> Iterator[str]:
    uses: dict[str, set[str]] = {}
    for top in "storage", "proto", "server", "include", "client":
        for file in sorted((root / top).rglob("*.[ch]")):
            path = str(file.relative_to(root))
            for included in includes(file):
                if trespasses(path, included):
                    yield f"{path} may not include {included}"
                if included[:-2] != path[:-2]:
                    uses.setdefault(path[:-2], set()).add(included[:-2])
    try:
        graphlib.TopologicalSorter(uses).prepare()
    except graphlib.CycleError as cycle:
        yield "these include each other in a cycle: " + ", ".join(cycle.args[1])


if __name__ == "__main__":
    found = list(problems(Path(sys.argv[1]) if sys.argv[1:] else Path(__file__).parents[1]))
    sys.exit("\n".join(found) if found else 0)
