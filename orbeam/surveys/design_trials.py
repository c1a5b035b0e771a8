"""Search one family of orbits by differential evolution, for the least predicted error."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import scipy

import scheduler
from orbeam.planning.sample_choice import criterion_of
from orbeam.surveys.design_brief import Brief
from orbeam.surveys.design_space import FAMILIES, Space, kind_of
from orbeam.surveys.rating import (
    Offer,
    common_design,
    covered_share,
    offer_rules,
    sample_budget,
    with_ends,
    with_errors,
)
from orbeam.surveys.sightings import Lookout
from orbits.arrays import Floats, Indices
from orbits.constants import DAY_S
from orbits.formations import drift_rad_s, lead_rad, transfer_m_s
from orbits.mean_elements import MeanElements
from reconstruction.arrays import to_db

# Costs are in dB of predicted error. Orbits that allow no plan cost more than any that does, in
# steps that lead the optimiser toward one: no orbit, no sample, too near, and too few samples.
_NO_ORBIT, _NO_SAMPLE, _TOO_NEAR, NO_PLAN = 1000.0, 600.0, 400.0, 200.0
#: Many orbits predict the same error to a few tenths of a dB. Among those, the search prefers one
#: that can measure what the prior would only infer: each hundredth of the sector counts 0.2 dB.
UNCOVERED_DB = 20.0
# It also prefers one that lies on the cut, is cheap to reach, and stays. Each factor e counts this
# much: beyond the resolution, beyond `_CHEAP_M_S`, and beyond drifting its range in `_STAY_S`.
_OFF_CUT_DB, _DELTA_V_DB, _DRIFT_DB = 0.3, 0.1, 0.15
_CHEAP_M_S, _STAY_S = 10.0, 60 * DAY_S
# And it prefers one that does not drift past the target in that time.
_OVERTAKING_DB = 0.5
# The quick distance must clear the bound by this share, since it is interpolated.
_DISTANCE_MARGIN = 0.002
# Families overlap. This keeps each search to its own kind, so that the designs differ.
_OTHER_KIND_DB = 10.0
# The best of the first points become the population.
_POPULATION = 16
# Of each kind, so many are returned, in case the best fails its exact checks.
_KEPT_PER_KIND = 2


class Trial(NamedTuple):
    """A `cost` from `NO_PLAN` up means that the orbit allows no plan."""

    cost: float
    elements: MeanElements | None = None
    kind: str = ""


class Effort(NamedTuple):
    """The points of the first look at a cube, and the generations that follow."""

    first_points: int
    generations: int


class Judge:
    def __init__(self, brief: Brief) -> None:
        self.brief, self.space, scenario = brief, Space(brief), brief.scenario
        self._design = common_design(scenario)
        self._lookout = Lookout(
            scenario, scenario.grid, self.space.fastest_period_s, brief.theory.frame
        )

    def _plan(self, offer: Offer) -> Indices:
        """Greedy alone: the planner's refinements take ten times as long, and gain little."""
        scenario = self.brief.scenario
        count, rules = min(sample_budget(scenario), len(offer.utc_s)), offer_rules(scenario, offer)
        if count == len(offer.utc_s) and not rules:
            return np.arange(count)
        criterion = criterion_of(scenario)
        rows, prior, moment = self._design.model(offer.samples, criterion)

        def chosen(count: int) -> Indices:
            return scheduler.select(
                rows, count, "greedy", criterion=criterion, prior=prior, moment=moment, rules=rules
            ).indices

        try:
            return chosen(count)
        except scheduler.InfeasibleError as error:
            return chosen(error.fit)

    def _preferences_db(self, elements: MeanElements, offer: Offer, plan: Offer) -> float:
        scenario, target = self.brief.scenario, self.brief.target
        cost = 0.0
        if scenario.antenna.domain.shape == "cut" and not scenario.antenna.across.antenna:
            off_cut_deg = np.abs(offer.angles_deg[:, 1]).max()
            cost += _OFF_CUT_DB * math.log1p(off_cut_deg / scenario.antenna.resolution_deg)
        if target:
            cost += _DELTA_V_DB * math.log1p(transfer_m_s(target, elements) / _CHEAP_M_S)
            along_rad, across_rad = (_STAY_S * rate for rate in drift_rad_s(target, elements))
            drift_km = target.axis_km * math.hypot(along_rad, across_rad)
            cost += _DRIFT_DB * math.log1p(drift_km / plan.samples.range_km.min())
            ahead_rad = lead_rad(target, elements)
            if ahead_rad * (ahead_rad + along_rad) < 0:
                cost += _OVERTAKING_DB
        return cost

    def trial(self, elements: MeanElements | None) -> Trial:
        if elements is None:
            return Trial(_NO_ORBIT)
        brief, scenario = self.brief, self.brief.scenario
        path = brief.theory.path(elements)
        end = replace(scenario.screenings[0].pair.calibrator, trajectory=path)
        view = with_ends(scenario, [end], [scenario.orbit_errors[1]._replace(trajectory=path)])
        offer, nearest_km, miss_deg = self._lookout.sighting(view.screenings[0])
        if offer is None:
            return Trial(_NO_SAMPLE + miss_deg, elements)
        least_km = (1 + _DISTANCE_MARGIN) * brief.bounds.min_distance_km
        if nearest_km < least_km:
            return Trial(_TOO_NEAR + 100 * (1 - nearest_km / least_km), elements)
        plan = offer[self._plan(offer)]
        kind = kind_of(brief.target, elements, float(np.median(plan.samples.range_km)))
        covered = covered_share(scenario, offer.angles_deg)
        cost = UNCOVERED_DB * (1 - covered) + self._preferences_db(elements, offer, plan)
        missing = 1 - len(plan.utc_s) / sample_budget(scenario)
        # A plan of passes, or for a goal, has no fixed number of samples to fall short of.
        if not (missing and scenario.settings.schedule.samples):
            error_db = float(to_db(self._design.mse(with_errors(view, plan))))
            if math.isfinite(error_db):
                return Trial(min(error_db + cost, NO_PLAN - 1), elements, kind)
        return Trial(NO_PLAN + 100 * missing + cost, elements, kind)


