"""A file's bytes, its text in whatever encoding, and errors that point into it."""

import codecs
import glob
import gzip
import hashlib
import io
import re
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from os import PathLike
from pathlib import Path

from orbeam import limits
from orbeam.errors import InputError
from orbits.errors import OrbitInputError
from reconstruction.errors import PatternInputError

PathName = str | PathLike[str]

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
GZIP_MARK = b"\x1f\x8b"
_BINARY_KINDS = {
    b"\x1f\x9d": "a Unix compress (.Z) archive; unpack it first",
    b"PK\x03\x04": "a zip archive or an xlsx workbook",
    b"\xd0\xcf\x11\xe0": "an old Excel workbook; save it as xlsx or CSV",
    b"%PDF": "a PDF document",
    b"\x89PNG": "a picture",
    b"\x89HDF": "an HDF5 file; export CSV",
}
_TEXT_KINDS = {
    r"\A\s*\Z": "empty",
    r"BEGIN\s+AzElMask": "an STK azimuth-elevation mask",
    r"BEGIN\s+Ephemeris": "an STK ephemeris",
    r"BEGIN\s+Attitude": "an STK attitude file",
    r"\A\s*stk\.v\.": "an STK data file",
    r"\A#[a-d ][PV ]\d{4} ": "a precise orbit (SP3)",
    r"<Earth_(Explorer|Observation)_File": "an ESA Earth Explorer file",
    r"RINEX VERSION / TYPE": "a RINEX file",
    r"\A\s*<(!doctype html|html)": "a web page, saved in place of the data",
    r"\A\s*(invalid query|no gp data|error|\d{3} |\{\s*\"error)": (
        "a server's error message, saved as data"
    ),
    r"CCSDS_OEM_VERS": "a CCSDS orbit ephemeris (OEM)",
    r"CCSDS_AEM_VERS": "a CCSDS attitude ephemeris (AEM)",
    r"CCSDS_OMM_VERS|MEAN_MOTION": "a set of mean orbital elements (OMM)",
    r"CCSDS_TDM_VERS": "a CCSDS tracking data message (TDM)",
    r"CCSDS_[A-Z]{3}_VERS": "a CCSDS message other than OMM, OEM, AEM or TDM",
    r"^1 [\dA-Z ]{5}[A-Z] .{50}": "a TLE file",
    r"\A\s*\{\s*\"format": "an Orbeam plan",
    r"\ABEGIN:VCALENDAR": "a calendar",
}


