"""Random commands go to rankd and to a real Redis, and the replies must be equal."""
import random
import time

import numpy as np
import pytest

from harness import SANITIZED, SEED, rounds_or
from resp import REDIS, Failure, Resp, redis_server

KEYS = ["a", "b", "c", "day:1", "day:2", "é [x]*", "k" * 300 + "1", "k" * 300 + "2", "L" * 4096]
JUNK = ["", "x", "1.5", " 1", "+1", "01", "-0", "9" * 20, "\r\n", "nx", "#", b"\xff"]
PATTERNS = ["*", "?", "day:*", "*:[12]", "[^a]", "[a-c", "[c-a]*", "k*2", "é \\[x\\]\\*", "*[", "",
            "**a**", "k" * 300 + "?", "??*?", "[\\]a]", "[a-]", "[]a", "*\\", "[à-ÿ]*"]
DAY = 86400


class Commands:
    """Makes commands that are mostly valid. All expiries are far away, or past."""

    def __init__(self, seed):
        self.random = random.Random(seed)
        self.pick = self.random.choice
        self.future = int(time.time()) + 100 * DAY

    def some(self, make, most):
        return [word for _ in range(self.random.randint(0, most)) for word in make()]

    def key(self):
        return self.pick(KEYS[:5] if self.random.random() < 0.9 else KEYS)

    def below(self, *limits):
        return self.random.randrange(self.pick(limits))

    def offset(self):
        if self.random.random() < 0.004:
            return 2**22 * self.pick([1, 2]) + self.random.randrange(-70, 70)
        return self.below(8, 64, 64, 1000, 20_000)

    def index(self):
        extreme = self.pick([2**63 - 1, -(2**63), 2**40, -(2**40)])
        return self.pick([1, 1, -1]) * self.below(3, 10, 200, 3000) or self.pick([0, 0, extreme])

    def value(self):
        size = self.below(1, 3, 20, 20, 600, 3000)
        return self.pick([self.random.randbytes(size), bytes(size), b"\xff" * size])

    def span(self):
        words = [self.index(), self.index(), self.pick(["bit", "BYTE"])]
        return words[: self.pick([0, 1, 2, 3, 3])]

    def field(self, actions=("get", "set", "incrby", "OVERFLOW")):
        action = self.pick(actions)
        if action == "OVERFLOW":
            return [action, self.pick(["wrap", "sat", "FAIL"])]
        kind = self.pick("iu") + str(self.pick([1, 2, 7, 8, 16, 33, 63, 63, 64, self.below(66)]))
        offset = self.pick([self.offset(), self.below(40), f"#{self.below(10)}"])
        amount = self.pick([1, -1]) * self.below(2, 300, 2**33, 2**62)
        if action == "incrby" or kind in ("i64", "u63"):
            amount = self.pick([amount, amount, 2**63 - 1, 1 - 2**63])
        return [action, kind, offset, amount][: 3 if action == "get" else 4]

    def date(self, unit):
        """Whole days apart, so that both servers order any two alike."""
        return (self.future + DAY * self.below(5)) * unit + self.below(unit)

    def set_option(self):
        return self.pick([
            ["nx"], ["XX"], ["get"], ["keepttl"], ["exat", self.date(1)], ["pxat", self.date(1000)],
            [self.pick(["ex", "px", "exat", "pxat"]), self.pick([0, -1, "x"])], ["ex", 2**63 - 1],
        ])

    def expire(self):
        name, unit = self.pick([("expireat", 1), ("pexpireat", 1000)])
        words = self.pick([
            [name, self.date(unit)], [name, self.date(unit)], [name, self.pick([0, 1, -5])],
            [self.pick(["expire", "pexpire"]), self.pick([0, -1, 2**63 - 1, -(2**63)])],
            ["pexpireat", 2**62],
        ])
        conditions = self.some(lambda: [self.pick(["nx", "xx", "GT", "lt"])], self.pick([0, 1, 2]))
        return [words[0], self.key(), words[1], *conditions]

    def valid(self):
        key, pick = self.key, self.pick
        makers = [
            (12, lambda: ["setbit", key(), self.offset(), pick([0, 1, 1])]),
            (6, lambda: ["GETBIT", key(), self.offset()]),
            (6, lambda: ["bitcount", key(), *self.span()]),
            (8, lambda: ["bitpos", key(), pick([0, 1]), *self.span()]),
            (3, lambda: ["bitop", pick(["and", "OR", "xor"]), key(), key(),
                         *self.some(lambda: [key()], 3)]),
            (1, lambda: ["bitop", "not", key(), key()]),
            (8, lambda: ["bitfield", key(), *self.some(self.field, 4)]),
            (2, lambda: ["bitfield_ro", key(),
                         *self.some(lambda: self.field(["get"] * 9 + ["set", "OVERFLOW"]), 3)]),
            (3, lambda: ["get", key()]),
            (1, lambda: ["mget", key(), *self.some(lambda: [key()], 3)]),
            (6, lambda: ["set", key(), self.value(), *self.some(self.set_option, 2)]),
            (4, lambda: ["getrange", key(), self.index(), self.index()]),
            (4, lambda: ["setrange", key(), self.offset() // 8 - self.below(1, 1, 2),
                         self.value()]),
            (3, lambda: ["append", key(), self.value()]),
            (4, lambda: [pick(["strlen", "type", "persist", "expiretime", "pexpiretime"]), key()]),
            (4, lambda: [pick(["del", "unlink", "exists"]), key(), *self.some(lambda: [key()], 2)]),
            (2, lambda: [pick(["rename", "renamenx"]), key(), key()]),
            (3, lambda: ["copy", key(), key(),
                         *self.some(lambda: pick([["replace"], ["db", pick([0, 1, 15, 16])]]), 2)]),
            (5, self.expire),
            (2, lambda: pick([["keys", pick(PATTERNS)], ["dbsize"]])),
            (0.5, lambda: ["select", pick([0, 0, 0, 1, 15, 16, -1, 2**40])]),
            (0.1, lambda: [pick(["flushdb", "flushall"]), *self.some(lambda: ["async"], 1)]),
            (1, lambda: pick([["ping"], ["ping", self.value()], ["echo", self.value()],
                              ["client", "setname", pick(["n", "", "a b"])],
                              ["client", "getname"]])),
            (0.2, lambda: pick([["nonsense", *self.some(lambda: ["x" * 70], 3)], ["discard"],
                                ["multi", "x"], ["exec", "x"], ["scan", "x"], ["scan", 0, "x"],
                                ["scan", "9" * 110]])),
        ]
        return self.random.choices([m for _, m in makers], [weight for weight, _ in makers])[0]()

    def any(self, wrong_share):
        words = self.valid()
        if self.random.random() >= wrong_share or words[0] in ("client", "multi", "exec", "scan"):
            return words
        at = self.random.randrange(len(words))
        if self.random.random() < 0.3:
            return words[: at + 1]
        if at == 0 or words[at] in KEYS:
            return [*words, self.pick(["x", "1.5", "nx"])]
        return [*words[:at], self.pick(JUNK), *words[at + 1 :]]

    def batch(self):
        commands = []
        while len(commands) < 200:
            if self.random.random() < 0.9:
                commands.append(self.any(0.1))
                continue
            inner = self.some(lambda: [self.any(0.03)], 10)
            if self.random.random() < 0.2:
                inner += [["setbit", self.key(), self.pick([self.below(12), -1, self.offset()]),
                           self.pick([1] * 9 + [0, 2])] for _ in range(20)]
            commands += [["multi"], *inner, *[["multi"]] * (self.random.random() < 0.02),
                         [self.pick(["exec"] * 9 + ["discard"])]]
        return commands


