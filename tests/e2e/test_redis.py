"""What the Redis port has beyond Redis's replies, which test_redis_model.py compares."""
import signal
import socket
import ssl
import time

import numpy as np
import pytest

from harness import wait_until
from resp import REDIS, Resp, encode, redis_port

MIB = 2**20


@pytest.fixture
def daemon(daemons):
    return daemons(*REDIS).start()


@pytest.fixture
def redis(daemon):
    return Resp(daemon)


def test_the_ready_line_is_the_last_and_the_only_one_of_its_words(daemons, daemon):
    assert daemon.log().count("listening on") == 1
    assert "listening on" in daemon.log().splitlines()[-1]
    exposed = daemons("--redis-listen", "0.0.0.0:0")
    assert exposed.launch() == 1 and "--allow-anonymous" in exposed.log()


def test_offsets_go_up_to_the_greatest_length(daemon, redis):
    last = 2**62 - 1
    assert redis.pipeline([
        ["setbit", "v", last, 1], ["setbit", "v", 2**32, 1], ["getbit", "v", last], ["strlen", "v"],
        ["bitcount", "v", 2**32 + 1, -1, "bit"], ["bitpos", "v", 1, 2**30],
        ["getrange", "v", -2, -1],
        ["bitop", "not", "w", "v"], ["bitpos", "w", 0], ["bitfield", "w", "get", "u8", last - 7],
    ]) == [0, 0, 1, 2**59, 1, last, b"\0\1", 2**59, 2**32, [254]]
    assert daemon.ones("v") == (2**62, [2**32, last])
    for words in ["setbit", "v", 2**62, 1], ["bitfield", "v", "set", "u8", last - 6, 0]:
        assert "out of range" in redis.error(*words)
    for words in ["append", "v", "x"], ["setrange", "v", 2**59 - 1, "xy"]:
        assert redis.error(*words).startswith("ERR ")
    for words in ["get", "v"], ["mget", "x", "v"], ["set", "v", "new", "get"]:
        assert "over 16 MiB" in redis.error(*words)
    assert "over 16 MiB" in redis.error("rankd.positions", "w")
    assert redis("bitcount", "v") == 2


def test_a_vector_that_ends_within_a_byte_reads_as_whole_bytes(daemon, redis):
    for name in "abcd":
        daemon.put(name, np.array([1, 0, 0, 0, 0, 0, 0, 0, 1, 1], bool))
    assert redis.pipeline([
        ["get", "a"], ["bitpos", "a", 0, 8, -1, "bit"], ["bitcount", "a", -1, -1],
        ["append", "b", "x"],
        ["setbit", "c", 0, 1], ["bitop", "not", "d", "d"], ["mget", "b", "d"],
    ]) == [b"\x80\xc0", 10, 2, 3, 1, 2, [b"\x80\xc0x", b"\x7f\x3f"]]
    assert [item["length"] for item in daemon.json("list")] == [10, 24, 16, 16]


def test_large_values_go_both_ways(daemon, redis, rng):
    value = bytearray(rng.bytes(5 * MIB) + bytes(6 * MIB) + b"\xff" * (5 * MIB))
    assert redis("set", "v", bytes(value), "ex", 1000) == "OK"
    patch = rng.bytes(MIB + 3)
    value[5 * MIB - 9 : 6 * MIB - 6] = patch
    assert redis("setrange", "v", 5 * MIB - 9, patch) == len(value)
    assert redis("get", "v") == value and redis("ttl", "v") > 0
    redis.send(encode("set", "v", bytes(value) + bytes(MIB))[:999])
    assert "at most" in redis.ended_with()


