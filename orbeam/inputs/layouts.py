"""How a file splits into rows and cells, and which row is its header."""

import csv
import io
import re
import shlex
import unicodedata
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping
from itertools import chain, islice

from orbeam import limits
from orbeam.inputs.clocks import clock_named, without_clocks
from orbeam.inputs.source import Source, unzipped_bytes

_HEADER_ROWS = 300
COMMENT_MARKS = ("#", "%", "//", "!")
_CLOCK = re.compile(r"\d\d?:\d\d\S*|[AP]M|UTC|Z", re.IGNORECASE)
# The headers of these roles may also name a zone or a scale.
_TIMED_ROLES = ("time", "date", "start", "end")
_UNIT_OF_LEVEL = re.compile(r"\W*(db\w{0,3}|[munpfµμ]?w)\W*", re.IGNORECASE)

Row = tuple[int, list[str]]
#: For each role, a pattern that the whole of a simplified header must match.
Roles = Mapping[str, str]


def simplified(header: str) -> str:
    """ "Power (dBm)" and "power_dbm" both become "powerdbm"."""
    text = unicodedata.normalize("NFKC", header).casefold()
    for symbol, word in (("°", "deg"), ("θ", "theta"), ("φ", "phi")):
        text = text.replace(symbol, word)
    return re.sub(r"[\W_]", "", text)


def _delimited(text: str, delimiter: str) -> Iterator[Row]:
    lines: Iterable[str] = chain.from_iterable(
        io.StringIO(block[0]) for block in re.finditer(r"(?:.*\n){1,1000}+|.+", text)
    )
    if '"' in text:
        # A comment may hold a lone quotation mark, which would swallow the lines after it.
        lines = (row.replace('"', "") if row.startswith(COMMENT_MARKS) else row for row in lines)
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
            if cells and (word[:1] in ("(", "[") or cells[-1] in COMMENT_MARKS):
                cells[-1] += f" {word}"
            else:
                cells.append(word)
        yield number, cells


def _aligned(text: str) -> Iterator[Row]:
    for number, found in enumerate(re.finditer(r".*\n?", text), 1):
        yield number, re.split(r"\s{2,}|\t", found[0].strip())


def cell_text(value: object) -> str:
    if value is None:
        return ""
    return value.isoformat() if hasattr(value, "isoformat") else str(value)


def _sheets(source: Source) -> list[list[Row]]:
    import openpyxl

    try:
        size = unzipped_bytes(source.content)
        if size > limits.FILE_BYTES:
            raise ValueError(
                f"it unpacks to {size:,} bytes, and the limit is {limits.FILE_BYTES:,}"
            )
        with warnings.catch_warnings(action="ignore"):
            book = openpyxl.load_workbook(
                io.BytesIO(source.content), read_only=True, data_only=True
            )
            for sheet in book.worksheets:
                sheet.reset_dimensions()
            return [
                [(n, [cell_text(v) for v in row]) for n, row in enumerate(sheet.values, 1)]
                for sheet in book.worksheets
            ]
    except Exception as error:  # openpyxl has no error class of its own for a damaged file
        raise source.error(f"can't read it as an xlsx workbook: {error}") from None


def _could_be_unit(cell: str) -> bool:
    """A digit marks data, except in a zone or a format's name. A bare "-10" is no zone here."""
    is_zone = re.search("[A-Za-z:]", cell) and clock_named(cell)
    return bool(is_zone) or not re.search(r"\d", re.sub(r"(?i)iso.?8601", "", cell))


