"""Gain errors that samples share. A new one is one new class, listed in `shared_errors`."""

from abc import ABC, abstractmethod
from functools import cached_property
from typing import ClassVar

import numpy as np
import scipy

from reconstruction.arrays import NEPERS_PER_DB, Floats, Indices
from reconstruction.instants import MOST_INSTANTS
from reconstruction.linear_algebra import cholesky
from reconstruction.samples import Samples

# Correlation times of a drift that nobody stated: multipath, and the weather along a pass. A stated
# one is mostly thermal, and lasts half a low orbit.
_UNSTATED_DRIFTS_S, _STATED_DRIFT_S = (60.0, 600.0), 3000.0
#: Without a correlation time, this share of a stated drift's variance follows the orbit instead.
ORBITAL_DRIFT_SHARE = 0.5
# A drift belongs half to the target, which all calibrators see, and half to each path.
_TARGETS_DRIFT_SHARE = 0.5
# The level is modelled by this many bumps along the off-cut angle.
_OFF_CUT_BUMPS = 5
# A pass within this factor of the least off-cut angle is as near to the cut as any.
_AS_NEAR = 1.2
# A pattern's errors come from what stands near the antenna. Bumps of 12 deg make them alike over
# some 17 deg.
_BUMP_RAD = np.radians(12)


class SharedError(ABC):
    """Unknown log gains g, of which each sample has the one at its `index`.

    They are normal, with the covariance `deviation`^2 times a correlation K. To first order, a
    sample of power P is off by P g.
    """

    name: ClassVar[str]
    #: True for an error of the equipment, which a later campaign has too.
    lasting: ClassVar[bool] = False

    def __init__(self, samples: Samples) -> None:
        self.samples = samples

    @property
    @abstractmethod
    def index(self) -> Indices:
        """Shape (n,)."""

    @property
    @abstractmethod
    def stated_db(self) -> float: ...

    @property
    def size(self) -> int:
        return int(self.index.max(initial=0)) + 1

    @property
    def deviation(self) -> float:
        return NEPERS_PER_DB * self.stated_db

    @property
    def key(self) -> str:
        """Tells it from every other error of the same samples."""
        return self.name

    @property
    def is_visible(self) -> bool:
        """Whether the samples can tell it from their level and from independent noise."""
        return bool(np.ptp(self.index))

    @abstractmethod
    def correlated(self, columns: Floats) -> Floats:
        """K times a matrix (size, c)."""

    @abstractmethod
    def draw(self, rng: np.random.Generator) -> Floats:
        """Gains with the covariance K; (size,)."""

    def datum(self) -> Floats:
        """The weights, (size,), of a mean gain that is 0 by definition; all 0 if there is none."""
        return np.zeros(self.size)

    def factor(self, loadings: Floats) -> Floats:
        """F, with F F' the correlation of quantities that have these loadings, (c, size)."""
        correlation = loadings @ self.correlated(loadings.T)
        return cholesky(correlation + 1e-12 * np.eye(len(loadings)))

    def stated_covariance(self, loadings: Floats) -> Floats:
        """Of quantities with these loadings, (c, size), on the gains; (c, c)."""
        return self.deviation**2 * loadings @ self.correlated(loadings.T)

    def covariance(self, power: Floats) -> Floats:
        """What the stated part adds to samples of this power; (n, n)."""
        loadings = np.zeros((len(power), self.size))
        loadings[np.arange(len(power)), self.index] = power
        return self.stated_covariance(loadings)

    def draw_log_gain(self, rng: np.random.Generator) -> Floats:
        return self.deviation * self.draw(rng)[self.index]


class GroupGain(SharedError):
    """One independent gain for each group of samples."""

    @cached_property
    def groups_present(self) -> int:
        return len(np.unique(self.index))

    @property
    def is_visible(self) -> bool:
        return 1 < self.groups_present < len(self.samples)

    def loadings(self, power: Floats) -> Floats:
        """What one deviation of each group's gain adds to each sample; (n, groups present)."""
        column = np.unique(self.index, return_inverse=True)[1]
        return (self.deviation * power)[:, None] * np.eye(self.groups_present)[column]

    def correlated(self, columns: Floats) -> Floats:
        return columns

    def factor(self, loadings: Floats) -> Floats:
        """A column for each group, so that its weights are the groups' own gains."""
        return loadings

    def covariance(self, power: Floats) -> Floats:
        together = self.index[:, None] == self.index
        return np.where(together, self.deviation**2 * np.outer(power, power), 0.0)

    def draw(self, rng: np.random.Generator) -> Floats:
        return rng.standard_normal(self.size)


