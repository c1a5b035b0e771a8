"""The manoeuvres that fly a whole path, pass after pass, and what binds if none do."""

import math
from bisect import bisect_left
from collections import Counter
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from orbeam.errors import NoAnswerError
from orbeam.scanning.contacts import Contact, Sightings
from orbeam.scanning.manoeuvres import Manoeuvre, Placer, Timing
from orbeam.scanning.paths import INSET, Leg, Path
from orbeam.scenario.keys.scan import Scan
from orbeam.scenario.scenario import Scenario
from orbits.constants import DAY_S
from orbits.grid import SAME_INSTANT_S
from orbits.slews import SlewLimits
from orbits.trajectory import Span

# The plan keeps to this share of each limit, which rounding in the files can't use up. Legs leave
# a little more, for a calibrator that only drifts.
_LIMIT_SHARE, _LEG_SHARE = 0.998, 0.99
# Near half a turn, the shortest turn onto a direction swings from one axis to another.
_WIDEST_OFFSET_DEG = 170.0
# Where the whole legs don't fit, they are halved, while they last over this share of the longest
# contact. Shorter ones would gain less than their turns cost.
_SPLIT_SHARE, _MOST_PARTS = 0.06, 64
# Rows of attitude lie at most a second apart, and closer for an agile target, up to so many rows.
_LONGEST_ROW_S, _ROWS_FOR_DETAIL = 1.0, 10_000
# Three rows of nominal attitude show that the target is at rest.
_REST_ROWS = 3
# To tell what would fit, a limit is raised up to this many times, in so many steps.
_MOST_RAISE, _RAISE_STEPS = 100, 31


@dataclass(frozen=True)
class Rules:
    """All that can keep a scan from fitting. `None` sets no limit."""

    max_rate_deg_s: float
    max_accel_deg_s2: float
    max_offset_deg: float
    max_windows: int | None
    max_per_day: int | None
    blackouts: list[Span]

    @staticmethod
    def of(scenario: Scenario, keys: Scan) -> "Rules":
        schedule = scenario.settings.schedule
        return Rules(
            keys.max_rate_deg_s,
            keys.max_accel_deg_s2,
            keys.max_offset_deg or _WIDEST_OFFSET_DEG,
            min(filter(None, (schedule.max_windows, schedule.passes)), default=None),
            schedule.max_per_day,
            scenario.blackouts,
        )


