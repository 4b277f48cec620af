"""Cuts the caller's pieces into the protocol's chunks, and reads chunks back as pieces."""

from collections.abc import Iterable, Iterator

import numpy as np

from . import _pb as pb
from . import _repeated
from ._errors import ProtocolError
from ._pieces import Packed, Piece, Positions, Runs, bools

CHUNK_BYTES = 512 << 10
_CHUNK_BITS = 8 * CHUNK_BYTES
_CHUNK_NUMBERS = CHUNK_BYTES // 8


def split(pieces: Iterable[Piece]) -> Iterator[pb.Chunk]:
    for piece in pieces:
        if isinstance(piece, Packed):
            yield from _split_packed(piece)
        elif isinstance(piece, Positions):
            yield from _split_sparse(piece, pb.Chunk.POSITIONS_FIELD_NUMBER)
        elif isinstance(piece, Runs):
            yield from _split_sparse(piece, pb.Chunk.RUNS_FIELD_NUMBER)
        else:
            array = bools(piece)
            for start in range(0, array.size, _CHUNK_BITS):
                part = array[start:start + _CHUNK_BITS]
                yield from _split_packed(Packed(np.packbits(part, bitorder="little"), part.size))


def _split_packed(piece: Packed) -> Iterator[pb.Chunk]:
    for start in range(0, piece.data.size, CHUNK_BYTES):
        data = piece.data[start:start + CHUNK_BYTES]
        chunk = pb.Chunk(length=min(_CHUNK_BITS, piece.length - 8 * start))
        # A byte holds up to 8 ones, whose positions take 64 bytes.
        if 64 * np.count_nonzero(data) < data.size:
            used = np.flatnonzero(data)
            bits = np.flatnonzero(np.unpackbits(data[used], bitorder="little"))
            ones = 8 * used[bits // 8].astype(np.int64) + bits % 8
            _repeated.put(chunk, pb.Chunk.POSITIONS_FIELD_NUMBER, ones[ones < chunk.length])
        else:
            chunk.bits = data.tobytes()
        yield chunk


def _split_sparse(piece: Positions | Runs, field_number: int) -> Iterator[pb.Chunk]:
    numbers = piece.positions if isinstance(piece, Positions) else piece.runs.ravel()
    start = 0
    for first in range(0, max(numbers.size, 1), _CHUNK_NUMBERS):
        # _CHUNK_NUMBERS is even, so a chunk ends where a run starts and never inside one.
        after = first + _CHUNK_NUMBERS
        end = int(numbers[after]) if after < numbers.size else piece.length
        chunk = pb.Chunk(length=end - start)
        _repeated.put(chunk, field_number, numbers[first:after] - start)
        yield chunk
        start = end


def exported_piece(chunk: pb.Chunk) -> Packed | Runs:
    try:
        if chunk.positions or (chunk.bits and chunk.runs):
            raise ValueError("it must have only bits or only runs")
        if chunk.bits:
            return Packed(chunk.bits, chunk.length)
        edges = np.fromiter(chunk.runs, np.uint64, len(chunk.runs))
        return Runs(edges.reshape(-1, 2), chunk.length)
    except ValueError as error:
        raise ProtocolError(f"the server exported a bad chunk: {error}") from None
