"""Signal strengths in RINEX 2 and 3 observation files, plain or compact (Hatanaka)."""

import re
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import islice

import numpy as np

from orbeam import limits
from orbeam.inputs.logs.readings import OTHER_SOURCE, Readings
from orbeam.inputs.names import listed, name_key
from orbeam.inputs.source import Source
from orbeam.inputs.table import Table
from orbits.arrays import first_true

_L1, _L2, _L5, _E6, _E5B, _E5 = 1575.42, 1227.6, 1176.45, 1278.75, 1207.14, 1191.795
#: By system and by a code's second character. The letters are RINEX 2's names of civil signals.
_BANDS_MHZ = {
    "G": {"1": _L1, "2": _L2, "5": _L5, "A": _L1, "B": _L1, "C": _L2},
    "R": {"1": 1602, "2": 1246, "3": 1202.025, "4": 1600.995, "6": 1248.06, "A": 1602, "D": 1246},
    "E": {"1": _L1, "5": _L5, "6": _E6, "7": _E5B, "8": _E5},
    "C": {"1": _L1, "2": 1561.098, "5": _L5, "6": 1268.52, "7": _E5B, "8": _E5},
    "J": {"1": _L1, "2": _L2, "5": _L5, "6": _E6},
    "S": {"1": _L1, "5": _L5},
    "I": {"1": _L1, "5": _L5, "9": 2492.028},
}
# Holds GLONASS's channels, and still parts BeiDou's B1 from L1.
_SAME_BAND = 0.005
# RINEX's GLO is UTC. The clocks of Galileo, QZSS and NavIC keep within a microsecond of GPS time.
_CLOCKS = {"GLO": "UTC", "GAL": "GPS", "QZS": "GPS", "IRN": "GPS"}
_OWN_CLOCKS = {"R": "GLO", "C": "BDT"}
# No GNSS signal is stronger, so a larger value is in the receiver's own unit.
_MOST_DBHZ = 70.0
# An observation is 14 characters and two flags. Version 2 has 5 to a line, and lists 12 satellites.
_WIDTH, _DIGITS, _PER_LINE, _SATELLITES_PER_LINE = 16, 14, 5, 12
_EVENT_FLAGS, _SLIP_FLAG = "2345", "6"

Lines = Iterator[tuple[int, str]]


@dataclass
class _Header:
    """`codes` lists the observations by system, or under "" for all systems in version 2."""

    version: float
    clock: str
    unit: str = ""
    codes: dict[str, list[str]] = field(default_factory=dict)
    divisors: dict[tuple[str, str], int] = field(default_factory=dict)
    _system: str = ""
    _divisor: int = 1

    def take(self, line: str) -> None:
        label, words = line[60:].strip(), line[6:60].split()
        continues = not line[:6].strip()
        if label in ("# / TYPES OF OBSERV", "SYS / # / OBS TYPES"):
            if not continues:
                self._system = line[0].strip()
                self.codes[self._system] = []
            self.codes.setdefault(self._system, []).extend(words)
        elif label in ("SYS / SCALE FACTOR", "OBS SCALE FACTOR"):
            if not continues:
                self._system, self._divisor = line[0].strip(), int(line[1:6])
            if self._divisor < 1:
                raise ValueError
            for code in [word for word in words if word[0].isalpha()] or [""]:
                self.divisors[self._system, code] = self._divisor
        elif label == "TIME OF FIRST OBS":
            self.clock = line[43:60].strip() or self.clock
        elif label == "SIGNAL STRENGTH UNIT":
            self.unit = line[:20].strip()

    def codes_of(self, system: str) -> list[str]:
        return self.codes.get(system if self.version >= 3 else "", [])

    def divisor(self, system: str, code: str) -> int:
        system = system if self.version >= 3 else ""
        return self.divisors.get((system, code), self.divisors.get((system, ""), 1))

    def frequency_hz(self, system: str, code: str) -> float:
        band = code[1:2]
        if system == "C" and band == "1" and self.version < 3.03:
            band = "2"  # B1 was renumbered.
        return 1e6 * _BANDS_MHZ.get(system, {}).get(band, np.nan)