class Sequencer:
    """`row_s` is the step of the attitude table, and `legs` the path at its quickest."""

    def __init__(self, sightings: Sightings, kind: str, rules: Rules) -> None:
        self.sightings, self.kind, self.rules = sightings, kind, rules
        scenario = sightings.scenario
        schedule, step_s = scenario.settings.schedule, scenario.grid.step_s
        self._start_s = scenario.grid.start_s
        self._gap_s = schedule.min_gap_s
        stride = math.ceil((schedule.dwell_s + schedule.min_gap_s - SAME_INSTANT_S) / step_s)
        stride = max(stride, 1)
        self.path = _path(scenario, stride * step_s)
        limits = SlewLimits(
            _LIMIT_SHARE * min(rules.max_offset_deg, _WIDEST_OFFSET_DEG),
            _LIMIT_SHARE * rules.max_rate_deg_s,
            _LIMIT_SHARE * rules.max_accel_deg_s2,
        )
        self.legs = self.path.legs(kind, limits._replace(rate_deg_s=_LEG_SHARE * limits.rate_deg_s))
        if not self.legs:
            raise scenario.source.error(
                f"screening.max_cone_deg leaves nothing of the sector for a {kind}. Raise it, or "
                "move antenna.sector_deg"
            )
        # Between two rows h apart, the table leaves the true turn by a h^2 / 8.
        sag_deg = INSET / 2 * float(scenario.antenna.domain.width_deg.min())
        fine_s = max(
            math.sqrt(8 * sag_deg / limits.accel_deg_s2), self.sweeping_s / _ROWS_FOR_DETAIL
        )
        self.row_s = step_s / 2 ** max(
            math.ceil(math.log2(step_s / min(fine_s, _LONGEST_ROW_S))), 0
        )
        smooth_deg_s2 = 8 * sag_deg / self.row_s**2
        self.limits = limits._replace(accel_deg_s2=min(limits.accel_deg_s2, smooth_deg_s2))
        self.timing = Timing(step_s, stride, schedule.dwell_s, _REST_ROWS * self.row_s)
        self.contacts = sightings.contacts(limits.offset_deg + self.path.reach_deg, rules.blackouts)

    @property
    def sweeping_s(self) -> float:
        return sum(leg.duration_s for leg in self.legs)

    def _day(self, manoeuvre: Manoeuvre) -> int:
        return math.floor((self._start_s + manoeuvre.start_s) / DAY_S)

    def _extended(
        self, flown: list[Manoeuvre], contact: Contact, legs: list[Leg]
    ) -> list[Manoeuvre] | None:
        if len(flown) == self.rules.max_windows:
            return None
        earliest_s = flown[-1].end_s + max(self.timing.rest_s, self._gap_s) if flown else 0.0
        placer = Placer(contact, self.timing, self.limits, earliest_s)
        if not (manoeuvre := placer.manoeuvre(legs[_legs_in(flown) :])):
            return None
        per_day = Counter(map(self._day, [*flown, manoeuvre]))
        if max(per_day.values()) > (self.rules.max_per_day or math.inf):
            return None
        return [*flown, manoeuvre]

    def _fly(self, legs: list[Leg]) -> list[Manoeuvre] | None:
        """The sequence that ends first. Under a cap, each number of passes keeps its furthest."""
        furthest: dict[int, list[Manoeuvre]] = {0: []}
        for contact in self.contacts:
            for flown in list(furthest.values()):
                if not (longer := self._extended(flown, contact, legs)):
                    continue
                if _legs_in(longer) == len(legs):
                    return longer
                count = len(longer) if self.rules.max_windows else 0
                if _legs_in(longer) > _legs_in(furthest.get(count, [])):
                    furthest[count] = longer
        return None

    def fly(self, slowing: float = 1.0) -> list[Manoeuvre] | None:
        """With whole legs if that can be done, and else in parts."""
        timing, parts = self.timing, 1
        lengths_s = [
            (each.last - each.first) * timing.step_s + timing.dwell_s for each in self.contacts
        ]
        if slowing * self.sweeping_s > sum(lengths_s):
            return None
        longest_s = slowing * max(leg.duration_s for leg in self.legs)
        while True:
            flown = self._fly(
                [part for leg in self.legs for part in leg.slowed(slowing).split(parts)]
            )
            if flown or parts == _MOST_PARTS or longest_s / parts < _SPLIT_SHARE * max(lengths_s):
                return flown
            parts *= 2

    def _fits_with(self, key: str, value: object) -> bool:
        rules = replace(self.rules, **{key: value})  # type: ignore[arg-type]
        return Sequencer(self.sightings, self.kind, rules).fly() is not None

    def _binding(self) -> list[str]:
        """Each rule that alone keeps the scan out, found by relaxing it."""
        rules, found = self.rules, []
        for key in ("max_offset_deg", "max_rate_deg_s", "max_accel_deg_s2"):
            limit = getattr(rules, key)
            most = _WIDEST_OFFSET_DEG if key == "max_offset_deg" else _MOST_RAISE * limit
            raised = [float(f"{value:.2g}") for value in np.geomspace(limit, most, _RAISE_STEPS)]
            fits = partial(self._fits_with, key)
            if most > limit and fits(raised[-1]):
                enough = raised[bisect_left(raised, True, 1, _RAISE_STEPS - 1, key=fits)]
                found.append(f"scan.{key} = {limit:g} binds: it would fit with {enough:g}")
        caps = {"max_windows": "max_windows or passes", "max_per_day": "max_per_day"}
        for key, name in caps.items():
            if (cap := getattr(rules, key)) and self._fits_with(key, None):
                found.append(f"schedule.{name} = {cap} binds: it would fit without")
        if rules.blackouts and self._fits_with("blackouts", []):
            found.append("the blackouts bind: it would fit without them")
        return found

    def refusal(self) -> NoAnswerError:
        step_s, nearest_deg = self.timing.step_s, self.sightings.nearest_deg
        lengths_s = [(each.last - each.first) * step_s for each in self.contacts]
        lines = [
            f"the {self.kind} does not fit. It sweeps for at least {self.sweeping_s:,.0f} s, and "
            f"{len(lengths_s):,} window(s) within reach last {sum(lengths_s):,.0f} s in all. A "
            f"calibrator comes within {nearest_deg:.3g} deg of the unturned boresight, and the "
            f"path goes up to {self.path.reach_deg:.3g} deg from it."
        ]
        if binding := self._binding():
            return NoAnswerError("\n  ".join([*lines, *binding]))
        slowest_deg_s = self.path.sampled_deg_s[: self.path.domain.dims].min()
        if slowest_deg_s < self.rules.max_rate_deg_s:
            lines.append(
                f"a reading each {self.timing.interval_s:g} s holds the sweep to "
                f"{slowest_deg_s:.2g} deg/s: shorten campaign.step_s, schedule.dwell_s or min_gap_s"
            )
        lines.append(
            "campaign.duration_h binds, or several limits do together: lengthen the campaign, "
            "narrow the sector, or raise more than one"
        )
        return NoAnswerError("\n  ".join(lines))


def _legs_in(flown: list[Manoeuvre]) -> int:
    return sum(len(manoeuvre.sweeps) for manoeuvre in flown)


def _path(scenario: Scenario, interval_s: float) -> Path:
    antenna, settings = scenario.antenna, scenario.settings
    resolution_deg = antenna.known[0].resolution_deg if antenna.known else antenna.resolution_deg
    smear_deg_s = math.inf
    if settings.screening.max_smear_deg and settings.schedule.dwell_s:
        smear_deg_s = _LEG_SHARE * settings.screening.max_smear_deg / settings.schedule.dwell_s
    return Path(antenna.domain, np.resize(resolution_deg, 2), interval_s, smear_deg_s)
