"""Gaussian-process priors on linear power, each with parameters that the data tunes.

A prior's parameters are its `shape` (which moves the mean or the kernels), then the log of the
weight of each covariance term. Each has a normal hyperprior: `centre` and `width`.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from reconstruction.antennas import Antenna
from reconstruction.arrays import Array, in_blocks, slopes
from reconstruction.directions import to_polar_deg
from reconstruction.domain import Domain


def squared_exponential(r: Array) -> Array:
    return np.exp(-0.5 * r * r)


def matern_52(r: Array) -> Array:
    a = 5**0.5 * r
    return (1 + a + a * a / 3) * np.exp(-a)


def matern_32(r: Array) -> Array:
    a = 3**0.5 * r
    return (1 + a) * np.exp(-a)


def _distance(a: Array, b: Array, length: Array) -> Array:
    return np.sqrt(sum(((a[..., i] - b[..., i]) / length[i]) ** 2 for i in range(len(length))))


class Prior(ABC):
    name: str
    centre: Array
    width: Array
    shape_count: int
    loading_count = 0

    @abstractmethod
    def embed(self, shape: Array, points: Array) -> Array:
        """What the kernels need of each point, a row each. The last column is the mean."""

    @abstractmethod
    def terms(self, shape: Array, a: Array, b: Array) -> list[Array]:
        """The covariance terms between embedded points, broadcast over the leading axes."""

    def starts(self, points: Array, power: Array) -> list[Array]:
        """Parameters from which tuning may begin."""
        return [self.centre]

    def loadings(self, shape: Array, points: Array) -> Array:
        """How the mean moves with a typical change in each shape parameter that it depends on."""
        return np.empty((len(points), 0))


class Smooth(Prior):
    """Assumes only smoothness. With an `envelope`, it varies more where the pattern is higher.

    Terms: the kernel, a rougher one for what that misses, and a constant.
    """

    def __init__(
        self,
        domain: Domain,
        kernel: Callable[[Array], Array],
        power_squared: float,
        envelope: Callable[[Array], Array] | None = None,
        resolution_deg: Array | None = None,
    ) -> None:
        self.name = f"smooth ({kernel.__name__.replace('_', ' ')}{', shaped' if envelope else ''})"
        self.kernel, self.envelope, self.shape_count = kernel, envelope, domain.dims
        known = resolution_deg is not None
        length_deg = domain.width_deg / 8 if resolution_deg is None else resolution_deg / 2
        self.centre = np.log([*length_deg, power_squared, 1e-3 * power_squared, power_squared])
        self.width = np.array([*[0.6 if known else 1.5] * domain.dims, 2.5, 3.0, 2.0])

    def embed(self, shape: Array, points: Array) -> Array:
        height = self.envelope(points) if self.envelope else np.ones(len(points))
        return np.column_stack([points, height, np.zeros(len(points))])

    def terms(self, shape: Array, a: Array, b: Array) -> list[Array]:
        r, height = _distance(a, b, np.exp(shape)), a[..., -2] * b[..., -2]
        return [height * self.kernel(r), height * matern_32(r), np.ones_like(r)]

    def starts(self, points: Array, power: Array) -> list[Array]:
        is_length = np.arange(len(self.centre)) < self.shape_count
        return [self.centre + is_length * step for step in (-1.6, -0.8, 0.0, 0.8)]


class Round(Smooth):
    """A map that is mostly a function of the cone angle, as the beams of horns and dishes are."""

    def __init__(self, domain: Domain, power_squared: float) -> None:
        super().__init__(domain, matern_52, power_squared)
        self.name = "round"
        # One more length and one more term, for the profile. The others hold what is not round.
        self.centre = np.r_[self.centre[0], self.centre, np.log(power_squared)]
        self.centre[3:5] += np.log(1e-2)
        self.width = np.r_[self.width[0], self.width, 2.5]
        self.shape_count += 1

    def embed(self, shape: Array, points: Array) -> Array:
        return np.column_stack([to_polar_deg(points)[0], super().embed(shape, points)])

    def terms(self, shape: Array, a: Array, b: Array) -> list[Array]:
        rings = matern_52(_distance(a, b, np.exp(shape[:1])))
        return [*super().terms(shape[1:], a[..., 1:], b[..., 1:]), rings]


class Perturbed(Prior):
    """A known antenna whose field is perturbed, and whose level and pointing may have moved.

    With field F0 + e, power has the mean F0^2 + E|e|^2 and the covariance 2 F0 F0' k + k^2,
    where k is the covariance of e. Amplitude errors make Re(e) even about the boresight, and phase
    errors make it odd, so each has a term. A smooth change of gain, and a Matern term that
    ignores the aperture, take what the model did not foresee.
    """

    def __init__(self, antenna: Antenna, exact: bool = False) -> None:
        """`exact` trusts the antenna's size and error statistics; otherwise both are tuned."""
        self.antenna, self.exact = antenna, exact
        self.name = antenna.name + ("" if exact or antenna.name != "array" else " (size tuned)")
        self.dims = dims = antenna.domain.dims
        self.sized = antenna.correlation(np.zeros(dims)) is not None
        height = 1.0 if self.sized else float(np.max(antenna.amplitude(antenna.domain.grid) ** 2))
        even, odd = np.multiply(antenna.error_power, height)
        self.diffuse = (even + odd) * exact
        # Log level, pointing in resolutions, then the log of the size or of the kernel's length.
        shape = [(0.0, 3.0), *[(0.0, 0.25 if exact else 1.0)] * dims]
        if not self.sized:
            shape += [(np.log(0.4 * width), 0.5) for width in antenna.resolution_deg]
        elif not exact:
            shape += [(0.0, 0.2)] * dims
        loose = 1.0 if exact else 2.5
        weights = [
            (even, loose),
            (odd, loose + 0.5 if self.sized else 1.2),
            ((even + odd) ** 2, 1.5 * loose),
            (1e-6 if exact else 1e-3, 3.0),
            (height**2 * (1e-9 if exact else 1e-6), 5.0 if self.sized else 1.5),
        ]
        self.shape_count, self.loading_count = len(shape), 1 + dims
        self.centre, self.width = np.array([*shape, *((np.log(w), s) for w, s in weights)]).T

    def embed(self, shape: Array, points: Array) -> Array:
        moved = points - shape[1 : 1 + self.dims] * self.antenna.resolution_deg
        if self.sized and not self.exact:
            moved = moved * np.exp(shape[1 + self.dims :])
        field = self.antenna.amplitude(moved)
        mean = np.exp(shape[0]) * (field**2 + self.diffuse)
        return np.column_stack([moved, self.antenna.sines(moved), field, mean])

    def terms(self, shape: Array, a: Array, b: Array) -> list[Array]:
        antenna, dims, level_squared = self.antenna, self.dims, np.exp(2 * shape[0])
        r = _distance(a, b, antenna.resolution_deg)
        both = 2 * level_squared * a[..., -2] * b[..., -2]
        first, second = a[..., dims : 2 * dims], b[..., dims : 2 * dims]
        near, mirror = antenna.correlation(first - second), antenna.correlation(first + second)
        if near is None or mirror is None:
            scaled = _distance(a, b, np.exp(shape[1 + dims :]))
            near = squared_exponential(scaled)
            field = [both * near, both * matern_32(scaled), level_squared * near**2]
        else:
            even, odd = antenna.error_power
            symmetry = ((even - odd) / (even + odd)) ** 2
            square = level_squared * (near**2 + symmetry * mirror**2)
            field = [both * (near + mirror), both * (near - mirror), square]
        gain = a[..., -1] * b[..., -1] * squared_exponential(r)
        return [*field, gain, level_squared * matern_52(2 * r)]

    def starts(self, points: Array, power: Array) -> list[Array]:
        """The level, pointing and size that fit best, judged robustly and in amplitude."""
        step = 1 + len(points) // 150
        points, root = points[::step], np.sqrt(np.maximum(power[::step], 0))
        dims, count = self.dims, self.shape_count
        resized = self.sized and not self.exact
        best, starts = self.centre.copy(), []

        def misfit(parameters: Array) -> float:
            parameters[0] = 0.0
            model = np.sqrt(self.embed(parameters[:count], points)[:, -1]) + 1e-12
            order = np.argsort(root / model)
            middle = order[np.searchsorted(np.cumsum(model[order]), model.sum() / 2)]
            ratio = max(root[middle] / model[middle], 1e-6)
            parameters[0] = 2 * np.log(ratio)
            shift = parameters[1 : 1 + dims]
            return np.abs(root - ratio * model).sum() * (1 + 0.05 * np.abs(shift).sum())

        domain = self.antenna.domain
        reach = np.clip(
            domain.width_deg / self.antenna.resolution_deg / 2, 1.5, 1.5 if self.exact else 12
        )
        shifts = [
            (1 + axis, 0.1 * np.arange(-(r // 0.1), r // 0.1 + 1)) for axis, r in enumerate(reach)
        ]
        sizes: list[tuple[Any, Array]] = (
            [(slice(1 + dims, count), np.linspace(-0.7, 0.7, 29))] if resized else []
        )
        for index, values in [*shifts, *sizes, *shifts[: dims * resized + dims - 1]]:
            trials = np.tile(best, (len(values), 1))
            trials[:, index] = values[:, None] if isinstance(index, slice) else values
            ranked = sorted(trials, key=misfit)
            best = ranked[0]
            starts += ranked[:10] if isinstance(index, slice) else [best]
        return starts

    def loadings(self, shape: Array, points: Array) -> Array:
        def mean(at: Array) -> Array:
            return self.embed(shape, at)[:, -1]

        resolution_deg = self.antenna.resolution_deg
        turning = slopes(mean, points, 1e-3 * resolution_deg.min()) * resolution_deg
        return 0.25 * np.column_stack([mean(points), turning])


def _envelope(domain: Domain, points: Array, power: Array) -> Callable[[Array], Array]:
    """The square root of a broad average of the power: 1 at the top and far from any sample."""
    step = 1 + len(points) // 400
    points, power = points[::step], np.maximum(power[::step], 0)
    across = (
        np.clip(len(points) / 3.5, 4, 30) if domain.dims == 1 else max(len(points) ** 0.5 / 1.6, 3)
    )
    reach_deg = domain.width_deg / across
    share = power / max(power.max(), 1e-300)

    def height(at: Array) -> Array:
        weights = squared_exponential(_distance(at[:, None], points, reach_deg))
        return np.sqrt((weights @ share + 0.01) / (weights.sum(axis=1) + 0.01))

    return lambda at: in_blocks(height, at)


def rivals(domain: Domain, antennas: Sequence[Antenna], points: Array, power: Array) -> list[Prior]:
    """Every prior that may explain the samples. The smooth ones take over from a wrong antenna."""
    power_squared = max(float(np.mean(power**2)), 1e-60)
    envelope = _envelope(domain, points, power)
    sized = [a.resolution_deg for a in antennas if a.name == "aperture"]
    return [
        *(Perturbed(antenna, exact=True) for antenna in antennas if antenna.name == "array"),
        *(Perturbed(antenna) for antenna in antennas),
        *(
            Smooth(domain, kernel, power_squared, shaped, *sized[:1])
            for kernel in (squared_exponential, matern_52)
            for shaped in (None, envelope)
        ),
        *([Round(domain, power_squared)] if domain.dims == 2 else []),
    ]
