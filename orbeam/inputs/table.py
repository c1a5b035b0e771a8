"""The one reader of tables: delimited text, columns of spaces, xlsx and DataFrames."""

import csv
import gc
import hashlib
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from itertools import islice
from typing import TypeAlias

import numpy as np
import pandas as pd

from orbeam.errors import InputError
from orbeam.inputs.layouts import COMMENT_MARKS, Layout, Roles, Row, cell_text, find_layout, fitted
from orbeam.inputs.row_limit import check_rows, read_source
from orbeam.inputs.source import PathName, Source
from orbits.arrays import Floats, Mask, first_true

#: A table as the public functions take it.
TableInput: TypeAlias = PathName | pd.DataFrame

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
_LONGEST_MISSING = max(map(len, _MISSING))
# Rows are taken in blocks: small enough to stay in the cache, large enough to be quick.
_BLOCK_ROWS = 500
# These open a cell, not a comment.
_SPREADSHEET_ERRORS = ("#N/A", "#DIV/0!", "#VALUE!", "#REF!", "#NAME?", "#NUM!", "#NULL!")
_HAS_DIGIT = re.compile(r"\d").search


def distinct(cells: Sequence[str], among: Mask) -> Iterator[tuple[str, Mask]]:
    """Each text that the chosen rows hold, with the rows that hold it."""
    codes, texts = pd.factorize(np.array(cells, dtype=object))
    for code in pd.unique(codes[among]):
        yield texts[code], among & (codes == code)


@dataclass
class Table:
    """The cells of the columns that have a role. `skipped` counts rows that hold no data.

    `units` is from a row under the header, and `remarks` are the titles and comments, by line.
    """

    source: Source
    headers: dict[str, str]
    cells: dict[str, list[str]] = field(default_factory=dict)
    lines: list[int] = field(default_factory=list)
    skipped: dict[str, list[int]] = field(default_factory=dict)
    units: dict[str, str] = field(default_factory=dict)
    remarks: list[tuple[int, str]] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def __contains__(self, role: str) -> bool:
        return role in self.headers

    def __len__(self) -> int:
        return len(self.lines)

    def label(self, role: str) -> str:
        """The header, with its unit if that stands in a row of its own."""
        header, unit = self.headers[role], self.units.get(role, "")
        return header if header.endswith(f" {unit}") else f"{header} {unit}".strip()

    def error(self, row: int, role: str, rule: str) -> InputError:
        value = self.cells[role][row][:60]
        return self.source.error(f"{self.headers[role]} is {value!r}; {rule}", self.lines[row])

    def missing(self, role: str) -> Mask:
        cells = self.cells[role]
        if min(map(len, cells), default=0) > _LONGEST_MISSING:
            return np.zeros(len(cells), dtype=bool)
        return np.array([cell.lower() in _MISSING for cell in cells], dtype=bool)

    def numbers(self, role: str, unit: str = "") -> Floats:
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

    def complete(self, role: str, unit: str = "") -> Floats:
        values = self.numbers(role, unit)
        if (row := first_true(np.isnan(values))) is not None:
            raise self.error(row, role, "fill it in, or remove the row")
        return values

    def notes(self) -> list[str]:
        return [
            f"{self.source.name}: left out {len(lines)} row(s), from line {lines[0]}: {reason}"
            for reason, lines in self.skipped.items()
        ] + list(dict.fromkeys(self.warnings))


def _columns(
    source: Source, header: list[str], matches: dict[str, list[int]], line: int | None
) -> dict[str, int]:
    for found in matches.values():
        if len(found) > 1:
            names = " and ".join(repr(header[i]) for i in found)
            raise source.error(f"the columns {names} mean the same; remove or rename one", line)
    return {role: found[0] for role, found in matches.items()}


