"""The one reader of tables: delimited text, columns of spaces, xlsx and DataFrames."""

import csv
import io
import re
import shlex
import unicodedata
import warnings
import zipfile
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from itertools import chain, islice
from typing import Any

import numpy as np

from orbeam import limits
from orbeam.errors import InputError
from orbeam.inputs.source import Source
from orbits.arrays import Array

_HEADER_ROWS = 300
_COMMENT_MARKS = ("#", "%", "//", "!")
_MISSING = {
    "",
    "nan",
    "nat",
    "na",
    "n/a",
    "#n/a",
    "<na>",
    "null",
    "none",
    "-",
    "--",
    "\u2014",
    "-inf",
}
_CLOCK = re.compile(r"\d\d?:\d\d\S*|[AP]M|UTC|Z", re.IGNORECASE)

Row = tuple[int, list[str]]
#: For each role, a pattern that the whole of a simplified header must match.
Roles = Mapping[str, str]


def simplified(header: str) -> str:
    """ "Power (dBm)" and "power_dbm" both become "powerdbm"."""
    text = unicodedata.normalize("NFKC", header).casefold()
    for symbol, word in (("°", "deg"), ("θ", "theta"), ("φ", "phi")):
        text = text.replace(symbol, word)
    return re.sub(r"[\W_]", "", text)


@dataclass
class Table:
    """The cells of the columns that have a role. `skipped` counts rows that hold no data."""

    source: Source
    headers: dict[str, str]
    cells: dict[str, list[str]] = field(default_factory=dict)
    lines: list[int] = field(default_factory=list)
    skipped: dict[str, list[int]] = field(default_factory=dict)

    def __contains__(self, role: str) -> bool:
        return role in self.headers

    def __len__(self) -> int:
        return len(self.lines)

    def error(self, row: int, role: str, rule: str) -> InputError:
        value = self.cells[role][row][:60]
        return self.source.error(f"{self.headers[role]} is {value!r}; {rule}", self.lines[row])

    def missing(self, role: str) -> Array:
        return np.array(
            [len(c) < 5 and c.lower() in _MISSING for c in self.cells[role]], dtype=bool
        )

    def numbers(self, role: str, unit: str = "") -> Array:
        """NaN for an empty cell. A cell may repeat its column's `unit`."""
        cells = self.cells[role]
        try:
            values = np.array(cells, dtype=float)
        except ValueError:
            values = np.array([self._number(row, role, unit) for row in range(len(cells))])
        for row in np.flatnonzero(np.isinf(values)):
            values[row] = self._number(int(row), role, unit)
        return values

    def _number(self, row: int, role: str, unit: str) -> float:
        text = self.cells[role][row].lower().lstrip("'")
        if text in _MISSING:
            return np.nan
        text = (
            text.replace("\u2212", "-").replace("\u2013", "-").removesuffix(unit).rstrip("° \u00a0")
        )
        try:
            value = float(text.replace(",", "."))
        except ValueError:
            value = np.inf
        if np.isinf(value):
            raise self.error(row, role, "it must be a number, with no thousands separator")
        return value

    def complete(self, role: str, unit: str = "") -> Array:
        values = self.numbers(role, unit)
        for row in np.flatnonzero(np.isnan(values))[:1]:
            raise self.error(row, role, "fill it in, or remove the row")
        return values

    def notes(self) -> list[str]:
        return [
            f"{self.source.name}: left out {len(lines)} row(s), from line {lines[0]}: {reason}"
            for reason, lines in self.skipped.items()
        ]


def _delimited(text: str, delimiter: str) -> Iterator[Row]:
    # A comment may hold a lone quotation mark, which would swallow the lines after it.
    lines = (
        line.replace('"', "") if line.startswith(_COMMENT_MARKS) else line
        for line in map(re.Match.group, re.finditer(r".*\n?", text))
    )
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    for row in reader:
        yield reader.line_num, row


def _spaced(text: str) -> Iterator[Row]:
    """Words, joined again where a unit follows its name or a clock time its date."""
    for number, found in enumerate(re.finditer(r".*\n?", text), 1):
        line = found[0].strip()
        try:
            words = shlex.split(line) if '"' in line else line.split()
        except ValueError:
            words = line.split()
        cells: list[str] = []
        for word in words:
            if cells and (word[:1] in ("(", "[") or cells[-1] in _COMMENT_MARKS):
                cells[-1] += f" {word}"
            else:
                cells.append(word)
        yield number, cells


