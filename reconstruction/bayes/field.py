"""The prior: an antenna's far field as a complex Gaussian process, which its aperture limits."""

from collections.abc import Mapping, Sequence
from functools import cache
from typing import NamedTuple, TypeAlias

import numpy as np
import scipy

from reconstruction.antennas import Antenna, Reference
from reconstruction.arrays import Complexes, Floats, Indices
from reconstruction.bayes import settings
from reconstruction.bayes.settings import Hyperprior
from reconstruction.directions import unit_vectors
from reconstruction.domain import Domain

#: Hyperparameters by name, each with a row for every member of a batch: (b, 1).
Values: TypeAlias = Mapping[str, Floats]

# With knots this dense, a spline holds a lobe to 1e-10. No table reaches past 2,600 lobes.
_KNOTS_PER_UNIT, _LONGEST_TABLE = 64, 8192
# The Matern spectrum has next to no power outside these frequencies, in units of its knee.
_ROUGH_FREQUENCIES = (0.03, 100.0)
POINTINGS = ("pointing", "pointing_off_cut")
# A prior without these hyperparameters has no symmetry, and is real.
_LEFT_OUT = {"odd": 0.0, "imaginary": -np.inf}
#: The hyperparameters that move directions against each other or against their mirror images.
GEOMETRY = (*POINTINGS, "oval", "depth", "size", "bandwidth")


@cache
def _lobe_table(order: float, reach: int) -> Floats:
    knots = np.arange(reach * _KNOTS_PER_UNIT + 2)
    r = knots / _KNOTS_PER_UNIT + 1e-9
    value = scipy.special.gamma(order + 1) * scipy.special.jv(order, r) * (2 / r) ** order
    return scipy.interpolate.CubicSpline(knots, value, bc_type=("clamped", "not-a-knot")).c.copy()


def lobe(order: float, r: Floats) -> Floats:
    """Gamma(v + 1) (2 / r)^v J_v(r) for r >= 0, from a table, which is ten times as quick.

    It is the field of an aperture lit as (1 - rho^2)^p, with v = p + 1/2 for a line and p + 1 for a
    disc (Silver, Microwave Antenna Theory and Design, chapter 6). So v = 1/2 gives sin(r) / r.
    """
    reach = 2 ** int(np.log2(np.fmin(r.max(initial=32.0), _LONGEST_TABLE / 2)) + 1)
    rest = np.fmin(r * _KNOTS_PER_UNIT, reach * _KNOTS_PER_UNIT)
    knot = rest.astype(np.intp)
    rest -= knot
    cubic, *lower = _lobe_table(order, reach)
    found = cubic[knot]
    for coefficients in lower:
        found *= rest
        found += coefficients[knot]
    return found


def _matern(r: Floats) -> Floats:
    return (1 + r) * np.exp(-r)


def widening(values: Values) -> Floats:
    """The aperture from which errors come, over the prior's nominal one; (b, 1)."""
    return np.exp(values["bandwidth"] + values.get("size", 0.0))


def _outer(left: Floats, right: Floats) -> Floats:
    return left @ right.swapaxes(1, 2)


def _rings(r: Floats, s: Floats) -> Floats:
    """(sinc(r - s) + sinc(r + s)) / 2 = (r sin r cos s - s sin s cos r) / (r^2 - s^2)."""
    left = np.stack([r * np.sin(r), -np.cos(r)], axis=-1)
    right = np.stack([np.cos(s), s * np.sin(s)], axis=-1)
    apart = r[:, :, None] ** 2 - s[:, None] ** 2
    found = np.repeat((1 + np.sinc(2 * r / np.pi))[:, :, None] / 2, s.shape[1], axis=2)
    return np.divide(_outer(left, right), apart, out=found, where=np.abs(apart) > 1e-7)


class Correlations(NamedTuple):
    direct: Floats
    mirror: Floats
    rough: Floats
    rings: Floats


class Embedding(NamedTuple):
    """n directions as b settings of the hyperparameters see them.

    `mean` and `envelope` are (b, n), `shapes` is (b, n, k), and `x` is (b, n, dims + 1).
    """

    mean: Floats
    shapes: Floats
    envelope: Floats
    x: Floats


