"""Clusters of several shards on loopback."""
import binascii
import itertools
import json
import re
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import numpy as np
import pytest

from harness import rankctl
from wire import Wire, build, frame

SLOTS = 16384


def slot_of(name):
    tag = re.match(rb"[^{]*\{([^}]+)\}", name)
    return binascii.crc_hqx(tag[1] if tag else name, 0) % SLOTS


def add_shard(cluster, name, count=1, *options):
    nodes = [cluster.add("--shard", name, *options).start() for _ in range(count)]
    for node in nodes:
        node.shard = name
    cluster.settle()
    return nodes


def start_shards(cluster, *options, names="abc"):
    """One node for each, and each with its share."""
    nodes = [add_shard(cluster, name, 1, *options)[0] for name in names]
    nodes[0].run("cluster", "rebalance")
    return nodes


def map_of(node):
    return Wire(node).ok(cluster_map={})


def owners_of(node):
    """The shard of each slot."""
    found = map_of(node)
    names = [shard.name for shard in found.shards]
    return [names[owner] for owner in found.owners]


def names_in(node, shard=None, prefix=b"v"):
    """Any number of names that the shard owns, by default the node's."""
    owners = owners_of(node)
    names = (b"%s%d" % (prefix, number) for number in itertools.count())
    return (name for name in names if owners[slot_of(name)] == (shard or node.shard))


def name_in_slots(first, end):
    return next(name for name in (b"v%d" % number for number in itertools.count())
                if first <= slot_of(name) < end)


def held_by(node):
    """The names in its shard's store, be they owned or copies."""
    wire, names = Wire(node), []
    while True:
        page = wire.ok(list={"after": names[-1] if names else b""}, shard=node.shard.encode())
        names += [item.name for item in page.items]
        if not page.more:
            return names


def assert_each_is_where_it_belongs(nodes, names):
    owners = owners_of(nodes[0])
    for node in nodes:
        assert held_by(node) == sorted(name for name in names
                                       if owners[slot_of(name)] == node.shard)


def build_small(node, names):
    """The i-th has a one at i."""
    wire = Wire(node)
    for first in range(0, len(names), 200):
        numbered = list(enumerate(names[first:first + 200], first))
        wire.send(b"".join(frame(**build(name, {"length": at + 1, "positions": [at]}))
                           for at, name in numbered))
        assert all(wire.receive().summary.ones == 1 for _ in numbered)


@contextmanager
def slots_keep_moving(cluster, node):
    """Adds a shard, gives it its share and drains it, again and again."""
    stop = threading.Event()

    def move():
        for number in itertools.count():
            extra = cluster.add("--shard", f"extra{number}").start().ready()
            node.run("cluster", "rebalance")
            node.run("cluster", "drain", f"extra{number}")
            extra.stop()
            node.run("cluster", "forget", extra.address)
            if stop.is_set():
                return

    with ThreadPoolExecutor(1) as pool:
        moving = pool.submit(move)
        try:
            yield
        finally:
            stop.set()
    moving.result()


def fill_with_all_kinds(node, rng):
    node.put("dense", rng.random(5_000_001) < 0.5)
    node.put("fast", rng.random(300_000) < 0.3, "--layout", "fast", "--expect", 2**28)
    node.put("trees", np.arange(3_000_000) % 9001 == 7, "--depth", 4)
    node.put("empty", np.zeros(0, bool))
    node.run("set", "far", 5, 2**61, "--as-set")
    node.run("set", "é" * 1000, 5, "--as-set")
    node.run("expire", "fast", 10**6)
    build_small(node, [b"small%d" % number for number in range(40)])


def contents(*server):
    """All that a move or a restore must keep. An expiry may be late by the time that took."""
    def facts(name):
        stat = json.loads(rankctl(*server, "--json", "stat", name).stdout)
        return (rankctl(*server, "export", name, "-", "--format", "roaring64").stdout,
                *(stat[key] for key in ("length", "layout", "block_bits", "depth")),
                pytest.approx(stat["expires_at_ms"] or 0, abs=60_000))

    return {name: facts(name) for name in rankctl(*server, "list").stdout.decode().split()}
