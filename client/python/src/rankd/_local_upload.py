"""Gives the caller's pieces to an upload of librankd_store."""

from collections.abc import Iterable
from ctypes import byref, c_void_p

import numpy as np

from . import _native
from ._native import check, library
from ._pieces import Packed, Piece, Positions, Runs, bools
from ._results import Summary

# What must be converted goes in parts, and so does a long call, which Ctrl-C must wait for.
_PART_BITS = 1 << 24
_PART_NUMBERS = 1 << 16


def finish(upload: c_void_p, pieces: Iterable[Piece]) -> Summary:
    """Commit the upload with the pieces, or abort it."""
    try:
        length = 0
        for piece in pieces:
            length += _add(upload, piece, length)
    except BaseException:
        library().rankd_store_upload_abort(upload)
        raise
    summary = _native.Summary()
    check(library().rankd_store_upload_commit(upload, byref(summary)))
    return Summary(summary.length, summary.ones)


def _add(upload: c_void_p, piece: Piece, start: int) -> int:
    """Return the piece's length."""
    if isinstance(piece, Packed):
        for at in range(0, piece.length, _PART_BITS):
            data = np.ascontiguousarray(piece.data[at // 8:(at + _PART_BITS) // 8])
            count = min(_PART_BITS, piece.length - at)
            check(library().rankd_store_upload_bits(upload, data.ctypes.data, count))
    elif isinstance(piece, Positions):
        for at in range(0, piece.positions.size, _PART_NUMBERS):
            part = piece.positions[at:at + _PART_NUMBERS] + start
            check(library().rankd_store_upload_ones(upload, part.ctypes.data, part.size))
        end = int(piece.positions[-1]) + 1 if piece.positions.size else 0
        check(library().rankd_store_upload_run(upload, False, piece.length - end))
    elif isinstance(piece, Runs):
        runs = np.require(piece.runs, requirements=("C", "A"))
        chunk = _native.Chunk(length=piece.length, runs=runs.ctypes.data, run_count=len(runs))
        check(library().rankd_store_upload_chunk(upload, byref(chunk)))
    else:
        array = bools(piece)
        for at in range(0, array.size, _PART_BITS):
            bits = array[at:at + _PART_BITS]
            _add(upload, Packed(np.packbits(bits, bitorder="little"), bits.size), 0)
        return array.size
    return piece.length
