"""A campaign's open candidates, and the choice among them with its refusals."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

import numpy as np

import scheduler
from orbeam.errors import NoAnswerError, no_answer
from orbeam.measuring.measurements import Measurements
from orbeam.planning.availability import Availability
from orbeam.planning.rules import rules_for
from orbeam.planning.sample_choice import Chooser, design_for, fewest_samples
from orbeam.planning.term_choice import TermChooser
from orbeam.planning.tolerance import require_known_antenna
from orbeam.scenario.basis_choice import chooses_terms
from orbeam.screening.advice import require_spread
from orbeam.screening.opportunities import OpportunityData
from orbeam.screening.sampling import measured_samples
from reconstruction.errors import UnderdeterminedError
from reconstruction.least_squares.design import BasisDesign
from reconstruction.least_squares.term_count import Sides


class Planner:
    """A scenario's open candidates, with the design and the rules that choose among them.

    Where the number of terms is left open, `settle_terms` replaces the design and the chooser,
    and writes the number into `scenario`, so that the plan is rebuilt with it.
    """

    def __init__(self, found: OpportunityData, measured: Measurements) -> None:
        self.scenario, self.found, self.measured = found.scenario, found, measured
        scenario, taken = self.scenario, measured.samples
        found.require_some()
        require_known_antenna(scenario)
        self.earlier = measured_samples(scenario, taken[~taken["clipped"]])
        require_spread(
            scenario, np.vstack([found.samples.points, self.earlier.points]), "opportunities"
        )
        self.availability = Availability(scenario, found.utc_s, found.calibrator, taken)
        rows = self.availability.open
        self.utc_s, self.calibrator = found.utc_s[rows], found.calibrator[rows]
        self.design = design_for(scenario, found.samples.floor.min(), self.earlier)
        rules = rules_for(scenario, self.utc_s, self.calibrator, taken["utc_s"].to_numpy())
        pinned = self.availability.pinned()
        self.chooser = Chooser(
            scenario, self.design, found.samples[rows], rules, pinned, self.earlier.points
        )
        self._terms = TermChooser(self.chooser) if chooses_terms(scenario.settings) else None

    def settle_terms(self, count: int | None) -> None:
        """Take the terms that are best for that many samples, or without a count for the target."""
        if self._terms is None:
            return
        with self.explaining():
            if count is None:
                sides = self._terms.for_goal(max(len(self.chooser.pinned), 1))
            else:
                sides = self._terms.for_count(count)
        self._take(self._terms.chooser_with(sides), sides)

    def _take(self, chooser: Chooser, sides: Sides) -> None:
        self.chooser = chooser
        self.design = self.chooser.design
        terms = sides[0] if len(set(sides)) == 1 else list(sides)
        self.scenario = self.found.scenario.changed({"model.terms": terms})

    @contextmanager
    def explaining(self) -> Iterator[None]:
        """Turns the engines' refusals into messages that say what binds."""
        try:
            yield
        except UnderdeterminedError as error:
            raise no_answer([str(error)], self.found.warnings) from None
        except scheduler.InfeasibleError as error:
            lines = [f"{error}, among {len(self.utc_s):,} open opportunities."]
            binding = {name: fit for name, fit in error.without.items() if fit > error.fit}
            lines += [
                f"  {name} binds: without it, {fit} would fit" for name, fit in binding.items()
            ]
            if error.without and not binding and error.fit < len(self.utc_s):
                lines.append(f"  these bind together: {'; '.join(error.without)}")
            lines += [
                f"  {count:,} opportunities are ruled out by {why}"
                for why, count in self.availability.removed.items()
            ]
            lines.append("Ask for fewer samples, relax a rule, or lengthen the campaign.")
            if binding or self.availability.removed or error.fit < len(self.utc_s):
                raise NoAnswerError("\n".join(lines)) from None
            raise self.found.shortage("\n".join(lines)) from None

    def _with_best_terms(self, selection: scheduler.Selection) -> scheduler.Selection:
        """The same samples. Those chosen for one number of terms may suit another still better."""
        if self._terms is None:
            return selection
        sides = self._terms.for_samples(self.chooser.candidates[selection.indices])
        chooser = self._terms.chooser_with(sides)
        if chooser.shortfall_db(selection) > 0:
            return selection
        self._take(chooser, sides)
        # A selection works out its figures and backups for the terms that it was made with.
        remade = chooser.select(len(selection.indices), "greedy", restarts=False)
        return replace(remade, indices=selection.indices)

    def meets_goal(self, selection: scheduler.Selection) -> bool:
        """Whether it meets `target_error_db` or `tolerance_db`; true if there is neither."""
        return self.chooser.shortfall_db(selection) <= 0

    def choose(self, count: int | None) -> scheduler.Selection:
        """That many samples, or without a count the fewest that reach the target."""
        schedule, pins = self.scenario.settings.schedule, len(self.chooser.pinned)
        if count is None and schedule.target_error_db is None and schedule.tolerance_db is None:
            raise self.scenario.source.error(
                "to plan, give schedule.samples or schedule.target_error_db, or else "
                "schedule.tolerance_db or schedule.passes"
                + (". For its [scan], run `orbeam scan`" if self.scenario.settings.scan else "")
            )
        if count is not None and count < pins:
            raise self.scenario.source.error(
                f"{pins} times are pinned, but there are only {count} samples"
            )
        self.settle_terms(count)
        least = max(fewest_samples(self.scenario) - len(self.earlier), 1)
        if count is not None and count < least:
            raise NoAnswerError(
                f"{count} samples are too few: the {self.scenario.settings.model.kind} model needs "
                f"{fewest_samples(self.scenario)}, and {len(self.earlier)} are measured. Raise "
                "schedule.samples"
                + (", or lower model.terms" if isinstance(self.design, BasisDesign) else "")
            )
        with self.explaining():
            if count is None:
                self.chooser.select(max(least, pins), "greedy")
                selection = self.chooser.fewest_reaching(max(least, pins))
            else:
                selection = self.chooser.select(count)
            selection = self._with_best_terms(selection)
            if isinstance(self.design, BasisDesign):
                self.design.errors(self.chooser.candidates[selection.indices])
            return selection
