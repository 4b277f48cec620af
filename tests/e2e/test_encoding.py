"""Every valid way to write a request means what Google's protobuf library takes it for."""
import struct

import pytest

from harness import rounds_or
from wire import Error, Wire, build, frame, framed, pb

VARINT, FIXED64, LENGTH, GROUP, GROUP_END, FIXED32 = range(6)


def varint(number):
    return bytes([number]) if number < 128 else bytes([number & 127 | 128]) + varint(number >> 7)


def field(number, kind, value=b""):
    return varint(number << 3 | kind) + (varint(len(value)) if kind == LENGTH else b"") + value


def unknown(rng, depth=0):
    number, kind = int(rng.integers(200, 2**29)), int(rng.choice([0, 1, 2, 3, 5]))
    if kind != GROUP:
        return field(number, kind, {FIXED64: bytes(8), FIXED32: bytes(4)}.get(kind, b"\x05"))
    inside = field(1, VARINT, b"\x63") + (unknown(rng, depth + 1) if depth < 3 else b"")
    return field(number, GROUP) + inside + field(number, GROUP_END)


def cut(rng, items):
    """Some consecutive parts of a list."""
    ends = sorted(rng.integers(len(items) + 1, size=rng.integers(3)).tolist())
    return [items[start:end] for start, end in zip([0, *ends], [*ends, len(items)])]


def oddly(rng, message):
    """The fields of a message, with submessages and packed values in parts, values that are not
    packed, fields that a later one replaces, and unknown ones."""
    fields, listed = [], message.ListFields()
    for index in rng.permutation(len(listed)):
        known, value = listed[index]
        if known.message_type:
            parts = cut(rng, oddly(rng, value))
            fields += [field(known.number, LENGTH, b"".join(part)) for part in parts]
        elif known.label == known.LABEL_REPEATED and known.type == known.TYPE_FIXED64:
            for part in cut(rng, [struct.pack("<Q", number) for number in value]):
                singly = [field(known.number, FIXED64, number) for number in part]
                packed = [field(known.number, LENGTH, b"".join(part))]
                fields += singly if rng.integers(2) else packed
        else:
            if known.type == known.TYPE_UINT64 and rng.integers(2):
                fields.append(field(known.number, VARINT, b"\x63"))
            fields.append(type(message)(**{known.name: value}).SerializeToString())
        if rng.integers(3) == 0:
            fields.append(unknown(rng))
    return fields


def random_command(rng):
    positions = sorted(set(rng.integers(100, size=rng.integers(8)).tolist()))
    name = b"ab"[rng.integers(2) :][:1]
    chunk = {"length": 100, "positions": positions}
    return [
        build(name, chunk, replace=True, layout="FAST"),
        {"append": {"name": name, "chunk": chunk, "at": 100}},
        {"set": {"name": name, "positions": positions}},
        {"combine": {"name": name, "op": "AND_NOT", "sources": [b"b", b"a"]}},
        {"query": {"name": name, "kind": "NEXT", "values": positions}},
        {"list": {"after": name}},
    ][rng.integers(6)]


def test_odd_encodings_get_the_same_replies(daemons, rng):
    usual, odd = (Wire(daemons().start()) for _ in range(2))
    for number in range(1, rounds_or(1500)):
        request = pb.Request(id=number, **random_command(rng))
        replaced = pb.Request(**random_command(rng)).SerializeToString() + field(3, LENGTH)
        message = replaced * int(rng.integers(2)) + b"".join(oddly(rng, request))
        parsed = pb.Request.FromString(message)
        parsed.DiscardUnknownFields()
        assert parsed == request
        usual.send(framed(request.SerializeToString()))
        odd.send(framed(message))
        assert odd.receive() == usual.receive(), message.hex()


def test_the_largest_query_need_not_be_packed(shared):
    wire = Wire(shared)
    wire.ok(**build(b"v", {"length": 2**20, "runs": [0, 2**20]}, replace=True))
    values = b"".join(b"\x19" + struct.pack("<Q", value) for value in range(2**20))
    wire.send(framed(b"\x08\x01" + field(2, LENGTH, field(1, LENGTH, b"v") + values)))
    assert wire.receive().answers.values == list(range(2**20))


@pytest.mark.parametrize(
    "message",
    [
        field(200, GROUP),
        field(200, GROUP_END),
        field(200, GROUP) + field(201, GROUP_END),
        field(200, GROUP) * 101 + field(200, GROUP_END) * 101,
        field(2, LENGTH, field(3, VARINT, b"\x05")),
        field(2, LENGTH, field(3, LENGTH, bytes(4)) * 2),
        field(2, LENGTH, b"\x0a\x01") + field(2, LENGTH, b"v"),
    ],
    ids=["open", "unopened", "mismatched", "deep", "wrong type", "cut value", "cut field"],
)
def test_what_only_looks_like_such_an_encoding_is_refused(shared, message):
    wire = Wire(shared)
    wire.send(frame(ping={}) + framed(message))
    assert wire.receive().HasField("done") and wire.ended_with() == Error.MALFORMED
