"""MULTI and EXEC: atomic, isolated and durable."""
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import pytest

from harness import rounds_or, wait_until
from resp import REDIS, Resp, encode
from wire import Wire, endless_combine, frame, trees

MIB = 2**20


@pytest.fixture
def daemon(daemons):
    return daemons(*REDIS).start()


def transfer(number):
    """Keeps the sum of two counters, and a copy of each under a name that goes round."""
    return [
        ["bitfield", "left", "incrby", "i32", 0, -1], ["setbit", "done", number, 1],
        ["del", "copy"], ["bitfield", "right", "incrby", "i32", 0, 1], ["copy", "right", "new"],
        ["rename", "new", "copy"], ["bitcount", "done"],
    ]


def audit(redis):
    """Returns the number of transfers."""
    fields = (["bitfield_ro", key, "get", "i32", 0] for key in ("left", "right", "copy"))
    *counters, done, strays = redis.transaction([*fields, ["bitcount", "done"], ["exists", "new"]])
    assert counters == [[-done], [done], [done]] and strays == 0
    return done


def test_nobody_sees_half_a_transaction_and_a_kill_leaves_none(daemon, rng):
    acknowledged, numbers = [], iter(range(10**9))

    def write():
        redis = Resp(daemon)
        with suppress(EOFError, ConnectionError):
            for number in numbers:
                replies = redis.transaction(transfer(number))
                assert replies[0] == [-replies[-1]] and replies[3] == [replies[-1]]
                acknowledged.append(number)

    for _ in range(rounds_or(5)):
        with ThreadPoolExecutor() as threads:
            writers, reader = [threads.submit(write) for _ in range(4)], Resp(daemon)
            try:
                goal = len(acknowledged) + rng.integers(50, 300)
                while len(acknowledged) < goal and not any(each.done() for each in writers):
                    assert len(acknowledged) <= audit(reader)
            finally:
                daemon.kill()
        for writer in writers:
            writer.result()
        redis = Resp(daemon.start())
        assert audit(redis) >= len(acknowledged)
        assert set(redis("rankd.positions", "done")) >= set(acknowledged)
    assert daemon.run("verify").stdout == b"ok\n"


def test_a_transaction_that_does_too_much_is_undone_alone(daemon, rng):
    redis, other = Resp(daemon), Resp(daemon)
    redis("set", "big", rng.bytes(4 * MIB))
    used = daemon.json("info")["used_bytes"]
    other.send(encode("setbit", "beside", 1, 1) * 200)
    for work in [["bitop", "not", "c", "big"]] * 17, [["rankd.ones", "big & big & a"]] * 17:
        failure = redis.transaction([["setbit", "a", 1, 1], ["del", "beside"], *work])
        assert "nothing of this one was done" in failure.text
    assert [other.receive() for _ in range(200)] == [0] + [1] * 199
    assert redis("keys", "*") == [b"beside", b"big"]
    wait_until(lambda: daemon.json("info")["used_bytes"] < used + MIB)


def test_a_transaction_that_meets_a_full_store_is_undone(daemons, rng):
    redis = Resp(daemons(*REDIS, "--max-size", "4M").start())
    values = [["set", f"k{number}", rng.bytes(MIB)] for number in range(4)]
    assert redis.transaction(values).text.startswith("OOM") and redis("dbsize") == 0
    assert redis.transaction(values[:2]) == ["OK"] * 2
    assert redis.error(*values[2]).startswith("OOM") and redis("flushall") == "OK"
    wait_until(lambda: redis(*values[2]) == "OK")


def test_a_transaction_has_a_limit_on_its_size(daemon):
    redis = Resp(daemon)
    replies = redis.pipeline([["multi"], *[["set", "k", bytes(6 * MIB)]] * 4, ["exec"]])
    assert replies[:3] == ["OK", "QUEUED", "QUEUED"] and "at most" in replies[3].text
    assert replies[-1].text.startswith("EXECABORT") and redis("dbsize") == 0


