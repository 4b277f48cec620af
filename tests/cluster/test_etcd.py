"""What etcd is known to do, and how a node gets by."""
import json
import re
import threading
import time
import urllib.request

import pytest

from harness import DEADLINE, rankctl, wait_until
from nodes import MAP, SHARD
from resp import Resp
from shards import add_shard, map_of
from wire import Error, Wire, build, dense, frame, rank

MARK = b"marked"


def grow(name=MARK):
    return {"append": {"name": name, "chunk": {"length": 1}}}


@pytest.fixture
def relayed(cluster, relays):
    """A node behind a relay, the relay, and a node that reaches etcd directly."""
    relay = relays(cluster.etcd.members[0])
    node = cluster.add(urls=[relay.url]).start()
    other, = cluster.start(1)
    Wire(other).ok(**build(MARK))
    Wire(node).ok(stat={"name": MARK})
    return node, relay, other


@pytest.mark.brief
def test_a_write_whose_reply_is_lost_happens_once(relayed):
    node, relay, other = relayed
    carriers = []
    relay.on_request = lambda link, frame: MARK in frame and carriers.append(link)
    relay.loses_reply = lambda link, frame: carriers[:1] == [link]
    wire = Wire(node)
    assert [wire.ok(**grow()).length for _ in range(3)] == [1, 2, 3]
    assert len(carriers) >= 4 and other.json("stat", "marked")["length"] == 3


def test_a_write_that_arrives_after_its_retry_was_trimmed_happens_once(cluster, relayed):
    node, relay, other = relayed
    late = []

    def hold_first(link, frame):
        if MARK in frame and not late:
            link.is_cut = True
            late.append(link)

    relay.on_request = hold_first
    assert Wire(node).ok(**grow()).length == 1
    assert Wire(other).ok(**grow()).length == 2
    cluster.await_short_log()
    answered = []
    relay.loses_reply = lambda link, frame: link in late and answered.append(frame)
    late[0].deliver_late()
    wait_until(lambda: answered)
    assert other.json("stat", "marked")["length"] == 2


@pytest.mark.brief
def test_a_write_in_doubt_cannot_land_after_the_node_has_gone_on(relayed):
    node, relay, other = relayed
    late = []

    def cut_at_write(link, frame):
        if MARK in frame:
            relay.is_cut = True
            late.append(link)

    relay.on_request = cut_at_write
    assert "may or may not have happened" in Wire(node).call(**grow()).in_doubt.message
    relay.is_cut = False
    node.ready()
    answered = []
    relay.loses_reply = lambda link, frame: link in late and answered.append(frame)
    late[0].deliver_late()
    wait_until(lambda: answered)
    assert other.json("stat", "marked")["length"] == 0


@pytest.mark.parametrize("losses", [1, 1000])
@pytest.mark.brief
def test_a_watch_that_skips_an_entry_or_falls_silent_costs_nothing(relayed, losses):
    node, relay, other = relayed
    lost = []

    def loses(link, frame):
        is_lost = link.is_watch and MARK in frame and len(lost) < losses
        return is_lost and not lost.append(frame)

    relay.loses_reply = loses
    wire = Wire(other)
    for _ in range(3):
        wire.ok(**grow())
        time.sleep(0.02)
    assert Wire(node).ok(stat={"name": MARK}).length == 3 and lost


def test_a_watch_that_is_far_behind_comes_in_fragments(relayed, rng):
    node, relay, other = relayed
    data = rng.bytes(6 << 20)

    def write_first(link, frame):
        if b"/log0" in frame:
            relay.on_request = lambda link, frame: None
            other.run("build", "v", "-", "--format", "raw-lsb", stdin=data)

    relay.on_request = write_first
    node.restart().ready()
    wait_until(lambda: b"v\n" in other.run("list").stdout)
    assert node.run("export", "v", "-", "--format", "raw-lsb").stdout == data
    assert "copying" not in node.log()


def test_a_node_that_is_cut_off_refuses_soon_reads_stale_and_recovers(relayed):
    node, relay, other = relayed
    wire, redis = Wire(node), Resp(node)
    relay.is_cut = True
    Wire(other).ok(**grow())
    assert wire.code(**rank(MARK, 0)) == Error.UNAVAILABLE
    assert wire.code(**grow()) == Error.UNAVAILABLE
    assert wire.ok(stat={"name": MARK}, stale=True).length == 0
    assert re.match("CLUSTERDOWN .*etcd at 127.0.0.1", redis.error("setbit", "a", 1, 1))
    assert redis("ping") == "PONG" and redis("echo", "a") == b"a"
    assert node.health() == 503 and "\nrankd_cluster_ready 0\n" in node.metrics()
    assert node.states() == {node.address: "failed", other.address: "unknown"}
    assert "cannot serve now" in node.run("list", status=3).err
    assert node.restart().run("--stale", "list").stdout == b"marked\n"
    relay.is_cut = False
    assert Wire(node.ready()).ok(**grow()).length == 2
    assert relay.pings == 0  # etcd ends a connection that has many.


