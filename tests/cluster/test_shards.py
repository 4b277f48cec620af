"""Any request on any node of several shards."""
import re
import select
import socket
import socketserver
import subprocess
import threading
from contextlib import suppress
from itertools import islice

import numpy as np
import pytest
import rankd

import test_redis_model
from harness import (BUILD, ROOT, SANITIZED, SEED, clean_environment, packed, rankctl, rounds_or,
                     wait_until)
from nodes import MAP
from resp import Failure, Resp, redis_server
from shards import (add_shard, assert_each_is_where_it_belongs, build_small, held_by, map_of,
                    names_in, slots_keep_moving, start_shards)
from wire import Error, Wire, build, change, dense, expression, frame, pb, rank


def count_of(node, metric):
    return int(re.search(rf"^rankd_{re.escape(metric)} (\d+)$", node.metrics(), re.M)[1])


def asked(node, command):
    return count_of(node, f'requests_total{{command="{command}"}}')


def test_a_new_shard_owns_nothing_and_forwards_all(cluster, rng, tmp_path):
    (first,), (second,) = add_shard(cluster, "a"), add_shard(cluster, "b")
    bits = rng.random(20_000_003) < 0.3
    second.put("v", bits)
    assert second.holds("v", bits) and second.json("stat", "v") == first.json("stat", "v")
    assert (held_by(first), held_by(second)) == ([b"v"], [])
    assert Resp(second).transaction([["setbit", "w", 1, 1], ["dbsize"]]) == [0, 2]
    second.run("backup", tmp_path / "copy")
    assert rankctl("--data", tmp_path / "copy", "list").stdout == b"v\nw\n"
    shards = second.status()["shards"]
    assert [(shard["name"], shard["slots"]) for shard in shards] == [("a", 16384), ("b", 0)]
    assert "shard b: active, with 0 slots" in first.run("cluster", "status").stdout.decode()


def replies_of_redis(theirs, batch, got):
    """Redis does not get what ours has refused for its shards."""
    refused = [isinstance(reply, Failure) and reply.text.startswith("CROSSSLOT") for reply in got]
    assert all(words[0] in ("exec", "rename", "renamenx")
               for words, is_refused in zip(batch, refused) if is_refused)
    replaced = [(["discard"] if words[0] == "exec" else ["ping"]) if is_refused else words
                for words, is_refused in zip(batch, refused)]
    replies = test_redis_model.comparable(batch, theirs.pipeline(replaced))
    return [ours if is_refused else reply for ours, reply, is_refused in zip(got, replies, refused)]


def test_random_redis_commands_get_the_replies_of_redis_while_slots_move(cluster, tmp_path):
    nodes, commands = start_shards(cluster), test_redis_model.Commands(SEED)
    with redis_server(tmp_path) as port, slots_keep_moving(cluster, nodes[0]):
        for node in nodes:
            ours, theirs = Resp(node), Resp(port)
            for _ in range(rounds_or(1 if SANITIZED else 4)):
                batch = [["select", commands.pick([0, 0, 1])]]
                batch += [words for words in commands.batch()
                          if words[0] not in ("select", "client", "scan")]
                got = list(test_redis_model.comparable(batch, ours.pipeline(batch)))
                assert got == replies_of_redis(theirs, batch, got)
            test_redis_model.assert_same_contents(node, ours, theirs)


def random_vectors(rng):
    shapes = [(0, 0), (70, 0.5), (5000, 0.5), (9000, 0.01), (300_000, 0.4), (300_001, 0.99),
              (700_000, 0.0005), (1_000_000, 0.1), (40, 1)]
    return {f"v{number}": rng.random(length) < density
            for number, (length, density) in enumerate(shapes)}


def random_expression(rng, names, depth):
    if depth == 0 or rng.random() < 0.15:
        text = rng.choice(names)
    else:
        operands = (random_expression(rng, names, depth - 1) for _ in range(rng.integers(2, 4)))
        text = "(" + rng.choice([" & ", " | ", " ^ "]).join(operands) + ")"
    return "~" * int(rng.choice([0, 0, 0, 1, 1, 2])) + text


