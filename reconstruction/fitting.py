"""One prior fitted to samples, and what it then expects of them and of others."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property

import numpy as np

from reconstruction.arrays import Array, slopes
from reconstruction.domain import Domain
from reconstruction.observations import Expectation, Linearised, Merger, cells
from reconstruction.posterior import Posterior
from reconstruction.priors import Prior
from reconstruction.samples import Samples
from reconstruction.tuning import tune

_MOST_TUNED_CELLS = 300
_DIRECT_POINTS = 4000


class Prepared:
    """Samples linearised about an expectation and merged into observations."""

    def __init__(
        self, domain: Domain, samples: Samples, expected: Expectation, about: "Fit | None" = None
    ) -> None:
        self.domain, self.samples, self.expected = domain, samples, expected
        self.rows = Linearised(samples, expected)
        self.merger = Merger(cells(domain, samples), self.rows.variance)
        self.data = self.merger.observations(samples, self.rows)
        if about and len(self.data.values) < len(samples):
            # The mean over a cell is not the value at its middle, where the pattern curves.
            bend = self.merger.mean(expected.power) - about.posterior.mean(self.data.points)
            self.data = replace(self.data, values=self.data.values - bend)


class Fit:
    def __init__(self, prior: Prior, prepared: Prepared, start: Array | None = None) -> None:
        self.prior, self.prepared = prior, prepared
        self.domain, self.samples = prepared.domain, prepared.samples
        self.data = data = prepared.data
        if len(data.values) > _MOST_TUNED_CELLS:
            shuffled = np.random.default_rng(0).permutation(len(data.values))
            data = data[np.sort(shuffled[:_MOST_TUNED_CELLS])]
        self.parameters, evidence = tune(prior, data, start)
        #: Log density of the readings themselves, so that fits to the same few samples compare.
        self.evidence = evidence + float(prepared.rows.log_jacobian.sum())

    @cached_property
    def posterior(self) -> Posterior:
        return Posterior(self.prior, self.parameters, self.data)

    def again(self) -> "Fit | None":
        """The fit linearised about its own estimate, or None if that would change nothing."""
        prepared = Prepared(self.domain, self.samples, self.expect(self.samples), self)
        old, new = self.prepared.rows, prepared.rows
        before = old.variance_with(self.posterior.extras)
        moved = np.mean((new.value - old.value) ** 2 / new.variance)
        if moved < 0.003 and np.mean(np.log(new.variance / before) ** 2) < 0.02:
            return None
        return Fit(self.prior, prepared, self.parameters)

    def _cheap(self, function: Callable[[Array], Array], count: int) -> Callable[[Array], Array]:
        many = count > _DIRECT_POINTS * self.domain.dims**2
        return self.domain.tabulated(function) if many else function

    def expect(self, samples: Samples) -> Expectation:
        """What the fit expects at any samples."""
        points, count = samples.points, len(samples)
        mean = self._cheap(self.posterior.mean, count)
        power, slope_squared, smear = mean(points), np.zeros(count), np.zeros(count)
        if samples.noise.pointing_deg or samples.noise.position_km:
            slope_squared = (slopes(mean, points, 1e-4 * self.domain.width_deg.min()) ** 2).sum(
                axis=1
            )
        if samples.spread_deg.any():
            smear = (
                mean(points + samples.spread_deg) + mean(points - samples.spread_deg)
            ) / 2 - power
        log_gain = np.zeros(count)
        for kind, group in enumerate((samples.window, samples.calibrator)):
            known = np.append(self.posterior.log_gains(kind), 0.0)
            log_gain += known[np.minimum(group, len(known) - 1)]
        return Expectation(
            power, slope_squared, smear, np.clip(log_gain, -5, 5), self.posterior.extras
        )

    def surprise(self, samples: Samples) -> tuple[Array, Array]:
        """For samples that the fit has not seen: the predicted reading, and the z-score."""
        expected = self.expect(samples)
        doubt = np.maximum(self._cheap(self.posterior.variance, len(samples))(samples.points), 0)
        unseen = ~np.isin(samples.window, self.samples.window)
        doubt += unseen * self.posterior.gain_variance(0) * expected.power**2
        rows = Linearised(samples, expected, doubt)
        reading = (expected.power + expected.smear) * np.exp(expected.log_gain)
        return reading, rows.residual / np.sqrt(rows.variance)

    def leave_one_out(self) -> tuple[Array, Array]:
        """For each fitted sample: the reading that the others predict, and the z-score."""
        best, rows, merger = self.posterior, self.prepared.rows, self.prepared.merger
        cell, expected = merger.cell, self.prepared.expected
        noise = rows.variance_with(best.extras)
        precision = np.diag(best.precision)
        cell_miss = (best.alpha / precision)[cell]
        doubt = np.maximum(1 / precision - merger.variance(noise), 1e-12 / precision)[cell]
        # The other cells predict this cell; its own other samples then correct that.
        own = rows.value - expected.power
        own = own - merger.mean(own)[cell]
        others = np.maximum(np.bincount(cell, 1 / noise)[cell] - 1 / noise, 0)
        doubt_left = 1 / (1 / doubt + others)
        miss = own + doubt_left * (cell_miss / doubt + own / noise)
        power = rows.value - miss - rows.power * expected.log_gain
        return (power + expected.smear) * np.exp(expected.log_gain), miss / np.sqrt(
            noise + doubt_left
        )
