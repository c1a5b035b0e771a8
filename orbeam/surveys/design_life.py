"""What becomes of a designed orbit after its campaign, if neither satellite is steered."""

import copy
import math
from dataclasses import replace
from typing import NamedTuple

from orbeam.surveys.design_brief import Brief
from orbeam.surveys.rating import covered_share
from orbeam.surveys.sightings import Lookout
from orbits.approach import first_time_within
from orbits.constants import DAY_S
from orbits.mean_elements import MeanElements
from orbits.trajectory import Trajectory, uncovered

# Beyond some weeks, drag decides in low orbit, and it is not modelled.
_HORIZON_DAYS = 30.0
# It has drifted away once a campaign covers less than this share of what the first one does.
_USEFUL_SHARE = 0.5


class Life(NamedTuple):
    """In days from the campaign's start, and at most `horizon_days`.

    `lasts_days` ends with the last contact before it drifts away, and is NaN if the target's
    attitude is not known that long. `clear_days` ends when it first comes too near.
    """

    lasts_days: float
    clear_days: float


def horizon_days(brief: Brief) -> float:
    grid = brief.scenario.grid
    return max(_HORIZON_DAYS, 2 * (grid.end_s - grid.start_s) / DAY_S)


def _lasts_s(brief: Brief, target: Trajectory, path: Trajectory, period_s: float) -> float:
    """The campaign is repeated back to back, each time for a day at least."""
    view, first = copy.copy(brief.scenario), brief.scenario.grid
    view.target, view.blackouts = replace(view.target, trajectory=target), []
    screening = view.screening(replace(view.screenings[0].pair.calibrator, trajectory=path))
    horizon_s, length_s = DAY_S * horizon_days(brief), max(first.end_s - first.start_s, DAY_S)
    # Whole steps, so that every repeat has its epochs on the first one's grid.
    length_s = first.step_s * math.ceil(length_s / first.step_s)
    least_share, last_contact_s = None, first.start_s
    for repeat in range(math.ceil(horizon_s / length_s)):
        start_s = first.start_s + repeat * length_s
        grid = replace(first, start_s=start_s, end_s=start_s + length_s)
        attitude_spans = view.target.attitude.valid_spans(grid.start_s, grid.end_s)
        if repeat and uncovered(attitude_spans, grid.start_s, grid.end_s):
            return math.nan
        offer = Lookout(view, grid, period_s, brief.theory.frame).sighting(screening).offer
        share = covered_share(view, offer.angles_deg) if offer else 0.0
        least_share = _USEFUL_SHARE * share if least_share is None else least_share
        if offer is None or share < least_share:
            return last_contact_s - first.start_s
        last_contact_s = float(offer.utc_s.max())
    return horizon_s


def life_of(brief: Brief, elements: MeanElements) -> Life:
    """With J2, whatever the scenario says, and with the target in free flight."""
    grid, theory = brief.scenario.grid, brief.theory
    path, target = theory.path(replace(elements, j2=True)), brief.scenario.target.trajectory
    period_s = elements.period_s
    if brief.target:
        target = theory.path(replace(brief.target, j2=True))
        period_s = min(period_s, brief.target.period_s)
    end_s = grid.start_s + DAY_S * horizon_days(brief)
    near_s = first_time_within(target, path, brief.bounds.min_distance_km, grid.start_s, end_s)
    lasts_s = _lasts_s(brief, target, path, period_s)
    return Life(lasts_s / DAY_S, (min(near_s, end_s) - grid.start_s) / DAY_S)