class PassGain(GroupGain):
    """What changes from one window to the next: weather, temperature, a new lock."""

    name = "pass_gain"

    @cached_property
    def index(self) -> Indices:
        # Among thousands, windows far apart may share a gain, which errs on the safe side.
        return self.samples.window % MOST_INSTANTS

    @property
    def stated_db(self) -> float:
        return self.samples.noise.pass_gain_db


class CalibratorGain(GroupGain):
    """The error in each calibrator's own gain."""

    name = "calibrator_gain"
    lasting = True

    @property
    def index(self) -> Indices:
        return self.samples.calibrator

    @property
    def stated_db(self) -> float:
        return self.samples.noise.calibrator_gain_db


class LinkLevel(GroupGain):
    """The error of the link budget as a whole."""

    name = "link"
    lasting = True

    @property
    def index(self) -> Indices:
        return np.zeros(len(self.samples), dtype=int)

    @property
    def stated_db(self) -> float:
        return self.samples.noise.link_db


class InstantGain(SharedError):
    """A gain for each instant."""

    @property
    def index(self) -> Indices:
        return self.samples.instant

    @property
    def size(self) -> int:
        return len(self.samples.instants)


class _Chain:
    """Instants in order of time within groups; a step of h keeps a = exp(-h / T) of the gain.

    With S the shift by one instant and F = (I - diag(a) S)^-1, which is lower triangular with the
    entries exp(-(t_i - t_j) / T), the correlation is F + F' - I. F is applied by recursion.
    """

    def __init__(self, time_s: Floats, group: Indices, correlation_s: float) -> None:
        self.order = np.lexsort((time_s, group))
        steps_s = np.diff(time_s[self.order])
        steps_s[np.diff(group[self.order]) != 0] = np.inf
        self.kept = np.exp(-steps_s / correlation_s)
        self._bands = np.array([np.ones(len(time_s)), np.append(-self.kept, 0.0)])

    def _filtered(self, columns: Floats, transposed: bool = False) -> Floats:
        trans = "T" if transposed else "N"
        return scipy.linalg.lapack.dtbtrs(self._bands, columns, uplo="L", trans=trans, diag="U")[0]

    def correlated(self, columns: Floats) -> Floats:
        ordered, found = columns[self.order], np.empty(columns.shape)
        found[self.order] = self._filtered(ordered) + self._filtered(ordered, True) - ordered
        return found

    def draw(self, rng: np.random.Generator) -> Floats:
        fresh = np.sqrt(1 - np.append(0.0, self.kept) ** 2) * rng.standard_normal(len(self.order))
        found = np.empty(len(fresh))
        found[self.order] = self._filtered(fresh[:, None])[:, 0]
        return found


class GainDrift(InstantGain):
    """A gain that wanders, with the correlation exp(-|t - t'| / T)."""

    name = "gain_drift"

    def __init__(self, samples: Samples, unstated_s: float = 0.0) -> None:
        """The stated drift, or with a correlation time one that nobody stated."""
        super().__init__(samples)
        self._is_stated = not unstated_s
        self.correlation_s = unstated_s or samples.noise.gain_drift_s or _STATED_DRIFT_S

    @property
    def key(self) -> str:
        return self.name if self._is_stated else f"{self.name}_{self.correlation_s:.0f}_s"

    @property
    def is_visible(self) -> bool:
        gaps_s = np.diff(np.unique(self.samples.instants.time_s))
        return not self._is_stated and bool(np.median(gaps_s) < self.correlation_s)

    @property
    def stated_db(self) -> float:
        noise = self.samples.noise
        share = 1.0 if noise.gain_drift_s else 1 - ORBITAL_DRIFT_SHARE
        return noise.gain_drift_db * share**0.5 if self._is_stated else 0.0

    def _chains(self) -> list[tuple[float, _Chain]]:
        """Each with its share of the variance."""
        instants, correlation_s = self.samples.instants, self.correlation_s
        own = _Chain(instants.time_s, instants.calibrator, correlation_s)
        if np.ptp(instants.calibrator) == 0:
            return [(1.0, own)]
        targets = _Chain(instants.time_s, np.zeros(len(instants), dtype=int), correlation_s)
        return [(1 - _TARGETS_DRIFT_SHARE, own), (_TARGETS_DRIFT_SHARE, targets)]

    def correlated(self, columns: Floats) -> Floats:
        parts = [share * chain.correlated(columns) for share, chain in self._chains()]
        return np.asarray(sum(parts))

    def draw(self, rng: np.random.Generator) -> Floats:
        chains = self._chains()
        return np.asarray(sum(share**0.5 * chain.draw(rng) for share, chain in chains))


