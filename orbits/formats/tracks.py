"""What every ephemeris format is read into, and how that becomes arcs to interpolate."""

from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from orbits.arrays import Floats, first_true, norm
from orbits.ephemeris import StateArc
from orbits.errors import OrbitInputError
from orbits.formats.rows import Lines, check_times, utc_text
from orbits.frames import convert_state
from orbits.interpolation import gaps_after, interpolate, stretches
from orbits.timescales import to_utc_s
from orbits.trajectory import Span

#: Lagrange's polynomial of degree 9 is the usual one for precise orbits.
LAGRANGE_POINTS = 10
#: Fewer positions than this give no trustworthy velocity.
LEAST_POSITIONS = 6
# Hermite's polynomial of degree 7.
_HERMITE_POINTS = 4
# From just below the poles' surface to beyond the Earth's sphere of influence.
_LEAST_RADIUS_KM, _MOST_RADIUS_KM = 6300.0, 2e6
# The Earth-fixed speed of a body at that greatest radius is 146 km/s.
_MOST_SPEED_KM_S = 200.0
# A velocity in the wrong frame is off by about 4 % in low orbit, and in the wrong unit by more.
_MOST_VELOCITY_MISMATCH = 0.01
# With a longer turn about the Earth between rows, positions can't judge velocities.
_MOST_TURN_RAD = 0.4


class ObjectName(NamedTuple):
    """Either may be empty."""

    name: str = ""
    id: str = ""


@dataclass(frozen=True)
class Track:
    """States of one object with no manoeuvre marked between them; vectors are (n, 3).

    `frame_epoch_utc_s` holds a frame of date still, as it stood at that time.
    """

    frame: str
    tai_s: Floats
    position_km: Floats
    velocity_km_s: Floats | None
    hermite: bool = True
    points: int = _HERMITE_POINTS
    usable_tai_s: Span = (-np.inf, np.inf)
    frame_epoch_utc_s: float | None = None
    after_manoeuvre: bool = False

    def rows(self, which: slice) -> "Track":
        velocity_km_s = None if self.velocity_km_s is None else self.velocity_km_s[which]
        return replace(
            self,
            tai_s=self.tai_s[which],
            position_km=self.position_km[which],
            velocity_km_s=velocity_km_s,
        )

    def checked(self, lines: Lines, units: str) -> "Track":
        """`units` says in which the numbers were read."""
        check_times(self.tai_s, lines)
        radius_km = norm(self.position_km)
        is_orbit = (radius_km >= _LEAST_RADIUS_KM) & (radius_km <= _MOST_RADIUS_KM)
        if self.velocity_km_s is not None:
            is_orbit &= norm(self.velocity_km_s) <= _MOST_SPEED_KM_S
        if (row := first_true(~is_orbit)) is not None:
            speed = ""
            if self.velocity_km_s is not None:
                speed = f" at {norm(self.velocity_km_s[row]):.6g} km/s"
            raise OrbitInputError(
                f"the state at {utc_text(self.tai_s[row])} is {radius_km[row]:.6g} km from the "
                f"Earth's centre{speed}; the file must hold an Earth orbit in {units}",
                lines[row],
            )
        return self

    def in_gcrf(self) -> "Track":
        utc_s = to_utc_s(self.tai_s, "TAI")
        if self.frame_epoch_utc_s is not None:
            utc_s = np.full(len(utc_s), self.frame_epoch_utc_s)
        given_km_s = self.velocity_km_s
        position_km, velocity_km_s = convert_state(
            self.frame,
            "GCRF",
            utc_s,
            self.position_km,
            np.zeros_like(self.position_km) if given_km_s is None else given_km_s,
        )
        return replace(
            self,
            frame="GCRF",
            frame_epoch_utc_s=None,
            position_km=position_km,
            velocity_km_s=None if given_km_s is None else velocity_km_s,
        )

    def position_rate_km_s(self) -> Floats:
        """The slope at each row of Lagrange's polynomial through the rows around it."""
        return interpolate(self.tai_s, self.position_km, None, LAGRANGE_POINTS, self.tai_s)[1]

    def check_velocities(self) -> None:
        """Velocities in another unit or frame than the positions would turn the orbit's axes."""
        if self.velocity_km_s is None or len(self.tai_s) < LEAST_POSITIONS:
            return
        track = self.in_gcrf()
        assert track.velocity_km_s is not None
        chord_km = norm(np.diff(track.position_km, axis=0))
        if np.median(chord_km / norm(track.position_km[1:])) > _MOST_TURN_RAD:
            return
        rate_km_s = track.position_rate_km_s()
        mismatch_km_s = np.median(norm(track.velocity_km_s - rate_km_s))
        if mismatch_km_s > _MOST_VELOCITY_MISMATCH * np.median(norm(rate_km_s)):
            raise OrbitInputError(
                f"from {utc_text(self.tai_s[0])}, the velocities differ by {mismatch_km_s:.3g} "
                "km/s from the rate at which the positions change. Give both in one frame, and "
                "check their units"
            )

    def arcs(self) -> list[StateArc]:
        """One for each stretch between gaps that has rows enough."""
        track, arcs = self.in_gcrf(), []
        for run in stretches(gaps_after(track.tai_s)):
            part = track.rows(run)
            if part.velocity_km_s is not None:
                rate_km_s, hermite, points = part.velocity_km_s, part.hermite, part.points
            elif len(part.tai_s) >= LEAST_POSITIONS:
                rate_km_s, hermite, points = part.position_rate_km_s(), False, LAGRANGE_POINTS
            else:
                continue
            arcs.append(
                StateArc(
                    part.tai_s, part.usable_tai_s, part.position_km, rate_km_s, hermite, points
                )
            )
        return arcs


@dataclass
class Tabulated:
    """One object's tracks in one file, in the file's order, and warnings about them."""

    tracks: list[Track] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


Objects = dict[ObjectName, Tabulated]
