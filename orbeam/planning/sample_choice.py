"""Joins the estimator's design to the scheduler: which candidates to measure, and how many."""

import copy
from contextlib import suppress
from functools import cached_property

import numpy as np

import scheduler
from orbeam import limits
from orbeam.analysis.estimation import estimate
from orbeam.errors import NoAnswerError
from orbeam.planning.tolerance import out_of_reach, tolerance_region, tolerance_shortfall_db
from orbeam.scenario.basis_choice import chooses_terms
from orbeam.scenario.scenario import Scenario
from reconstruction.arrays import Floats, Indices, Mask, to_db
from reconstruction.bayes import FEWEST_SAMPLES
from reconstruction.bayes.design import (
    BayesDesign,
    CautiousDesign,
    Design,
    LearnedDesign,
    LinearModel,
)
from reconstruction.errors import UnderdeterminedError
from reconstruction.least_squares.design import BasisDesign
from reconstruction.samples import Samples
from scheduler.constraints import Rule, restricted
from scheduler.spreading import spread_out

# With this many samples for each term, a doubling that gains less than `_STALL_DB` is the last.
_PLENTY_PER_TERM, _STALL_DB = 4, 0.05
# Samples half a resolution apart show all that an aperture can do, so such a gap is no hole,
# unless it is over a twentieth of the sector. A reach is half a gap.
_LEAST_REACH_RESOLUTIONS, _LEAST_REACH_SHARE = 0.25, 0.025
# A candidate can't watch its direction if its floor is this many times the lowest, and hides the
# peak itself.
_USELESS_FLOOR_RATIO = 100
# Fewer measured samples than this, for each coordinate, show no nulls or flanks to aim at.
_FEWEST_TO_LEARN = 12


def design_for(scenario: Scenario, floor: float, earlier: Samples) -> Design:
    features = scenario.antenna.features(floor)
    if scenario.settings.model.kind == "dct":
        return BasisDesign(scenario.antenna.basis, features, earlier)
    schedule = scenario.settings.schedule
    focus_db = None if schedule.tolerance_db is None else schedule.tolerance_within_db
    # A goal is judged by the prior's prediction, so the fewest samples for it follow the prior.
    has_goal = schedule.tolerance_db is not None or schedule.target_error_db is not None
    if not has_goal and len(earlier) >= _FEWEST_TO_LEARN**features.domain.dims:
        with suppress(UnderdeterminedError):
            return LearnedDesign(features, earlier, estimate(scenario, earlier))
    if features.informed:
        cautious = scenario.antenna.features(floor, cautious=True)
        return CautiousDesign(features, cautious, earlier, focus_db)
    return BayesDesign(features, earlier)


def criterion_of(scenario: Scenario) -> str:
    settings = scenario.settings
    return settings.schedule.criterion or ("D" if settings.model.kind == "dct" else "I")


def fewest_samples(scenario: Scenario) -> int:
    """What the estimator needs in all."""
    return scenario.antenna.basis.terms if scenario.settings.model.kind == "dct" else FEWEST_SAMPLES