def evaluate(text, vectors):
    used = {name: vectors.get(name, np.zeros(0, bool)) for name in re.findall(r"\w+", text)}
    length = max(map(len, used.values()))
    return eval(text, {name: np.pad(bits, (0, length - len(bits))) for name, bits in used.items()})


@pytest.mark.brief
def test_expressions_across_shards_are_those_of_plain_bits_while_slots_move(cluster, rng):
    nodes, vectors = start_shards(cluster), random_vectors(rng)
    clients = [rankd.Client(node.address, as_set=True) for node in nodes]
    for name, bits in vectors.items():
        clients[0].build(name, bits)
    assert all(map(held_by, nodes))
    with slots_keep_moving(cluster, nodes[0]):
        for round in range(rounds_or(8 if SANITIZED else 30)):
            client = clients[round % 3]
            texts = [random_expression(rng, [*vectors, "missing"], rng.integers(4))
                     for _ in range(rng.choice([1, 12]))]
            results = [evaluate(text, vectors) for text in texts]
            start, end = sorted(rng.integers(rng.choice([100, 10**6, 10**7]), size=2).tolist())
            assert client.ones(texts).tolist() == [bits.sum() for bits in results], texts
            assert client.ones(texts, start=start, end=end).tolist() == [
                bits[start:end].sum() for bits in results], texts
            found = client.positions(texts[0], start=start, end=end, skip=3)
            assert np.array_equal(found, (start + np.flatnonzero(results[0][start:end]))[3:])
            name = rng.choice(["v3", "v4", "new1", "new2"])
            client.derive(name, texts[0])
            vectors[name] = results[0]
            assert np.array_equal(clients[0].to_numpy(name), results[0]), texts[0]
    for client in clients:
        client.close()
    cluster.run("verify")


def test_a_result_has_the_layout_that_it_would_have_in_one_store(cluster, rng):
    nodes = start_shards(cluster)
    first, second, result = (next(names_in(node)).decode() for node in nodes)
    nodes[0].put(first, rng.random(1000) < 0.5, "--depth", 3)
    nodes[0].put(second, rng.random(1000) < 0.5, "--layout", "fast", "--expect", 2**40)
    for sources, expected in ([first, second], "succinct"), ([second, first], "fast"):
        nodes[0].run("combine", "or", result, *sources)
        stat = nodes[0].json("stat", result)
        assert (stat["layout"], stat["block_bits"]) == (expected, 2**22)
    nodes[0].run("combine", "andnot", result, first)
    assert nodes[0].json("stat", result)["depth"] == 3
    assert "missing" in nodes[0].refused("derive", result, f"{first} & {second} & missing")
    assert Wire(nodes[0]).code(ones={"expressions": [
        expression(first.encode(), b"\1upload/0", "AND", second.encode(), "OR")]}) == Error.INVALID


def test_the_smaller_side_of_an_expression_travels(cluster, rng):
    nodes = start_shards(cluster)
    small, other_small = (name.decode() for name in islice(names_in(nodes[1]), 2))
    large = next(names_in(nodes[2])).decode()
    nodes[0].put(large, np.ones(2**22, bool) ^ (rng.random(2**22) < 0.3))
    for name in small, other_small:
        nodes[0].run("set", name, 5, 2**21, "--as-set")
    before = [asked(node, "next") for node in nodes], [asked(node, "extract") for node in nodes]
    nodes[0].run("ones", f"{small} & {large} & ~{other_small}", f"{small} & {other_small}")
    assert [asked(node, "extract") for node in nodes] == list(np.add(before[1], [0, 1, 0]))
    assert [asked(node, "next") for node in nodes] == before[0]  # One part, and so one chunk.


def test_a_result_keeps_the_changes_to_its_own_shards_vectors(cluster):
    nodes = start_shards(cluster, names="ab")
    total, other = (next(names_in(node)) for node in nodes)
    merger, setter = Resp(nodes[1]), Resp(nodes[0])
    merger("setbit", other, 1000, 1)
    for offset in range(30):
        merger.send(b"bitop or %s %s %s\r\n" % (total, total, other))
        assert setter("setbit", total, offset, 1) == 0 and merger.receive() == 126
    assert merger("bitcount", total) == 31


