"""Every write on any replica, and every read on any other."""
import json
import subprocess
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import test_model
import test_redis_model
from harness import BUILD, DEADLINE, SANITIZED, SEED, clean_environment, rounds_or, wait_until
from nodes import SHARD
from resp import Failure, Resp, redis_server
from wire import Error, Wire, build, change, dense, endless_combine, frame, rank


@pytest.mark.brief
def test_a_write_on_one_node_is_read_on_the_others_at_once(cluster):
    wires = [Wire(node) for node in cluster.start()]
    for number in range(150):
        wires[number % 3].ok(**change("SET", b"v", [number], as_set=True))
        assert wires[(number + 1) % 3].ok(**rank(b"v", number + 1)).values == [number + 1]
    assert wires[0].code(**build(b"v")) == Error.EXISTS
    assert wires[1].code(**change("CLEAR", b"v", [150])) == Error.RANGE
    assert cluster.assert_equal()["vectors"] == 1


def test_a_model_of_all_writes_holds_through_kills(cluster, rng):
    nodes = cluster.start()
    writers = [test_model.Writer(number) for number in range(test_model.WRITERS)]
    for round in range(rounds_or(2 if SANITIZED else 6)):
        for number, writer in enumerate(writers):
            writer.recover(nodes[(number + round) % 3])
        halfway = threading.Event()
        with ThreadPoolExecutor(3) as pool:
            results = [pool.submit(writer.work, halfway) for writer in writers]
            halfway.wait()
            time.sleep(rng.uniform(0, 0.2))
            for node in nodes:
                node.kill()
        for result in results:
            result.result()
        for node in nodes:
            node.start()
        cluster.assert_equal()
    assert all(node.run("verify").stdout == b"ok\n" for node in nodes)


@pytest.mark.brief
def test_random_redis_commands_get_the_replies_of_redis(cluster, tmp_path):
    nodes, commands = cluster.start(), test_redis_model.Commands(SEED)
    with redis_server(tmp_path) as port:
        for node in nodes:
            ours, theirs, sent = Resp(node), Resp(port), 0
            while sent < rounds_or(200 if SANITIZED else 2500):
                batch = [words for words in commands.batch() if words[0] != "scan"]
                got, expected = (list(test_redis_model.comparable(batch, each.pipeline(batch)))
                                 for each in (ours, theirs))
                assert got == expected
                sent += len(batch)
            test_redis_model.assert_same_contents(node, ours, theirs)
    cluster.assert_equal()


def test_what_differs_between_nodes_stays_out_of_transactions(cluster):
    redis = Resp(cluster.start(1)[0])
    assert redis.transaction([["setbit", "a", 1, 1], ["info"]]).text.startswith("EXECABORT")
    assert redis("exists", "a") == 0 and b"redis_version" in redis("info")


@pytest.mark.parametrize("options", [[], ["--layout", "fast"], ["--expect", 1000], ["--depth", 3]])
def test_many_chunks_are_stored_as_a_lone_daemon_stores_them(cluster, daemons, rng, options):
    (first, second), lone = cluster.start(2), daemons().start()
    bits, more = rng.random(11_000_003) < 0.3, rng.random(9_000_001) < 0.001
    for server in first, lone:
        server.put("v", bits, *options)
        server.put("v", more, "--at", len(bits), command="append")
    assert second.holds("v", np.concatenate([bits, more]))
    ours, theirs = second.json("stat", "v"), lone.json("stat", "v")
    assert ours["block_bits"] == theirs["block_bits"]
    assert ours["stored_bytes"] < 1.01 * theirs["stored_bytes"]
    assert "exists" in first.refused("build", "v", "-", "--format", "raw-lsb", stdin=bytes(2**21))
    cluster.assert_equal()


def test_requests_of_the_greatest_size_go_in_pieces(cluster, rng):
    first, second = cluster.start(2)
    data = rng.bytes(15 << 20)
    assert Wire(first).ok(**build(b"v", dense(data))).length == 8 * len(data)
    assert second.run("export", "v", "-", "--format", "raw-lsb").stdout == data
    cluster.await_short_log()
    wait_until(lambda: not cluster.etcd.keys(SHARD + "piece/"))


def test_a_chunk_that_no_replica_could_read_stays_out_of_the_log(cluster):
    """Only a node's frames are large enough. Each gap of descending positions takes ten bytes."""
    node, = cluster.start(1)
    wire = Wire(node)
    wire.ok(ping={}, from_node=True)
    positions = range(2**50, 2**50 - 2_600_000, -1)
    assert wire.code(**build(b"v", {"length": 2**51, "positions": positions})) == Error.LIMIT
    assert Wire(node).ok(**build(b"v")).length == 0


