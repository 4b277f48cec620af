"""Debian's Redis clients with their default settings, and import-redis."""
import asyncio
import json
import os
import socket
import subprocess
import threading

import pytest
import redis
import redis.asyncio

from harness import rankctl
from resp import REDIS, Resp, redis_port, redis_server

NODE = """
const client = require("redis").createClient({url: process.argv[1]});
(async () => {
  await client.connect();
  const replies = await client.multi().setBit("k", 7, 1).setBit("k", 9, 1).bitCount("k").exec();
  for await (const key of client.scanIterator()) replies.push(key);
  replies.push(await client.bitPos("k", 1), await client.sendCommand(["RANKD.RANK", "k", "8"]));
  console.log(JSON.stringify(replies));
  await client.quit();
})();
"""
RUBY = """
require "redis"; require "json"
client = Redis.new(url: ARGV[0])
replies = client.multi { |t| t.setbit("k", 7, 1); t.setbit("k", 9, 1); t.bitcount("k") }
replies += client.scan_each.to_a + [client.bitpos("k", 1), client.call("RANKD.RANK", "k", 8)]
puts JSON.generate(replies)
client.quit
"""


@pytest.fixture
def daemon(daemons):
    return daemons(*REDIS).start()


@pytest.fixture
def url(daemon):
    return f"redis://127.0.0.1:{redis_port(daemon)}"


def output(*words, stdin=None):
    done = subprocess.run([*map(str, words)], input=stdin, capture_output=True, text=True,
                          timeout=60,
                          env={**os.environ, "NODE_PATH": "/usr/share/nodejs"})
    assert (done.returncode, done.stderr) == (0, "")
    return done.stdout


@pytest.mark.parametrize("program", [["node", "-e", NODE], ["ruby", "-e", RUBY]],
                         ids=["node", "ruby"])
def test_node_and_ruby(url, program):
    assert json.loads(output(*program, url + "/2")) == [0, 0, 2, "k", 7, [1]]


def test_python(url):
    with redis.Redis.from_url(url, client_name="test") as client:
        transaction = client.pipeline().setbit("k", 7, 1).expire("k", 99).get("k")
        assert transaction.execute() == [0, 1, b"\1"]
        assert client.bitfield("k").incrby("u8", "#1", 300).execute() == [44]
        assert list(client.scan_iter()) == [b"k"] and client.info()["db0"]["expires"] == 1
        assert client.client_info()["db"] == 0 and client.info()["total_connections_received"] > 0
        assert client.config_get("databases") == {"databases": "16"}
        assert client.command()["bitcount"]["first_key_pos"] == 1
        with pytest.raises(redis.ResponseError, match="unknown command"):
            client.hgetall("k")
        assert client.flushall() and client.ping()


def test_python_with_asyncio(url):
    async def work():
        client = redis.asyncio.Redis.from_url(url)
        await asyncio.gather(*(client.setbit("k", bit, 1) for bit in range(50)))
        replies = await client.pipeline().bitop("not", "n", "k").bitcount("n").execute()
        await client.connection_pool.disconnect()
        return replies

    assert asyncio.run(work()) == [7, 6]


def test_redis_cli_and_redis_benchmark(daemon):
    cli = "redis-cli", "-p", redis_port(daemon)
    assert output(*cli, stdin="setbit k 7 1\nbitcount k\nget x\n") == "0\n1\n\n"
    assert output(*cli, "-3", "mget", "x", "k") == "\n\1\n"
    assert "errors: 0, replies: 999" in output(*cli, "--pipe", stdin="append log x\r\n" * 999)
    assert output(*cli, "--scan") == "k\nlog\n"
    assert "'\"log\"' has 999 bytes" in output(*cli, "--bigkeys")
    benchmark = "redis-benchmark", "-p", redis_port(daemon), "-n", 1000, "--csv"
    assert output(*benchmark, "-t", "ping,set,get").count("\n") == 5
    output(*benchmark, "-P", 10, "bitfield", "count", "incrby", "u32", 0, 1)
    assert Resp(daemon)("bitfield_ro", "count", "get", "u32", 0) >= [1000]


