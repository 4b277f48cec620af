"""The benchmark's inputs, as sdsl bit_vector files."""
import gzip
import os
import struct
import sys
import tarfile
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

CHROMOSOME = Path("/usr/share/doc/smalt/test/data/hs37chrXtrunc.fa.gz")
REAL_SETS = ["census-income", "census1881", "wikileaks-noquotes"]
PIECE_BITS = 1 << 24


def write(path: Path, length: int, pieces: Iterable[bytes]) -> Path:
    with open(path, "wb") as file:
        file.write(struct.pack("<Q", length))
        file.writelines(pieces)
        file.write(bytes(-file.tell() % 8))
    return path


def pack(bits: NDArray[np.bool_]) -> bytes:
    return np.packbits(bits, bitorder="little").tobytes()


def random_pieces(log_bits: int, density: float = 0.5) -> Iterator[bytes]:
    rng = np.random.default_rng(log_bits)
    for _ in range((1 << log_bits) // PIECE_BITS):
        yield rng.bytes(PIECE_BITS // 8) if density == 0.5 else pack(
            rng.random(PIECE_BITS) < density
        )


def random(directory: Path, log_bits: int, density: float = 0.5) -> Path:
    path = directory / f"random-{log_bits}-{density}.sdsl"
    return path if path.exists() else write(path, 1 << log_bits, random_pieces(log_bits, density))


def chromosome(directory: Path) -> dict[str, list[Path]]:
    text = gzip.decompress(CHROMOSOME.read_bytes()).partition(b"\n")[2]
    bases = np.frombuffer(text.replace(b"\n", b"").upper(), np.uint8)
    c, g = bases == ord("C"), bases == ord("G")
    cpg = c[:-1] & g[1:]
    cpg = cpg[: np.flatnonzero(cpg)[-1] + 1]
    return {
        f"chrX {name}": [write(directory / f"{name}.sdsl", len(bits), [pack(bits)])]
        for name, bits in (("GC", c | g), ("CpG", cpg))
    }


def real_sets(directory: Path) -> dict[str, list[Path]]:
    """Those that are in the folder $BENCH_DATA."""
    sets = {}
    for name in REAL_SETS:
        archive = Path(os.environ.get("BENCH_DATA", ""), f"{name}.tar.xz")
        if archive.exists():
            sets[name] = real_set(directory, archive)
        else:
            print(f"Skipping {name}: BENCH_DATA has no {archive.name}", file=sys.stderr)
    return sets


def real_set(directory: Path, archive: Path) -> list[Path]:
    """An archive of files of comma-separated positions."""
    paths: list[Path] = []
    with tarfile.open(archive) as files:
        for member in sorted(files, key=lambda each: (len(each.name), each.name)):
            if file := files.extractfile(member):
                positions = [int(word) for word in file.read().split(b",")]
                bits = np.zeros(max(positions) + 1, np.bool_)
                bits[positions] = True
                paths.append(
                    write(directory / f"{archive.name}-{len(paths)}.sdsl", len(bits), [pack(bits)])
                )
    return paths
