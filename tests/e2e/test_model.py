"""Several connections mix every write and read, while the daemon is killed and its disk fails.

Each writer has vectors of its own, and a model of them that every reply is held to. All of them
also flip bits of "left" and "right" in one request, and nobody may ever see those two differ.
"""
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from harness import SEED, packed, rounds_or
from wire import Error, Wire, expression

WRITERS = 3
LANE_BITS = 2**17  # Of the twins, for each writer.
TWINS = b"left", b"right"
NONE = 2**64 - 1
NO_BITS = np.zeros(0, bool)
OPERATORS = {"AND": np.logical_and, "OR": np.logical_or, "XOR": np.logical_xor}


class Interrupted(Exception):
    """The connection ended, or the disk failed."""


def padded(bits, length):
    return np.concatenate([bits, np.zeros(max(0, length - len(bits)), bool)])


def bits_of(chunk):
    if chunk.bits:
        return np.unpackbits(np.frombuffer(chunk.bits, "u1"), bitorder="little")[: chunk.length] > 0
    bits = np.zeros(chunk.length, bool)
    bits[list(chunk.positions)] = True
    for start, end in zip(chunk.runs[::2], chunk.runs[1::2]):
        bits[start:end] = True
    return bits


def answer(kind, bits, values):
    ones = np.flatnonzero(bits)
    ranks = np.searchsorted(ones, values)
    ends = np.append(ones.astype(np.uint64), np.uint64(NONE))
    zeros_before = ones - np.arange(len(ones))
    return {
        "RANK": lambda: ranks,
        "RANK_ZEROS": lambda: values - ranks,
        "SELECT": lambda: ends[np.minimum(values, len(ones))],
        "SELECT_ZEROS": lambda: values + np.searchsorted(zeros_before, values, "right"),
        "GET": lambda: np.isin(values, ones),
        "COUNT": lambda: ranks[1::2] - ranks[::2],
        "NEXT": lambda: ends[ranks],
        "PREV": lambda: ends[np.searchsorted(ones, values, "right") - 1],
    }[kind]().tolist()


