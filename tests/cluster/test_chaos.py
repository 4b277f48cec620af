"""A short version of scripts/chaos, on loopback."""
import json
import random
import time

import pytest

from bystanders import Bystanders
from harness import SEED, rounds_or, wait_until
from history import Operation, Workload, faults_of
from shards import add_shard, map_of
from wire import Wire


def start(clusters, relays, etcd_size):
    """Each node reaches etcd through relays of its own."""
    cluster = clusters(etcd_size)
    for _ in range(3):
        own = [relays(member) for member in cluster.etcd.members]
        cluster.add(urls=[relay.url for relay in own]).start().relays = own
    cluster.settle()
    return cluster


def workload_of(cluster, seconds, **options):
    return Workload([node.address for node in cluster.nodes],
                    [node.redis_port for node in cluster.nodes], seconds, **options)


def cut(node, is_cut):
    for relay in node.relays:
        relay.is_cut = is_cut


def test_histories_are_linearizable_through_all_kinds_of_fault(clusters, relays):
    cluster, chance = start(clusters, relays, 3), random.Random(SEED)
    faults = [
        (lambda node, _: node.kill(), lambda node, _: node.start()),
        (lambda node, _: node.wipe(), lambda node, _: node.start()),
        (lambda node, _: node.pause(), lambda node, _: node.resume()),
        (lambda node, _: cut(node, True), lambda node, _: cut(node, False)),
        (lambda _, leader: leader.kill(), lambda _, leader: cluster.etcd.start()),
        (lambda _, leader: leader.pause(), lambda _, leader: leader.resume()),
    ] * rounds_or(1)
    chance.shuffle(faults)
    with workload_of(cluster, 5 * len(faults)).running() as workload:
        for begin, end in faults:
            victims = chance.choice(cluster.nodes), cluster.etcd.leader()
            time.sleep(0.5)
            begin(*victims)
            time.sleep(chance.uniform(1, 4.5))
            end(*victims)
            cluster.settle()
    cluster.assert_equal()
    assert faults_of(workload.operations, workload.contents()) == []
    done = {(each.client, bool(each.record)) for each in workload.operations
            if each.outcome == "done"}
    assert len(done) == 2 * len(workload.makers)
    assert any(each.outcome == "unknown" for each in workload.operations)


def test_histories_are_linearizable_through_faults_while_slots_move(cluster):
    chance = random.Random(SEED)
    nodes = add_shard(cluster, "a", 2)
    bystanders = Bystanders(cluster.addresses, 5000)
    nodes += add_shard(cluster, "b", 2)
    with workload_of(cluster, 1, at_once=24).running() as workload:
        for request, words in [({"cluster_rebalance": {}}, ["rebalance"]),
                               ({"cluster_drain": {"name": b"a"}}, ["drain", "a"])]:
            Wire(nodes[0]).ok(**request)
            for begin, end in chance.sample([("kill", "start"), ("wipe", "start"),
                                             ("pause", "resume")], 3):
                victim = chance.choice(nodes)
                time.sleep(chance.uniform(0, 0.3))
                getattr(victim, begin)()
                time.sleep(chance.uniform(0.2, 2.5))
                getattr(victim, end)()
                cluster.settle()
                if not map_of(victim).is_moving:
                    break
            cluster.run("cluster", *words)
            held = bystanders.check(json.loads(cluster.run("--json", "cluster", "verify").stdout))
    assert held["a"] == 0
    assert faults_of(workload.operations, workload.contents()) == []


def a_late_read_has_missed_a_write(operations):
    done = [each for each in operations if each.outcome == "done"]
    return any(write.journal == read.journal and write.end < read.start and write.count > read.count
               for read in done[-100:] if not read.record for write in done if write.record)


def test_stale_reads_are_not(clusters, relays):
    cluster = start(clusters, relays, 1)
    with workload_of(cluster, 1, stale=True).running() as workload:
        cut(cluster.nodes[0], True)
        wait_until(lambda: cluster.nodes[0].health() == 503)
        wait_until(lambda: a_late_read_has_missed_a_write(workload.operations))
        cut(cluster.nodes[0], False)
    cluster.assert_equal()
    faults = faults_of(workload.operations, workload.contents())
    assert faults and all("record=0" in fault or "earlier operation" in fault for fault in faults)


def write(record, start, end, outcome="done", count=0):
    return Operation(0, "j", record, start, end, outcome, count)


def read(count, start, end):
    return Operation(0, "j", 0, start, end, "done", count)


@pytest.mark.parametrize("operations, records, is_sound", [
    ([write(7, 1, 4, count=1), read(0, 2, 3), read(1, 2, 3)], [7], True),
    ([write(7, 1, 2, "unknown"), read(0, 3, 4), read(1, 5, 6)], [7], True),
    ([write(7, 1, 2, count=1), read(0, 3, 4)], [7], False),
    ([read(1, 1, 2), write(7, 3, 4, count=1)], [7], False),
    ([write(7, 1, 9, count=1), read(1, 2, 3), read(0, 4, 5)], [7], False),
    ([write(7, 1, 2, count=2), write(8, 3, 4, count=1)], [8, 7], False),
    ([write(7, 1, 2, count=1)], [], False),
    ([write(7, 1, 2, "refused")], [7], False),
    ([write(7, 1, 2, "unknown")], [7, 7], False),
    ([read(1, 1, 2)], [], False),
])
def test_the_checker_tells_sound_histories_from_others(operations, records, is_sound):
    assert (faults_of(operations, {"j": records}) == []) == is_sound
