"""Clients that record what they ask and are told, and a check that one order explains it all.

Each vector is a *journal*. A write appends a record that no other has, and is told how many records
there are then. A read asks for that count. A record is a number and its complement, so it has 64
bits, and half of them are ones.
"""
import itertools
import random
import threading
import time
from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from dataclasses import dataclass

import rankd
import redis

JOURNAL_SECONDS = 10  # Then new ones take over, which bounds a checker's search.
MIRRORED = bytes(int(f"{byte:08b}"[::-1], 2) for byte in range(256))  # Redis has the highest first.


@dataclass
class Operation:
    client: int
    journal: str
    record: int  # 0 for a read.
    start: int  # In nanoseconds.
    end: int = 0
    outcome: str = "unknown"  # Or "done" or "refused".
    count: int = 0


class Refused(Exception):
    pass


def record_bytes(number):
    return (number | (~number & 0xFFFFFFFF) << 32).to_bytes(8, "little")


class NativeClient:
    def __init__(self, addresses, token, stale):
        self.client = rankd.Client(addresses, token=token, timeout=10, write_timeout=10,
                                   as_set=True, stale=stale)
        self.close = self.client.close

    def run(self, journal, record, way):
        client, data = self.client, record_bytes(record)
        try:
            if record and way % 2:
                return client.append(journal, rankd.Packed(data, 64)).length // 64
            if record:
                halves = rankd.Packed(data[:4], 32), rankd.Packed(data[4:], 32)
                return client.append(journal, halves).length // 64
            return (client.rank(journal, 2**40) if way % 2 else client.ones(journal)) // 32
        except rankd.RefusedError:
            raise Refused from None


class RedisClient:
    def __init__(self, port, token):
        self.client = redis.Redis("127.0.0.1", port, password=token, socket_timeout=6,
                                  socket_connect_timeout=1)
        self.close = self.client.connection_pool.disconnect

    def run(self, journal, record, way):
        client, data = self.client, record_bytes(record).translate(MIRRORED)
        try:
            if record and way % 2:
                return client.append(journal, data) // 8
            if record:
                return client.pipeline().append(journal, data).bitcount(journal).execute()[1] // 32
            return client.strlen(journal) // 8 if way % 2 else client.bitcount(journal) // 32
        except redis.ResponseError as error:
            raise Refused if str(error).startswith("CLUSTERDOWN") else error


class Workload:
    """The clients that are `moving` have all addresses. The others stay with one node.
    They share `at_once` journals at a time."""

    def __init__(self, addresses, redis_ports, seconds, token=None, stale=False, at_once=2):
        self.addresses, self.token, self.at_once = addresses, token, at_once
        self.makers = []
        for first in range(len(addresses)):
            turned = addresses[first:] + addresses[:first]
            self.makers += [lambda nodes=turned: NativeClient(nodes, token, stale)] * 2
        self.moving = range(len(self.makers))
        for address, port in zip(addresses, redis_ports):
            self.makers.append(lambda node=address: NativeClient(node, token, stale))
            self.makers.append(lambda port=port: RedisClient(port, token))
        periods = int(seconds) // JOURNAL_SECONDS + 1
        self.journals = [f"journal/{number}" for number in range(at_once * periods)]
        self.operations, self.records, self.stop = [], itertools.count(1), threading.Event()

    def pick_journal(self, chance):
        period = int(time.monotonic() - self.started) // JOURNAL_SECONDS
        first = min(period * self.at_once, len(self.journals) - self.at_once)
        return self.journals[first + chance.randrange(self.at_once)]

    def ask(self, number, client, chance):
        record = next(self.records) if chance.random() < 0.5 else 0
        operation = Operation(number, self.pick_journal(chance), record, time.monotonic_ns())
        try:
            operation.count = client.run(operation.journal, record, chance.randrange(2))
            operation.outcome = "done"
        except Refused:
            operation.outcome = "refused"
        except (rankd.TransportError, redis.RedisError):
            pass
        operation.end = time.monotonic_ns()
        self.operations.append(operation)
        return operation.outcome == "done"

    def keep_asking(self, number):
        chance = random.Random(number)
        while not self.stop.is_set():
            client = self.makers[number]()  # A new one goes back to its first address.
            for _ in range(100):
                is_done = self.ask(number, client, chance)
                if self.stop.wait(chance.uniform(0, 0.03) if is_done else 0.3):
                    break
            client.close()

    def keep_uploading(self):
        """So that the log moves on, and a node that was away has to copy a peer."""
        noise = rankd.Packed(random.Random(0).randbytes(2 << 20), 16 << 20)
        with rankd.Client(self.addresses, token=self.token, write_timeout=20) as client:
            while not self.stop.wait(0.7):
                with suppress(rankd.Error):
                    client.build("noise", noise, replace=True)

    @contextmanager
    def running(self):
        with rankd.Client(self.addresses, token=self.token) as client:
            for name in *self.journals, "noise":
                client.build(name, [], replace=True)
        self.started = time.monotonic()
        with ThreadPoolExecutor(len(self.makers) + 1) as pool:
            results = [pool.submit(self.keep_asking, number) for number in range(len(self.makers))]
            results.append(pool.submit(self.keep_uploading))
            try:
                yield self
            finally:
                self.stop.set()
        for result in results:
            result.result()

    def contents(self):
        """Each journal's records, in their order."""
        with rankd.Client(self.addresses, token=self.token) as client:
            found = {journal: client.to_numpy(journal) for journal in self.journals}
        return {journal: [sum(int(bit) << at for at, bit in enumerate(record[:32]))
                          for record in bits.reshape(-1, 64)] for journal, bits in found.items()}

    def longest_outage(self, start, end):
        """The most seconds that a client with all addresses went without a success."""
        gaps = [0]
        for client in self.moving:
            times = sorted(each.end for each in self.operations
                           if each.client == client and each.outcome == "done")
            gaps += (after - before for before, after in zip(times, times[1:] + [end])
                     if before < end and after > start)
        return max(gaps) / 1e9


def faults_of_journal(operations, records):
    """The records give the one order that there can be, so no search is needed."""
    place = {record: at + 1 for at, record in enumerate(records)}
    writes = {each.record: each for each in operations if each.record}
    if len(place) != len(records) or not place.keys() <= writes.keys():
        yield "a record is there twice, or was never written"
        return
    for write in writes.values():
        if write.outcome != "unknown" and place.get(write.record, 0) != write.count:
            yield f"{write} is at {place.get(write.record)}"

    # Each operation has a point in the order. None may come before one that ended before it began.
    points = [(2 * place[each.record] - 1 if each.record else 2 * each.count, each)
              for each in operations
              if (each.record in place if each.record else each.outcome == "done")]
    latest_start = 0
    for _, together in itertools.groupby(sorted(points, key=lambda pair: pair[0]), lambda p: p[0]):
        group = [each for _, each in together]
        for each in group:
            if each.outcome == "done" and (each.end < latest_start or each.count > len(records)):
                yield f"{each} ended before an earlier operation began"
        latest_start = max(latest_start, *(each.start for each in group))


def faults_of(operations, contents):
    by_journal = defaultdict(list)
    for operation in operations:
        by_journal[operation.journal].append(operation)
    return [fault for journal, records in contents.items()
            for fault in faults_of_journal(by_journal[journal], records)]