class FieldPrior:
    """E = mean + shapes . w + envelope (band-limited + rough), of which only |E|^2 is read.

    With the unit vector u and an aperture of D wavelengths, x = pi D (u - pointing), and its part
    along the boresight is shrunk by `depth`. The mean is the described antenna's field, or else a
    uniform aperture's, stretched by `size`. A shaped beam has none. The shapes change its level,
    taper and pointing. Errors across an aperture have the correlation c = lobe(k |x - x'|), with
    k = `size` `bandwidth`. With c* that of the mirrored x', they split into an even and an odd
    part, (c +- c*) / 2:

        cov Re E = shapes + e e' (even + odd^2 odd + rough^2 matern + rings^2 round)
        cov Im E = imaginary^2 (defocus + e e' (odd^2 even + odd + rough^2 matern))

    where e = `error` (1 + |x|^2 / 9)^(-`falloff` / 2). Amplitude errors make the even real part,
    and phase errors the odd one. A radial pattern has only even parts. The round term, on a map,
    is an even function of |x|, and `flaws` add the Matern term times the mean. All is times
    `level`. Every hyperparameter but `falloff` and the pointing, in lobes, is a logarithm.
    """

    level_share = settings.LEVEL_SHARE
    #: How much more likely than the others it is taken to be, before any reading is seen.
    log_odds = 0.0

    def __init__(
        self,
        name: str,
        domain: Domain,
        hyperpriors: Mapping[str, Hyperprior],
        wavelengths: Floats,
        antenna: Antenna | None = None,
        beam: "BeamGuess | None" = None,
    ) -> None:
        self.name, self.domain, self.antenna, self.beam = name, domain, antenna, beam
        self.wavelengths, self.hyperpriors = wavelengths, dict(hyperpriors)
        self.is_radial = domain.shape == "radial"
        rough = self.hyperpriors["rough"]
        mounting = settings.MOUNTING_SCATTER / np.prod(np.resize(wavelengths, 2))
        mounting /= np.exp(self.hyperpriors["error"].centre)
        self.hyperpriors["rough"] = rough._replace(
            centre=np.log(np.hypot(np.exp(rough.centre), mounting))
        )
        if domain.dims == 2:
            self.hyperpriors[POINTINGS[1]] = self.hyperpriors["pointing"]
        else:
            del self.hyperpriors["oval"], self.hyperpriors["rings"], self.hyperpriors["flaws"]
        if "taper" not in hyperpriors:
            self.hyperpriors.pop("flaws", None)
        if self.is_radial:
            del self.hyperpriors["pointing"], self.hyperpriors["odd"]
        #: Of the described field. A radiator's is 1, though it may lie outside the sector.
        self.peak = 1.0
        if isinstance(antenna, Reference):
            self.peak = float(antenna.amplitude(domain.grid).max())

    @property
    def lobe_deg(self) -> Floats:
        """Wavelength over size, along each coordinate."""
        return np.degrees(1 / self.wavelengths)

    def _roughness(self, values: Values) -> Floats:
        """How much finer than the aperture's the rough term's detail is; (b, 1, 1)."""
        wavelengths = self.wavelengths.max() * widening(values)
        finer = settings.FINER_DETAIL[self.domain.dims - 1]
        return np.sqrt(finer**2 + (settings.MOUNTING_WAVELENGTHS / wavelengths) ** 2)[..., None]

    def _focus(self, values: Values, at: Embedding) -> Floats:
        """Waves from all round a rim meet on the axis, and fall off as J0 does; (b, n)."""
        r = at.x[..., 0] * self._roughness(values)[..., 0]
        return ((1 + settings.FIRST_NULL**2) / (1 + r * r)) ** 0.25

    def embed(self, values: Values, points: Floats) -> Embedding:
        """`points` is (n, dims), or (b, n, dims)."""
        dims, zero = self.domain.dims, 0 * values["level"]
        pointing = np.stack([values.get(name, zero) for name in POINTINGS[:dims]], axis=-1)
        oval = np.exp(values.get("oval", zero)[..., None] * [1, -1][:dims])
        stretch = np.exp(values.get("size", zero))[..., None] * oval
        u = directions(self.domain, points)
        if self.beam:
            u = u @ self.beam.axes.T
            pointing = pointing + self.beam.centre * self.wavelengths
        ahead, x = u[..., -1], np.pi * (u[..., :-1] * self.wavelengths - pointing)
        r = np.sqrt(np.sum((x * stretch) ** 2, axis=-1))
        along = np.pi * self.wavelengths.max() * ahead

        mean, shapes = 0 * r, np.zeros((*r.shape, 0))
        if "taper" in values:
            order = 0.5 if self.domain.shape == "cut" else 1.0
            mean, tapered, more = (lobe(order + p, r) * (1 + ahead) / 2 for p in range(3))
            tapers = 2 * np.stack([tapered - mean, more - tapered], axis=-1)
            turns = settings.POINTING_SHARE * x * tapered[..., None] * (not self.is_radial)
            shapes = np.exp(values["taper"])[..., None] * np.concatenate([tapers, turns], axis=-1)
        if self.antenna:
            seen = (points - pointing * self.lobe_deg) * stretch
            mean = self.antenna.amplitude(seen.reshape(-1, dims)).reshape(r.shape) / self.peak
        if isinstance(self.antenna, Reference):
            fall = mean**2 + settings.REFERENCE_FILL**2
        else:
            # Behind the antenna, the direction cosines come back but the errors go on falling.
            fall = 1 / (1 + ((r - 2 * np.minimum(along, 0)) / settings.FIRST_NULL) ** 2)
        envelope = np.exp(values["error"]) * fall ** (values["falloff"] / 2)

        level = np.exp(values["level"])
        x = np.concatenate([x * oval, (np.exp(values["depth"]) * along)[..., None]], axis=-1)
        x *= widening(values)[..., None]
        return Embedding(level * mean, level[..., None] * shapes, level * envelope, x)

    def correlations(self, values: Values, a: Embedding, b: Embedding) -> Correlations:
        """Each (batch, len(a), len(b)). They depend only on the hyperparameters in `GEOMETRY`."""
        dims, order = self.domain.dims, self.domain.dims / 2
        across = _outer(a.x[..., :dims], 2 * b.x[..., :dims])
        squares = (a.x[:, :, None, -1] - b.x[:, None, :, -1]) ** 2
        radius_a, radius_b = (np.sum(each.x[..., :dims] ** 2, axis=-1) for each in (a, b))
        squares += radius_a[:, :, None] + radius_b[:, None]
        apart, mirrored = np.sqrt(np.abs(squares - across)), np.sqrt(np.abs(squares + across))
        rough = _matern(apart * self._roughness(values))
        if self.is_radial:
            rough = (rough + _matern(mirrored * self._roughness(values))) / 2
            rough *= self._focus(values, a)[:, :, None] * self._focus(values, b)[:, None]
        rings = _rings(np.sqrt(radius_a), np.sqrt(radius_b)) if dims == 2 else rough[:, :0]
        return Correlations(lobe(order, apart), lobe(order, mirrored), rough, rings)

    def covariance(
        self, values: Values, a: Embedding, b: Embedding, known: Correlations | None = None
    ) -> tuple[Floats, Floats]:
        """Of the real and of the imaginary part; each (batch, len(a), len(b))."""

        def variance(name: str) -> Floats:
            return np.exp(2 * values.get(name, _LEFT_OUT.get(name, np.nan) + 0 * values["error"]))[
                ..., None
            ]

        direct, mirror, rough, rings = known or self.correlations(values, a, b)
        if self.is_radial:
            real = (direct + mirror) / 2 + variance("rough") * rough
            imaginary = real.copy()
        else:
            alike = (1 + variance("odd")) / 2 * direct + variance("rough") * rough
            mirror = (1 - variance("odd")) / 2 * mirror
            real, imaginary = alike + mirror, alike - mirror
        if "rings" in values:
            real += variance("rings") * rings

        envelopes, shapes = a.envelope[:, :, None] * b.envelope[:, None], _outer(a.shapes, b.shapes)
        by_mean: Floats | float = self.level_share**2
        if "flaws" in values:
            by_mean = by_mean + variance("flaws") * rough
        real *= envelopes
        real += shapes
        real += a.mean[:, :, None] * by_mean * b.mean[:, None]
        imaginary *= envelopes
        imaginary += settings.DEFOCUS_SHARE * shapes
        imaginary *= variance("imaginary")
        return real, imaginary

    def error_power(self, values: Values, envelope: Floats) -> Floats:
        """The mean power of the band-limited errors, away from the mirror's axis; (b, n)."""
        return envelope**2 * (1 + np.exp(2 * values.get("odd", -np.inf)))

    def sample(
        self, values: Values, at: Embedding, count: int, rng: np.random.Generator
    ) -> Complexes:
        """Departures from the mean with that covariance, for a batch of one; (count, n).

        Each stationary term is a sum of plane waves drawn from its spectrum (Rahimi and Recht,
        Random Features for Large-Scale Kernel Machines). The spectrum of lobe(dims / 2) is uniform
        on the unit sphere in dims + 2 dimensions. The Matern's is (1 + k^2)^-(dims + 4) / 2.
        """
        dims, x = self.domain.dims, at.x[0]
        logs = _LEFT_OUT | {name: value.item() for name, value in values.items()}
        size = {name: float(np.exp(value)) for name, value in logs.items()}
        waves = settings.WAVES[dims - 1]
        strata = (np.arange(waves) + rng.random(waves)) / waves

        def on_sphere(dimensions: int) -> Floats:
            vectors = rng.standard_normal((waves, dimensions))
            return vectors / np.linalg.norm(vectors, axis=1, keepdims=True)

        def even_and_odd(wavenumbers: Floats, power: Floats) -> tuple[Floats, Floats]:
            """Columns, (n, 2 waves), whose products have the correlations (c +- c*) / 2."""
            # Single precision is ten times as quick, and errs by 1e-5 of the errors' own size.
            across = (x[:, :dims] @ wavenumbers[:, :dims].T).astype(np.float32)
            along = np.outer(x[:, -1], wavenumbers[:, dims]).astype(np.float32)
            depth = np.array([np.cos(along), np.sin(along)]) * np.sqrt(power).astype(np.float32)
            return np.hstack(np.cos(across) * depth), np.hstack(np.sin(across) * depth)

        def normal(columns: Floats) -> Floats:
            return rng.standard_normal((count, columns.shape[1]), np.float32) @ columns.T

        even, odd = even_and_odd(on_sphere(dims + 2), np.full(waves, 1 / waves))
        lowest, highest = _ROUGH_FREQUENCIES
        frequency = lowest * (highest / lowest) ** strata
        power = frequency ** (dims + 1) * (1 + frequency**2) ** (-(dims + 4) / 2)
        wavenumbers = (self._roughness(values).item() * frequency)[:, None] * on_sphere(dims + 1)
        rough_even, rough_odd = even_and_odd(wavenumbers, power / power.sum())
        if self.is_radial:
            rough = size["rough"] * self._focus(values, at).T * rough_even
            real, imaginary = (normal(even) + normal(rough) for _ in range(2))
        else:
            rough = size["rough"] * np.hstack([rough_even, rough_odd])
            real = normal(even) + size["odd"] * normal(odd) + normal(rough)
            imaginary = size["odd"] * normal(even) + normal(odd) + normal(rough)
        if "rings" in size:
            phase = np.outer(np.linalg.norm(x[:, :dims], axis=1), strata).astype(np.float32)
            real += size["rings"] / np.sqrt(waves) * normal(np.cos(phase))

        envelope, shapes = at.envelope[0], at.shapes[0]
        real = envelope * real + normal(shapes) + normal(self.level_share * at.mean.T)
        if "flaws" in size:
            real += size["flaws"] * at.mean[0] * (normal(rough_even) + normal(rough_odd))
        imaginary = envelope * imaginary + settings.DEFOCUS_SHARE**0.5 * normal(shapes)
        return real + 1j * size["imaginary"] * imaginary