class Layout:
    """One way to split a file into rows, and the header that it finds there."""

    def __init__(
        self,
        rows: Iterable[Row],
        roles: Roles,
        enough: Callable[[set[str]], bool],
        by_position: bool = False,
    ) -> None:
        self.rows = iter(rows)
        self.by_position, self.broken = by_position, False
        self.header: list[str] = []
        self.seen: list[str] = []
        self.columns: dict[str, list[int]] = {}
        self.units: list[str] = []
        self.above: list[Row] = []
        self._roles = roles
        head: list[Row] = []
        try:
            head.extend(islice(self.rows, _HEADER_ROWS))
        except csv.Error:
            self.broken = True
        found = [i for i, (_, cells) in enumerate(head) if enough(set(self._match(cells)))]
        plain = [i for i in found if not head[i][1][0].lstrip().startswith(COMMENT_MARKS)]
        wordy = [cells for _, cells in head[:30] if not re.search(r"\d\d", "".join(cells))]
        self.seen = max(
            (c for c in wordy if len(max(c, key=len, default="")) < 40), key=len, default=[]
        )
        if not found:
            return
        index = plain[0] if plain else found[-1]
        self.line, self.header = head[index][0], [cell.strip() for cell in head[index][1]]
        self.above = head[:index]
        filled = (i for i in range(index + 1, len(head)) if "".join(head[i][1]).strip())
        below = next(filled, None)
        if below is not None and self._take_units(head[below][1]):
            index = below
        self.columns = self._match(self.header)
        self.rows = chain(head[index + 1 :], self.rows)

    def joined(self, cells: list[str]) -> str:
        """A title or a comment as one text again."""
        return (" " if self.by_position else ", ").join(filter(None, cells))

    def _take_units(self, cells: list[str]) -> bool:
        """Notes a row of units under the names, and tells whether it surely is one."""
        if len(cells) == 1:
            cells = re.findall(r"[(\[].*?[)\]]", cells[0]) or cells
        units = [cell.strip("#% \t") for cell in cells]
        is_data = not all(map(_could_be_unit, units))
        is_remark = len(units) < len(self.header) and cells[0].startswith(COMMENT_MARKS)
        if is_data or is_remark or "".join(units[len(self.header) :]):
            return False
        self.units = (units + [""] * len(self.header))[: len(self.header)]
        names = self.header
        merged = [f"{name} {unit}".strip() for name, unit in zip(names, self.units, strict=True)]
        self.header = [
            both if self._match([both]) else name for both, name in zip(merged, names, strict=True)
        ]
        return self.header != names or any(
            clock_named(unit) or _UNIT_OF_LEVEL.fullmatch(unit) for unit in self.units
        )

    def _match(self, cells: list[str]) -> dict[str, list[int]]:
        names = [simplified(cell[:200]) for cell in cells[:500]]
        matches = {
            role: [i for i, name in enumerate(names) if re.fullmatch(pattern, name)]
            for role, pattern in self._roles.items()
        }
        for role in _TIMED_ROLES:
            if role in matches and not matches[role]:
                matches[role] = [
                    i
                    for i, cell in enumerate(cells[:500])
                    if cell.lstrip("#% ")[:1].isalpha()
                    and re.fullmatch(self._roles[role], simplified(without_clocks(cell[:200])))
                ]
        return {role: found for role, found in matches.items() if found}


def find_layout(
    source: Source, roles: Roles, enough: Callable[[set[str]], bool], wanted: str, advice: str = ""
) -> Layout:
    """`advice` is for a file that has a header, but not the one wanted."""
    if source.content.startswith(b"PK\x03\x04"):
        layouts = [Layout(rows, roles, enough) for rows in _sheets(source)]
        if sum(bool(layout.header) for layout in layouts) > 1:
            raise source.error("several sheets hold such a table; save each as a file of its own")
    else:
        layouts = [Layout(_delimited(source.text, mark), roles, enough) for mark in ",;\t|"]
        for rows in (_spaced(source.text), _aligned(source.text)):
            layouts.append(Layout(rows, roles, enough, by_position=True))
    found = [layout for layout in layouts if layout.header]
    if found:
        # Spaces part the words of one name too, so they count only where nothing else does.
        return max(found, key=lambda layout: (not layout.by_position, len(layout.columns)))
    if source.seems() and not source.content.startswith(b"PK"):
        raise source.not_a(f"a table with {wanted}")
    seen = max((layout.seen for layout in layouts if not layout.by_position), key=len, default=[])
    has = f"its columns seem to be {', '.join(seen)[:200]}" if seen else "it seems to have none"
    if advice and len(seen) > 1:
        has += f". {advice}"
    raise source.error(f"found no header row with {wanted}; {has}")


def fitted(cells: list[str], layout: Layout) -> list[str]:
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