@pytest.mark.slow
def test_a_transaction_loads_many_bits(daemon, rng):
    redis, ids = Resp(daemon), rng.integers(10**6, size=100_000).tolist()
    commands = [["setbit", key, user, 1] for user in ids for key in ("day", "week")]
    sender = threading.Thread(
        target=redis.send, args=[b"".join(encode(*w) for w in [["multi"], *commands, ["exec"]])]
    )
    sender.start()
    *_, old_bits = (redis.receive() for _ in range(len(commands) + 2))
    sender.join()
    seen, repeats = set(), []
    for user in ids:
        repeats.append(user in seen)
        seen.add(user)
    assert old_bits[::2] == old_bits[1::2] == repeats
    assert daemon.ones("week")[1] == sorted(seen)


def test_only_a_transaction_that_changes_its_source_waits_for_a_long_write(daemons):
    daemon = daemons(*REDIS, "--cache-size", 0).start()
    wire, redis = Wire(daemon), Resp(daemon)
    wire.ok(**trees(b"big", 32))
    wire.send(frame(**endless_combine(b"merged", b"big")))
    assert daemon.is_busy()
    assert redis.transaction([["bitcount", "big"], ["setbit", "a", 1, 1]]) == [32, 0]
    waiting = [Resp(daemon) for _ in range(2)]
    waiting[0].send(b"set big x\r\n")
    waiting[1].send(b"flushall\r\n")
    time.sleep(0.2)
    assert not any(each.has_reply() for each in waiting)
    wire.reset()
    assert [each.receive() for each in waiting] == ["OK", "OK"]


def test_work_that_never_reaches_a_reply_counts_against_a_transaction(daemon):
    redis = Resp(daemon)
    redis.pipeline([["setbit", "s", 2**40, 1], ["bitop", "not", "ones", "s"]])
    redis.pipeline([["set", f"{number:04}" + "a" * 4000, "v"] for number in range(40)])
    for work in [["rankd.positions", "ones"]] * 20000, [["keys", "*[" + "Z" * 4000 + "]"]] * 1000:
        failure = redis.transaction([["setbit", "x", 1, 1], *work])
        assert "nothing of this one was done" in failure.text


def test_pipelined_writes_with_large_replies_go_one_at_a_time(daemon):
    redis = Resp(daemon)
    redis("setbit", "big", 2**27 - 1, 1)
    with daemon.heap_stays_bounded():
        redis.send(encode("set", "big", "x", "nx", "get") * 24)
        for _ in range(24):
            assert redis.receive().count(0) == 2**24 - 1


def test_small_commands_do_not_keep_a_large_transaction_open(daemons):
    redis = Resp(daemons(*REDIS, "--stall-seconds", 1).start())
    assert redis.pipeline([["multi"], ["echo", bytes(MIB)]]) == ["OK", "QUEUED"]
    failure = wait_until(lambda: (reply := redis("ping")) != "QUEUED" and reply, pause=0.1)
    assert "did not come in time" in failure.text


def test_a_transaction_deletes_nothing_that_it_cannot_deliver(daemon):
    redis, days = Resp(daemon), range(14)
    redis.pipeline([["setbit", day, 9_999_999, 1] for day in days])
    failure = redis.transaction([[command, day] for day in days for command in ("get", "del")])
    assert "nothing of this one was done" in failure.text and redis("dbsize") == 14


def test_a_transaction_that_is_dropped_behind_a_write_gives_its_memory_back(daemons):
    """The daemon asserts that a connection which it frees has no share of the budget left."""
    daemon = daemons(*REDIS, "--cache-size", 0, "--threads", 1).start()
    wire, redis = Wire(daemon), Resp(daemon)
    wire.ok(**trees(b"big", 32))
    wire.send(frame(**endless_combine(b"merged", b"big")))
    assert daemon.is_busy()
    redis.send(b"ping\r\nset big x\r\nmulti\r\n")
    assert redis.receive() == "PONG"
    redis.reset()
    wire.reset()
    watcher = Wire(daemon)
    wait_until(lambda: watcher.ok(info={}).connections == 1)
