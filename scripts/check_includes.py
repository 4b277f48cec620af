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
CLUSTER_BASE = [*SERVER_BASE, "server/cluster/log/", "server/cluster/options.h", "server/coding/",
                "server/etcd/", "server/map/", "server/session/job.h", "server/session/mailbox.h",
                "server/session/replication.h", "storage/base/thread.h", "proto/text.h",
                "rankd/rankd.h"]
SHARDS_BASE = [*SERVER_BASE, "server/coding/", "server/map/", "storage/base/thread.h",
               "proto/text.h"]
FORMAT_BASE = [f"client/formats/{part}"
               for part in "io/ account.h format.h match.h points.h reading.h sorter.h".split()]
PROTOBUF = ["proto/frame.h", "proto/normal.h", "proto/quick.h", "rankd.pb-c.h", "protobuf-c/"]

# What a file may include beside its own room, by the first of these that its path starts with.
ROOMS: dict[str, list[str]] = {
    "storage/base/": [],
    "storage/codec/": ["storage/base/bits.h"],
    "storage/db/": ["storage/base/", "storage/codec/block.h", "lmdb.h"],
    "storage/view/": STORAGE_PARTS,
    "storage/expression/": [*STORAGE_PARTS, "storage/view/"],
    "storage/read/": [*STORAGE_PARTS, "storage/view/", "storage/expression/"],
    "storage/edit/": [*STORAGE_PARTS, "storage/view/"],
    "storage/write/": [*STORAGE_PARTS, "storage/view/", "storage/expression/", "storage/edit/",
                       "storage/read/export.h", "storage/read/runner.h"],
    "storage/store.h": ["storage/base/"],
    "storage/": [],
    "proto/": [*PROTOBUF, "rankd/", "storage/base/utf8.h"],
    "server/log.": [],
    "server/counters.": ["storage/store.h"],
    "server/coding/": ["storage/store.h", "proto/buffer.h", "proto/text.h"],
    "server/map/": ["storage/store.h", "server/coding/coder.h", "proto/buffer.h", "proto/text.h"],
    "server/session/": [*SERVER_BASE, "server/coding/", "server/map/", "proto/buffer.h",
                        "proto/text.h", "proto/token_file.h"],
    "server/protobuf/": ["storage/store.h", "server/coding/", "server/map/",
                         "server/session/protocol.h", *PROTOBUF],
    "server/resp/commands/": ["server/resp/call.h", "server/resp/keys.h", "proto/redis_names.h",
                              "rankd/"],
    "server/resp/": ["storage/store.h", "server/session/protocol.h", "server/session/service.h",
                     "proto/buffer.h", "proto/redis_names.h", "rankd/"],
    "server/etcd/": ["storage/store.h", "storage/base/thread.h", "proto/address.h",
                     "proto/buffer.h", "proto/channel.h", "etcd.pb-c.h", "protobuf-c/"],
    "server/cluster/log/": ["storage/store.h", "proto/buffer.h", "server/coding/",
                            "server/etcd/txn.h"],
    "server/cluster/node/": CLUSTER_BASE,
    "server/cluster/replica/": [*CLUSTER_BASE, "server/cluster/node/"],
    "server/cluster/": CLUSTER_BASE,
    "server/shards/links/": [*SHARDS_BASE, "server/cluster/node/node.h",
                             "server/cluster/node/peer.h", "server/session/mailbox.h",
                             "client/lib/forward.h", "rankd/rankd.h"],
    "server/shards/spanning/": ["server/shards/links/"],
    "server/shards/moves/": [*SHARDS_BASE, "server/cluster/node/guard.h",
                             "server/cluster/node/registry.h", "server/shards/links/",
                             "server/shards/spanning/"],
    "server/shards/": [*SHARDS_BASE, "server/cluster/", "server/session/mailbox.h",
                       "server/session/sharding.h"],
    "server/net/": [*SERVER_BASE, "server/session/", "proto/address.h", "proto/channel.h"],
    "server/": ["storage/store.h", "proto/address.h", "proto/descriptors.h"],
    "include/": ["rankd.h"],
    "client/common/": ["client/bitspan.h", "rankd/", "storage/base/chunk.h"],
    "client/embedded/": ["client/common/", "proto/descriptors.h", "proto/text.h", "rankd/",
                         "storage/store.h"],
    "client/lib/": [*PROTOBUF, "client/common/", "proto/", "rankd/", "storage/base/slot.h"],
    "client/formats/io/": [],
    "client/formats/text/": FORMAT_BASE,
    "client/formats/binary/": [*FORMAT_BASE, "client/bitspan.h"],
    "client/formats/": ["client/bitspan.h", "rankd/"],
    "client/cli/": ["client/formats/", "proto/address.h", "proto/descriptors.h",
                    "proto/redis_names.h", "proto/text.h", "rankd/"],
    "client/": [],
}

# Headers that only their own folder may include, whatever the table says.
PRIVATE = ["storage/db/calls.h", "storage/db/file.h",
           "server/protobuf/decode.h", "server/protobuf/encode.h"]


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