def test_rankds_own_commands_agree_with_numpy(daemon, redis, rng):
    a, b = rng.random((2, 300_000)) < 0.4
    redis.pipeline([["select", 2], ["set", "a", np.packbits(a).tobytes()]])
    daemon.put("redis-db2/b c", b)
    ones, ranks = np.flatnonzero(a), np.append(0, np.cumsum(a))
    at = rng.integers(100, 100_000, 30_000)
    assert redis("RANKD.RANK", "a", *at, 2**62) == [*ranks[at], len(ones)]
    assert redis("rankd.rank", "a", *at, "zeros") == [*(at - ranks[at])]
    assert redis("rankd.select", "a", *at, len(ones)) == [*ones[at], -1]
    assert redis("rankd.select", "a", 7, "zeros") == [np.flatnonzero(~a)[7]]
    assert redis("rankd.next", "a", *at, len(a)) == [*ones[ranks[at]], -1]
    assert redis("rankd.prev", "a", *at) == [*ones[ranks[at + 1] - 1]]
    both, text = np.flatnonzero(a & ~b), 'a & ~"b c" | missing'
    assert redis("rankd.ones", text) == len(both)
    assert redis("rankd.ones", text, "from", 5, "to", 999) == (a & ~b)[5:999].sum()
    assert redis("rankd.positions", text) == [*both]
    assert redis("rankd.positions", text, "skip", 3, "limit", 2) == [*both[3:5]]
    assert redis.transaction([["setbit", "n", 3, 1], ["rankd.positions", "n"], ["rankd.ones", "~n"],
                              ["rankd.rank", "n", 4]]) == [0, [3], 7, [1]]
    assert "expected a name" in redis.error("rankd.ones", "a &")
    assert "'-1'" in redis.error("rankd.rank", "a", -1)
    assert "after its end" in redis.error("rankd.ones", "a", "from", 2, "to", 1)


@pytest.mark.parametrize("key, cause", [
    (b"", "1 to 4096 bytes"), (b"k" * 4097, "1 to 4096 bytes"), (b"\xff", "not UTF-8"),
    (b"a\r\nb", "control character"), (b"redis-db7/k", "database 7"),
])
def test_a_key_that_is_no_name_is_refused(redis, key, cause):
    for words in ["getbit", key, 0], ["setbit", key, 0, 1], ["set", key, "v"], ["exists", "k", key]:
        assert cause in redis.error(*words)
        assert redis.transaction([["set", "k", "v"], words]).text.startswith("EXECABORT")
    assert redis("dbsize") == 0


def test_keys_expire(redis):
    redis.pipeline([["set", "a", 1, "px", 30], ["setbit", "b", 1, 1], ["pexpire", "b", 30],
                    ["set", "c", 1, "pxat", 1], ["set", "d", 1, "ex", 1000], ["set", "e", 1]])
    assert redis("expire", "e", 2000) == 1 and 1900 < redis("ttl", "e") <= 2000
    wait_until(lambda: redis("dbsize") == 2)
    assert redis("keys", "*") == [b"d", b"e"] and 900_000 < redis("pttl", "d") <= 1_000_000


def test_many_keys_are_scanned_counted_and_deleted(daemon, redis):
    keys = [b"k%05d" % number for number in range(3000)]
    for database in 3, 0:
        redis.transaction([["select", database], *(["setbit", key, 0, 1] for key in keys)])
    cursor, first = redis("scan", 0, "count", 1500)
    others = Resp(daemon)
    assert others.scan("count", 1) == keys and others.scan("type", "hash") == []
    assert first + others("scan", cursor, "count", 9999)[1] == keys
    assert Resp(daemon.restart())("scan", cursor, "count", 9999) == [b"0", keys]
    redis = Resp(daemon)
    assert redis("del", *keys[500:], *keys[500:]) == 2500
    assert redis("info", "keyspace").split()[2:] == [
        b"db0:keys=500,expires=0,avg_ttl=0", b"db3:keys=3000,expires=0,avg_ttl=0"]
    assert redis.pipeline([["flushdb"], ["dbsize"], ["select", 3], ["dbsize"], ["flushall"]]) == [
        "OK", 0, "OK", 3000, "OK"]
    assert daemon.json("list") == []