@pytest.mark.parametrize("ending", ["abort", "close", "replace", "kill"])
@pytest.mark.brief
def test_an_upload_that_is_given_up_leaves_nothing(cluster, rng, ending):
    first, second = cluster.start(2)
    wire, empty = Wire(first), second.json("info")["used_bytes"]
    wire.ok(**build(b"v", dense(rng.bytes(2**20)), more=True))
    assert second.json("list") == [] and second.json("info")["used_bytes"] > empty + 2**19
    if ending == "abort":
        wire.ok(abort={})
        assert wire.code(feed={}) == Error.INVALID
    elif ending == "replace":
        wire.ok(**build(b"w"))
    elif ending == "kill":
        first.kill()
        first.start()
    else:
        wire.close()
    wait_until(lambda: second.json("info")["used_bytes"] < empty + 2**17)
    assert "v" not in [item["name"] for item in second.json("list")]


@pytest.mark.brief
def test_a_refused_chunk_ends_its_upload(cluster):
    wire = Wire(cluster.start(1)[0])
    wire.send(frame(**build(b"v", dense(b"a"), more=True))
              + frame(feed={"chunk": {"length": 1, "positions": [5]}, "more": True})
              + frame(feed={"chunk": dense(b"b")}))
    replies = [wire.receive() for _ in range(3)]
    assert [reply.HasField("error") for reply in replies] == [False, True, True]
    assert wire.code(stat={"name": b"v"}) == Error.NOT_FOUND


@pytest.mark.brief
def test_vectors_expire_on_all_nodes_with_no_further_write(cluster):
    first, second = map(Resp, cluster.start(2))
    first.pipeline([["set", "soon", "x"], ["set", "late", "x", "px", 600_000]])
    assert second("exists", "soon") == first("pexpire", "soon", 200) == 1
    wait_until(lambda: second("exists", "soon") == 0)
    assert first("exists", "soon") == 0
    time.sleep(0.3)
    assert 500_000 < first("pttl", "late") <= 599_550
    assert cluster.assert_equal()["vectors"] == 1


def test_no_writer_starves_another(cluster):
    def write(node):
        wire = Wire(node)
        all_connected.wait(DEADLINE)
        return [wire.ok(append={"name": b"v", "chunk": {"length": 1}}).length for _ in range(200)]

    nodes, all_connected = cluster.start(), threading.Barrier(3)
    Wire(nodes[0]).ok(**build(b"v"))
    with ThreadPoolExecutor(3) as pool:
        lengths = list(pool.map(write, nodes))
    assert sorted(sum(lengths, [])) == list(range(1, 601))
    assert max(each[0] for each in lengths) < min(each[-1] for each in lengths)


def test_compact_is_one_nodes_own(cluster, rng):
    first, second = cluster.start(2)
    first.put("v", rng.random(2**24) < 0.5)
    assert second.json("stat", "v")["length"] == 2**24
    first.run("delete", "v")
    first.run("set", "w", 5, "--as-set")
    wait_until(lambda: first.json("info")["used_bytes"] < 2**20)
    first.run("compact")
    assert first.file_bytes() < 2**20 < second.file_bytes()
    second.run("set", "w", 6)
    assert first.restart().ones("w") == (7, [5, 6])


def test_a_nearly_full_replica_refuses_writes_before_they_are_in_the_log(cluster, rng):
    node, = cluster.start(1, "--max-size", "32M")
    wire = Wire(node)
    for number in range(40):
        reply = wire.call(**build(b"%d" % number, dense(rng.bytes(2**20))))
        if reply.HasField("error"):
            break
    assert reply.error.code == Error.FULL and 15 < number < 32 and node.health() == 200
    assert "nearly used up" in node.refused("build", "v", "-", "--format", "raw-lsb",
                                            stdin=rng.bytes(8 << 20))
    assert Resp(node)("flushall") == "OK"
    wait_until(lambda: not wire.call(**build(b"v", dense(rng.bytes(2**20)))).HasField("error"))


def test_copies_that_would_not_fit_are_refused_by_all_replicas(cluster, rng):
    nodes = cluster.start(2, "--max-size", "48M")
    redis = Resp(nodes[0])
    assert redis("set", "a", rng.bytes(4 << 20)) == "OK"
    replies = redis.pipeline([["copy", "a", f"copy{number}"] for number in range(16)])
    assert 5 <= replies.count(1) <= 8 and "room" in replies[-1].text
    assert cluster.assert_equal()["vectors"] == 1 + replies.count(1)