def _aligned(text: str) -> Iterator[Row]:
    for number, found in enumerate(re.finditer(r".*\n?", text), 1):
        yield number, re.split(r"\s{2,}|\t", found[0].strip())


def _cell_text(value: Any) -> str:
    return "" if value is None else value.isoformat() if hasattr(value, "isoformat") else str(value)


def _sheets(source: Source) -> list[list[Row]]:
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(source.data)) as archive:
            size = sum(entry.file_size for entry in archive.infolist())
        if size > limits.FILE_BYTES:
            raise ValueError(
                f"it unpacks to {size:,} bytes, and the limit is {limits.FILE_BYTES:,}"
            )
        with warnings.catch_warnings(action="ignore"):
            book = openpyxl.load_workbook(io.BytesIO(source.data), read_only=True, data_only=True)
            for sheet in book.worksheets:
                sheet.reset_dimensions()
            return [
                [(n, [_cell_text(v) for v in row]) for n, row in enumerate(sheet.values, 1)]
                for sheet in book.worksheets
            ]
    except Exception as error:  # openpyxl has no error class of its own for a damaged file
        raise source.error(f"can't read it as an xlsx workbook: {error}") from None


class _Layout:
    """One way to split a file into rows, and the header that it finds there."""

    def __init__(
        self, rows: Iterable[Row], roles: Roles, enough: Callable[[set[str]], bool]
    ) -> None:
        self.rows = iter(rows)
        self.by_position = self.broken = False
        self.header: list[str] = []
        self.seen: list[str] = []
        self.columns: dict[str, list[int]] = {}
        self._roles = roles
        head: list[Row] = []
        try:
            head.extend(islice(self.rows, _HEADER_ROWS))
        except csv.Error:
            self.broken = True
        found = [i for i, (_, cells) in enumerate(head) if enough(set(self._match(cells)))]
        plain = [i for i in found if not head[i][1][0].lstrip().startswith(_COMMENT_MARKS)]
        wordy = [cells for _, cells in head[:30] if not re.search(r"\d\d", "".join(cells))]
        self.seen = max(wordy, key=len, default=[])
        if not found:
            return
        index = plain[0] if plain else found[-1]
        self.line, self.header = head[index][0], [cell.strip() for cell in head[index][1]]
        below = head[index + 1][1] if index + 1 < len(head) else []
        if len(below) == len(self.header) and not re.search(r"\d", "".join(below)):
            # A row of units under the names.
            merged = [
                f"{name} {unit}".strip() for name, unit in zip(self.header, below, strict=True)
            ]
            merged = [
                m if self._match([m]) else h for m, h in zip(merged, self.header, strict=True)
            ]
            if merged != self.header:
                self.header, index = merged, index + 1
        self.columns = self._match(self.header)
        self.rows = chain(head[index + 1 :], self.rows)

    def _match(self, cells: list[str]) -> dict[str, list[int]]:
        names = [simplified(cell[:200]) for cell in cells[:500]]
        matches = {
            role: [i for i, name in enumerate(names) if re.fullmatch(pattern, name)]
            for role, pattern in self._roles.items()
        }
        return {role: found for role, found in matches.items() if found}


def _layout(
    source: Source, roles: Roles, enough: Callable[[set[str]], bool], wanted: str
) -> _Layout:
    if source.data.startswith(b"PK\x03\x04"):
        layouts = [_Layout(rows, roles, enough) for rows in _sheets(source)]
        if sum(bool(layout.header) for layout in layouts) > 1:
            raise source.error("several sheets hold such a table; save each as a file of its own")
    else:
        layouts = []
        splits = [_delimited(source.text, d) for d in ",;\t|"] + [
            _spaced(source.text),
            _aligned(source.text),
        ]
        for index, rows in enumerate(splits):
            layouts.append(_Layout(rows, roles, enough))
            layouts[-1].by_position = index > 3
    found = [layout for layout in layouts if layout.header]
    if found:
        # Spaces part the words of one name too, so they count only where nothing else does.
        return max(found, key=lambda layout: (not layout.by_position, len(layout.columns)))
    if source.seems() and not source.data.startswith(b"PK"):
        raise source.not_a(f"a table with {wanted}")
    seen = max((layout.seen for layout in layouts[:4]), key=len, default=[])
    has = f"its columns seem to be {', '.join(seen)[:200]}" if seen else "it seems to have none"
    raise source.error(f"found no header row with {wanted}; {has}")