def comparable(commands, replies):
    """KEYS has no order."""
    queued = []
    for words, reply in zip(commands, replies):
        if words == ["exec"] and isinstance(reply, list):
            reply = list(comparable(queued[len(queued) - len(reply) :], reply))
        if reply == "QUEUED":
            queued.append(words)
        yield sorted(reply) if words[0] == "keys" and isinstance(reply, list) else reply


def assert_same_contents(daemon, ours, theirs):
    expected = {}
    for database in 1, 15, 0:
        assert ours("select", database) == theirs("select", database) == "OK"
        keys = sorted(theirs("keys", "*"))
        assert sorted(ours.scan("count", 2)) == keys
        assert set(ours.scan("match", "*[a1]")) == set(theirs.scan("match", "*[a1]"))
        for key in keys:
            assert abs(ours("pttl", key) - theirs("pttl", key)) < 60_000
            assert abs(ours("ttl", key) - theirs("ttl", key)) < 60
            prefix = f"redis-db{database}/" if database else ""
            expected[prefix + key.decode()] = theirs("get", key)
    listed = {item["name"]: item for item in daemon.json("list")}
    assert listed.keys() == expected.keys()
    for name, value in expected.items():
        assert daemon.run("export", name, "-", "--format", "raw-msb").stdout == value
        assert listed[name]["length"] == 8 * len(value)
        assert listed[name]["ones"] == np.unpackbits(np.frombuffer(value, np.uint8)).sum()


@pytest.mark.parametrize("version", [2, 3])
def test_random_commands_get_the_replies_of_redis(daemons, tmp_path, version):
    daemon, commands = daemons(*REDIS), Commands(2 * SEED + version)
    sent, refused, wanted = 0, 0, rounds_or(4000 if SANITIZED else 52_000)
    with redis_server(tmp_path) as port:
        for life in range(1, 5):
            ours, theirs = Resp(daemon.start()), Resp(port)
            for connection in ours, theirs:
                assert not isinstance(connection("hello", version), Failure)
            while sent < wanted * life / 4:
                batch = commands.batch()
                got, expected = (comparable(batch, each.pipeline(batch)) for each in (ours, theirs))
                for index, (words, reply, right) in enumerate(zip(batch, got, expected)):
                    assert reply == right, (words, batch[max(index - 12, 0) : index])
                    refused += isinstance(reply, Failure)
                sent += len(batch)
            assert_same_contents(daemon, ours, theirs)
            daemon.kill() if life % 2 else daemon.stop()
    assert sent / 50 < refused < sent / 4
    assert daemon.start().run("verify").stdout == b"ok\n"