@pytest.mark.brief
def test_transactions_and_renames_stay_within_a_shard(cluster):
    nodes = start_shards(cluster, names="ab")
    here, there = (next(names_in(node)) for node in nodes)
    redis, wire = Resp(nodes[0]), Wire(nodes[0])
    both = [["setbit", here, 1, 1], ["setbit", there, 1, 1]]
    assert re.match("CROSSSLOT .* one tag", redis.transaction(both).text)
    assert redis.transaction([["setbit", here, 1, 1], ["keys", "*"]]).text.startswith("CROSSSLOT")
    items = [{"name": name, "positions": [1]} for name in (here, there)]
    assert wire.code(change={"items": items, "as_set": True}) == Error.CROSS_SHARD
    assert redis("dbsize") == 0
    assert redis.pipeline(both) == [0, 0]
    assert "one tag" in nodes[1].refused("rename", here.decode(), there.decode(), "--replace")
    with rankd.Client(nodes[0].address) as client, pytest.raises(rankd.CrossShardError):
        client.rename(here.decode(), there.decode())

    day, week = (b"{%s}:%s" % (there, period) for period in (b"day", b"week"))
    assert redis.transaction([["setbit", day, 7, 1], ["setbit", week, 7, 1],
                              ["rankd.ones", b"%s & %s" % (day, week)]]) == [0, 0, 1]
    assert redis("rename", day, there) == "OK"
    assert redis("rankd.positions", b"%s | %s" % (here, there)) == [1, 7]