def _fitted(cells: list[str], layout: _Layout) -> list[str]:
    """A row of spaced words, with dates and a last text column joined until it fits the header."""
    width, index = len(layout.header), 1
    while len(cells) > width and index < len(cells):
        if _CLOCK.fullmatch(cells[index]):
            cells[index - 1 : index + 1] = [f"{cells[index - 1]} {cells[index]}"]
        else:
            index += 1
    if len(cells) > width and re.match(r"[^\W\d]", cells[width - 1]):
        cells[width - 1 :] = [" ".join(cells[width - 1 :])]
    return cells


def _columns(
    source: Source, header: list[str], matches: dict[str, list[int]], line: int | None
) -> dict[str, int]:
    for found in matches.values():
        if len(found) > 1:
            names = " and ".join(repr(header[i]) for i in found)
            raise source.error(f"the columns {names} mean the same; remove or rename one", line)
    return {role: found[0] for role, found in matches.items()}


def read_table(
    source: Source, roles: Roles, enough: Callable[[set[str]], bool], wanted: str
) -> Table:
    """The header is the first row whose roles are `enough`; `wanted` describes that in words."""
    layout = _layout(source, roles, enough, wanted)
    header, width = layout.header, len(layout.header)
    columns = _columns(source, header, layout.columns, layout.line)
    table = Table(source, {role: header[i] for role, i in columns.items()})
    table.cells = {role: [] for role in columns}
    targets = [(table.cells[role].append, index) for role, index in columns.items()]
    line, has_digit = layout.line, re.compile(r"\d").search
    try:
        if layout.broken:
            raise csv.Error("a quotation mark is never closed")
        for line, cells in layout.rows:
            whole = "".join(cells).strip()
            if not whole or (whole.startswith(_COMMENT_MARKS) and not whole.startswith("#N/A")):
                continue
            if layout.by_position and len(cells) > width:
                cells = _fitted(cells, layout)
            if not has_digit(whole):
                table.skipped.setdefault("text with no number", []).append(line)
            elif layout.by_position and len(cells) < width:
                table.skipped.setdefault("too few values to tell the columns", []).append(line)
            elif len(cells) > width and "".join(cells[width:]).strip():
                raise source.error(
                    f"the row has {len(cells)} cells and the header {width}. If commas are "
                    "decimal marks, separate the columns with semicolons",
                    line,
                )
            else:
                cells += [""] * (width - len(cells))
                for append, index in targets:
                    append(cells[index].strip())
                table.lines.append(line)
            if len(table.lines) > limits.LOG_ROWS:
                raise source.error(f"it has over {limits.LOG_ROWS:,} rows; average or split it")
    except csv.Error as error:
        raise source.error(f"the CSV is broken after this line: {error}", line) from None
    return table


def frame_table(frame: Any, roles: Roles, enough: Callable[[set[str]], bool], wanted: str) -> Table:
    """A DataFrame, read by the rules of a file. Its rows count from line 1."""
    source = Source("the DataFrame", b"")
    frame = frame.reset_index() if frame.index.name and frame.index.name not in frame else frame
    layout = _Layout([(0, [str(name) for name in frame.columns])], roles, enough)
    if not layout.header:
        raise source.error(f"it needs {wanted}; its columns are {list(frame.columns)}")
    columns = _columns(source, layout.header, layout.columns, None)
    table = Table(source, {role: layout.header[i] for role, i in columns.items()})
    table.lines = list(range(1, len(frame) + 1))
    for role, index in columns.items():
        column = frame.iloc[:, index]
        if column.dtype.kind == "M":
            table.cells[role] = np.datetime_as_string(column.to_numpy("datetime64[us]")).tolist()
        else:
            table.cells[role] = [_cell_text(value).strip() for value in column.tolist()]
    return table