@pytest.fixture
def source(tmp_path):
    with redis_server(tmp_path, "--requirepass", "p@ss") as port:
        connection = Resp(port)
        connection("auth", "p@ss")
        yield connection, f"redis://:p%40ss@127.0.0.1:{port}"


def test_an_import_copies_strings_with_their_expiry(daemon, source, rng, tmp_path):
    (theirs, url), ours = source, Resp(daemon)
    values = {f"day:{number}": rng.bytes(number) for number in range(1100)}
    values |= {"é" * 2048: rng.bytes(3 << 20), "sparse": bytes(10**6) + b"\x40"}
    theirs.pipeline([["set", *item] for item in values.items()])
    theirs.pipeline([["expire", "day:7", 1000], ["lpush", "list", 1],
                     ["expireat", "day:8", 10**11], ["select", 4],
                     ["set", "k", "v"]])

    assert daemon.json("import-redis", url, "--match", "day:1?")["imported"] == 10
    assert "--replace" in daemon.run("import-redis", url, "--match", "day:1*", status=1).err
    assert daemon.json("import-redis", url, "--replace") == {
        "imported": 1102, "bytes": sum(map(len, values.values())), "of_other_types": 1,
        "refused": 0}
    assert ours("ttl", "day:8") > 10**10
    assert ours("mget", *values) == list(values.values()) and ours("dbsize") == 1102
    assert 900 < ours("ttl", "day:7") <= 1000 and ours("ttl", "day:9") == -1
    assert daemon.ones("sparse") == (8_000_008, [8_000_001])
    daemon.run("import-redis", url + "/4")
    assert ours.pipeline([["select", 4], ["get", "k"]]) == ["OK", b"v"]
    rankctl("--data", tmp_path / "local", "import-redis", url + "/4")
    assert rankctl("--data", tmp_path / "local", "list").stdout == b"redis-db4/k\n"


def test_an_import_says_what_it_cannot_copy(daemon, source):
    theirs, url = source
    bad_keys = b"\xff", b"a\nb", b"a\0b", b"", b"k" * 4097, b"redis-db1/k"
    theirs.pipeline([["set", key, "v"] for key in (*bad_keys, "good")])
    done = daemon.run("import-redis", url, status=1)
    assert done.err.count("is left out") == 6 and daemon.run("list").stdout == b"good\n"
    wrong = daemon.run("import-redis", url.replace("p%40ss", "hunter2"), status=1).err
    assert "WRONGPASS" in wrong and "hunter2" not in wrong
    bare = url.replace(":p%40ss@", "")
    assert "NOAUTH" in daemon.run("import-redis", bare, status=1).err
    daemon.run("import-redis", bare, "--match", "none", env={"REDISCLI_AUTH": "p@ss"})
    for other in "127.0.0.1", url + "/16", url.replace("redis:", "rediss:"):
        assert "the URL is" in daemon.run("import-redis", other, status=2).err
    assert "cannot reach" in daemon.run("import-redis", f"unix://{daemon.data}/x", status=3).err


def test_an_import_does_not_take_an_error_for_an_expiry(tmp_path):
    def serve():
        with listener.accept()[0] as connection:
            connection.sendall(b":1\r\n*2\r\n$1\r\n0\r\n*1\r\n$1\r\nk\r\n+string\r\n"
                               b"+OK\r\n+QUEUED\r\n+QUEUED\r\n*2\r\n-NOPERM\r\n$1\r\nv\r\n")
            while connection.recv(4096):
                pass

    with socket.create_server(("127.0.0.1", 0)) as listener:
        threading.Thread(target=serve, daemon=True).start()
        url = f"redis://127.0.0.1:{listener.getsockname()[1]}"
        done = rankctl("--data", tmp_path, "--json", "import-redis", url, status=1)
    assert json.loads(done.stdout)["imported"] == 0 and "did not give its expiry" in done.err