class Writer:
    """`vectors` is what was acknowledged, and `in_doubt` what an unanswered write would make."""

    def __init__(self, number):
        self.rng = np.random.default_rng([SEED, number])
        self.prefix = b"%d/" % number
        self.names = [self.prefix + letter for letter in (b"a", b"b", b"c")]
        self.lane = number * LANE_BITS
        self.vectors = {"lane": np.zeros(LANE_BITS, bool)}
        self.in_doubt = None
        self.done = set()
        self.faults = 0

    def pick(self, choices):
        return choices[self.rng.integers(len(choices))]

    def size(self, log_limit):
        return int(2 ** self.rng.uniform(0, log_limit))

    def call(self, **command):
        try:
            response = self.wire.call(**command)
        except ConnectionError:
            response = None
        if response is None:
            raise Interrupted
        if response.error.code in (Error.SYSTEM, Error.FULL):
            self.in_doubt = None
            self.faults += 1
            raise Interrupted
        assert not response.HasField("error"), (response, list(command))
        self.done |= set(command)
        return getattr(response, response.WhichOneof("result"))

    def download(self, **command):
        parts = [self.call(**command)]
        while parts[-1].more:
            parts.append(self.call(next={}))
        return parts

    def export(self, name, **fields):
        parts = self.download(export_range={"name": name, "as_set": True, **fields})
        return np.concatenate([bits_of(part.chunk) for part in parts])

    def write(self, changed, **command):
        """None in `changed` deletes a vector."""
        after = {**self.vectors, **changed}
        self.in_doubt = {name: bits for name, bits in after.items() if bits is not None}
        result = self.call(**command)
        self.vectors, self.in_doubt = self.in_doubt, None
        return result

    def write_one(self, name, bits, **command):
        summary = self.write({name: bits}, **command)
        assert (summary.length, summary.ones) == (len(bits), bits.sum())

    def chunk(self):
        bits = self.rng.random(self.size(20)) < self.pick([0.5, 0.1, 0.00002, 0.999])
        return bits, {"length": len(bits), "bits": packed(bits)}

    def formula(self):
        names = [self.pick(self.names) for _ in range(self.rng.integers(1, 5))]
        length = max(len(self.vectors.get(name, NO_BITS)) for name in names)
        terms, stack = [], []
        while names or len(stack) > 1:
            if names and (len(stack) < 2 or self.rng.random() < 0.5):
                terms.append(names.pop())
                stack.append(padded(self.vectors.get(terms[-1], NO_BITS), length))
            else:
                terms.append(self.pick(list(OPERATORS)))
                stack[-2:] = [OPERATORS[terms[-1]](*stack[-2:])]
            if self.rng.random() < 0.3:
                terms.append("NOT")
                stack[-1] = ~stack[-1]
        return expression(*terms), stack[0]

    def window(self):
        start = self.pick([0, self.size(20)])
        end = start + self.size(22)
        return {"start": start, "end": end}, slice(start, end)

    def build(self, name):
        bits, chunk = self.chunk()
        fields = {"name": name, "chunk": chunk, "replace": True, "layout": self.pick([0, 0, 1])}
        self.write_one(name, bits, build=fields)

    def append(self, name):
        bits, chunk = self.chunk()
        if name in self.vectors and len(self.vectors[name]) < 2**21:
            whole = np.concatenate([self.vectors[name], bits])
            self.write_one(name, whole, append={"name": name, "chunk": chunk})

    def plain_change(self, name):
        if len(bits := self.vectors.get(name, NO_BITS).copy()):
            kind, positions = self.pick(["set", "clear"]), self.rng.integers(len(bits), size=30)
            bits[positions] = kind == "set"
            self.write_one(name, bits, **{kind: {"name": name, "positions": positions.tolist()}})

    def change(self, _):
        items, expected, changed = [], [], {}
        for _ in range(self.rng.integers(1, 4)):
            name, op = self.pick(self.names), self.pick(["SET", "CLEAR", "FLIP"])
            old = changed.get(name, self.vectors.get(name))
            if self.rng.random() < 0.2:
                start = self.size(20)
                positions = np.arange(start, start + self.size(19))
                item = {"range": {"start": start, "end": int(positions[-1]) + 1}}
            else:
                positions = np.unique(self.rng.integers(self.size(21), size=self.size(11)))
                item = {"positions": self.rng.permutation(positions).tolist(), "report": True}
            before = padded(NO_BITS if old is None else old, (op != "CLEAR") * (positions[-1] + 1))
            bits, positions = before.copy(), positions[positions < len(before)]
            bits[positions] = ~bits[positions] if op == "FLIP" else op == "SET"
            if old is not None or op != "CLEAR":
                changed[name] = bits
            items.append({"name": name, "op": op, **item})
            report = np.flatnonzero(bits != before).tolist() if "report" in item else []
            expected.append((len(bits), bits.sum(), report))
        outcomes = self.write(changed, change={"items": items, "as_set": True}).items
        assert [(each.length, each.ones, each.changed) for each in outcomes] == expected

    def flip_twins(self, _):
        lane = self.vectors["lane"].copy()
        offsets = np.unique(self.rng.integers(LANE_BITS, size=99))
        lane[offsets] ^= True
        positions = (self.lane + offsets).tolist()
        items = [{"name": name, "op": "FLIP", "positions": positions} for name in TWINS]
        self.write({"lane": lane}, change={"items": items, "as_set": True})

    def derive(self, name):
        terms, bits = self.formula()
        self.write_one(name, bits, derive={"name": name, "expression": terms, "as_set": True})

    def combine(self, name):
        op, sources = self.pick(list(OPERATORS)), [self.pick(self.names) for _ in range(2)]
        a, b = (self.vectors.get(source, NO_BITS) for source in sources)
        bits = OPERATORS[op](padded(a, len(b)), padded(b, len(a)))
        fields = {"name": name, "op": op, "sources": sources, "as_set": True}
        self.write_one(name, bits, combine=fields)

    def rename(self, name):
        if name in self.vectors and (other := self.pick(self.names)) != name:
            fields = {"name": name, "new_name": other, "replace": True}
            self.write({name: None, other: self.vectors[name]}, rename=fields)

    def remove(self, name):
        if name in self.vectors:
            way = self.pick([{"remove": {"name": name}}, {"expire": {"name": name, "after_ms": 0}}])
            self.write({name: None}, **way)

    def remove_many(self, name):
        names = self.pick([[name], self.names])
        way = {"prefix": name} if len(names) == 1 else {"names": names, "as_set": True}
        count = len(self.vectors.keys() & names)
        assert self.write(dict.fromkeys(names), remove_many=way).count == count

    def compact(self, _):
        self.call(compact={})

    def query(self, name):
        bits = self.vectors.get(name, NO_BITS)
        values = np.sort(self.rng.integers(self.pick([len(bits), bits.sum()]) + 9, size=40))
        for kind in "RANK RANK_ZEROS SELECT SELECT_ZEROS GET COUNT NEXT PREV".split():
            fields = {"name": name, "kind": kind, "values": values.tolist(), "as_set": True}
            assert self.call(query=fields).values == answer(kind, bits, values), kind

    def count(self, _):
        formulas, (window, part) = [self.formula() for _ in range(4)], self.window()
        fields = {"expressions": [terms for terms, _ in formulas], "range": window, "as_set": True}
        assert self.call(ones=fields).values == [bits[part].sum() for _, bits in formulas]
        differ = expression(*TWINS, "XOR")
        assert self.call(ones={"expressions": [differ], "as_set": True}).values == [0]

    def list_ones(self, _):
        (terms, bits), (window, part) = self.formula(), self.window()
        skip, limit = self.size(17) - 1, self.size(17)
        fields = {"expression": terms, "range": window, "skip": skip, "limit": limit}
        chunks = self.download(positions=fields | {"as_set": True})
        found = [at for chunk in chunks for at in chunk.positions]
        assert found == (part.start + np.flatnonzero(bits[part])[skip:][:limit]).tolist()

    def export_some(self, name):
        window, part = self.window()
        expected = self.vectors.get(name, NO_BITS)[part]
        assert np.array_equal(self.export(name, range=window), expected)

    def work(self, halfway):
        weights = {
            self.change: 12, self.flip_twins: 6, self.plain_change: 4, self.build: 3,
            self.append: 2, self.derive: 2, self.combine: 1, self.rename: 1, self.remove: 1,
            self.remove_many: 0.4, self.compact: 0.4,
            self.query: 4, self.count: 4, self.list_ones: 3, self.export_some: 2,
        }
        chances = np.array(list(weights.values())) / sum(weights.values())
        try:
            for step in range(200):
                if step == 40:
                    halfway.set()
                self.rng.choice(list(weights), p=chances)(self.pick(self.names))
        except Interrupted:
            pass
        finally:
            halfway.set()

    def recover(self, daemon):
        self.wire = Wire(daemon)
        listed = self.call(list={"prefix": self.prefix}).items
        found = {item.name: self.export(item.name) for item in listed}
        lane = {"start": self.lane, "end": self.lane + LANE_BITS}
        found["lane"] = padded(self.export(TWINS[0], range=lane), LANE_BITS)
        assert any(
            state.keys() == found.keys() and all(np.array_equal(state[k], found[k]) for k in found)
            for state in (self.vectors, self.in_doubt or {})
        )
        self.vectors, self.in_doubt = found, None