class OffCutLevel(SharedError):
    """On a cut, the unknown pattern across it: a level for each pass, alike at like angles."""

    name = "off_cut_level"
    stated_db = 0.0

    @cached_property
    def index(self) -> Indices:
        return np.unique(self.samples.window % MOST_INSTANTS, return_inverse=True)[1]

    @cached_property
    def off_cut_deg(self) -> Floats:
        """The mean of each pass."""
        own_deg = self.samples.instants.unknown_off_cut_deg[self.samples.instant]
        return np.bincount(self.index, own_deg) / np.bincount(self.index)

    @cached_property
    def _bumps(self) -> Floats:
        """(size, bumps), with rows of unit length."""
        off_cut_deg = self.off_cut_deg
        middles_deg, step_deg = np.linspace(
            off_cut_deg.min(), off_cut_deg.max(), _OFF_CUT_BUMPS, retstep=True
        )
        bumps = np.exp(-(((off_cut_deg[:, None] - middles_deg) / step_deg) ** 2) / 2)
        return bumps / np.linalg.norm(bumps, axis=1, keepdims=True)

    def datum(self) -> Floats:
        """The level can't be bounded, so it is that of the passes that are nearest the cut."""
        apart_deg = np.abs(self.off_cut_deg)
        counts = np.bincount(self.index) * (apart_deg <= _AS_NEAR * apart_deg.min())
        return counts / counts.sum()

    def correlated(self, columns: Floats) -> Floats:
        return self._bumps @ (self._bumps.T @ columns)

    def draw(self, rng: np.random.Generator) -> Floats:
        return self._bumps @ rng.standard_normal(_OFF_CUT_BUMPS)


class CalibratorPattern(InstantGain):
    """The error in the stated pattern of each calibrator's fixed antenna, smooth in direction.

    Passes that arrive from the same side share it, so it does not average out. Where they do not
    agree shows its size, and that size also holds for the part that mimics the target's pattern.
    """

    name = "calibrator_pattern"
    stated_db = 0.0

    @cached_property
    def _bumps(self) -> list[tuple[Indices, Floats]]:
        """For each calibrator: its instants, and their rows of unit length over the bumps."""
        instants = self.samples.instants
        found: list[tuple[Indices, Floats]] = []
        # A Fibonacci lattice spreads the bumps evenly over the sphere.
        count = round(4 * np.pi / _BUMP_RAD**2)
        height, turn = np.linspace(-1, 1, count), np.pi * (3 - 5**0.5) * np.arange(count)
        ring = np.sqrt(1 - height**2)
        middles = np.array([ring * np.cos(turn), ring * np.sin(turn), height])
        fixed = instants.arrival.any(axis=1)
        for calibrator in np.unique(instants.calibrator[fixed]):
            rows = np.flatnonzero(fixed & (instants.calibrator == calibrator))
            bumps = np.exp((instants.arrival[rows] @ middles - 1) / _BUMP_RAD**2)
            found.append((rows, bumps / np.linalg.norm(bumps, axis=1, keepdims=True)))
        return found

    def correlated(self, columns: Floats) -> Floats:
        found = np.zeros(columns.shape)
        for rows, bumps in self._bumps:
            found[rows] = bumps @ (bumps.T @ columns[rows])
        return found

    def draw(self, rng: np.random.Generator) -> Floats:
        found = np.zeros(self.size)
        for rows, bumps in self._bumps:
            found[rows] = bumps @ rng.standard_normal(bumps.shape[1])
        return found


def shared_errors(samples: Samples) -> list[SharedError]:
    """Those that these samples can have."""
    errors: list[SharedError] = [LinkLevel(samples)] if samples.noise.link_db else []
    errors += [PassGain(samples), CalibratorGain(samples)]
    instants = samples.instants
    if len(instants) and samples.noise.gain_drift_db:
        errors.append(GainDrift(samples))
    if len(instants) and np.ptp(instants.time_s) > 0:
        errors += [GainDrift(samples, correlation_s) for correlation_s in _UNSTATED_DRIFTS_S]
    if (
        len(samples)
        and instants.unknown_off_cut_deg.any()
        and np.ptp(OffCutLevel(samples).off_cut_deg)
    ):
        errors.append(OffCutLevel(samples))
    if instants.arrival.any():
        errors.append(CalibratorPattern(samples))
    return errors


def stated_errors(samples: Samples) -> list[SharedError]:
    return [error for error in shared_errors(samples) if error.deviation]