def is_rinex(source: Source) -> bool:
    return bool(re.match(r".{60}C?RINEX VERS", source.text[:100]))


def _expanded(source: Source) -> str:
    if source.text[60:66] != "CRINEX":
        return source.text
    import hatanaka

    try:
        with warnings.catch_warnings():
            # It only warns where it has written damaged records.
            warnings.filterwarnings("error", "crx2rnx")
            text: str = hatanaka.crx2rnx(source.text.encode("ascii", "replace")).decode("latin-1")
    except (hatanaka.HatanakaException, UserWarning, OSError) as error:
        reason = " ".join(str(error).split())[:200]
        raise source.error(f"can't expand the compact RINEX ({reason}). Get it again") from None
    if len(text) > limits.FILE_BYTES:
        raise source.error(f"it expands to over {limits.FILE_BYTES:,} bytes. Split or thin it")
    return text


def _next(lines: Lines, count: int) -> list[tuple[int, str]]:
    taken = list(islice(lines, count))
    if len(taken) < count:
        raise EOFError
    return taken


def _read_header(source: Source, lines: Lines) -> _Header:
    first = next(lines, (1, ""))[1]
    if not re.match(r" *[2-4](\.\d+)? +O", first[:21], re.ASCII):
        found = " ".join(first[:60].split())
        raise source.error(f"it is RINEX {found!r}; signal strengths are in an observation file")
    header = _Header(float(first.split()[0]), _OWN_CLOCKS.get(first[40:41], "GPS"))
    for number, line in lines:
        if "END OF HEADER" in line:
            return header
        try:
            header.take(line)
        except ValueError:
            raise source.error(f"can't read the scale factor in {line[:60]!r}", number) from None
    raise source.error("it has no END OF HEADER, so it may have been cut short. Get it again")


