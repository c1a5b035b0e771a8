"""Samples, and the noise that is stated for them."""

from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from reconstruction.arrays import Floats, Indices, Mask
from reconstruction.checks import as_points, check_finite, check_number
from reconstruction.errors import PatternInputError
from reconstruction.instants import MOST_INSTANTS, Instants, representatives


@dataclass(frozen=True)
class Noise:
    """Standard deviations that hold for the whole campaign.

    `pass_gain_db` is shared by a window, and `calibrator_gain_db` by a calibrator. The others are
    drawn anew for each sample, `pointing_deg` and `position_km` along each axis.

    `link_db` is one error of the whole link budget. `gain_drift_db` wanders with the correlation
    time `gain_drift_s`, or half a low orbit if that is 0.

    `is_stated` is false where neither a floor nor `gain_db` was given, so that the fit expects a
    usual receiver's noise.
    """

    gain_db: float = 0.0
    pass_gain_db: float = 0.0
    calibrator_gain_db: float = 0.0
    pointing_deg: float = 0.0
    position_km: float = 0.0
    link_db: float = 0.0
    gain_drift_db: float = 0.0
    gain_drift_s: float = 0.0
    is_stated: bool = True

    def __post_init__(self) -> None:
        for field in fields(self):
            check_number(field.name, getattr(self, field.name))

    @property
    def moves_angles(self) -> bool:
        return self.pointing_deg > 0 or self.position_km > 0


def _column(name: str, values: ArrayLike, count: int) -> Floats:
    if np.shape(values) not in ((), (count,)):
        raise PatternInputError(
            f"{name} has shape {np.shape(values)}; give one number, or one for each of the "
            f"{count} points"
        )
    return np.full(count, values, dtype=float)


def _numbering(name: str, values: ArrayLike, count: int) -> Indices:
    column = _column(name, values, count)
    if not ((column >= 0) & (column == np.floor(column))).all():
        raise PatternInputError(f"{name} must hold whole numbers, 0 or more")
    return column.astype(int)


@dataclass(frozen=True)
class Samples:
    """A row each; make them with `Samples.at`.

    `points` and `spread_deg` are (n, dims), and the other columns (n,). `instant` is each
    sample's row in `instants`. A sample that is the mean of several `looks`, each with the stated
    independent noise, has that much less of it.

    The receiver rounded its reading to `step_db`, if that is not 0. `clipped` is 1 where it stood
    at its upper limit, -1 at its lower, and else 0. `lowest` is the least power that would give its
    lowest reading at this sample, in case it logs nothing weaker, or 0 if that is not known.
    """

    points: Floats
    power: Floats
    floor: Floats
    range_km: Floats
    window: Indices
    calibrator: Indices
    spread_deg: Floats
    looks: Floats
    step_db: Floats
    clipped: Floats
    lowest: Floats
    instant: Indices
    instants: Instants
    noise: Noise

    @staticmethod
    def at(
        points: ArrayLike,
        floor: ArrayLike,
        noise: Noise | None = None,
        *,
        power: ArrayLike = np.nan,
        range_km: ArrayLike = np.inf,
        window: ArrayLike = 0,
        calibrator: ArrayLike = 0,
        spread_deg: Floats | None = None,
        time_s: ArrayLike | None = None,
    ) -> "Samples":
        """Samples at n points. Each column is one number, or one for each point.

        `power` is normalised, and left out for samples that are only planned. `floor` is the
        deviation of the additive noise, in the same unit. `window` and `calibrator` number what
        shares a gain. `spread_deg` is the rms travel of the line of sight about each point, as a
        vector, where readings were averaged. With `time_s`, the fit finds noise that is correlated
        in time.
        """
        rows = as_points(points)
        count = len(rows)
        samples = Samples(
            points=rows,
            power=_column("power", power, count),
            floor=_column("floor", floor, count),
            range_km=_column("range_km", range_km, count),
            window=_numbering("window", window, count),
            calibrator=_numbering("calibrator", calibrator, count),
            spread_deg=np.zeros(rows.shape) if spread_deg is None else spread_deg,
            looks=np.ones(count),
            step_db=np.zeros(count),
            clipped=np.zeros(count),
            lowest=np.zeros(count),
            instant=np.zeros(count, dtype=int),
            instants=Instants.timed(np.zeros(1), np.zeros(1, dtype=int)),
            noise=noise or Noise(),
        )
        if (samples.floor < 0).any() or (samples.range_km <= 0).any():
            raise PatternInputError("floor must not be negative, and range_km must be above 0")
        if time_s is None:
            return samples
        times_s = _column("time_s", time_s, count)
        check_finite("time_s", times_s)
        chosen, instant = representatives(times_s, samples.window, MOST_INSTANTS)
        instants = Instants.timed(times_s[chosen], samples.calibrator[chosen])
        return replace(samples, instant=instant, instants=instants)

    def check_measured(self, dims: int) -> None:
        """Refuse what no fit in so many coordinates could use."""
        for name in ("points", "power", "floor"):
            check_finite(name, getattr(self, name))
        as_points(self.points, dims)

    def __len__(self) -> int:
        return len(self.points)

    def _columns(self) -> dict[str, NDArray[Any]]:
        names = [f.name for f in fields(self) if f.name not in ("noise", "instants")]
        return {name: getattr(self, name) for name in names}

    def _with(self, columns: dict[str, Any]) -> "Samples":
        return replace(self, **columns)

    def __getitem__(self, rows: Indices | Mask | slice) -> "Samples":
        return self._with({name: column[rows] for name, column in self._columns().items()})

    def compacted(self) -> "Samples":
        """The same samples, without the instants that none of them has."""
        used = np.bincount(self.instant, minlength=len(self.instants)) > 0
        if used.all():
            return self
        instant = (np.cumsum(used) - 1)[self.instant]
        return replace(self, instant=instant, instants=self.instants[np.flatnonzero(used)])

    def joined(self, later: "Samples") -> "Samples":
        """These and others, whose windows stay their own."""
        if not len(self):
            return later
        first, second = self.compacted(), later.compacted()
        theirs = replace(
            second,
            window=second.window + first.window.max() + 1,
            instant=second.instant + len(first.instants),
        )._columns()
        both = {name: np.concatenate([own, theirs[name]]) for name, own in first._columns().items()}
        return self._with(both | {"instants": first.instants.joined(second.instants)})
