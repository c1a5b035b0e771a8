"""Refuse a table with too many rows by counting its line ends, before any of it is parsed."""

import contextlib
import gzip
import io
import zlib
from pathlib import Path
from typing import BinaryIO

from orbeam import limits
from orbeam.errors import InputError
from orbeam.inputs.source import GZIP_MARK, PathName, Source

_CHUNK_BYTES = 1 << 20


def _check(stream: BinaryIO, name: str) -> None:
    mark = stream.read(2)
    stream.seek(0)
    if mark == b"PK":
        return
    read = gzip.GzipFile(fileobj=stream).read if mark == GZIP_MARK else stream.read
    feeds = returns = size = 0
    # Source tells of a file that is damaged or too large.
    with contextlib.suppress(OSError, EOFError, zlib.error):
        while size <= limits.FILE_BYTES and (chunk := read(_CHUNK_BYTES)):
            size += len(chunk)
            feeds += chunk.count(b"\n")
            if not feeds:
                returns += chunk.count(b"\r")
            # The header is no row, and the last row may lack its line end.
            rows = max(feeds, returns) - 1
            if len(chunk) < _CHUNK_BYTES and not chunk.endswith((b"\n", b"\r", b"\0")):
                rows += 1
            if rows > limits.LOG_ROWS:
                raise InputError(
                    f"{name}: it has over {limits.LOG_ROWS:,} rows; average or split it"
                )


def check_rows(source: Source) -> None:
    _check(io.BytesIO(source.data), source.name)


def read_source(path: PathName) -> Source:
    """A table's file. One past the limit is refused without being held in memory."""
    # If it can't be opened, Source.read tells why.
    with contextlib.suppress(OSError, TypeError):
        if (file := Path(path)).is_file():
            with file.open("rb") as stream:
                _check(stream, str(file))
    return Source.read(path)