def run_rounds(daemon, rng, faults):
    writers = [Writer(number) for number in range(WRITERS)]
    for round in range(rounds_or(12) + 1):
        daemon.env |= faults(rng)
        daemon.start()
        for writer in writers:
            writer.recover(daemon)
        assert daemon.run("verify").stdout == b"ok\n"
        if round == rounds_or(12):
            return writers
        halfway = threading.Event()
        with ThreadPoolExecutor(WRITERS) as pool:
            results = [pool.submit(writer.work, halfway) for writer in writers]
            halfway.wait()
            time.sleep(rng.uniform(0, 0.2))
            daemon.process.kill()
            assert daemon.process.wait() == -9, daemon.log()
        for result in results:
            result.result()


def test_kills_lose_nothing_and_show_nothing_wrong(daemons, rng):
    writers = run_rounds(daemons("--cache-size", "200K"), rng, lambda rng: {})
    done = set.union(*(writer.done for writer in writers))
    assert done >= {"change", "derive", "rename", "compact", "remove_many", "ones", "positions"}


@pytest.mark.slow
def test_failing_writes_and_syncs_lose_nothing_and_show_nothing_wrong(daemons, rng, shim):
    def faults(rng):
        return shim | {"SHIM_FAILING_CALL": str(rng.integers(30, 300))}

    assert sum(writer.faults for writer in run_rounds(daemons(), rng, faults)) > 0
