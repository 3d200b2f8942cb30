"""Versioned JSON files, plain or gzipped, read into checked structures."""

import codecs
import contextlib
import gzip
import os
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Final, TypeVar

import msgspec

from wissel.errors import InputError

MAX_BYTES: Final = 256 * 2**20
"""The limit on a file's unpacked size."""

Document = TypeVar("Document")


class _FormatHeader(msgspec.Struct):
    format: str
    version: int


def read_document(path: Path, shape: type[Document], format_name: str, newest: int) -> Document:
    """The file's content as `shape`, in any version up to `newest`, or InputError."""
    content = read_unpacked(path)
    with json_errors(path, content, format_name):
        # The header comes first, since a newer version may have another shape.
        header = msgspec.json.decode(content, type=_FormatHeader)
        if header.format != format_name:
            raise InputError(f"{path}: the format is {header.format[:40]!r}, not {format_name!r}")
        if not 1 <= header.version <= newest:
            hint = ": it needs a newer Wissel" if header.version > newest else ""
            raise InputError(f"{path}: version {header.version} is not version {newest}{hint}")
        return msgspec.json.decode(content, type=shape, strict=False)


@contextlib.contextmanager
def json_errors(path: Path, content: bytes, format_name: str) -> Iterator[None]:
    """Turn what goes wrong in decoding a file's content into an InputError with its cause."""
    try:
        content.decode()
        yield
    except msgspec.ValidationError as error:
        raise InputError(f"{path}: not a valid {format_name} file: {error}") from None
    except msgspec.DecodeError as error:
        raise InputError(f"{path}{_describe_syntax(error, content)}") from None
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise InputError(f"{path}, line {line}: the text is not UTF-8") from None
    except RecursionError:
        raise InputError(f"{path}: the JSON is nested too deeply") from None


def write_document(document: object, path: Path) -> None:
    """Write the file whole or not at all; gzipped if its name ends in `.gz`."""
    content = msgspec.json.encode(document) + b"\n"
    if path.suffix.lower() == ".gz":
        content = gzip.compress(content, compresslevel=6, mtime=0)
    try:
        if path.is_symlink() or (path.exists() and not path.is_file()):
            path.write_bytes(content)  # Renaming would replace the link, pipe or device itself.
        else:
            _replace(path, content)
    except OSError as error:
        raise InputError(f"{path}: can't be written: {error.strerror}") from None


def _replace(path: Path, content: bytes) -> None:
    draft = path.with_name(f".wissel-{os.getpid()}.part")
    try:
        draft.write_bytes(content)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def read_unpacked(path: Path) -> bytes:
    """A file's content, unpacked if it is gzipped, and without a byte order mark."""
    try:
        with path.open("rb") as file:
            is_gzip = file.peek(2).startswith(b"\x1f\x8b")
            content = (gzip.GzipFile(fileobj=file) if is_gzip else file).read(MAX_BYTES + 1)
    except (gzip.BadGzipFile, EOFError, zlib.error) as error:
        raise InputError(f"{path}: the gzip data is broken: {error}") from None
    except OSError as error:
        raise InputError(f"{path}: can't be read: {error.strerror}") from None
    if len(content) > MAX_BYTES:
        raise InputError(f"{path}: unpacked, it is above the limit of {MAX_BYTES // 2**20} MiB")
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return content.decode("utf-16", "replace").encode()
    return content.removeprefix(codecs.BOM_UTF8)


def _describe_syntax(error: msgspec.DecodeError, content: bytes) -> str:
    """The rest of a message that starts with the file's name."""
    cause, _, place = str(error).removeprefix("JSON is malformed: ").partition(" (byte ")
    if not place:
        return ": the JSON is empty or cut off"
    offset = int(place.rstrip(")"))
    if content[offset:].startswith((b"NaN", b"Infinity")):
        cause = "NaN and Infinity are not allowed"
    line = content.count(b"\n", 0, offset) + 1
    return f", line {line}: not valid JSON: {cause}"
