"""Check a scan's attitude against every limit, from the text of its files alone.

It shares no code with the planning of slews, so that a fault there shows here.
"""

from typing import NamedTuple

import numpy as np

from orbeam.scanning.attitude_files import body_axes, message_text, row_times_s
from orbeam.scenario.keys.scan import Scan
from orbeam.scenario.scenario import Scenario
from orbits.arrays import Floats, norm
from orbits.formats.aem import read_aem
from orbits.timescales import format_time

# Files round an attitude by far less, and no spacecraft points as well.
_SAME_ATTITUDE_DEG = 1e-6
# So many equal rows make a rest.
_REST_ROWS = 3


class Demand(NamedTuple):
    """A quantity at the times `utc_s`, and the key that limits it."""

    key: str
    utc_s: Floats
    values: Floats


def _turns_deg(from_axes: Floats, to_axes: Floats) -> Floats:
    """Rotation vectors between two sets of axes as rows, in those axes; (n, 3)."""
    from scipy.spatial.transform import Rotation

    return Rotation.from_matrix(from_axes @ to_axes.swapaxes(1, 2)).as_rotvec(degrees=True)


def _rates_deg_s(axes: Floats, steps_s: Floats) -> Floats:
    """From each row to the next, over which interpolation turns the body steadily."""
    return _turns_deg(axes[:-1], axes[1:]) / steps_s[:, None]


class AttitudeAudit:
    """The `demands` are those of the turn away from the attitude of the `nominal` scenario."""

    def __init__(self, nominal: Scenario, flown: Scenario) -> None:
        self._nominal, self._flown = nominal, flown
        self._utc_s = utc_s = row_times_s(flown.target)
        self._body = body_axes(flown.target, utc_s)
        relative = self._body @ body_axes(nominal.target, utc_s).swapaxes(1, 2)
        # The files hold whole microseconds.
        steps_s = np.diff(np.round(utc_s - utc_s[0], 6))
        rates_deg_s = _rates_deg_s(relative, steps_s)
        self._offset_deg = norm(_turns_deg(np.eye(3), relative))
        self.demands = [
            Demand("offset_deg", utc_s, self._offset_deg),
            Demand("rate_deg_s", utc_s[:-1], norm(rates_deg_s)),
            Demand(
                "accel_deg_s2",
                utc_s[1:-1],
                norm(np.diff(rates_deg_s, axis=0)) / ((steps_s[1:] + steps_s[:-1]) / 2),
            ),
        ]
        self.inertial_rate_deg_s = float(norm(_rates_deg_s(self._body, steps_s)).max())

    def _message_faults(self) -> list[tuple[float, str]]:
        """The AEM must read back as the table."""
        trajectory, utc_s = self._flown.target.trajectory, self._utc_s
        message = read_aem(message_text(self._flown, created_utc_s=utc_s[0]))
        body = message.axes(utc_s, trajectory.frame, *trajectory.states(utc_s, trajectory.frame))
        differs = ~(np.abs(body - self._body).max(axis=(1, 2)) < np.radians(_SAME_ATTITUDE_DEG))
        return [(utc_s[differs][0], "the AEM differs from the table")] if differs.any() else []

    def _calendar_faults(self) -> list[tuple[float, str]]:
        utc_s, grid, faults = self._utc_s, self._nominal.grid, []
        turned = self._offset_deg > _SAME_ATTITUDE_DEG
        if turned[:_REST_ROWS].any():
            faults.append((utc_s[0], "it does not start at rest in the nominal attitude"))
        if turned[-_REST_ROWS:].any():
            faults.append((utc_s[-1], "it does not end at rest in the nominal attitude"))
        if utc_s[0] < grid.start_s - 1e-6 or utc_s[-1] > grid.end_s + 1e-6:
            faults.append((utc_s[0], "it runs outside the campaign"))
        moving = turned[:-1] | turned[1:]
        for start_s, end_s in self._nominal.blackouts:
            if (moving & (utc_s[:-1] < end_s) & (utc_s[1:] > start_s)).any():
                faults.append((start_s, "the target is turned during a blackout"))
        return faults

    def faults(self, keys: Scan) -> list[str]:
        """A line for each broken limit, at its worst; none if the attitude can be flown."""
        faults = self._calendar_faults() + self._message_faults()
        for key, utc_s, values in self.demands:
            limit = getattr(keys, f"max_{key}")
            if limit is not None and not values.max() <= limit:
                fault = f"{key} is {values.max():.6g} (scan.max_{key} = {limit:g})"
                faults.append((utc_s[values.argmax()], fault))
        return [f"{format_time(time_s)}: {fault}" for time_s, fault in sorted(faults)]
