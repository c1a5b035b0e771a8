"""What each screen rejected, and which epoch came nearest to passing."""

from dataclasses import dataclass, field

import numpy as np

from orbits.arrays import Indices
from orbits.screens import HasData, Screen
from orbits.windows import Screening, batches

# A week at 1 s is counted whole. Beyond that, shares are good to a tenth of a percent.
_MOST_EPOCHS = 700_000


@dataclass
class Tally:
    """`rejected` counts epochs that passed every screen before this one; `failed` counts all."""

    screen: Screen
    rejected: int = 0
    failed: int = 0
    least: float = np.inf
    most: float = -np.inf


@dataclass
class Census:
    """Beyond 700,000 epochs a seeded sample is `examined`, and the counts refer to that."""

    examined: int
    tallies: list[Tally]
    dwell_rejected: int = 0
    nearest_utc_s: float | None = None
    nearest_failures: list[tuple[Screen, float]] = field(default_factory=list)


def sampled_epochs(count: int, most: int) -> Indices:
    """All of `count` epochs, or a seeded sample of up to `most`, in order."""
    if count <= most:
        return np.arange(count)
    return np.unique(np.random.default_rng(0).integers(count, size=most))


def take_census(screening: Screening) -> Census:
    grid, screens = screening.grid, screening.screens
    epochs = sampled_epochs(grid.count, _MOST_EPOCHS)
    census = Census(len(epochs), [Tally(screen) for screen in screens])
    least_miss = np.inf
    for part in batches(len(epochs)):
        look = screening.pair.look(grid.times_s(epochs[part]))
        alive, miss = np.ones(len(look.utc_s), dtype=bool), np.zeros(len(look.utc_s))
        values = [screen.value(look) for screen in screens]
        for tally, value in zip(census.tallies, values, strict=True):
            screen, passes = tally.screen, tally.screen.passes(look)
            tally.rejected += int((alive & ~passes).sum())
            tally.failed += int((~passes).sum())
            tally.least = np.fmin.reduce(value, initial=tally.least)
            tally.most = np.fmax.reduce(value, initial=tally.most)
            alive &= passes
            if not isinstance(screen, HasData):
                # Misses in different units are compared as shares of their limits.
                limit = np.clip(value, screen.low, screen.high)
                miss += np.abs(value - limit) / np.maximum(np.abs(limit), 1.0)
        census.dwell_rejected += int((alive & ~screening.dwell_passes(look, alive)).sum())
        miss[alive | np.isnan(miss)] = np.inf
        row = int(miss.argmin())
        if miss[row] < least_miss:
            least_miss, census.nearest_utc_s = miss[row], float(look.utc_s[row])
            census.nearest_failures = [
                (screen, float(value[row]))
                for screen, value in zip(screens, values, strict=True)
                if not screen.low <= value[row] <= screen.high
            ]
    return census
