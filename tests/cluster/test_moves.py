"""Rebalancing and draining, while clients work and nodes fail."""
import os
import subprocess
import threading
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from harness import DEADLINE, SANITIZED, wait_until
from resp import Resp
from shards import (SLOTS, add_shard, assert_each_is_where_it_belongs, build_small, contents,
                    fill_with_all_kinds, held_by, map_of, name_in_slots, owners_of, slot_of,
                    slots_keep_moving, start_shards)
from wire import Error, Wire, build, change, dense, frame, rank


def test_a_third_shard_gets_its_share_and_no_more_moves(cluster):
    nodes = start_shards(cluster, names="ab")
    names = [b"v%d" % number for number in range(3000)]
    build_small(nodes[0], sorted(names, key=slot_of))
    before = owners_of(nodes[0])
    nodes += add_shard(cluster, "c")
    assert nodes[1].json("cluster", "rebalance") == {"ok": True, "moved_slots": SLOTS // 3}
    after = owners_of(nodes[2])
    assert sorted(Counter(after).values()) == [5461, 5461, 5462]
    assert all(new in (old, "c") for old, new in zip(before, after))
    assert_each_is_where_it_belongs(nodes, names)
    assert all(900 < len(held_by(node)) < 1100 for node in nodes)
    assert nodes[0].json("cluster", "rebalance")["moved_slots"] == 0


def test_a_drain_keeps_every_vector_as_it_is_and_frees_the_space(cluster, rng):
    old = add_shard(cluster, "a", 2)
    empty = old[0].json("info")["used_bytes"]
    fill_with_all_kinds(old[0], rng)
    expected = contents("--server", old[0].address)
    assert "no other shard" in old[0].refused("cluster", "drain", "a")
    assert "no shard" in old[0].refused("cluster", "drain", "b")
    new = add_shard(cluster, "b", 2)
    old[1].run("cluster", "drain", "a")
    assert contents("--server", new[1].address) == expected and held_by(old[0]) == []
    wait_until(lambda: old[0].json("info")["used_bytes"] <= empty + 2**16)
    cluster.assert_equal()
    assert old[0].json("cluster", "rebalance")["moved_slots"] == 0

    assert "is not down" in new[0].refused("cluster", "forget", old[0].address)
    for node in old:
        node.stop()
    for node in old:
        new[0].run("cluster", "forget", node.address)
    assert [shard.name for shard in map_of(new[1]).shards] == ["b"]
    assert cluster.etcd.keys("rankd/default/shard/a/") == []
    assert contents("--server", new[0].address) == expected


@pytest.mark.brief
def test_pipelined_writes_keep_their_order_through_moves(cluster):
    nodes = start_shards(cluster, names="ab")
    names = [name_in_slots(first, first + 1000) for first in range(0, 16000, 2000)]
    names = names[::3] if SANITIZED else names
    build_small(nodes[0], [b"other%d" % number for number in range(300)])

    def append(number):
        redis, size = Resp(nodes[number % 2]), 0
        while moving:
            replies = redis.pipeline([["append", names[number], "x"]] * 50
                                     + [["getbit", names[number], 8 * (size + 49) + 1]] * 9)
            assert replies == [*range(size + 1, size + 51), *[1] * 9]
            size += 50
        return size

    moving = True
    with ThreadPoolExecutor(len(names)) as pool:
        try:
            with slots_keep_moving(cluster, nodes[0]):
                sizes = pool.map(append, range(len(names)))
        finally:
            moving = False
    assert list(sizes) == [Resp(nodes[0])("strlen", name) for name in names]


@pytest.mark.parametrize("is_forwarded", [False, True])
@pytest.mark.brief
def test_an_upload_and_a_download_outlast_the_move_of_their_name(cluster, rng, is_forwarded):
    (old,), (new,) = add_shard(cluster, "a"), add_shard(cluster, "b")
    data = [rng.bytes(2**20) for _ in range(3)]
    builder, appender, reader = (Wire(new if is_forwarded else old) for _ in range(3))
    builder.ok(**build(b"grown", dense(data[0])))
    builder.ok(**build(b"built", dense(data[0]), more=True, layout="FAST"))
    appender.ok(append={"name": b"grown", "chunk": dense(data[1]), "more": True, "at": 2**23})
    chunks = [reader.ok(export_vector={"name": b"grown"})]
    builder.ok(feed={"chunk": dense(data[1]), "more": True})
    old.run("cluster", "drain", "a")
    for wire in builder, appender:
        assert wire.ok(feed={"chunk": dense(data[2])}).length == 3 * 2**23
    while chunks[-1].more:
        chunks.append(reader.ok(next={}))
    assert b"".join(each.chunk.bits for each in chunks) == data[0]
    for name in "built", "grown":
        assert new.run("export", name, "-", "--format", "raw-lsb").stdout == b"".join(data)
    assert new.json("stat", "built")["layout"] == "fast" and held_by(old) == []


def test_moves_go_on_after_all_nodes_are_killed_again_and_again(cluster, rng):
    nodes = add_shard(cluster, "a")
    names = [b"v%d" % number for number in range(4000)]
    build_small(nodes[0], names)
    nodes += add_shard(cluster, "b") + add_shard(cluster, "c")
    left, kills_during_moves = Wire(nodes[0]).ok(cluster_rebalance={}).slots_left, 0
    while kills_during_moves < 3:
        if left < 2000:  # The moves have got far while the test was slow.
            nodes += add_shard(cluster, f"extra{len(nodes)}")
            left = Wire(nodes[0]).ok(cluster_rebalance={}).slots_left
        wait_until(lambda: map_of(nodes[0]).slots_left < left - rng.integers(1000))
        for node in nodes:
            node.kill()
        if map_of(nodes[0].start().ready()).slots_left > 0:  # None moves while one node is up.
            kills_during_moves += 1
        for node in nodes[1:]:
            node.start()
        cluster.settle()
        assert nodes[1].run("list").stdout.split() == sorted(names)
        left = map_of(nodes[0]).slots_left
    wait_until(lambda: not map_of(nodes[0]).is_moving)
    assert_each_is_where_it_belongs(nodes, names)
    listed = {item["name"].encode(): item["length"] for item in nodes[2].json("list")}
    assert listed == {name: at + 1 for at, name in enumerate(names)}


def test_a_move_that_fails_gives_its_slots_back_and_says_why(cluster, rng):
    (old,), (small,) = add_shard(cluster, "a"), add_shard(cluster, "b", 1, "--max-size", "8M")
    name, bits = name_in_slots(SLOTS - 100, SLOTS), rng.random(2**26) < 0.5
    old.put(name.decode(), bits)
    with old.spawn("cluster", "rebalance", stderr=subprocess.PIPE) as waiting:
        assert b"nearly used up" in waiting.stderr.readline()
        assert "nearly used up" in old.status()["moving"]["problem"]
        old.run("set", name.decode(), 0)
        small.stop()
        old.run("clear", name.decode(), 0)
        small.options += "--max-size", "1G"
        small.start()
        assert waiting.wait() == 0
    bits[0] = False
    assert old.holds(name.decode(), bits) and (held_by(old), held_by(small)) == ([], [name])


def test_a_shard_that_never_worked_can_be_taken_out(cluster):
    (first,), (mistake,) = add_shard(cluster, "a"), add_shard(cluster, "typo")
    mistake.stop()
    Wire(first).ok(cluster_rebalance={})
    wait_until(lambda: 'shard "typo" is down' in map_of(first).problem)
    first.run("cluster", "forget", mistake.address)
    wait_until(lambda: not map_of(first).is_moving)
    assert set(owners_of(first)) == {"a"}


def test_a_node_that_has_missed_a_drain_does_not_take_that_shard_for_down(cluster, relays):
    (old,), (new,) = (add_shard(cluster, shard) for shard in "ab")
    relay = relays(cluster.etcd.members[0])
    late = cluster.add("--shard", "c", urls=[relay.url]).start().ready()
    late.run("cluster", "drain", "c")
    reader, lister, writer = Wire(late), Wire(late), Wire(late)
    reader.ok(**change("SET", b"v", [3], as_set=True))
    lister.ok(list={})
    late.pause()
    new.run("cluster", "drain", "a")
    old.stop()
    reader.send(frame(**rank(b"v", 4)))
    lister.send(frame(list={}))
    writer.send(frame(**change("SET", b"v", [5]), stale=True))  # That means nothing for a write.
    relay.on_request = lambda link, frame: time.sleep(0.1)  # So the requests come before the map.
    late.resume()
    assert writer.receive().outcomes.items[0].ones == 2
    assert reader.receive().answers.values == [1]
    assert [item.name for item in lister.receive().listing.items] == [b"v"]
    relay.on_request = lambda link, frame: None


def test_a_drain_ends_when_no_shard_is_left_to_take_its_slots(cluster):
    (first,), (gone,) = add_shard(cluster, "a"), add_shard(cluster, "b")
    gone.stop()
    with first.spawn("cluster", "drain", "a", stderr=subprocess.PIPE) as waiting:
        assert b"the moves wait" in waiting.stderr.readline()
        first.run("cluster", "forget", gone.address)
        assert b"ended early" in waiting.stderr.read() and waiting.wait() == 1
    assert first.status()["shards"][0]["state"] == "active"
    add_shard(cluster, "c")
    assert first.json("cluster", "drain", "a")["moved_slots"] == SLOTS


def test_a_backup_is_refused_if_its_slots_move_before_the_copy_begins(cluster, shim, tmp_path):
    hold = tmp_path / "hold"
    hold.touch()
    old = cluster.add(env=shim | {"SHIM_COPY_UNLESS": str(hold)}).start().ready()
    old.run("set", "v", 1, "--as-set")
    add_shard(cluster, "b")
    wire, threads = Wire(old), f"/proc/{old.process.pid}/task"
    serial, before = map_of(old).shards[0].serial, set(os.listdir(threads))
    wire.send(frame(backup={}, shard=b"main", shard_serial=serial))
    wait_until(lambda: set(os.listdir(threads)) - before)
    old.run("cluster", "drain", "main")
    hold.unlink()
    assert wire.receive().error.code == Error.MOVED


def test_a_wrong_shard_option_is_named_and_changes_nothing(cluster):
    (first,), (second,) = add_shard(cluster, "a"), add_shard(cluster, "b")
    first.run("cluster", "rebalance")
    before = map_of(first).shards
    second.stop()
    for shard in "a", "typo":
        assert "give --shard b" in cluster.add("--shard", shard, data=second.data).halts()
    assert "give --shard b" in cluster.add("--shard", "typo", "--advertise", second.address).halts()
    assert map_of(first).shards == before
    second.start().ready().run("cluster", "drain", "b")
    second.stop()
    first.run("cluster", "forget", second.address)
    assert 'has no shard "b"' in second.halts()


def test_a_write_to_slots_in_transit_waits_within_its_timeout(cluster, relays, rng):
    """The destination stops in the middle of a copy, for less time than it takes to notice."""
    (old,), relay = add_shard(cluster, "a"), relays(cluster.etcd.members[0])
    new = cluster.add("--shard", "b", urls=[relay.url]).start().ready()
    name, other = name_in_slots(SLOTS - 100, SLOTS), name_in_slots(0, 100)
    old.put(name.decode(), np.unpackbits(np.frombuffer(rng.bytes(4 << 20), np.uint8)))
    is_paused = threading.Event()

    def pause_at_first_chunk(link, frame):
        if len(frame) > 8 << 10 and not is_paused.is_set():
            new.pause()
            is_paused.set()

    relay.on_request = pause_at_first_chunk
    Wire(old).ok(cluster_rebalance={})
    assert is_paused.wait(DEADLINE)
    hasty, patient = Wire(old), Wire(old)
    patient.send(frame(**change("SET", name, [2**30])))
    assert hasty.code(**change("SET", name, [2**31]), timeout_ms=50) == Error.TIMEOUT
    Wire(old).ok(**build(other))
    new.resume()
    assert patient.receive().outcomes.items[0].length == 2**30 + 1


def test_a_copy_has_its_expiry_from_the_start(cluster, relays, rng):
    """A move may be cut short after any entry, and then hand over what it has copied."""
    (old,), relay = add_shard(cluster, "a"), relays(cluster.etcd.members[0])
    new = cluster.add("--shard", "b", urls=[relay.url]).start().ready()
    new.shard = "b"
    wire, seen = Wire(old), set()
    for number, size in enumerate([20_000, 3 << 20, 0, 1 << 20] * 3):
        name = name_in_slots(SLOTS - 1 - number, SLOTS - number)
        wire.ok(**build(name, dense(rng.bytes(size))))
        old.run("expire", name.decode(), 10**6)

    def expiries_in(node):
        page = Wire(node).ok(list={}, shard=node.shard.encode(), stale=True)
        return {(item.name, item.expires_at_ms) for item in page.items}

    def look_before_each_entry(link, frame):
        if b"log/entry" in frame:
            time.sleep(0.05)  # For the one before to be applied.
            seen.update(expiries_in(new))

    expected = expiries_in(old)
    relay.on_request = look_before_each_entry
    old.run("cluster", "rebalance")
    assert held_by(new) == sorted(name for name, _ in expected)
    assert seen and seen <= expiries_in(new) == expected


def test_only_the_first_shard_may_bring_vectors(cluster, daemons):
    add_shard(cluster, "a")
    lone = daemons().start()
    lone.run("set", "v", 1, "--as-set")
    lone.stop()
    assert "only a cluster's first shard" in cluster.add("--shard", "b", data=lone.data).halts()
    cluster.nodes[0].run("restore", lone.data)
    assert cluster.nodes[0].ones("v") == lone.start().ones("v") == (2, [1])