def directions(domain: Domain, points: Floats) -> Floats:
    """Unit vectors, (..., dims + 1): along the domain's coordinates, and then the boresight."""
    ahead, *across = unit_vectors(domain.angles_deg(points.reshape(-1, domain.dims)))
    return np.column_stack([*across[: domain.dims], ahead]).reshape(*points.shape[:-1], -1)


class BeamGuess(NamedTuple):
    """What the strong readings suggest of a beam.

    `axes` turns unit vectors into the beam's own frame, and `centre` is its direction cosines
    there. `wavelengths` is the aperture that gives its width, and `resolved` the largest whose
    lobes the readings could follow. The gaps between them `blur` its direction cosines.
    """

    axes: Floats
    centre: Floats
    wavelengths: float
    resolved: float
    blur: float


def centroid(values: Floats, power: Floats) -> Floats:
    """The mean of values (n, c) over the strong readings, the strongest counting most."""
    return np.average(
        values, axis=0, weights=np.maximum(power / power.max() - settings.STRONG_SHARE, 0)
    )


def guess_beam(domain: Domain, points: Floats, power: Floats) -> BeamGuess:
    u, axes = directions(domain, points), np.eye(domain.dims + 1)
    toward = centroid(u, power)
    is_radial = domain.shape == "radial"
    least_ahead = np.cos(np.radians(settings.MOST_STEERED_DEG)) * np.linalg.norm(toward)
    if toward[-1] < least_ahead and not is_radial:
        # A reflection that swaps the boresight and the beam's direction.
        normal = axes[-1] - toward / np.linalg.norm(toward)
        axes = axes - 2 * np.outer(normal, normal) / (normal @ normal)
    cosines = (u @ axes.T)[:, :-1]
    centre = centroid(cosines, power) * (not is_radial)
    resolved = len(u) ** (1 / domain.dims) / max(np.ptp(cosines, axis=0).max(), 1e-9)
    # Each reading stands for a triangle that reaches its neighbours: an rms of gap / sqrt(6).
    gaps = np.linalg.norm(cosines[neighbours(points)] - cosines[:, None], axis=-1).mean(axis=1)
    blur = float(centroid(gaps, power)) / 6**0.5
    width = np.sqrt(centroid((cosines - centre) ** 2, power) + blur**2).mean()
    wavelengths = max(settings.STRONG_WIDTH / max(width, 1e-9), settings.LEAST_WAVELENGTHS)
    return BeamGuess(axes, centre, min(wavelengths, resolved), resolved, blur)


