"""The one model of a reading's errors, which simulation, planning and fitting share.

    reading = P(point + own angle error + shift) exp(own and shared log gains) + floor noise

Each error is normal. The gains that samples share are in `reconstruction.shared_errors`. Errors
of orbits, clocks and attitude, which give the shift and a gain, are in `reconstruction.instants`.
"""

from collections.abc import Callable

import numpy as np

from reconstruction.arrays import NEPERS_PER_DB, Floats
from reconstruction.directions import angles_of, unit_vectors
from reconstruction.domain import Domain
from reconstruction.instants import OFF_CUT, Displacement, spreading, turned_deg
from reconstruction.samples import Samples
from reconstruction.shared_errors import stated_errors

# Gauss-Legendre quadrature across a dwell, in units of its rms travel; exact to the fifth power.
_DWELL_NODES, _DWELL_WEIGHTS = 1.8**0.5 * np.array([-1, 0, 1]), np.array([5, 8, 5]) / 18


def dwell_mean(
    function: Callable[[Floats], Floats], points: Floats, spread_deg: Floats | float
) -> Floats:
    """The mean along an even sweep about each point, whose rms travel is `spread_deg`."""
    pairs = zip(_DWELL_NODES, _DWELL_WEIGHTS, strict=True)
    return np.asarray(sum(weight * function(points + node * spread_deg) for node, weight in pairs))


def position_deg(samples: Samples) -> Floats:
    """The angle that the position error subtends across the line of sight."""
    return np.degrees(samples.noise.position_km / samples.range_km)


def range_share(samples: Samples) -> Floats:
    """Relative power error from the position error along it: power falls as range^-2."""
    return 2 * samples.noise.position_km / samples.range_km


def independent_variances(
    samples: Samples, power_squared: Floats, slope_squared: Floats
) -> dict[str, Floats]:
    """The variance that each independent source adds to each sample, to first order.

    `slope_squared` is |dP / d angle|^2, per degree squared. All are (n,).
    """
    noise = samples.noise
    by_angle = position_deg(samples) ** 2 * slope_squared
    of_one_look = {
        "floor": samples.floor**2,
        "gain": (NEPERS_PER_DB * noise.gain_db) ** 2 * power_squared,
        "pointing": noise.pointing_deg**2 * slope_squared,
        "position": by_angle + range_share(samples) ** 2 * power_squared,
    }
    return {name: variance / samples.looks for name, variance in of_one_look.items()}


def power_loadings(domain: Domain, samples: Samples, power: Floats, slope: Floats) -> Floats:
    """To first order, what each term does to samples of this power and slope (n, dims); (n, k)."""
    if not samples.instants.terms:
        return np.zeros((len(samples), 0))
    own = samples.compacted()
    loadings = Displacement(domain, own.instants).nominal_loadings
    return np.asarray(
        sum(f[:, None] * loadings[own.instant, part] for part, f in enumerate([*slope.T, power]))
    )


def draw_angle_errors_deg(samples: Samples, rng: np.random.Generator) -> Floats:
    """Along the cut and off it; (n, 2)."""
    deviation_deg = np.hypot(samples.noise.pointing_deg, position_deg(samples))
    return deviation_deg[:, None] * rng.standard_normal((len(samples), 2))


def draw_persistent_errors(samples: Samples, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """The shift of each sample's direction, (n, 2), and its log gain, for one draw of the terms.

    What happens off a cut is left to the true pattern, which knows it.
    """
    instants = samples.instants
    if not instants.terms:
        return np.zeros((len(samples), 2)), np.zeros(len(samples))
    terms = rng.standard_normal(instants.terms) * (np.array(instants.sources) != OFF_CUT)
    sight = np.column_stack(unit_vectors(instants.angles_deg)) + instants.sight @ terms
    shift_deg = turned_deg(angles_of(sight), instants.angles_deg)
    log_gain = spreading(sight) + instants.own_log_gain(terms)
    return shift_deg[samples.instant], log_gain[samples.instant]


def draw_readings(
    samples: Samples,
    true_power: Floats,
    rng: np.random.Generator,
    lasting_rng: np.random.Generator | None = None,
) -> Floats:
    """`lasting_rng` draws the gains that stay the same from one part of a campaign to the next."""
    deviation = np.hypot(NEPERS_PER_DB * samples.noise.gain_db, range_share(samples))
    log_gain = deviation * rng.standard_normal(len(samples))
    for error in stated_errors(samples):
        log_gain += error.draw_log_gain((lasting_rng or rng) if error.lasting else rng)
    return true_power * np.exp(log_gain) + samples.floor * rng.standard_normal(len(samples))
