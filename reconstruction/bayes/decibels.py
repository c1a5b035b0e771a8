"""The second prior: a pattern that is smooth in dB, for real logs of a beam without nulls."""

from collections.abc import Callable

import numpy as np

from reconstruction.arrays import Floats
from reconstruction.bayes import settings
from reconstruction.bayes.field import Embedding, FieldPrior, Values
from reconstruction.domain import Domain


class DecibelPrior(FieldPrior):
    """The log of the amplitude, h, is a constant c plus the field prior's errors, all real.

    It is linearised about an earlier fit m: exp(h) = m (1 + h - log m). So the mean is
    m (1 + c - log m), and the envelope is m. A radial pattern is a function of the squared angle,
    in which a Gaussian beam is a straight line.
    """

    level_share = 0.0
    log_odds = settings.DECIBEL_ODDS

    def __init__(self, domain: Domain, power: Callable[[Floats], Floats], points: Floats) -> None:
        self.name, self.domain, self.antenna, self.beam = "smooth in dB", domain, None, None
        self.hyperpriors, self.is_radial = dict(settings.SMOOTH_IN_DB), False
        self.wavelengths = 1 / np.radians(domain.width_deg)
        self._power, self._lowest = power, power(points).min() / 2
        self._mean_log = float(np.log(power(points)).mean() / 2)

    def _roughness(self, values: Values) -> Floats:
        return np.ones((len(values["error"]), 1, 1))

    def embed(self, values: Values, points: Floats) -> Embedding:
        flat = points.reshape(-1, self.domain.dims)
        about = np.sqrt(np.maximum(self._power(flat), self._lowest)).reshape(points.shape[:-1])
        about = about + 0 * values["error"]
        if self.domain.shape == "radial":
            points = points**2 / np.sum(self.domain.sectors_deg)
        x = np.pi * points / self.domain.width_deg * np.exp(values["bandwidth"])[..., None]
        return Embedding(
            mean=about * (1 + self._mean_log - np.log(about)),
            shapes=about[..., None],
            envelope=about * np.exp(values["error"]),
            x=np.concatenate([x, 0 * x[..., :1]], axis=-1),
        )


def decibel_prior(
    domain: Domain, power: Callable[[Floats], Floats], points: Floats
) -> DecibelPrior | None:
    """None if the fitted `power` comes near a null at any of the points."""
    fitted = power(points)
    if fitted.min() < fitted.max() * 10 ** (-settings.DECIBEL_RANGE_DB / 10):
        return None
    return DecibelPrior(domain, power, points)