def test_inline_commands(redis):
    redis.send(b"""\r\n  SET 'a\\'b' "x\\x41\\n\\""  \r\n*0\r\nGET "a'b"\necho ''\nping\n""")
    assert [redis.receive() for _ in range(4)] == ["OK", b'xA\n"', b"", "PONG"]


@pytest.mark.parametrize("data, cause", [
    (b"*x\r\n", "invalid multibulk length"), (b"*1\r\n+x\r\n", "expected '$', got '+'"),
    (b"*1\r\n$-1\r\n", "invalid bulk length"), (b"*1\r\n$1\r\nab\r\n", "longer than its length"),
    (b"*1\r\n$" + b"1" * 99, "invalid bulk length"), (b"*999999\r\n", "at most"),
    (b'get "a\n', "unbalanced quotes"), (b"x" * 70_000, "too big inline request"),
    (b"POST / HTTP/1.1\r\n\r\nflushall\r\n", "HTTP"),
], ids=range(9))
def test_a_broken_frame_ends_the_connection_after_the_replies_before_it(daemon, redis, data, cause):
    redis.send(encode("set", "k", "v") + data)
    assert redis.receive() == "OK"
    error = redis.ended_with()
    assert error.startswith("ERR Protocol error: ") and cause in error
    assert Resp(daemon)("get", "k") == b"v"


def test_frames_may_come_a_byte_at_a_time_and_quit_ends_them(redis):
    redis.socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    for byte in encode("set", "k", "\r\n") + b"get k\r\nquit\r\ndel k\r\n":
        redis.send(bytes([byte]))
        time.sleep(0.001)
    assert [redis.receive() for _ in range(3)] == ["OK", b"\r\n", "OK"] and redis.file.read() == b""


def test_the_server_describes_itself(redis):
    assert redis("hello", 3, "setname", "me")[b"proto"] == 3 and redis("get", "k") == ()
    assert redis.error("hello", 4).startswith("NOPROTO") and redis("get", "k") == ()
    assert redis("client", "setinfo", "lib-name", "test") == redis("function", "flush") == "OK"
    assert {b"name=me", b"db=0", b"resp=3", b"lib-name=test"} < set(redis("client", "info").split())
    assert redis("config", "get", "append*") == {b"appendonly": b"yes", b"appendfsync": b"always"}
    commands = {entry[0]: entry[1:6] for entry in redis("command")}
    assert commands[b"setbit"] == [4, ["write"], 1, 1, 1]
    assert len(commands) == redis("command", "count")
    assert redis("command", "docs").keys() == commands.keys()
    assert redis("command", "info", "hget") == [()]
    assert b"loading:0\r\n" in redis("info") and b"# Memory" not in redis("info", "server")
    assert redis.error("hget", "k", "f").startswith("ERR unknown command 'hget'")
    assert redis.error("config", "set", "save", "").startswith("ERR unknown subcommand 'set'")


def test_tokens_are_passwords(daemons, tmp_path):
    (tmp_path / "tokens").write_text("rw write-secret\nro read-secret\n")
    daemon = daemons(*REDIS, "--token-file", tmp_path / "tokens", "--log-level", "debug").start()
    redis = Resp(daemon)
    for command in "get k", "setbit k 1 1", "select 1", "multi", "hello 3", "info":
        assert redis.error(*command.split()).startswith("NOAUTH")
    for words in ["auth", "wrong-secret"], ["hello", 3, "auth", "default", "wrong-secret"]:
        assert redis.error(*words).startswith("WRONGPASS")
    assert redis.pipeline([["auth", "write-secret"], ["get", "k"], ["set", "k", "v"]]) == [
        "OK", None, "OK"]
    assert redis.error("auth", "wrong-secret") and redis("append", "k", "w") == 2
    greeting, values = redis.pipeline([["hello", 3, "auth", "any", "read-secret"],
                                       ["mget", "k", "x"]])
    assert greeting[b"proto"] == 3 and values == [b"vw", ()]
    for words in ["setbit", "k", 1, 1], ["flushall"], ["bitfield", "k"], ["del", "k"]:
        assert redis.error(*words).startswith("NOPERM")
        assert redis.transaction([["get", "k"], words]).text.startswith("EXECABORT")
    assert redis.transaction([["strlen", "k"]]) == [2]
    (tmp_path / "tokens").write_text("rw write-secret\n")
    daemon.process.send_signal(signal.SIGHUP)
    assert "withdrawn" in redis.ended_with() and "secre" not in daemon.log()
    stranger = Resp(daemon)
    stranger.send(encode("set", "k", bytes(2000)))
    assert stranger.ended_with().startswith("NOAUTH")


