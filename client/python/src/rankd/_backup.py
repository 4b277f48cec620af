"""Writes a backup so that it is either whole or absent."""

import json
import os
import shutil
import tempfile
import time
from collections import Counter
from collections.abc import Callable
from functools import partial
from pathlib import Path

from . import _streams
from ._errors import MovedError, UnavailableError
from ._routes import SLOTS, Routes

_MANIFEST = "shards.json"
_OLD_MAP_SECONDS = 3  # For a node to get a later map, once a shard has refused its own.


def save(directory: Path, copy: Callable[[Callable[[bytes], object]], object],
         name: str = "data.mdb") -> int:
    """`copy` gives all bytes of the file to the function that it is called with."""
    for taken in directory / "data.mdb", directory / _MANIFEST:
        if taken.exists():
            raise FileExistsError(f"{taken} exists already")
    directory.mkdir(parents=True, exist_ok=True)
    # Under its real name, a partial copy could be taken for a store.
    with tempfile.TemporaryDirectory(prefix="partial-", dir=directory) as scratch:
        unfinished = Path(scratch, name)
        unfinished.touch(0o600)  # No token guards a file.
        with unfinished.open("wb") as file:
            copy(file.write)
            file.flush()
            os.fsync(file.fileno())
        unfinished.rename(directory / name)
    _sync_directory(directory)
    return (directory / name).stat().st_size


def save_shards(directory: Path, routes: Routes) -> int:
    """Each part is a shard's store, and the manifest says which slots count from which part."""
    parts: list[Path] = []
    try:
        numbers, size = _save_parts(directory, routes, parts)
        ends = [end for end in range(1, SLOTS) if numbers[end] != numbers[end - 1]] + [SLOTS]
        manifest = {"version": 1, "slots": [{"end": end, "part": numbers[end - 1]} for end in ends]}
        save(directory, lambda write: write(json.dumps(manifest).encode()), _MANIFEST)
    except BaseException:
        for part in parts:
            shutil.rmtree(part, ignore_errors=True)
        raise
    return size


def _save_parts(directory: Path, routes: Routes, parts: list[Path]) -> tuple[list[int], int]:
    """Gives each slot's part, and the size of all. While slots move, a shard may go in twice."""
    numbers, size = [0] * SLOTS, 0
    first_refused_at: dict[int, float] = {}  # By the map's serial number.
    while not all(numbers):
        shards = routes.fetch_map()
        missing = Counter(owner for owner, number in zip(shards.owners, numbers) if not number)
        chosen = missing.most_common(1)[0][0]
        shard = shards.shards[chosen]
        part = directory / f"part{len(parts) + 1}"
        part.mkdir()
        parts.append(part)
        try:
            size += save(part, partial(_streams.backup, routes, shard=shard.name,
                                       serial=shard.serial))
        except MovedError as refusal:
            parts.pop().rmdir()
            now = time.monotonic()
            if now > first_refused_at.setdefault(shards.serial, now) + _OLD_MAP_SECONDS:
                raise UnavailableError(f'this node\'s map does not fit the shard "{shard.name}"; '
                                       "try another node, or wait for etcd") from refusal
            time.sleep(0.01)
            continue
        first_refused_at.clear()
        numbers = [number or (len(parts) if owner == chosen else 0)
                   for owner, number in zip(shards.owners, numbers)]
    return numbers, size


def _sync_directory(directory: Path) -> None:
    if os.name != "posix":
        return
    descriptor = os.open(directory, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