def best_of_each_kind(trials: list[Trial], most: int) -> dict[str, list[Trial]]:
    """The kinds in the order of their best. Orbits that miss the beam have the kind ""."""
    found: dict[str, list[Trial]] = {}
    for trial in sorted(trials, key=lambda each: each.cost):
        alike = found.setdefault(trial.kind, [])
        if len(alike) < most and not any(t.elements == trial.elements for t in alike):
            alike.append(trial)
    return found


def search_family(
    brief: Brief, family: str, effort: Effort, seed: tuple[int, int]
) -> tuple[list[Trial], int]:
    """The best orbits of each kind that the search met, and how many it tried."""
    judge, rng, size = Judge(brief), np.random.default_rng(seed), FAMILIES[family].dimensions
    trials: dict[bytes, Trial] = {}

    def cost(point: Floats) -> float:
        # Rounded, so that the optimiser's own scaling of the first points does not repeat them.
        if (key := point.round(12).tobytes()) not in trials:
            trials[key] = judge.trial(judge.space.elements(family, point))
        trial = trials[key]
        return trial.cost + (0.0 if trial.kind == family else _OTHER_KIND_DB)

    points = rng.random((effort.first_points, size))
    order = np.argsort([cost(point) for point in points], kind="stable")
    if effort.generations:
        scipy.optimize.differential_evolution(
            cost,
            scipy.optimize.Bounds(np.zeros(size), np.ones(size)),
            init=points[order[:_POPULATION]],
            maxiter=effort.generations,
            tol=0,
            polish=False,
            seed=rng,
        )
    best = best_of_each_kind(list(trials.values()), _KEPT_PER_KIND)
    return [trial for alike in best.values() for trial in alike], len(trials)