@pytest.mark.brief
def test_a_write_that_misses_its_timeout_in_the_queue_stops_those_after_it(relayed):
    node, relay, other = relayed
    relay.is_cut = True
    first, second = Wire(node), Wire(node)
    first.send(frame(**build(b"first")))
    wait_until(lambda: any(b"first" in held for link in relay.links for held in link.held))
    second.send(frame(timeout_ms=50, **grow()) + frame(**grow()))
    assert second.receive().error.code == Error.TIMEOUT and second.receive() is None
    relay.is_cut = False
    assert first.receive().HasField("summary")
    assert other.json("stat", "marked")["length"] == 0


def test_an_upload_does_not_go_on_after_a_lost_chunk(relayed):
    node, relay, other = relayed
    wire = Wire(node)
    wire.ok(**build(b"v", dense(b"a"), more=True))
    relay.is_cut = True
    assert not wire.call(feed={"chunk": dense(b"b"), "more": True}).HasField("done")
    relay.is_cut = False
    node.ready()
    assert wire.code(feed={"chunk": dense(b"c")}) == Error.INVALID


def test_a_rebalance_outlasts_a_call_that_is_lost(relayed):
    node, relay, _ = relayed
    lost = []

    def lose_first_reading_of_the_mover(link, frame):
        if b"/mover" in frame and not lost:
            link.is_cut = True
            lost.append(link)

    relay.on_request = lose_first_reading_of_the_mover
    assert len(Wire(node).ok(cluster_rebalance={}).shards) == 1 and lost


@pytest.mark.parametrize("loss", ["request", "reply", "late"])
@pytest.mark.parametrize("shard", ["own", "dead"])
def test_a_forget_outlasts_a_call_that_is_lost(cluster, relayed, shard, loss):
    node, relay, gone = relayed
    if shard == "dead":
        gone, = add_shard(cluster, "dead")
    gone.stop()
    lost, has_landed = [], threading.Event()

    def lose_first_delete_of_record(link, frame):
        if frame.count(f"member/{gone.address}".encode()) != 2:
            return
        if not lost:
            link.is_cut = loss != "reply"
            lost.append(link)
        elif loss == "late":
            lost[0].deliver_late()
            has_landed.wait(DEADLINE)

    relay.on_request = lose_first_delete_of_record
    relay.loses_reply = lambda link, frame: link in lost and not has_landed.set()
    assert Wire(node).call(cluster_forget={"name": gone.address.encode()}).HasField("done")
    assert lost and gone.address not in node.states()
    assert all(gone.address not in each.addresses for each in map_of(node).shards)


@pytest.mark.parametrize("step", ["record", "map"])
def test_a_forget_that_is_cut_short_can_be_repeated_in_another_shard(cluster, relays, step):
    (asked,), relay = add_shard(cluster, "a"), relays(cluster.etcd.members[0])
    stays = cluster.add("--shard", "b", urls=[relay.url]).start().ready()
    gone, = add_shard(cluster, "b")
    asked.run("cluster", "rebalance")
    wait_until(lambda: any(gone.address in each.addresses for each in map_of(asked).shards))
    gone.stop()
    key = {"record": f"member/{gone.address}", "map": MAP}[step].encode()

    def lose_each_change_of_key(link, frame):
        link.is_cut |= frame.count(key) == 2 and b"/epoch" in frame

    relay.on_request = lose_each_change_of_key
    assert 'in the shard "b"' in asked.run("cluster", "forget", gone.address, status=3).err
    relay.on_request = lambda link, frame: None
    wire, forget = Wire(asked), {"cluster_forget": {"name": gone.address.encode()}}
    wait_until(lambda: wire.call(**forget).HasField("done"))
    assert gone.address not in stays.states()
    assert all(gone.address not in each.addresses for each in map_of(asked).shards)
    assert Wire(stays).code(**forget) == Error.NOT_FOUND


