"""Moves arrays in and out of packed fixed64 fields.

The protobuf runtime would make a Python integer of each element. On the wire such a field is a
little-endian array already, so going through that form costs only copies.
"""

import numpy as np
from google.protobuf.message import Message

from ._values import IntArray

_LENGTH_DELIMITED = 2


def _varint(number: int) -> bytes:
    out = bytearray()
    while number >= 0x80:
        out.append(number & 0x7F | 0x80)
        number >>= 7
    out.append(number)
    return bytes(out)


def put(message: Message, field_number: int, values: IntArray) -> None:
    data = values.astype("<i8", copy=False).tobytes()
    tag = _varint(field_number << 3 | _LENGTH_DELIMITED)
    message.MergeFromString(tag + _varint(len(data)) + data)


def take(message: Message, field: str) -> IntArray:
    """Return the values as signed, which turns the protocol's "none", 2^64 - 1, into -1.

    This clears the message's other fields.
    """
    message.DiscardUnknownFields()
    for other, _ in message.ListFields():
        if other.name != field:
            message.ClearField(other.name)
    data = message.SerializeToString()
    return np.frombuffer(data, "<i8", offset=len(data) - 8 * len(getattr(message, field)))
