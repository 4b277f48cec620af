"""Replicas that are new, wiped, damaged or long absent, and stores that come and go."""
import shutil
import socketserver
import threading

import pytest

from harness import DEADLINE, ROOT, SANITIZED, rankctl, wait_until
from nodes import SHARD
from wire import Error, Wire, build, change, dense, frame, pb


@pytest.fixture
def bits(rng):
    return rng.random(2**23) < 0.5


def test_a_short_absence_is_made_up_from_the_log(cluster):
    first, second, third = cluster.start()
    third.kill()
    wait_until(lambda: first.states()[third.address] == "down")
    for position in range(20):
        first.run("set", "v", position, "--as-set")
    assert third.start().ones("v") == (20, list(range(20)))
    assert "copying" not in third.log()


@pytest.mark.parametrize("absence", ["new", "wiped", "long", "paused"])
def test_a_replica_copies_a_peer_while_writes_go_on(cluster, rng, absence):
    first, second = cluster.start(2)
    late = cluster.add() if absence == "new" else cluster.start(1)[0]
    {"new": list, "wiped": late.wipe, "long": late.stop, "paused": late.pause}[absence]()
    noise = rng.random(12 << 23) < 0.5
    first.put("noise", noise)
    cluster.await_short_log()
    late.resume() if absence == "paused" else late.start()
    wire, count = Wire(first), 0
    while count < 50 or "copied the store" not in late.log():
        wire.ok(**change("SET", b"v", [count], as_set=True))
        count += 1
    assert late.ready().ones("v") == (count, list(range(count))) and late.holds("noise", noise)
    cluster.assert_equal()
    assert sorted(path.name for path in late.data.glob("*.mdb")) == ["data.mdb", "lock.mdb"]


@pytest.mark.parametrize("peer_returns", [True, False])
def test_a_write_to_a_replica_that_needs_a_copy_is_not_left_in_doubt(cluster, peer_returns):
    """The copy would have it, but not its result."""
    first, = cluster.start(1)
    first.run("set", "v", 1, "--as-set")
    cluster.await_short_log()
    first.pause()
    late = cluster.add().start()
    wire = Wire(late)
    wire.send(frame(**change("SET", b"v", [2], as_set=True)))
    wait_until(lambda: cluster.etcd.keys(SHARD + "writer/" + late.address))
    if peer_returns:
        first.resume()
    reply = wire.receive()
    first.resume()
    assert not reply.HasField("in_doubt"), reply
    if reply.HasField("error"):  # Also on a machine so slow that the node's patience ends first.
        assert reply.error.code == Error.UNAVAILABLE
    assert late.ready().ones("v")[1] == ([1] if reply.HasField("error") else [1, 2])


def test_a_replica_that_was_cut_off_for_long_copies_before_it_writes(cluster, relays, rng):
    first, _ = cluster.start(2)
    relay = relays(cluster.etcd.members[0])
    late = cluster.add(urls=[relay.url]).start()
    cluster.settle()
    relay.is_cut = True
    first.put("noise", rng.random(12 << 23) < 0.5)
    cluster.await_short_log()
    late.await_trouble("cannot serve now")
    wire = Wire(late)

    def is_written():
        reply = wire.call(**change("SET", b"v", [1], as_set=True))
        assert not reply.HasField("in_doubt"), reply
        return not reply.HasField("error")

    relay.is_cut = False
    wait_until(is_written, pause=0.002)
    assert "copied the store" in late.log() and first.ones("v") == (2, [1])


class SlowPeer(socketserver.BaseRequestHandler):
    """Passes requests on to a node, and holds a backup back until it is let go."""

    def handle(self):
        wire, file = Wire(self.server.node), self.request.makefile("rb")
        while header := file.read(4):
            request = file.read(int.from_bytes(header, "big"))
            wire.send(header + request)
            reply = wire.receive_bytes()
            if pb.Request.FromString(request).HasField("backup"):
                self.server.has_backup.set()
                self.server.lets_go.wait(DEADLINE)
            self.request.sendall(reply)