def described_prior(antenna: Antenna) -> FieldPrior:
    """With its level counted from the described antenna's peak."""
    errors, resolution_deg = antenna.error_power, antenna.resolution_deg
    width = settings.STATED_ERROR_WIDTH if antenna.errors_stated else settings.TYPICAL_ERROR_WIDTH
    hyperpriors = settings.UNKNOWN_BEAM | settings.EXACT_ANTENNA | settings.DESCRIBED[antenna.name]
    hyperpriors["error"] = Hyperprior(np.log(errors.amplitude) / 2, width)
    hyperpriors["odd"] = Hyperprior(np.log(errors.phase / errors.amplitude) / 2, width)
    wavelengths = np.maximum(1 / np.radians(resolution_deg), settings.LEAST_WAVELENGTHS)
    return FieldPrior(antenna.name, antenna.domain, hyperpriors, wavelengths, antenna)


def _unknown_priors(domain: Domain, beam: BeamGuess) -> list[FieldPrior]:
    wavelengths = np.full(domain.dims, beam.wavelengths)
    unknown = dict(settings.UNKNOWN_BEAM)
    for name in ("pointing", "size"):
        width = np.hypot(unknown[name].width, beam.blur * beam.wavelengths)
        unknown[name] = unknown[name]._replace(width=float(width))
    shaped = unknown | settings.SHAPED_BEAM
    shaped["bandwidth"] = Hyperprior(
        np.log(beam.resolved / beam.wavelengths) / 2, settings.SHAPED_BANDWIDTH_WIDTH
    )
    del shaped["taper"], shaped["size"]
    return [
        FieldPrior("beam of unknown size", domain, unknown, wavelengths, beam=beam),
        FieldPrior("shaped beam", domain, shaped, wavelengths, beam=beam),
    ]