def test_a_forget_succeeds_although_the_map_changes_meanwhile(cluster, relayed):
    node, relay, other = relayed
    other.stop()
    value, overtaken = cluster.etcd.value(MAP), []

    def overtake_change_of_map(link, frame):
        if frame.count(MAP.encode()) == 2 and b"/epoch" in frame and not overtaken:
            overtaken.append(link)
            cluster.etcd.run("put", MAP, stdin=value)

    relay.on_request = overtake_change_of_map
    wire, forget = Wire(node), {"cluster_forget": {"name": other.address.encode()}}
    while (reply := wire.call(**forget)).error.code == Error.UNAVAILABLE:
        continue  # The test has held etcd up for too long.
    assert reply.HasField("done") and overtaken


def test_a_forget_goes_by_records_that_were_read_after_it_came(relayed):
    node, relay, other = relayed
    is_held, lets_go = threading.Event(), threading.Event()

    def hold_records(link, frame):
        if f"member/{other.address}".encode() in frame:
            is_held.set()
            lets_go.wait(DEADLINE)

    relay.loses_reply = hold_records
    assert is_held.wait(DEADLINE)
    other.stop()
    wire = Wire(node)
    wire.send(frame(cluster_forget={"name": other.address.encode()}))
    Wire(node).ok(ping={})
    lets_go.set()
    assert wire.receive().HasField("done")


@pytest.mark.parametrize("loss", ["kill", "pause"])
def test_requests_outlast_the_loss_of_etcds_leader(clusters, loss):
    cluster = clusters(3)
    leader = cluster.etcd.leader()
    node = cluster.add(urls=[leader.url, *set(cluster.etcd.urls) - {leader.url}]).start().ready()
    wire = Wire(node)
    wire.ok(**build(MARK))
    getattr(leader, loss)()
    wait_until(lambda: wire.call(stat={"name": MARK}).HasField("stat"))
    assert Wire(node.ready()).ok(**grow()).length == 1


def test_without_a_quorum_requests_fail_and_then_all_recovers(clusters):
    cluster = clusters(3)
    first, second = cluster.start(2)
    first.run("set", "v", 1, "--as-set")
    assert second.ones("v") == (2, [1])
    for member in cluster.etcd.members[1:]:
        member.kill()
    assert "cannot serve now: etcd at" in cluster.run("rank", "v", 2, status=3).err
    wait_until(lambda: first.health() == second.health() == 503)
    assert "may or may not" not in cluster.run("set", "v", 2, status=3).err
    assert cluster.run("--stale", "rank", "v", 2).stdout == b"1\n"
    cluster.etcd.start()
    assert first.ready().ones("v") == (2, [1])


def test_a_read_goes_through_etcds_own_log(cluster):
    """A plain get can be out of date on a member that was paused."""
    wire, member = Wire(cluster.start(1)[0]), cluster.etcd.members[0]
    before = member.status()["raftIndex"]
    for _ in range(300):
        wire.ok(info={})
    between = member.status()["raftIndex"]
    for _ in range(300):
        wire.ok(info={}, stale=True)
    wire.send(frame(info={}) * 300)
    assert all(wire.receive().HasField("info") for _ in range(300))
    assert between - before >= 300 > 3 * (member.status()["raftIndex"] - between)


def compacted_at(member):
    with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(
            member.url + "/metrics") as page:
        return int(re.search(rb"\netcd_debugging_mvcc_compact_revision (-?\d+)", page.read())[1])


def test_compactions_are_at_a_put_behind_the_newest_revision(cluster, rng):
    node, = cluster.start(1)
    node.put("v", rng.random(2**26) < 0.5)
    wait_until(lambda: compacted_at(cluster.etcd.members[0]) > 0)
    node.stop()
    revision = compacted_at(cluster.etcd.members[0])
    found = json.loads(cluster.etcd.run("get", "--prefix", SHARD + "member/", "--rev", revision,
                                        "-w", "json"))
    assert found["kvs"][0]["mod_revision"] == revision < found["header"]["revision"]


@pytest.mark.parametrize("down", [0, 1])
def test_an_upload_of_twice_the_quota_leaves_a_short_log(clusters, rng, tmp_path, down):
    quota = 80 << 20
    cluster = clusters(1, "--quota-backend-bytes", quota)
    nodes = cluster.start()
    for node in nodes[:down]:
        node.kill()
    (tmp_path / "noise").write_bytes(rng.bytes(2 * quota))
    nodes[1].run("build", "v", tmp_path / "noise", "--format", "raw-lsb")
    cluster.await_short_log()
    assert cluster.etcd.members[0].file_bytes() < quota and "quota" not in nodes[1].log()
    for node in nodes[:down]:
        node.start()
    cluster.assert_equal()
    assert nodes[0].json("stat", "v")["length"] == 16 * quota