@pytest.mark.skipif(SANITIZED, reason="the writes then outlast the copy's timeout")
def test_a_slow_copy_does_not_hold_up_the_log(cluster, rng):
    with socketserver.ThreadingTCPServer(("127.0.0.1", 0), SlowPeer) as gate:
        gate.has_backup, gate.lets_go = threading.Event(), threading.Event()
        first = gate.node = cluster.add("--advertise", "%s:%d" % gate.server_address).start()
        threading.Thread(target=gate.serve_forever, daemon=True).start()
        first.run("set", "v", 1, "--as-set")
        cluster.await_short_log()
        late = cluster.add().start()
        assert gate.has_backup.wait(DEADLINE)
        second = cluster.add()  # For a majority.
        first.run("backup", second.data)
        second.start().ready()
        for _ in range(16):
            data = rng.bytes(4 << 20)
            Wire(first).ok(**build(b"w", dense(data), replace=True))
        gate.lets_go.set()
        assert late.ready().run("export", "w", "-", "--format", "raw-lsb").stdout == data
        gate.shutdown()
    assert late.log().count("copying the store") == 1


def test_damage_is_not_copied(cluster, rng):
    first, = cluster.start(1)
    data = rng.bytes(2**18)
    Wire(first).ok(**build(b"v", dense(data), layout="FAST"))
    cluster.await_short_log()
    first.stop()
    first.damage(data[620:640])
    first.start().ready()
    late = cluster.add().start()
    late.await_trouble('vector "v" is damaged')
    first.run("delete", "v")
    cluster.assert_equal()


@pytest.mark.brief
def test_a_copy_has_the_uploads_that_are_open(cluster):
    first, = cluster.start(1)
    wire = Wire(first)
    wire.ok(**build(b"v", dense(b"abc"), more=True))
    first.run("set", "w", 1, "--as-set")
    cluster.await_short_log()
    late, = cluster.start(1)
    wire.ok(feed={"chunk": dense(b"def")})
    assert late.run("export", "v", "-", "--format", "raw-lsb").stdout == b"abcdef"
    assert "copied the store" in late.log()


def test_a_node_without_a_peer_to_copy_waits_and_says_so(cluster):
    first, = cluster.start(1)
    first.run("set", "v", 1, "--as-set")
    cluster.await_short_log()
    first.stop()
    late = cluster.add().start()
    late.await_trouble("no peer is serving")
    late.run("rank", "v", 1, status=3)
    assert "none of the cluster's data" in late.run("--stale", "rank", "v", 1, status=3).err
    assert late.health() == 503
    first.start()
    assert late.ready().ones("v") == (2, [1])


@pytest.mark.parametrize("finder", ["read", "write", "verify"])
@pytest.mark.brief
def test_damage_is_mended_from_a_peer(cluster, rng, finder):
    first, second = cluster.start(2)
    data = rng.bytes(2**18)
    Wire(first).ok(**build(b"v", dense(data), layout="FAST"))
    cluster.assert_equal()
    second.stop()
    second.damage(data[620:640])
    second.start().ready()
    if finder == "read":
        assert Wire(second).code(verify={"name": b"v"}) == Error.DAMAGED
    elif finder == "write":
        first.run("derive", "w", "~v")
    else:
        assert "was not compared" in first.run("cluster", "verify", status=1).err
    wait_until(lambda: "copied the store" in second.log())
    assert second.ready().run("export", "v", "-", "--format", "raw-lsb").stdout == data
    cluster.assert_equal()


def test_a_store_that_does_not_open_is_set_aside(cluster, bits):
    first, second = cluster.start(2)
    first.put("v", bits)
    cluster.assert_equal()
    second.stop()
    with open(second.data / "data.mdb", "r+b") as file:
        file.truncate(20_000)
    assert second.start().ready().holds("v", bits)
    assert (second.data / "damaged.mdb").stat().st_size == 20_000


def test_a_replica_without_room_stops_serving_and_skips_nothing(cluster, rng):
    first, second = cluster.start(2)
    small, = cluster.start(1, "--max-size", "2M")
    noise = rng.random(2**25) < 0.5
    first.put("noise", noise)
    first.run("set", "after", 1, "--as-set")
    wait_until(lambda: first.states()[small.address] == "failed")
    assert "cannot apply entry" in small.run("list", status=3).err and small.health() == 503
    assert small.run("--stale", "list").stdout == b""
    small.options += "--max-size", "1G"
    assert small.restart().ready().holds("noise", noise)
    cluster.assert_equal()