def unzipped_bytes(data: bytes) -> int:
    """The size that a zip archive says it unpacks to."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        return sum(entry.file_size for entry in archive.infolist())


@dataclass(frozen=True)
class Source:
    """`name` is how messages refer to it. `path` is None for a copy kept inside a plan."""

    name: str
    data: bytes
    path: Path | None = None

    @staticmethod
    def read(path: PathName, wanted_for: str = "") -> "Source":
        if not isinstance(path, str | PathLike):
            raise InputError(f"{wanted_for}expected a file's path, not {type(path).__name__}")
        file = Path(path)
        try:
            size = file.stat().st_size
            if size <= limits.FILE_BYTES:
                with file.open("rb") as stream:
                    # A pipe or a device reports no size.
                    data = stream.read() if file.is_file() else stream.read(limits.FILE_BYTES + 1)
                size = len(data)
        except (OSError, ValueError) as error:
            reason = getattr(error, "strerror", None) or error
            raise InputError(f"{wanted_for}can't read {str(file)!r}: {reason}") from None
        if size > limits.FILE_BYTES:
            raise InputError(
                f"{file} has {size:,} bytes; the limit is {limits.FILE_BYTES:,}. Split or thin it"
            )
        return Source(str(file), data, file.absolute())

    @cached_property
    def sha256(self) -> str:
        return hashlib.sha256(self.data).hexdigest()

    @cached_property
    def content(self) -> bytes:
        """The bytes, unpacked if the file is gzipped."""
        if not self.data.startswith(GZIP_MARK):
            return self.data
        try:
            content = gzip.GzipFile(fileobj=io.BytesIO(self.data)).read(limits.FILE_BYTES + 1)
        except (OSError, EOFError, zlib.error) as error:
            raise self.error(f"the gzip archive is damaged ({error}). Get it again") from None
        if len(content) > limits.FILE_BYTES:
            raise self.error(
                f"it unpacks to over {limits.FILE_BYTES:,} bytes, the limit. Split or thin it"
            )
        return content

    @cached_property
    def encoding(self) -> str:
        for mark, name in _MARKS:
            if self.content.startswith(mark):
                return name
        head = self.content[:400]
        for name, zeros in (("utf-16-le", head[1::2]), ("utf-16-be", head[::2])):
            if zeros.count(0) > 0.7 * len(zeros):
                return name
        try:
            self.content.decode("utf-8")
        except UnicodeDecodeError:
            return "cp1252"
        return "utf-8"

    @cached_property
    def text(self) -> str:
        """With \\n for every line end, and without byte-order or DOS end marks."""
        text = self.content.decode(self.encoding, "replace").replace("\ufeff", "")
        return text.replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a\x00")

    def seems(self) -> str | None:
        """What the file looks like, for a message that refuses it."""
        for start, kind in _BINARY_KINDS.items():
            if self.content.startswith(start):
                return kind
        head = self.text[:4000]
        for pattern, kind in _TEXT_KINDS.items():
            if re.search(pattern, head, re.IGNORECASE | re.MULTILINE):
                return kind + (f" ({head.strip()[:80]!r})" if "server" in kind else "")
        return "binary, not text" if "\x00" in head else None

    def error(self, message: str, line: int | None = None) -> InputError:
        return InputError(f"{self.name}{f', line {line}' if line else ''}: {message}")

    def not_a(self, wanted: str) -> InputError:
        first = self.text.strip().partition("\n")[0][:80]
        found = f"it seems to be {seems}" if (seems := self.seems()) else f"it begins {first!r}"
        return self.error(f"this is not {wanted}: {found}")

    @contextmanager
    def parsing(self) -> Iterator[None]:
        """Gives the engines' errors this file's name."""
        try:
            yield
        except (OrbitInputError, PatternInputError) as error:
            raise self.error(str(error), error.line) from None


def matching_paths(pattern: PathName, folder: Path, wanted_for: str = "") -> list[Path]:
    """The files that a path stands for, in order. Only `*` in `pattern` is special."""
    text = str(pattern)
    if "*" not in text:
        return [folder / text]
    escaped = "*".join(map(glob.escape, text.replace("\\", "/").split("*")))
    found = [] if "\0" in text else glob.glob(escaped, root_dir=folder)
    paths = sorted(folder / name for name in found if (folder / name).is_file())
    if not paths:
        raise InputError(f"{wanted_for}no file matches {str(folder / text)!r}")
    return paths


class Files:
    """The files that a scenario names: copies kept in a plan, or else paths from a folder."""

    def __init__(self, folder: Path, kept: dict[str, Source] | None = None) -> None:
        self.folder, self.kept = folder, kept or {}
        self.used: dict[str, Source] = {}

    def get(self, name: str, key: str) -> Source:
        if name not in self.used:
            path = self.folder / name
            if "\\" in name and not path.exists():
                path = self.folder / name.replace("\\", "/")
            self.used[name] = self.kept.get(name) or Source.read(path, f"{key}: ")
        return self.used[name]

    def get_all(self, pattern: str, key: str) -> dict[str, Source]:
        """The files of a path that may hold `*`, by the names under which a plan keeps them."""
        if "*" not in pattern or pattern in self.kept:
            return {pattern: self.get(pattern, key)}
        prefix = f"{pattern} | "
        known = self.kept | self.used
        found = {name: source for name, source in known.items() if name.startswith(prefix)}
        if not found:
            for index, path in enumerate(matching_paths(pattern, self.folder, f"{key}: "), 1):
                found[f"{prefix}{index:04} {path.name}"] = Source.read(path, f"{key}: ")
        self.used |= found
        return found


def input_records(sources: Sequence[Source]) -> list[dict[str, str]]:
    """Names without their folders, which are of no use to whoever gets the file."""
    found = {(s.path.name, s.sha256): None for s in sources if s.path}
    return [{"name": name, "sha256": digest} for name, digest in found]
