"""A look through an OpenStreetMap PBF file's blocks, before libosmium reads them.

libosmium has no limit on what a file unpacks to, and it crashes on a tag with a zero byte. The
field numbers here are those of the format's fileformat.proto and osmformat.proto.
"""

import zlib
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from google.protobuf.empty_pb2 import Empty
from google.protobuf.message import DecodeError
from google.protobuf.unknown_fields import UnknownFieldSet

from wissel.errors import InputError
from wissel.formats.json_file import MAX_BYTES
from wissel.formats.maps.lines import CUT_IT, check_size

_MAX_BLOCK_BYTES = 32 * 2**20
"""The format's own limit."""
_BLOB_SIZE, _RAW, _ZLIB = 3, 1, 3
_STRING_TABLE, _STRING, _GROUP, _DENSE_NODES, _IDS = 1, 1, 2, 2, 1


def check_pbf(path: Path, content: bytes) -> None:
    """InputError if the file is past a limit. ValueError, with the cause, if it is damaged."""
    unpacked = nodes = 0
    try:
        for block in _data_blocks(content):
            unpacked += len(block)
            if unpacked > MAX_BYTES:
                limit = f"{MAX_BYTES // 2**20} MiB"
                raise InputError(f"{path}: unpacked, it is above the limit of {limit}; {CUT_IT}")
            if any(b"\0" in text for text in _parts(block, _STRING_TABLE, _STRING)):
                raise ValueError("a tag has a zero byte")
            # Each id ends with its only byte below 128.
            for ids in _parts(block, _GROUP, _DENSE_NODES, _IDS):
                nodes += int(np.count_nonzero(np.frombuffer(ids, np.uint8) < 128))
            check_size(path, points=nodes)
    except (DecodeError, zlib.error):
        raise ValueError("a block is damaged") from None


def _data_blocks(content: bytes) -> Iterator[bytes]:
    """Each block after the file's header, unpacked."""
    start = 0
    while start < len(content):
        blob = start + 4 + int.from_bytes(content[start : start + 4])
        sizes = _fields(content[start + 4 : blob], _BLOB_SIZE)
        if len(sizes) != 1 or not isinstance(sizes[0], int) or blob + sizes[0] > len(content):
            raise ValueError("it is cut off")
        stored = content[blob : blob + sizes[0]]
        blocks = list(_parts(stored, _RAW))
        for packed in _parts(stored, _ZLIB):
            unpacker = zlib.decompressobj()
            blocks.append(unpacker.decompress(packed, _MAX_BLOCK_BYTES))
            if not unpacker.eof:
                raise ValueError("a block is cut off, or too large")
        if len(blocks) != 1:
            raise ValueError("a block is damaged, or packed with something other than zlib")
        if start:
            yield blocks[0]
        start = blob + sizes[0]


def _parts(message: bytes, number: int, *deeper: int) -> Iterator[bytes]:
    """The bytes of a message's fields with this number, or of the `deeper` fields inside those."""
    for part in _fields(message, number):
        if isinstance(part, bytes):
            yield from _parts(part, *deeper) if deeper else [part]


def _fields(message: bytes, number: int) -> list[object]:
    fields = UnknownFieldSet(Empty.FromString(message))
    every = (fields[index] for index in range(len(fields)))
    return [field.data for field in every if field.field_number == number]