def test_a_failing_disk_costs_no_entry(cluster, shim):
    first, = cluster.start(1)
    shaky = cluster.add(env=shim | {"SHIM_FAILING_CALL": "61"}).start().ready()
    wire = Wire(first)
    wire.ok(**build(b"v"))
    grow = {"name": b"v", "chunk": {"length": 1}}
    wait_until(lambda: wire.ok(append=grow).length > 80 and "cannot apply entry" in shaky.log())
    length = wire.ok(append=grow).length
    del shaky.env["SHIM_FAILING_CALL"]
    assert shaky.restart().json("stat", "v")["length"] == length
    cluster.assert_equal()


@pytest.mark.parametrize("source", ["store", "backup", "release 1", "replica's backup"])
def test_a_store_or_a_backup_seeds_a_cluster(clusters, daemons, bits, tmp_path, source):
    seed = tmp_path / "seed"
    if source == "release 1":
        seed.mkdir()
        shutil.copy(ROOT / "tests/compat/v1/data.mdb", seed)
    else:
        origin = clusters().start(1)[0] if "replica" in source else daemons().start()
        origin.put("v", bits)
        if source == "store":
            origin.stop()
            seed = origin.data
        else:
            origin.run("backup", seed)
    names = rankctl("--data", seed, "list").stdout
    cluster = clusters()
    cluster.add(data=seed).start().ready()
    late, _ = cluster.start(2)
    assert late.run("list").stdout == names != b""
    late.run("set", "new", 1, "--as-set")
    assert cluster.assert_equal()["vectors"] == names.count(b"\n") + 1


def test_a_replica_is_served_alone_and_may_return_unless_it_was_changed(cluster, daemons, bits):
    first, second = cluster.start(2)
    first.put("v", bits)
    wire = Wire(first)
    wire.ok(**build(b"open", dense(bytes(range(256)) * 4096), more=True))
    cluster.assert_equal()
    second.stop()
    wire.close()
    lone = daemons(data=second.data).start()
    assert lone.holds("v", bits) and "is a replica's" in lone.log()
    lone.stop()
    second.start().ready().stop()
    lone.start().run("set", "mine", 1, "--as-set")
    assert lone.run("verify").stdout == b"ok\n"
    lone.stop()
    assert "was changed while it was served alone" in second.halts()
    assert lone.start().run("list").stdout == b"mine\nv\n"


def test_a_foreign_store_stops_its_node_and_stays_whole(clusters, daemons, bits):
    ours, theirs, lone = clusters(), clusters(), daemons().start()
    ours.start(1)
    for server, complaint in (lone, "vectors of its own"), (theirs.start(1)[0], "another cluster"):
        server.put("v", bits)
        server.stop()
        assert complaint in ours.add(data=server.data).halts()
        assert server.start().holds("v", bits)


def test_two_nodes_cannot_share_an_address(cluster):
    first, = cluster.start(1)
    cluster.add("--cluster", "other", "--shard", "other").start().ready()
    twin = cluster.add("--advertise", first.address)
    assert "another node is running as" in twin.halts()
    first.pause()
    twin.start()
    wait_until(lambda: twin.status()["shards"][0]["head"] >= 3)
    first.resume()
    assert "another node has joined as" in first.halts()


@pytest.mark.brief
def test_a_replica_that_moves_takes_its_old_address_along(cluster):
    first, second = cluster.start(2)
    second.stop()
    moved = cluster.add(data=second.data).start().ready()
    wait_until(lambda: set(first.states()) == {first.address, moved.address})
    assert len(cluster.etcd.keys(SHARD + "writer/")) == 2


def test_the_log_waits_for_a_majority(cluster, rng):
    first, second, third = cluster.start()
    second.stop()
    third.stop()
    noise = rng.bytes(24 << 20)
    upload = "build", "v", "-", "--format", "raw-lsb"
    assert "the log is full" in first.run(*upload, stdin=noise, status=3).err
    assert first.status()["shards"][0]["log_bytes"] < 20 << 20 and first.run("list").stdout == b""
    second.start().ready()
    first.ready().run(*upload, stdin=noise)
    third.start()
    cluster.assert_equal()
