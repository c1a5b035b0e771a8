"""SGP4 element sets, as the TLE and OMM readers return them."""

import math
import re
from dataclasses import dataclass, field
from typing import NamedTuple

from sgp4.api import WGS72, Satrec

from orbits.constants import DAY_S

_SGP4_EPOCH_UTC_S = -631238400.0  # 1949-12-31
_REV_DAY_TO_RAD_MIN = 2 * math.pi / 1440
# The second derivative of the mean motion, and B*, each with the column before it.
_POWER_FIELDS = (slice(43, 52), slice(52, 61))
_LONG_POWER = re.compile(r"([-+ ])(\d{5})-(\d\d)")


def _with_short_exponents(line: str) -> str:
    """Rewrites 43210-10, which sgp4 would read as 0.4321, as 04321-9. That rounds to 1e-14."""
    for columns in _POWER_FIELDS:
        if found := _LONG_POWER.fullmatch(line[columns]):
            sign, digits, exponent = found[1], int(found[2]), int(found[3])
            short = min(exponent, 9)
            field_text = f" {sign}{round(digits / 10 ** (exponent - short)):05d}-{short}"
            line = line[: columns.start] + field_text + line[columns.stop :]
    return line


class ElementSet(NamedTuple):
    """One element set: the two lines of a TLE, or the fields of an OMM."""

    id: int | None
    name: str
    epoch_utc_s: float
    lines: tuple[str, str] | None = None
    fields: dict[str, float] | None = None
    warning: str = ""

    def satrec(self) -> Satrec:
        if self.fields is None:
            assert self.lines
            first, second = self.lines
            return Satrec.twoline2rv(_with_short_exponents(first), second, WGS72)
        omm = self.fields
        record = Satrec()
        # Number 0, because sgp4 refuses ids above 339999. SGP4 ignores both rate derivatives.
        record.sgp4init(
            WGS72,
            "i",
            0,
            (self.epoch_utc_s - _SGP4_EPOCH_UTC_S) / DAY_S,
            omm["BSTAR"],
            0.0,
            0.0,
            omm["ECCENTRICITY"],
            math.radians(omm["ARG_OF_PERICENTER"]),
            math.radians(omm["INCLINATION"]),
            math.radians(omm["MEAN_ANOMALY"]),
            omm["MEAN_MOTION"] * _REV_DAY_TO_RAD_MIN,
            math.radians(omm["RA_OF_ASC_NODE"]),
        )
        return record


class BadEntry(NamedTuple):
    """An entry that could not be read, with what is known of whose it is."""

    ids: tuple[int, ...]
    name: str
    line: int | None
    reason: str


@dataclass
class Catalog:
    sets: list[ElementSet] = field(default_factory=list)
    bad: list[BadEntry] = field(default_factory=list)

    def objects(self) -> list[list[ElementSet]]:
        """The sets of each object, in the order of first appearance."""
        grouped: dict[int | str, list[ElementSet]] = {}
        for entry in self.sets:
            grouped.setdefault(entry.name if entry.id is None else entry.id, []).append(entry)
        return list(grouped.values())