def test_the_results_of_a_transaction_share_its_room(cluster, rng):
    redis = Resp(cluster.start(1, "--max-size", "48M")[0])
    redis("set", "a", rng.bytes(6 << 20))
    replies = redis.transaction([["bitop", "not", f"not{number}", "a"] for number in range(10)])
    assert replies[:4] == [6 << 20] * 4 and all("room" in reply.text for reply in replies[5:])


def test_nodes_do_not_give_out_the_same_room(cluster, rng):
    nodes = cluster.start(3, "--max-size", "64M")
    Wire(nodes[0]).ok(**build(b"a", dense(rng.bytes(15 << 20))))
    wires = [Wire(node) for node in nodes]
    for number, wire in enumerate(wires):
        wire.send(frame(combine={"name": b"%d" % number, "op": "OR", "sources": [b"a"]}))
    assert Error.LIMIT in [wire.receive().error.code for wire in wires]
    cluster.assert_equal()


def test_a_roomy_node_does_not_fill_the_majority(cluster, rng):
    cluster.start(2, "--max-size", "8M")
    wire = Wire(cluster.start(1)[0])
    assert wire.code(**build(b"v", dense(rng.bytes(10 << 20)))) == Error.FULL
    cluster.assert_equal()


def test_trees_that_would_not_fit_are_refused(cluster):
    wire = Wire(cluster.start(1, "--max-size", "64M")[0])
    ones = [block << 22 for block in range(300)]
    chunk = {"length": 300 << 22, "positions": ones}
    assert wire.code(**build(b"t", chunk, depth=8)) == Error.LIMIT
    wire.ok(**build(b"t", {"length": 300 << 22}, depth=8))
    assert wire.code(**change("SET", b"t", ones)) == Error.LIMIT
    assert wire.ok(**change("SET", b"t", ones[:3])).items[0].ones == 3


def test_trees_that_would_grow_without_bound_are_refused_by_all_replicas(cluster):
    wire = Wire(cluster.start(1, "--max-size", "64M")[0])
    runs = [edge for block in range(6000) for edge in ((block << 22) + 5, (block << 22) + 9000)]
    wire.ok(**build(b"t", dense(b"a"), depth=8))
    wire.ok(**build(b"r", {"length": 6000 << 22, "runs": runs}))
    sources = {"name": b"o", "op": "OR", "sources": [b"t", b"r"]}
    assert wire.code(combine=sources) == Error.LIMIT
    wait_until(lambda: wire.ok(info={}).used_bytes < 2**20)
    assert wire.ok(combine=sources | {"sources": [b"r", b"t"]}).ones == 6000 * 8995 + 1
    assert cluster.assert_equal()["vectors"] == 3


@pytest.mark.parametrize("seconds", [10**7, -(10**7)])
def test_a_node_with_a_wrong_clock_does_not_write(cluster, shim, seconds):
    first, _ = cluster.start(2)
    Resp(first)("set", "v", "x", "ex", 1000)
    wrong = cluster.add(env=shim | {"SHIM_DATE_SECONDS": str(seconds)}).start()
    wrong.await_trouble("its clock differs")
    wrong.run("delete", "v", status=3)
    assert wrong.run("list").stdout == b"v\n" and Resp(first)("expire", "v", 2000) == 1


def test_a_node_whose_clock_is_set_ahead_stops_writing_at_once(cluster, shim, tmp_path):
    first, _ = cluster.start(2)
    Resp(first)("set", "v", "x", "ex", 1000)
    switch = tmp_path / "switch"
    wrong = cluster.add(env=shim | {"SHIM_DATE_SECONDS": "86400", "SHIM_DATE_IF": str(switch)})
    wrong.start()
    cluster.settle()
    wire = Wire(wrong)
    switch.touch()
    assert wire.code(**build(b"w")) == Error.UNAVAILABLE
    assert first.run("list").stdout == b"v\n"


def test_a_node_that_is_busy_with_a_long_write_is_not_ready(cluster, rng):
    node, = cluster.start(1, "--cache-size", 0)
    node.put("v", rng.random(2**26) < 0.5)
    wire = Wire(node)
    wire.send(frame(**endless_combine(b"w", b"v")))
    wait_until(lambda: node.health() == 503)
    assert "busy with a long write" in node.status()["members"][0]["problem"]
    assert node.run("--stale", "list").stdout == b"v\n"
    node.kill()