def neighbours(points: Floats) -> Indices:
    """The nearest others of each point: (n, 2) on a line, and (n, 4) on a map."""
    count = min(2 * points.shape[1] + 1, len(points))
    return np.asarray(scipy.spatial.KDTree(points).query(points, count)[1])[:, 1:]


def candidate_priors(
    domain: Domain, antennas: Sequence[Antenna], points: Floats, power: Floats
) -> list[FieldPrior]:
    """Each described antenna, a beam of unknown size and a shaped beam, at the readings' level.

    If the highest reading may be a spike, each comes a second time, guessed without it.
    """
    versions = [power]
    around = power[neighbours(points)].max(axis=1)
    smooth = np.where(power > settings.SPIKE_RATIO * around, around, power)
    if 0 < smooth.max() < power.max():
        versions.append(smooth)
    found = []
    for version in versions:
        beam = guess_beam(domain, points, version)
        for prior in [*map(described_prior, antennas), *_unknown_priors(domain, beam)]:
            nominal = np.abs(prior.embed(centres(prior.hyperpriors), points).mean).max()
            # Samples that miss the main lobe still stand on its sidelobes and errors.
            nominal = max(nominal, np.exp(prior.hyperpriors["error"].centre)) if nominal else 1.0
            level = float(np.log(np.sqrt(version.max()) / nominal))
            prior.hyperpriors["level"] = prior.hyperpriors["level"]._replace(centre=level)
            found.append(prior)
    return found


def centres(hyperpriors: Mapping[str, Hyperprior]) -> dict[str, Floats]:
    """As a batch of one."""
    return {name: np.full((1, 1), each.centre) for name, each in hyperpriors.items()}
