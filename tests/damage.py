"""Seeded damage to encoded messages."""

import zlib

import msgpack

_VALUES = [None, True, -1, 0, 1, 7, 2**31, 2**63, -(2**63), 0.5, float("nan"), "", "x", b"", [], {}]


def flipped(data, draw):
    """A few bytes changed."""
    damaged = bytearray(data)
    for _ in range(draw.randint(1, 3) if data else 0):
        damaged[draw.randrange(len(data))] = draw.choice([0, 1, 127, 128, 255, draw.randrange(256)])
    return bytes(damaged)


def mutated(message, draw):
    """Still msgpack in a right envelope, but with one value changed, however deep it lies."""
    envelope = msgpack.unpackb(message, strict_map_key=False)
    if packed := envelope.pop("zlib", None):
        envelope["body"] = msgpack.unpackb(zlib.decompress(packed), strict_map_key=False)
    holder, key = draw.choice(list(_places(envelope["body"])))
    value = holder[key]
    if isinstance(value, bytes) and draw.random() < 0.9:
        holder[key] = flipped(value, draw)
    elif isinstance(value, dict) and value.get("dtype") in ("<i1", "<i2", "<i4"):
        count = len(value["data"]) // int(value["dtype"][-1])
        numbers = [draw.choice([0, 0, 0, 1, -1, 2**40, 2**62, -(2**63)]) for _ in range(count)]
        data = b"".join(number.to_bytes(8, "little", signed=True) for number in numbers)
        value |= {"dtype": "<i8", "data": data}
    else:
        holder[key] = draw.choice(_VALUES)
    return msgpack.packb(envelope)


def _places(holder):
    for key in holder if isinstance(holder, dict) else range(len(holder)):
        yield holder, key
        if isinstance(holder[key], dict | list):
            yield from _places(holder[key])
