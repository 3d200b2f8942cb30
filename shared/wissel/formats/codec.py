"""Typed values as msgpack, for the bus and for everything that is stored.

A message is the map `{"v": 1, "type": NAME, "body": ...}`. A large one has `"zlib"`, its packed
body compressed, in place of `"body"`. Readers ignore keys that they don't know, so a later
release may add fields with defaults without raising the version.
"""

import zlib
from typing import Any, Final, TypeVar, get_args, get_origin

import msgpack
import msgspec
import numpy as np
from msgspec import Struct

from wissel.errors import InputError

VERSION: Final = 1
MAX_UNPACKED_BYTES: Final = 2**29
_MAX_COLUMNS: Final = 16
_COMPRESS_FROM_BYTES: Final = 4096
_WHOLE: Final = ("<i1", "<i2", "<i4", "<i8")

T = TypeVar("T", bound=Struct)


class MalformedError(InputError):
    """Bytes that are not the message that was expected."""


class _Envelope(Struct):
    v: int
    type: str
    body: Any = None
    zlib: bytes | None = None


class _Array(Struct):
    """Whole numbers are stored as differences from the row before, which compress well."""

    dtype: str
    shape: tuple[int, ...]
    data: bytes


def encode(message: Struct) -> bytes:
    body = msgspec.to_builtins(message, builtin_types=(bytes,), enc_hook=_from_numpy)
    head = {"v": VERSION, "type": type(message).__name__}
    packed = msgpack.packb(body)
    large = len(packed) >= _COMPRESS_FROM_BYTES
    content = {"zlib": zlib.compress(packed, 1)} if large else {"body": body}
    return bytes(msgpack.packb(head | content))


def decode(data: bytes, kind: type[T]) -> T:
    """The message of this type in `data`; MalformedError for anything else."""
    try:
        envelope = msgspec.convert(unpack(data), _Envelope, builtin_types=(bytes,))
        if envelope.v != VERSION:
            raise ValueError(f"it has version {envelope.v}, and this Wissel reads {VERSION}")
        if envelope.type != kind.__name__:
            raise ValueError(f"it is a {envelope.type[:40]!r}")
        body = envelope.body if envelope.zlib is None else unpack(_inflate(envelope.zlib))
        return msgspec.convert(body, kind, builtin_types=(bytes,), dec_hook=_to_numpy)
    except (ValueError, TypeError, OverflowError, zlib.error, msgspec.ValidationError) as error:
        raise MalformedError(f"not a valid {kind.__name__}: {error}") from None


def unpack(data: bytes) -> object:
    """Plain msgpack."""
    try:
        return msgpack.unpackb(data, strict_map_key=False)
    except (ValueError, TypeError, OverflowError, msgpack.UnpackException) as error:
        raise MalformedError(f"broken msgpack ({error or type(error).__name__})") from None


def _inflate(data: bytes) -> bytes:
    inflater = zlib.decompressobj()
    inflated = inflater.decompress(data, MAX_UNPACKED_BYTES)
    if not inflater.eof:
        raise ValueError(f"it is cut off, or unpacks to more than {MAX_UNPACKED_BYTES} bytes")
    return inflated


def _from_numpy(value: object) -> object:
    if isinstance(value, np.generic):
        return value.item()
    if not isinstance(value, np.ndarray):
        raise NotImplementedError(f"can't encode {type(value).__name__}")
    dtype = {"b": "|b1", "f": "<f8"}.get(value.dtype.kind)
    if dtype is None:
        value = np.diff(value.astype(np.int64), axis=0, prepend=0)
        largest = max(int(value.max(initial=0)), -1 - int(value.min(initial=0)))
        dtype = next(name for name in _WHOLE if largest <= np.iinfo(name).max)
    return _Array(dtype, value.shape, value.astype(dtype).tobytes(order="F"))


def _to_numpy(kind: Any, value: object) -> object:
    if get_origin(kind) is not np.ndarray:
        raise NotImplementedError(f"can't decode {kind}")
    wanted = np.dtype(get_args(get_args(kind)[1])[0])
    array = msgspec.convert(value, _Array, builtin_types=(bytes,))
    allowed = {"b": ("|b1",), "f": ("<f8",), "i": _WHOLE}[wanted.kind]
    if array.dtype not in allowed or len(array.shape) not in (1, 2) or min(array.shape) < 0:
        raise ValueError(f"an array of {wanted} was expected")
    # Without this, an empty array could claim so many rows that summing them never ends.
    if len(array.shape) == 2 and not 1 <= array.shape[1] <= _MAX_COLUMNS:
        raise ValueError(f"an array has 1 to {_MAX_COLUMNS} columns")
    stored = np.frombuffer(array.data, "u1" if wanted.kind == "b" else array.dtype)
    values = stored.reshape(array.shape, order="F").astype(wanted, order="C")
    if wanted.kind == "f" and not np.isfinite(values).all():
        raise ValueError("an array holds NaN or infinity")
    return values.cumsum(axis=0) if wanted.kind == "i" else values