def test_lists_and_deletes_cover_all_shards(cluster):
    nodes = start_shards(cluster)
    names = [b"{%d}%d" % (number // 100, number) for number in range(2500)]
    names += [b"{one}%d" % number for number in range(1200)] + [b"x" * 300, b"x" * 4000]
    build_small(nodes[1], names)
    redis = Resp(nodes[2])
    with slots_keep_moving(cluster, nodes[0]):
        for node in nodes:
            listed = node.run("list").stdout.split()
            assert sorted(listed) == sorted(names) and listed[-3:-2] == sorted(names)[-3:-2]
            assert sorted(redis("keys", "*")) == sorted(redis.scan("count", 700)) == sorted(names)
            assert redis("dbsize") == len(names)
        assert "no vector" in nodes[0].refused("delete", "{1}100", "{2}200", "{3}300", "missing")
        nodes[0].run("delete", "{1}100", "{2}200", "{3}300")
        assert redis("del", *names[:1300]) == 1297
        assert nodes[1].json("delete", "--prefix", "{")["deleted"] == 2400
    long_names = nodes[0].run("list").stdout.split()
    assert sorted(long_names) == names[-2:]
    for short_name in sum(map(held_by, nodes), []):
        assert redis("bitcount", short_name) == 1
    assert redis("flushall") == "OK" and not any(map(held_by, nodes))


def test_the_largest_values_are_forwarded(cluster, rng):
    nodes = start_shards(cluster, names="ab")
    here, there = (next(names_in(node)) for node in nodes)
    redis, value = Resp(nodes[0]), rng.bytes(16 << 20)
    assert redis("set", there, value) == "OK" and redis("get", there) == value
    assert redis("mget", here, there) == [None, value]
    values = range(1 << 20)
    assert Wire(nodes[0]).ok(**rank(there, *values)) == Wire(nodes[1]).ok(**rank(there, *values))


def test_pipelines_are_forwarded_in_batches(cluster):
    nodes = start_shards(cluster, names="ab")
    here, there = (next(names_in(node)) for node in nodes)
    redis = Resp(nodes[0])
    before = count_of(nodes[1], "cluster_applied_index")
    assert redis.pipeline([["append", there, "a"]] * 1000) == list(range(1, 1001))
    assert count_of(nodes[1], "cluster_applied_index") < before + 200
    redis("set", here, "b" * 1000)
    reads = [["getbit", name, offset] for offset in range(800) for name in (there, here)]
    assert redis.pipeline(reads) == [ord(letter) >> (7 - offset % 8) & 1
                                     for offset in range(800) for letter in "ab"]


def test_forwarded_queries_join_the_batches_of_their_owner(cluster, rng):
    (owner,), (other,) = add_shard(cluster, "a"), add_shard(cluster, "b")
    bits = rng.random(10**7) < 0.25
    ranks = np.concatenate([[0], np.cumsum(bits)])
    owner.put("v", bits)
    for node in owner, other:
        node.run("--stale", "bench", "v", "--batch", 4096, "--seconds", 0.3)
    wire, asked = Wire(other), rng.integers(len(bits), size=(8, 512))
    wire.send(b"".join(frame(**rank(b"v", *row), stale=True) for row in asked.tolist()))
    assert [wire.receive().answers.values for _ in asked] == ranks[asked].tolist()


@pytest.mark.brief
def test_forwarded_uploads_and_downloads_end_as_others_do(cluster, rng):
    nodes = start_shards(cluster, names="ab")
    here, there = (next(names_in(node)) for node in nodes)
    wire, data = Wire(nodes[0]), rng.bytes(2**20)
    empty = nodes[1].json("info")["used_bytes"]
    for ending in {"abort": {}}, build(here), build(there + b"\n"):
        wire.ok(**build(there, dense(data), more=True))
        wire.call(**ending)
        assert wire.code(feed={}) == Error.INVALID
    wait_until(lambda: nodes[1].json("info")["used_bytes"] < empty + 2**17)
    wire.ok(**build(there, dense(data), more=True))
    assert wire.code(feed={"chunk": {"length": 1, "positions": [5]}, "more": True}) == Error.RANGE
    assert wire.code(feed={}) == Error.INVALID

    wire.ok(**build(there, dense(data), more=True))
    assert wire.ok(**rank(here, 0)).values == [0]
    assert wire.ok(feed={"chunk": dense(data)}).length == 2**24
    assert wire.ok(export_vector={"name": there}).more and wire.ok(next={}).more
    assert not wire.ok(export_vector={"name": here}).more
    assert wire.code(next={}) == Error.INVALID
    assert wire.ok(export_vector={"name": there}).more
    wire.close()


class ConfusedPeer(socketserver.BaseRequestHandler):
    """Passes requests on to a node, and answers a next as if it were a compact."""
    NEXT, COMPACTED = bytes([25]), bytes([11, 0, 8, 8])  # As server/coding numbers them.

    def handle(self):
        wire, file = Wire(self.server.node), self.request.makefile("rb")
        while header := file.read(4):
            request = file.read(int.from_bytes(header, "big"))
            wire.send(header + request)
            reply = wire.receive()
            if pb.Request.FromString(request).forward.command.startswith(self.NEXT):
                reply.forwarded.result = self.COMPACTED
            self.request.sendall(reply.ByteSize().to_bytes(4, "big") + reply.SerializeToString())


def test_a_chunk_of_another_kind_ends_its_download(cluster):
    with socketserver.ThreadingTCPServer(("127.0.0.1", 0), ConfusedPeer) as peer:
        peer.daemon_threads = True
        owner = peer.node = cluster.add("--advertise", "%s:%d" % peer.server_address).start()
        threading.Thread(target=peer.serve_forever, daemon=True).start()
        Wire(owner.ready()).ok(**build(b"v", dense(b"\xff" * 2**14)))
        wire = Wire(cluster.add("--shard", "b").start().ready())
        assert wire.ok(positions={"expression": expression(b"v")}).more
        assert "makes no sense" in wire.call(next={}).error.message
        peer.shutdown()


def test_our_clients_go_straight_to_the_owner(cluster):
    nodes = start_shards(cluster, names="ab")
    there = next(names_in(nodes[1])).decode()
    nodes[1].run("set", there, 3, "--as-set")
    with rankd.Client(nodes[0].address) as client:
        assert [client.rank(there, 4) for _ in range(20)] == [1] * 20
        assert asked(nodes[0], "query") == 1 and client.info().vectors == 0

    nodes[0].run("rank", there, stdin=b"4\n" * (5 << 20))  # That takes several requests.
    assert asked(nodes[0], "query") == 2
    rankctl("--server", cluster.addresses, "rank", there, 4)
    assert asked(nodes[0], "query") == 2

    nodes[0].run("cluster", "drain", "b")
    nodes[1].stop()
    assert cluster.run("rank", there, 4).stdout == b"1\n"


def test_clients_fall_back_on_the_address_that_they_were_given(cluster):
    """The owner moves to another port, which the node that is asked learns, and its client not."""
    nodes = start_shards(cluster, names="ab")
    there = next(names_in(nodes[1])).decode()
    with rankd.Client(nodes[0].address, as_set=True) as client:
        assert [client.set(there, at).ones for at in range(3)] == [1, 2, 3]
        nodes[1].stop()
        cluster.add("--shard", "b", data=nodes[1].data).start()
        cluster.settle()
        assert client.set(there, 3).ones == 4


@pytest.mark.parametrize("loss", ["kill", "pause"])
def test_the_names_of_a_shard_that_is_down_fail_and_the_others_work(cluster, loss):
    nodes = start_shards(cluster)
    names = [next(names_in(node)) for node in nodes]
    redis = Resp(nodes[0])
    assert redis.pipeline([["setbit", name, 1, 1] for name in names]) == [0] * 3
    getattr(nodes[2], loss)()
    for words in ["getbit", names[2], 1], ["setbit", names[2], 2, 1], ["keys", "*"]:
        assert redis.error(*words).startswith('CLUSTERDOWN the shard "c" is down')
    assert 'shard "c" is down' in nodes[0].run("ones", b"|".join(names).decode(), status=3).err
    assert redis("bitop", "or", names[0], *names[:2]) == 1 and b"redis_version" in redis("info")
    assert "down" in nodes[0].status()["shards"][2]["problem"]
    assert "owns slots" in nodes[0].run("cluster", "forget", nodes[2].address, status=3).err
    nodes[2].resume() if loss == "pause" else nodes[2].start()
    wait_until(lambda: redis("bitcount", names[2]) == 1)


@pytest.mark.parametrize("client", ["rankctl", "python"])
def test_a_refusal_does_not_send_a_client_back_to_a_silent_node(cluster, client):
    nodes = start_shards(cluster, names="ab")
    name = next(names_in(nodes[1])).decode()
    nodes[1].kill()
    with socket.create_server(("127.0.0.1", 0)) as silent:
        addresses = f"127.0.0.1:{silent.getsockname()[1]},{nodes[0].address}"
        if client == "rankctl":
            assert '"b" is down' in rankctl("--server", addresses, "rank", name, 0, status=3).err
        else:
            with pytest.raises(rankd.UnavailableError, match='"b" is down'):
                with rankd.Client(addresses) as asker:
                    asker.rank(name, 0)
        greetings = 0
        while select.select([silent], [], [], 0)[0]:
            silent.accept()[0].close()
            greetings += 1
    assert greetings in (1, 2)  # Of three attempts. A slow machine may outlast the first silence.


def test_a_node_that_was_silent_is_tried_again_while_the_other_refuses(cluster):
    refuser, = add_shard(cluster, "a")
    owner, = add_shard(cluster, "b")
    refuser.run("cluster", "drain", "a")
    owner.run("set", "v", 1, "--as-set")
    cluster.etcd.kill()
    refuser.kill()
    (refuser.data / "map").unlink(missing_ok=True)  # It answers pings, but cannot place a name.
    refuser.start()
    owner.pause()
    with rankd.Client(f"{owner.address},{refuser.address}", stale=True) as client:
        def rank():
            with suppress(rankd.UnavailableError):
                return client.rank("v", 2)

        assert rank() is None
        owner.resume()
        wait_until(lambda: rank() == 1)


def test_forwarding_goes_on_when_a_replica_is_lost(cluster):
    entry, = add_shard(cluster, "a")
    owners = add_shard(cluster, "b", 3)
    entry.run("cluster", "drain", "a")
    wire = Wire(entry)
    for number, node in enumerate(owners * 2):
        node.stop() if number < 3 else node.kill()
        assert wire.ok(**change("SET", b"v", [number], as_set=True)).items[0].ones == number + 1
        assert wire.ok(**rank(b"v", number + 1)).values == [number + 1]
        node.start()
        cluster.settle()
    owners[0].stop()
    entry.run("cluster", "forget", owners[0].address)
    assert owners[0].address not in map_of(entry).shards[1].addresses


def test_stale_reads_are_forwarded_without_etcd_and_after_a_start(cluster):
    nodes = start_shards(cluster, names="ab")
    names = [next(names_in(node)).decode() for node in nodes]
    for name in names:
        nodes[0].run("set", name, 1, "--as-set")
    last_map = cluster.etcd.value(MAP)
    wait_until(lambda: all((node.data / "map").read_bytes() == last_map for node in nodes))
    cluster.etcd.kill()
    nodes[0].restart()
    assert nodes[0].run("--stale", "list").stdout.decode().split() == sorted(names)
    assert nodes[0].run("--stale", "ones", " & ".join(names)).stdout == b"1\n"


def test_nodes_forward_with_tls_and_need_a_token_that_writes(cluster, certificates, tmp_path):
    (tmp_path / "a").write_text("rw for-all-to-write-with\nro for-all-to-read-with\n")
    (tmp_path / "b").write_text("ro for-all-to-read-with\nrw for-all-to-write-with\n")
    nodes = []
    for shard in "ab":
        nodes.append(cluster.add("--shard", shard, "--tls-cert", certificates / "good.pem",
                                 "--tls-key", certificates / "good.key",
                                 "--token-file", tmp_path / shard))
        nodes[-1].client_options = ["--tls-ca", certificates / "good.pem",
                                    "--token-file", tmp_path / "a"]
        nodes[-1].start().ready()
    assert "must allow writing" in nodes[1].run("set", "v", 1, "--as-set", status=3).err
    reader = "--token-file", tmp_path / "b"
    assert "only allows reading" in nodes[0].refused(*reader, "cluster", "rebalance")
    nodes[1].stop()
    nodes[1].options += "--token-file", tmp_path / "a"
    nodes[1].start().ready().run("set", "v", 1, "--as-set")
    assert "only allows reading" in nodes[1].refused(*reader, "set", "v", 2)
    nodes[1].run("cluster", "drain", "a")
    assert nodes[0].run(*reader, "rank", "v", 2).stdout == b"1\n"


def test_a_request_that_chooses_its_shard_only_reads(cluster, daemons):
    nodes = start_shards(cluster, names="ab")
    wire, serial = Wire(nodes[0]), map_of(nodes[0]).shards[1].serial
    assert wire.code(**build(b"v"), shard=b"b") == wire.code(**build(b"v"), shard=b"a") == \
        Error.INVALID
    assert wire.ok(info={}, shard=b"b", shard_serial=serial).vectors == 0
    assert wire.code(list={}, shard=b"b", shard_serial=serial + 1) == Error.MOVED
    assert wire.code(list={}, shard=b"c") == Error.NOT_FOUND
    assert wire.code(backup={}) == Error.CROSS_SHARD
    assert wire.code(forward={"command": b"\0"}) == Error.UNSUPPORTED
    wire.send(frame(forward={"command": b"\3"}, from_node=True))
    assert wire.ended_with() == Error.MALFORMED
    assert Wire(daemons().start()).code(list={}, shard=b"a") == Error.INVALID


def test_verify_finds_damage_in_any_shard(cluster, rng):
    nodes = start_shards(cluster, names="ab")
    there, bits = next(names_in(nodes[1])).decode(), rng.random(2**20) < 0.5
    nodes[0].put(there, bits, "--layout", "fast")
    assert nodes[0].run("verify").stdout == b"ok\n"
    assert cluster.run("cluster", "verify").stdout.endswith(b"\nok\n")
    assert_each_is_where_it_belongs(nodes, [there.encode()])
    nodes[1].damage(packed(bits)[62:100])
    assert f'"{there}" is damaged' in nodes[0].refused("verify")
    assert "damaged" not in nodes[0].log()


def test_the_log_example_renames_its_index_within_one_shard(cluster, tmp_path):
    node, _ = start_shards(cluster, names="ab")
    env = clean_environment(RANKD_SERVER=node.address, PATH=f"{BUILD}:/usr/bin:/bin")
    command = [ROOT / "examples/log_line.sh", tmp_path / "app.log", "1"]
    assert subprocess.run(command, env=env).returncode == 1 and node.json("list") == []
    for count in range(1, 8):
        (tmp_path / "app.log").write_text("first\n" + "later\n" * count)
        assert subprocess.check_output(command, env=env) == b"first\n"
    assert len(node.json("list")) == 1
