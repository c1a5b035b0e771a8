"""The basis whose plan has the least predicted error, where the scenario leaves `terms` open."""

from functools import cache
from typing import NamedTuple

import numpy as np

from orbeam import limits
from orbeam.inputs.columns import thinned
from orbeam.planning.sample_choice import Chooser
from orbeam.scenario.basis_choice import best_terms, terms_for_samples
from reconstruction.least_squares.bases import product_basis
from reconstruction.least_squares.design import BasisDesign
from reconstruction.least_squares.term_count import Sides
from reconstruction.samples import Samples

# Where no rule binds, terms are compared on so many candidates, or so many for each sample.
_TRIAL_CANDIDATES, _TRIAL_CANDIDATES_PER_SAMPLE = 1000, 6
# Where doubling the samples gains less than this, a target is out of reach.
_STALL_DB = 0.05


class _Errors(NamedTuple):
    mse_db: float
    shortfall_db: float


class TermChooser:
    """Plans with several numbers of terms. `chooser` has a `BasisDesign` with any of them."""

    def __init__(self, chooser: Chooser) -> None:
        assert isinstance(chooser.design, BasisDesign)
        self._chooser, self._design = chooser, chooser.design
        self._errors_db = cache(self._planned_errors_db)

    def chooser_with(self, sides: Sides, most_candidates: int | None = None) -> Chooser:
        old, candidates = self._chooser, self._chooser.candidates
        if most_candidates and not old.rules and not old.pinned:
            candidates = candidates[thinned(len(candidates), most_candidates)]
        basis = product_basis(self._design.basis.name, self._design.basis.domain, sides)
        design = BasisDesign(basis, self._design.features, self._design.earlier)
        return Chooser(old.scenario, design, candidates, old.rules, old.pinned, old.watched)

    def _planned_errors_db(self, sides: Sides, count: int) -> _Errors:
        most = max(_TRIAL_CANDIDATES, _TRIAL_CANDIDATES_PER_SAMPLE * count)
        chooser = self.chooser_with(sides, most)
        # Exchange gains about as much with any number of terms, and takes several times as long.
        method = chooser.scenario.settings.schedule.method
        selection = chooser.up_to(count, "greedy" if method == "exchange" else method)
        return _Errors(chooser.error_db(selection), chooser.shortfall_db(selection))

    def for_count(self, count: int) -> Sides:
        most = min(count, len(self._chooser.candidates)) + len(self._design.earlier)
        most = min(most, limits.DESIGN_CELLS // max(len(self._chooser.candidates), 1))
        return best_terms(
            self._design.basis,
            lambda sides: 10 ** (self._errors_db(sides, count).mse_db / 10),
            most,
        )

    def for_samples(self, chosen: Samples) -> Sides:
        """As a fit would choose them, were it given the samples without the plan."""
        design = self._design
        return terms_for_samples(design.basis, design.features, design.earlier.joined(chosen))

    def for_goal(self, least: int) -> Sides:
        """The terms that reach the goal with the fewest samples, or else come nearest to it."""

        def error_db(count: int) -> float:
            return self._errors_db(self.for_count(count), count).shortfall_db

        most = max(min(len(self._chooser.candidates), limits.SAMPLES), least)
        failing, count = least - 1, int(np.clip(self._design.terms, least, most))
        while error_db(count) > 0:
            stalled = failing >= least and error_db(count) > error_db(failing) - _STALL_DB
            if count == most or stalled:
                return self.for_count(count)
            failing, count = count, min(2 * count, most)
        while count - failing > 1:
            middle = (count + failing) // 2
            if error_db(middle) <= 0:
                count = middle
            else:
                failing = middle
        return self.for_count(count)
