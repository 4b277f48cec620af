"""Sends each request to the shard that owns its name.

Any node would forward it, so this only makes it quicker. Once a response has said that there is a
shorter way, the client fetches the map, and keeps a pool of connections for each shard. Such a pool
has the shard's addresses and then the client's own, so a shard that cannot be reached directly
still is.
"""

import binascii
import time
from contextlib import AbstractContextManager, suppress
from dataclasses import dataclass, field, replace

from . import _pb as pb
from ._connection import Connection
from ._errors import Error, ProtocolError
from ._pool import Pool
from ._settings import Settings, parse_server

SLOTS = 16384
_SHORT_NAME_BYTES = 255  # A longer one is left to the server.
_LEARNS_AFTER_SECONDS = 0.1  # At the soonest, while the map keeps changing.
_TRIES_AGAIN_AFTER_SECONDS = 30  # To reach a shard directly.
_NAMED = {"query", "build", "append", "set", "clear", "combine", "rename", "remove", "stat",
          "export_vector", "verify", "derive", "export_range", "expire"}


def slot_of(name: bytes) -> int:
    tag, closed, _ = name.partition(b"{")[2].partition(b"}")
    return binascii.crc_hqx(tag if tag and closed else name, 0) % SLOTS


def _name_of(request: pb.Request) -> bytes:
    """The first, or for what is stored from others, the destination. Empty if it has none."""
    kind = request.WhichOneof("command")
    if kind in _NAMED:
        return bytes(getattr(request, str(kind)).name)
    if kind == "change":
        return next((bytes(item.name) for item in request.change.items), b"")
    expressions = request.ones.expressions if kind == "ones" else [request.positions.expression]
    return next((bytes(name) for each in expressions for name in each.names), b"")


@dataclass(frozen=True)
class _Known:
    """It is replaced whole, so threads need no lock."""

    serial: int = 0
    learnt_at: float = 0
    owners: bytes = b""
    addresses: tuple[str, ...] = ()  # Of each shard.
    pools: dict[str, Pool] = field(default_factory=dict)  # By those.


class Routes:
    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self._home = Pool(settings)
        self._known = _Known()
        self._last = self._home

    def close(self) -> None:
        known, self._known = self._known, _Known()
        self._last = self._home
        self._home.map_serial = 0
        for pool in self._home, *known.pools.values():
            pool.close()

    def call(self, request: pb.Request, result: str, timeout: float, *,
             stream: bool = False) -> AbstractContextManager[tuple[Connection, pb.Response]]:
        """As Pool.call."""
        if self._last.map_serial:
            self._learn(self._last)
        known = self._known
        name = _name_of(request) if known.pools and not request.shard else b""
        pool = self._home
        if 0 < len(name) <= _SHORT_NAME_BYTES:
            pool = known.pools.get(known.addresses[known.owners[slot_of(name)]], pool)
        self._last = pool
        return pool.call(request, result, timeout, stream=stream)

    def fetch_map(self, stale: bool = False) -> pb.Map:
        request = pb.Request(cluster_map=pb.Empty(), stale=stale)
        with self._home.call(request, "map", self.settings.timeout) as (_, response):
            shards: pb.Map = response.map
        if len(shards.owners) != SLOTS or max(shards.owners) >= len(shards.shards):
            raise ProtocolError("the map of shards does not give each slot one")
        return shards

    def _learn(self, told: Pool) -> None:
        """Fetch the map that a response to this pool has named, unless it is too soon."""
        serial, told.map_serial = told.map_serial, 0
        old, now = self._known, time.monotonic()
        # If the map is the known one, a shard could not be reached directly.
        retries = serial == old.serial
        if now < old.learnt_at + (_TRIES_AGAIN_AFTER_SECONDS if retries else _LEARNS_AFTER_SECONDS):
            return
        # A Unix socket has no TLS, so its client's token must not go anywhere else.
        if any(each.socket_path for each in self.settings.servers):
            return
        self._known = replace(old, serial=serial, learnt_at=now)
        with suppress(Error, ValueError):
            shards = self.fetch_map(stale=True)
            addresses = tuple(shard.addresses for shard in shards.shards)
            kept = {} if retries else old.pools
            pools = {each: kept.get(each) or self._pool_for(each) for each in addresses if each}
            self._known = _Known(serial, now, shards.owners, addresses, pools)
            for each, pool in old.pools.items():
                if pools.get(each) is not pool:
                    pool.retire()
        self._home.map_serial = 0

    def _pool_for(self, addresses: str) -> Pool:
        servers = (*map(parse_server, addresses.split(",")), *self.settings.servers)
        return Pool(replace(self.settings, servers=tuple(dict.fromkeys(servers))))