def test_tls_the_limit_of_connections_and_metrics_cover_this_port(daemons, certificates):
    daemon = daemons(*REDIS, "--max-connections", 1, "--metrics-listen", "127.0.0.1:0",
                     "--tls-cert",
                     certificates / "good.pem", "--tls-key", certificates / "good.key").start()
    context = ssl.create_default_context(cafile=certificates / "good.pem")

    def ask(words):
        plain = socket.create_connection(("127.0.0.1", redis_port(daemon)))
        secure = context.wrap_socket(plain, server_hostname="127.0.0.1")
        secure.sendall(encode(*words))
        return secure, secure.recv(999)

    first, reply = ask(["set", "k", bytes(100_000)])
    assert reply == b"+OK\r\n" and b"1 connections" in ask(["ping"])[1]
    assert 'requests_total{command="write_script"} 1\n' in daemon.metrics()
    first.close()
    wait_until(lambda: "\nrankd_connections 0" in daemon.metrics())
    plain = Resp(daemon)
    plain.send(encode("ping"))
    assert "needs TLS" in plain.ended_with()


def test_a_batched_query_is_answered_after_the_client_has_ended_its_side(daemon):
    Resp(daemon)("setbit", "s", 3, 1)
    request = encode("rankd.rank", "s", *[10**18] * 1000)
    for _ in range(10):
        redis = Resp(daemon)
        redis.send(request[:-9000])
        time.sleep(0.02)
        redis.socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_CORK, 1)
        redis.send(request[-9000:])
        redis.socket.shutdown(socket.SHUT_WR)
        assert redis.receive() == [1] * 1000


def test_refused_commands_do_not_put_off_the_token(daemons, tmp_path):
    (tmp_path / "tokens").write_text("rw write-secret\n")
    redis = Resp(daemons(*REDIS, "--token-file", tmp_path / "tokens", "--stall-seconds", 1).start())
    wait_until(lambda: "authenticate in time" in redis.error("get", "k"), pause=0.1)


def test_keys_that_have_just_expired_count_in_no_database(daemon, redis):
    other = Resp(daemon)
    at_ms = int(1000 * time.time()) + 1500
    other("select", 3)
    other.transaction([["set", number, "v", "pxat", at_ms] for number in range(6000)])
    redis("set", "k", "v")
    while 1000 * time.time() < at_ms + 100:
        assert redis("dbsize") == 1


def test_a_scan_outlasts_many_that_are_left_after_their_first_page(redis):
    redis.pipeline([["set", number, "v"] for number in range(50)])
    cursor, keys = redis("scan", 0)
    while cursor != b"0" and len(keys) < 100:
        cursor, page = redis("scan", cursor)
        keys += page
        redis.pipeline([["scan", 0, "count", 1]] * 1100)
    assert sorted(map(int, keys)) == list(range(50))


def test_a_client_may_send_a_large_pipeline_before_it_reads(daemons, rng):
    redis, value = Resp(daemons(*REDIS, "--stall-seconds", 5).start()), rng.bytes(MIB)
    assert redis.pipeline([["set", "k", value], ["get", "k"]] * 24) == ["OK", value] * 24