@pytest.mark.brief
def test_status_health_and_metrics_tell_of_the_members(cluster):
    first, second, third = cluster.start()
    third.stop()
    first.run("set", "v", 1, "--as-set")
    wait_until(lambda: first.states()[third.address] == "down")
    members = {member["address"]: member for member in first.status()["members"]}
    assert members[first.address]["lag"] == 0 and members[third.address]["lag"] >= 1
    assert f"{third.address}  down " in first.run("cluster", "status").stdout.decode()
    metrics = first.metrics()
    for line in "ready 1", "members 3", "members_serving 2", "lag_entries 0":
        assert f"\nrankd_cluster_{line}\n" in metrics
    subprocess.run(["promtool", "check", "metrics"], input=metrics.encode(), check=True)
    assert "not compared: it is down" in first.run("cluster", "verify", status=1).err

    assert "is not down" in first.refused("cluster", "forget", second.address)
    assert "no member" in first.refused("cluster", "forget", "elsewhere:1")
    first.run("cluster", "forget", third.address)
    assert first.run("cluster", "verify").stdout.endswith(b"\nok\n")
    assert third.start().ready().ones("v") == (2, [1])
    cluster.assert_equal()


def test_verify_finds_a_replica_that_differs(cluster, daemons):
    """A store with other bits is given the position of the one that has seeded the log."""
    seeds = [daemons().start() for _ in range(2)]
    for position, seed in enumerate(seeds):
        seed.run("set", "v", position, 100, "--as-set")
        seed.stop()
    first = cluster.add(data=seeds[0].data).start().ready()
    first.stop()
    lines = subprocess.check_output(["mdb_dump", "-s", "meta", first.data], text=True).splitlines()
    at = lines.index(" " + b"position".hex())
    header = lines[: lines.index("HEADER=END") + 1]
    subprocess.run(["mdb_load", "-s", "meta", seeds[1].data], check=True, text=True,
                   input="\n".join([*header, *lines[at : at + 2], "DATA=END", ""]))
    first.start()
    cluster.add(data=seeds[1].data).start()
    cluster.settle()
    done = cluster.run("--json", "cluster", "verify", status=1)
    assert "differs from" in done.err and not json.loads(done.stdout)["ok"]


def test_a_command_waits_until_all_members_know_it(cluster):
    node, = cluster.start(1)
    cluster.etcd.run("put", SHARD + "member/old:1", stdin=bytes(12))
    wait_until(lambda: "old:1" in node.states())
    assert "old:1 does not know this command" in node.refused("set", "v", 1, "--as-set")
    assert isinstance(Resp(node)("set", "v", "x"), Failure)
    node.run("cluster", "forget", "old:1")
    node.run("set", "v", 1, "--as-set")


def test_a_lone_daemon_is_in_no_cluster(daemons):
    lone = daemons().start()
    assert "not in a cluster" in lone.refused("cluster", "status")
    lone.run("cluster", "grow", status=2)
    lone.run("--stale", "set", "v", 1, "--as-set")
    assert lone.run("--stale", "rank", "v", 2).stdout == b"1\n"


@pytest.mark.parametrize("options, status, complaint", [
    (["--cluster", "a"], 2, "--cluster needs --etcd"),
    (["--etcd", "ftp://127.0.0.1:1"], 2, "--etcd takes"),
    (["--etcd", "http://127.0.0.1:1,https://127.0.0.1:1"], 2, "--etcd takes"),
    (["--etcd", "http://127.0.0.1:1,"], 2, "--etcd takes"),
    (["--etcd", "127.0.0.1:1", "--shard", "a/b"], 2, "--shard takes"),
    (["--etcd", "127.0.0.1:1", "--advertise", "a,b"], 2, "--advertise takes"),
    (["--etcd", "https://127.0.0.1:1", "--etcd-cert", "a"], 2, "go together"),
    (["--etcd", "127.0.0.1:1", "--etcd-ca", "a"], 1, "need URLs with https"),
    (["--etcd", "https://127.0.0.1:1", "--etcd-ca", "missing"], 1, "cannot use missing"),
    (["--etcd", "127.0.0.1:1", "--etcd-user-file", "/dev/null"], 1, "USER:PASSWORD"),
])
def test_wrong_settings_are_named(tmp_path, options, status, complaint):
    command = [BUILD / "rankd", "--data", tmp_path, "--listen", "127.0.0.1:0", *options]
    done = subprocess.run(command, capture_output=True, text=True, env=clean_environment(),
                          timeout=20)
    assert done.returncode == status and complaint in done.stderr