class Chooser:
    """`watched` holds the points of samples that are already taken."""

    def __init__(
        self,
        scenario: Scenario,
        design: Design,
        candidates: Samples,
        rules: list[Rule],
        pinned: list[int],
        watched: Floats | None = None,
    ) -> None:
        self.scenario, self.design, self.candidates = scenario, design, candidates
        self.rules, self.pinned = rules, pinned
        self.watched = candidates.points[:0] if watched is None else watched

    @cached_property
    def model(self) -> LinearModel:
        if len(self.candidates) * self.design.terms > limits.DESIGN_CELLS:
            raise self.scenario.source.error(
                f"{len(self.candidates):,} candidates by {self.design.terms} model terms is past "
                f"the limit of {limits.DESIGN_CELLS:,}. Raise campaign.step_s, or shorten the "
                "campaign"
            )
        return self.design.model(self.candidates, criterion_of(self.scenario))

    @cached_property
    def region(self) -> Mask:
        """Where a tolerance is judged."""
        offered = np.vstack([self.candidates.points, self.watched])
        return tolerance_region(self.scenario.settings.schedule, self.design, offered)

    def among(self, rows: Indices, rules: list[Rule]) -> "Chooser":
        """For these rows alone, which are in order and hold the pinned ones, under `rules`."""
        part = copy.copy(self)
        if self.scenario.settings.schedule.tolerance_db is not None:
            part.region = self.region
        part.candidates = self.candidates[rows]
        part.model = self.model._replace(rows=self.model.rows[rows])
        part.rules = [restricted(rule, rows) for rule in rules]
        part.pinned = np.searchsorted(rows, self.pinned).tolist()
        return part

    def select(
        self, count: int, method: str | None = None, restarts: bool = True, seed: int | None = None
    ) -> scheduler.Selection:
        schedule, domain = self.scenario.settings.schedule, self.scenario.antenna.domain
        method = method or schedule.method
        # Proposition 2's midpoints are of grid cells, which reach half a step past the sector.
        span_deg = np.array(domain.sectors_deg)
        if method == "midpoint":
            span_deg += np.outer(domain.width_deg / (domain.grid_points - 1), [-0.5, 0.5])
        selection = scheduler.select(
            self.model.rows,
            count,
            method,
            criterion=criterion_of(self.scenario),
            prior=self.model.prior,
            moment=self.model.moment,
            rules=self.rules,
            pinned=self.pinned,
            positions=self.candidates.points,
            span=span_deg,
            seed=schedule.seed if seed is None else seed,
            restarts=restarts,
        )
        # With its terms given, a basis is the paper's method, whose choice no noise can sway.
        heeds_noise = self.scenario.settings.model.kind == "bayes" or chooses_terms(
            self.scenario.settings
        )
        if heeds_noise and method in ("exchange", "greedy"):
            return self._spread(selection, restarts and method == "exchange")
        return selection

    def _spread(self, selection: scheduler.Selection, restarts: bool) -> scheduler.Selection:
        antenna, floor = self.scenario.antenna, self.candidates.floor
        low_deg, width_deg = antenna.domain.low_deg, antenna.domain.width_deg
        resolved = _LEAST_REACH_RESOLUTIONS * antenna.resolution_deg / width_deg.max()
        return spread_out(
            selection,
            (self.candidates.points - low_deg) / width_deg,
            np.flatnonzero(floor <= max(_USELESS_FLOOR_RATIO * floor.min(), 1)),
            (self.watched - low_deg) / width_deg,
            min(resolved, _LEAST_REACH_SHARE),
            restarts,
        )

    def up_to(
        self, count: int, method: str | None = None, restarts: bool = False
    ) -> scheduler.Selection:
        """That many samples, or as many as fit."""
        try:
            return self.select(count, method, restarts)
        except scheduler.InfeasibleError as error:
            if error.fit <= len(self.pinned):
                raise
            return self.select(error.fit, method, restarts)

    def error_db(self, selection: scheduler.Selection) -> float:
        return float(to_db(self.design.mse(self.candidates[selection.indices])))

    def band_db(self, selection: scheduler.Selection) -> float:
        within_db = self.scenario.settings.schedule.tolerance_within_db
        return self.design.band_db(self.candidates[selection.indices], within_db)

    def shortfall_db(self, selection: scheduler.Selection) -> float:
        """By how much the variance misses the scenario's goal: 0 or less if it is met."""
        schedule = self.scenario.settings.schedule
        if schedule.tolerance_db is not None:
            met_db = self.design.tolerance_db(self.candidates[selection.indices], self.region)
            return tolerance_shortfall_db(schedule.tolerance_db, met_db)
        if schedule.target_error_db is not None:
            return self.error_db(selection) - schedule.target_error_db
        return 0.0

    def _out_of_reach(self, best: scheduler.Selection, limit: str) -> NoAnswerError:
        schedule = self.scenario.settings.schedule
        count = f"{len(best.indices):,} samples out of {len(self.candidates):,} opportunities"
        if schedule.tolerance_db is not None:
            return out_of_reach(
                schedule, self.design, self.region, self.candidates[best.indices], count, limit
            )
        return NoAnswerError(
            f"schedule.target_error_db = {schedule.target_error_db:g} is out of reach. The best "
            f"reachable is {self.error_db(best):.1f} dB, with {count}. Relax the target, lower "
            "the noise, or narrow the sector to where the opportunities lie"
        )

    def fewest_reaching(self, least: int) -> scheduler.Selection:
        """Doubles the count until the scenario's goal is met, then halves the gap."""
        most = min(len(self.candidates), limits.SAMPLES)
        failing, count = least - 1, least
        best_db, best = np.inf, None
        while (error_db := self.shortfall_db(found := self.up_to(min(count, most)))) > 0:
            size = len(found.indices)
            # More samples that gain nothing mean that the error is in what they can't see.
            stalled = (
                count > _PLENTY_PER_TERM * self.design.terms and error_db > best_db - _STALL_DB
            )
            if best is None or error_db < best_db:
                best_db, best = error_db, found
            if stalled:
                raise self._out_of_reach(best, "More samples gain nothing")
            if size == most:
                raise self._out_of_reach(best, "No more can be planned")
            if size < count:
                raise self._out_of_reach(best, "The rules of operation allow no more")
            failing, count = size, 2 * count
        while (size := len(found.indices)) - failing > 1:
            trial = self.up_to((size + failing) // 2)
            if self.shortfall_db(trial) <= 0:
                found = trial
            else:
                failing = (size + failing) // 2
        # Restarts are too slow for the search, but may save a sample or two at its end.
        found = min(found, self.up_to(len(found.indices), restarts=True), key=self.shortfall_db)
        while len(found.indices) > least:
            trial = self.up_to(len(found.indices) - 1, restarts=True)
            if self.shortfall_db(trial) > 0:
                break
            found = trial
        return found