def test_etcd_over_its_quota_is_recovered(clusters):
    cluster = clusters(1, "--quota-backend-bytes", 8 << 20)
    node, = cluster.start(1)
    wire = Wire(node)
    wire.ok(**build(MARK))
    node.pause()
    while not cluster.etcd.run("alarm", "list"):
        cluster.etcd.run("put", "junk", stdin=bytes(2**20), check=False)
    node.resume()
    assert wire.ok(stat={"name": MARK}).length == 0
    reply = wire.call(**grow())
    wait_until(lambda: not cluster.etcd.run("alarm", "list"))
    length = Wire(node.ready()).ok(**grow()).length
    assert length == 2 if reply.HasField("summary") else length <= 2
    assert "over its quota" in node.log() and cluster.etcd.members[0].file_bytes() < 4 << 20


@pytest.mark.brief
def test_pieces_that_have_filled_etcd_are_deleted(clusters, rng):
    cluster = clusters(1, "--quota-backend-bytes", 8 << 20)
    node, = cluster.start(1)
    reply = Wire(node).call(**build(b"v", dense(rng.bytes(15 << 20))))
    # The last attempt may be cut short by the node's own recovery of space.
    assert re.search("space exceeded|over its quota", reply.error.message)
    assert Wire(node.ready()).ok(**build(b"v")).length == 0
    assert not cluster.etcd.keys(SHARD + "piece/")


def assert_whole(node, positions):
    assert rankctl("--data", node.data, "positions", "v").stdout.split() == positions


@pytest.mark.parametrize("is_running", [True, False])
@pytest.mark.parametrize("loss", ["emptied", "restored"])
def test_an_etcd_that_has_lost_the_log_stops_its_nodes(cluster, loss, is_running):
    nodes = cluster.start(2)
    nodes[0].run("set", "v", 1, "--as-set")
    snapshot = cluster.etcd.save()
    nodes[0].run("set", "v", 2)
    cluster.assert_equal()
    for node in [] if is_running else nodes:
        node.stop()
    cluster.etcd.empty() if loss == "emptied" else cluster.etcd.restore(snapshot)
    for node in nodes:
        assert re.search(f"etcd no longer has the log.*{loss}", node.halts())
        assert_whole(node, [b"1", b"2"])

    # The way back, as the manual has it.
    cluster.etcd.run("del", "--prefix", "rankd/default/")
    (nodes[0].data / "replica").unlink()
    nodes[0].start().ready()
    nodes[1].data.rename(nodes[1].data.with_name("old"))
    assert nodes[1].start().ready().ones("v") == (3, [1, 2])


@pytest.mark.parametrize("is_trimmed", [True, False])
@pytest.mark.parametrize("is_running", [True, False])
def test_a_restored_log_that_has_grown_again_is_told_from_the_old(cluster, rng, is_running,
                                                                  is_trimmed):
    ahead, behind, other = cluster.start()
    ahead.run("set", "v", 1, "--as-set")
    behind.stop()
    other.stop()
    snapshot = cluster.etcd.save()
    ahead.run("set", "v", 2)
    ahead.pause() if is_running else ahead.stop()
    cluster.etcd.restore(snapshot)
    for node in behind, other:
        node.start().run("set", "v", 3)
    if is_trimmed:
        Wire(behind).ok(**build(b"large", dense(rng.bytes(9 << 20))))
        cluster.await_short_log()
    if is_running:
        ahead.resume()
    assert "etcd has other entries" in ahead.halts()
    assert_whole(ahead, [b"1", b"2"])


def test_a_replica_that_finds_entries_lost_warns_those_that_cannot_tell(cluster):
    ahead, behind = cluster.start(2)
    behind.stop()
    snapshot = cluster.etcd.save()
    ahead.run("set", "v", 1, "--as-set")
    cluster.etcd.restore(snapshot)
    # One of its workers may hear the warning of another, before that has halted.
    assert re.search("etcd has lost entries|another replica has found", ahead.halts())
    assert "another replica has found" in behind.halts()


def test_an_entry_that_is_damaged_is_not_skipped(cluster):
    node, = cluster.start(1)
    key = SHARD + "log/entry/%016x/%016x/%016x" % (1, 1, 12)
    cluster.etcd.run("txn", stdin=f"\nput {key} not-an-entry\nput {SHARD}log/head x\n\n\n".encode())
    assert "entry 3: it fails its checksum" in node.run("list", status=3).err
    assert node.health() == 503
