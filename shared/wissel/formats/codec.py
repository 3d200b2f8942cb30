"""Typed values as msgpack, for the bus and for everything that is stored.

A message is the map `{"v": 1, "type": NAME, "body": ...}`. A large one has `"zlib"`, its packed
body compressed, in place of `"body"`. Readers ignore keys that they don't know, so a later
release may add fields with defaults without raising the version.
"""

import zlib
from functools import cache
from typing import Any, Final, TypeVar, get_args, get_origin

import msgpack
import msgspec
import numpy as np
from isal import isal_zlib
from msgspec import Raw, Struct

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
    body: Raw = Raw()
    zlib: bytes | None = None


class _Array(Struct):
    """Whole numbers are stored as differences from the row before, which compress well."""

    dtype: str
    shape: tuple[int, ...]
    data: bytes


def encode(message: Struct) -> bytes:
    head = {"v": VERSION, "type": type(message).__name__}
    packed = msgspec.msgpack.encode(message, enc_hook=_from_numpy)
    large = len(packed) >= _COMPRESS_FROM_BYTES
    # ISA-L writes zlib's format several times as fast as zlib does.
    content = {"zlib": isal_zlib.compress(packed, 1)} if large else {"body": Raw(packed)}
    return msgspec.msgpack.encode(head | content)


def decode(data: bytes, kind: type[T]) -> T:
    """The message of this type in `data`; MalformedError for anything else."""
    try:
        envelope = _read(data, _Envelope)
        if envelope.v != VERSION:
            raise ValueError(f"it has version {envelope.v}, and this Wissel reads {VERSION}")
        if envelope.type != kind.__name__:
            raise ValueError(f"it is a {envelope.type[:40]!r}")
        return _read(envelope.body if envelope.zlib is None else _inflate(envelope.zlib), kind)
    except (ValueError, TypeError, OverflowError, zlib.error, msgspec.DecodeError) as error:
        raise MalformedError(f"not a valid {kind.__name__}: {error}") from None


def unpack(data: bytes) -> object:
    """Plain msgpack."""
    try:
        return msgpack.unpackb(data, strict_map_key=False)
    except (ValueError, TypeError, OverflowError, msgpack.UnpackException) as error:
        raise MalformedError(f"broken msgpack ({error or type(error).__name__})") from None


def _read(data: bytes | Raw, kind: type[T]) -> T:
    try:
        # This pass allocates nothing, so a list can't get memory for items that aren't there.
        msgspec.msgpack.decode(data, type=Raw)
        return msgspec.msgpack.decode(data, type=kind, dec_hook=_to_numpy)
    except msgspec.ValidationError:
        raise
    except (msgspec.DecodeError, RecursionError) as error:
        raise ValueError(f"broken msgpack ({error})") from None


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
        value = value.astype(np.int64, order="F")
        value[1:] = np.diff(value, axis=0)
        largest = max(int(value.max(initial=0)), -1 - int(value.min(initial=0)))
        dtype = next(name for name in _WHOLE if largest <= np.iinfo(name).max)
    return _Array(dtype, value.shape, value.astype(dtype).tobytes(order="F"))


@cache
def _dtype_of(kind: Any) -> np.dtype[Any]:
    if get_origin(kind) is not np.ndarray:
        raise NotImplementedError(f"can't decode {kind}")
    dtype: np.dtype[Any] = np.dtype(get_args(get_args(kind)[1])[0])
    return dtype


def _to_numpy(kind: Any, value: object) -> object:
    wanted = _dtype_of(kind)
    array = msgspec.convert(value, _Array, builtin_types=(bytes,))
    allowed = {"b": ("|b1",), "f": ("<f8",), "i": _WHOLE}[wanted.kind]
    if array.dtype not in allowed or len(array.shape) not in (1, 2) or min(array.shape) < 0:
        raise ValueError(f"an array of {wanted} was expected")
    # Without this, an empty array could claim so many rows that summing them never ends.
    if len(array.shape) == 2 and not 1 <= array.shape[1] <= _MAX_COLUMNS:
        raise ValueError(f"an array has 1 to {_MAX_COLUMNS} columns")
    stored = np.frombuffer(array.data, "u1" if wanted.kind == "b" else array.dtype)
    stored = stored.reshape(array.shape, order="F")
    if wanted.kind == "i":
        return stored.cumsum(axis=0, dtype=wanted, out=np.empty(array.shape, wanted))
    values = stored.astype(wanted, order="C")
    if wanted.kind == "f" and not np.isfinite(values).all():
        raise ValueError("an array holds NaN or infinity")
    return values