def _epoch(header: _Header, line: str, lines: Lines) -> Iterator[tuple[int, str, str, str]]:
    """The line number, time, satellite and observations of each record of one epoch."""
    stamp, tail = (line[1:29], line[31:]) if header.version >= 3 else (line[:26], line[28:])
    flag, count = tail[0].strip() or "0", int(tail[1:4])
    if (header.version >= 3 and line[0] != ">") or flag not in "0123456":
        raise ValueError
    if flag in _EVENT_FLAGS:
        for _, text in _next(lines, count):
            header.take(text)
        return
    *whole, second = stamp.split()
    year, month, day, hour, minute = map(int, whole)
    if year < 100:
        year += 1900 if year >= 80 else 2000
    time = f"{year}-{month:02}-{day:02}T{hour:02}:{minute:02}:{float(second):010.7f}"
    if header.version >= 3:
        records = [(number, text[:3], text[3:]) for number, text in _next(lines, count)]
    else:
        more = _next(lines, max(count - 1, 0) // _SATELLITES_PER_LINE)
        names = "".join(text[32:68].ljust(36) for text in [line, *(text for _, text in more)])
        records = []
        for index in range(count):
            parts = _next(lines, max(-(-len(header.codes_of("")) // _PER_LINE), 1))
            joined = "".join(text[:80].ljust(80) for _, text in parts)
            records.append((parts[0][0], names[3 * index : 3 * index + 3], joined))
    if flag != _SLIP_FLAG:
        for number, name, observations in records:
            yield number, time, f"{name[0].strip() or 'G'}{int(name[1:]):02}", observations


def _records(source: Source, header: _Header, lines: Lines) -> Iterator[tuple[int, str, str, str]]:
    for number, line in lines:
        try:
            if line.strip():
                yield from _epoch(header, line, lines)
        except EOFError:
            message = "the file ends within this epoch. Get it again, or remove the epoch"
            raise source.error(message, number) from None
        except (ValueError, IndexError):
            message = f"can't read the epoch that begins {line[:60]!r}. Mend or remove it"
            raise source.error(message, number) from None


def _code(
    source: Source, header: _Header, name: str, link_hz: float | None, column: str | None
) -> str:
    """The one signal strength of a satellite that is at its link's frequency."""
    held = [code for code in header.codes_of(name[0]) if code.startswith("S")]
    if not held:
        raise source.error(f"it holds no signal strength (an observation S...) for {name}")
    at_link = [
        code
        for code in held
        if not link_hz or abs(header.frequency_hz(name[0], code) / link_hz - 1) < _SAME_BAND
    ]
    found = [code for code in at_link if not column or code == column.upper()]
    if len(found) == 1:
        return found[0]
    link = f" at the link's {link_hz / 1e6:.10g} MHz" if link_hz else ""
    if not at_link:
        raise source.error(
            f"of {name} it has {', '.join(held)}, and none is{link}. Correct link.frequency_ghz"
        )
    raise source.error(f"of {name} it has {', '.join(at_link)}{link}; name one with --power-column")


def _settle_unit(readings: Readings, header: _Header, unit: str | None) -> None:
    """Unless the header names the unit, the format leaves it to the receiver."""
    table = readings.table
    if header.unit.upper() == "DBHZ":
        table.units["power"] = "dBHz"
    elif not unit:
        if (row := first_true(table.numbers("power") > _MOST_DBHZ)) is not None:
            rule = (
                "that is no C/N0 in dB-Hz, and the file names no unit. If the receiver gives an "
                "amplitude ratio, say --power-unit amplitude"
            )
            raise table.error(row, "power", rule)
        table.units["power"] = "dBHz"
        readings.warn("its signal strengths are taken as dB-Hz; confirm it with --power-unit cn0")


def read_rinex(
    source: Source,
    names: list[str],
    links_hz: Sequence[float],
    column: str | None,
    unit: str | None,
) -> Readings:
    """The strengths of the satellites that name a calibrator, such as G05."""
    found = re.finditer(r".*\n|.+", _expanded(source))
    lines = enumerate((line[0].rstrip("\n") for line in found), 1)
    header = _read_header(source, lines)
    table = Table(source, {"time": "epoch"}, {"time": [], "power": []})
    known = {name_key(name).upper(): index for index, name in enumerate(names)}
    codes: dict[str, str] = {}
    calibrator, others = [], []
    for number, time, name, observations in _records(source, header, lines):
        if name not in known:
            others.append(name)
            continue
        held = header.codes_of(name[0])
        if codes.get(name) not in held:
            link_hz = links_hz[known[name]] if len(links_hz) else None
            codes[name] = _code(source, header, name, link_hz, codes.get(name, column))
        start = _WIDTH * held.index(codes[name])
        cell = observations[start : start + _DIGITS].strip()
        if cell and not re.fullmatch(r"-?\d*\.\d{3}", cell, re.ASCII):
            rule = "it must be a number with three decimals, in its column"
            raise source.error(f"{codes[name]} of {name} is {cell!r}; {rule}", number)
        # The format writes a missing observation as blanks or as zero.
        value = float(cell or 0) / header.divisor(name[0], codes[name])
        table.cells["power"].append(repr(value) if value else "")
        table.cells["time"].append(time)
        table.lines.append(number)
        calibrator.append(known[name])
    if not len(table):
        raise source.error(
            f"its satellites are {listed(sorted(set(others)), 8) or 'none'}, and the scenario's "
            f"calibrators {names}. Give each calibrator its name in the file"
        )
    table.headers["power"] = " and ".join(sorted(set(codes.values())))
    table.headers["scale"] = "TIME OF FIRST OBS"
    table.cells["scale"] = [_CLOCKS.get(header.clock, header.clock)] * len(table)
    readings = Readings(table, np.array(calibrator))
    readings.dropped[OTHER_SOURCE] = len(others)
    _settle_unit(readings, header, unit)
    return readings