def _data_rows(table: Table, layout: Layout, block: list[Row]) -> Iterator[Row]:
    """The rows that hold data, each as wide as the header. The others are noted in the table."""
    width = len(layout.header)
    for line, cells in block:
        if len(cells) == width and cells[0][:1].isdigit():
            yield line, cells
            continue
        whole = "".join(cells).strip()
        if whole.startswith(COMMENT_MARKS) and not whole.startswith(_SPREADSHEET_ERRORS):
            table.remarks.append((line, layout.joined(cells)))
            continue
        if not whole:
            continue
        if layout.by_position and len(cells) > width:
            cells = fitted(cells, layout)
        if not _HAS_DIGIT(whole):
            table.skipped.setdefault("text with no number", []).append(line)
        elif layout.by_position and len(cells) < width:
            table.skipped.setdefault("too few values to tell the columns", []).append(line)
        elif len(cells) > width and "".join(cells[width:]).strip():
            raise table.source.error(
                f"the row has {len(cells)} cells and the header {width}. If commas are "
                "decimal marks, separate the columns with semicolons",
                line,
            )
        else:
            yield line, cells + [""] * (width - len(cells))


@contextmanager
def _without_collection() -> Iterator[None]:
    """Rows hold no cycles, and looking for them takes a third of a long table's time."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()


@_without_collection()
def read_table(
    source: Source, roles: Roles, enough: Callable[[set[str]], bool], wanted: str, advice: str = ""
) -> Table:
    """The header is the first row whose roles are `enough`; `wanted` describes that in words."""
    check_rows(source)
    layout = find_layout(source, roles, enough, wanted, advice)
    columns = _columns(source, layout.header, layout.columns, layout.line)
    table = Table(source, {role: layout.header[i] for role, i in columns.items()})
    table.cells = {role: [] for role in columns}
    table.units = {role: layout.units[i] for role, i in columns.items() if layout.units}
    table.remarks = [(line, layout.joined(cells)) for line, cells in layout.above]
    line = layout.line
    block: list[Row] = []
    try:
        if layout.broken:
            raise csv.Error("a quotation mark is never closed")
        while True:
            block.extend(islice(layout.rows, _BLOCK_ROWS))
            if not block:
                return table
            rows = list(_data_rows(table, layout, block))
            table.lines += [number for number, _ in rows]
            for role, index in columns.items():
                texts = [cells[index].strip() for _, cells in rows]
                # Equal cells, such as a name in every row, share one string.
                table.cells[role] += map({text: text for text in texts}.__getitem__, texts)
            line, block = block[-1][0], []
    except csv.Error as error:
        line = block[-1][0] if block else line
        raise source.error(f"the CSV is broken after this line: {error}", line) from None


def _frame_table(
    frame: pd.DataFrame, roles: Roles, enough: Callable[[set[str]], bool], wanted: str
) -> Table:
    """A DataFrame, read by the rules of a file. Its rows count from line 1."""
    source = Source("the DataFrame", b"")
    frame = frame.reset_index() if frame.index.name and frame.index.name not in frame else frame
    layout = Layout([(0, [str(name) for name in frame.columns])], roles, enough)
    if not layout.header:
        raise source.error(f"it needs {wanted}; its columns are {list(frame.columns)}")
    columns = _columns(source, layout.header, layout.columns, None)
    table = Table(source, {role: layout.header[i] for role, i in columns.items()})
    table.lines = list(range(1, len(frame) + 1))
    for role, index in columns.items():
        column = frame.iloc[:, index]
        zone = str(getattr(column.dtype, "tz", ""))
        if column.dtype.kind == "M" and zone in ("", "UTC"):
            ending = "Z" if zone else ""
            stamps = np.datetime_as_string(column.to_numpy("datetime64[us]")).tolist()
            table.cells[role] = ["" if stamp == "NaT" else stamp + ending for stamp in stamps]
        else:
            table.cells[role] = [cell_text(value).strip() for value in column.tolist()]
    return table


def as_source(given: TableInput) -> Source:
    """A DataFrame becomes a CSV file, named by its content so that a plan can keep several."""
    if not isinstance(given, pd.DataFrame):
        return Source.read(given)
    data = given.to_csv(index=bool(given.index.name) and given.index.name not in given).encode()
    return Source(f"DataFrame-{hashlib.sha256(data).hexdigest()[:8]}.csv", data)


def open_table(
    given: TableInput | Source,
    roles: Roles,
    enough: Callable[[set[str]], bool],
    wanted: str,
    advice: str = "",
) -> Table:
    if isinstance(given, pd.DataFrame):
        return _frame_table(given, roles, enough, wanted)
    source = given if isinstance(given, Source) else read_source(given)
    return read_table(source, roles, enough, wanted, advice)
