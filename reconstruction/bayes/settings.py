"""Every tuned number of the Bayesian estimator, with its reason.

Elsewhere there are only numerical guards and the proportions of the starts. These were chosen on
simulated horns, patches, arrays and reflectors, on real radar cuts and on real GPS logs.
docs/method.md has the model that they belong to.
"""

from typing import NamedTuple

import numpy as np


class Hyperprior(NamedTuple):
    """A Student t. With few degrees of freedom, its heavy tails let a wrong guess give way."""

    centre: float
    width: float
    freedom: float = 3.0


def _about(value: float, factor: float, freedom: float = 3.0) -> Hyperprior:
    """For the logarithm of a quantity that is about `value`, within a `factor`."""
    return Hyperprior(float(np.log(value)), float(np.log(factor)), freedom)


# ---- The field. Amplitudes are shares of the peak's, and `field.py` defines each name.

#: A beam of unknown size. Sizes count from what its half-power width suggests.
UNKNOWN_BEAM = {
    "level": _about(1, 1.2),  # the highest reading is near the peak
    "size": _about(1, 1.35),  # a taper widens a beam by a third
    "taper": _about(0.5, 2),  # anything from uniform to strongly tapered
    "bandwidth": _about(1.1, 1.5),  # errors come from all of the aperture, lit or not
    "error": _about(0.135, 3.3),  # sidelobes of 10 to 30 dB
    "falloff": Hyperprior(0.6, 0.5),  # between element errors (0) and an edge's diffraction (1)
    "rough": _about(0.03, 4.5),  # small beside the errors, but it may replace them
    "odd": _about(1, 2),  # errors of amplitude and of phase are alike in size
    "imaginary": _about(1, 2),
    "depth": _about(0.22, 2.7),  # most antennas are flat, but a helix is not
    "pointing": Hyperprior(0, 0.04),  # in lobes, from the centroid of the strong readings
    "oval": Hyperprior(0, 0.03),  # most beams are round
    "rings": _about(0.3, 4.5),  # a horn's or a dish's departures are often round too
    "flaws": _about(0.012, 1.1),  # dents of 0.1 dB, which a map's samples are too few to disprove
}
#: What differs for a shaped beam, which has no main lobe to start from.
SHAPED_BEAM = {
    "error": _about(0.5, 1.5),  # the errors are the whole field
    "rough": _about(0.03, 2.7),
    "odd": _about(1, 1.2),
    "imaginary": _about(0.8, 1.65),
}
#: A shaped beam's aperture lies between its beam's and the largest that the readings resolve.
SHAPED_BANDWIDTH_WIDTH = 0.7
#: What differs for an antenna whose size, illumination and element errors are all stated.
EXACT_ANTENNA = {
    "size": _about(1, 1.003, freedom=1),  # it is either right or quite wrong
    "taper": _about(0.018, 2),
    "bandwidth": _about(1, 1.01),
    "falloff": Hyperprior(0, 0.03),
    "rough": _about(3e-4, 4.5),
    "imaginary": _about(1, 1.1),
    "depth": _about(1e-3, 2.7),
    "pointing": Hyperprior(0, 0.1),
}
#: By the kind of description: what is less sure than that.
DESCRIBED = {
    "array": {"flaws": _about(1e-3, 3)},  # its elements' errors are its flaws
    "aperture": {  # the size is known, and the illumination is not
        "size": _about(1, 1.04),
        "taper": _about(0.5, 2),
        "bandwidth": _about(1, 1.04),
        "falloff": Hyperprior(0.2, 0.3),
        "rough": _about(3e-3, 4.5),
    },
    "beamwidth": {  # nor is the size, and a wide beam lights up its mounting
        "size": _about(1, 1.15),
        "taper": _about(0.2, 2),
        "bandwidth": _about(1.1, 1.5),
        "falloff": Hyperprior(0.6, 0.5),
        "rough": _about(0.1, 3),
        "depth": _about(0.22, 2.7),
    },
    "reference": {  # it has no phase, so a change is not smooth at its nulls
        "size": _about(1, 1.01),
        "bandwidth": _about(1, 1.5),
        "falloff": Hyperprior(0.5, 0.3),
        "rough": _about(0.3, 3),
    },
}
#: Widths for the log of the error field's size: where it is stated, and where it is only typical.
STATED_ERROR_WIDTH, TYPICAL_ERROR_WIDTH = 0.2, 0.8
#: The field is free by this share along each of these shapes, whatever the hyperparameters say.
LEVEL_SHARE, POINTING_SHARE = 0.3, 0.1
#: Of the variance of a change of taper, this share is in phase: defocus.
DEFOCUS_SHARE = 0.3
#: Errors begin to fall off at the first null, which lies about here in pi times lobes.
FIRST_NULL = 3.0
#: A reference's errors follow its own amplitude down to this share of its peak.
REFERENCE_FILL = 0.1
#: A ground plane or a spacecraft scatters from this many wavelengths, however small the antenna.
MOUNTING_WAVELENGTHS = 3.0
#: It scatters this share of the field of an antenna one wavelength wide, and less of a larger one.
MOUNTING_SCATTER = 0.02
#: On a line and on a map, rough detail is this much finer than the aperture's.
FINER_DETAIL = (1.0, 3.0)
#: Readings above this share of the top show where the beam is. Their rms width in direction
#: cosines, times the aperture in wavelengths, is the second number.
STRONG_SHARE, STRONG_WIDTH = 0.3, 0.27
#: No antenna radiates like one under half a wavelength.
LEAST_WAVELENGTHS = 0.5
#: Past this cone angle, a beam of unknown kind is taken to have a boresight of its own.
MOST_STEERED_DEG = 60.0
#: A reading with this many times the power of its neighbours may be a spike and not the beam.
SPIKE_RATIO = 4.0

# ---- The prior in dB. It competes where a long log with a wandering gain shows no null.

#: The log amplitude changes by about 4 dB over a sector that holds about one lobe.
SMOOTH_IN_DB = {"error": _about(0.5, 2), "bandwidth": _about(1, 2.7), "rough": _about(0.01, 4.5)}
#: The gain wanders by at least the first number, and the pattern stays within the second.
DECIBEL_WANDER_DB, DECIBEL_RANGE_DB = 0.1, 17.0
#: A field follows the ripple that multipath leaves in a real log, and so can lead in log evidence
#: while it is farther from the truth. It must lead by this much.
DECIBEL_ODDS = 10.0

# ---- The noise. Gains are standard deviations in dB.

#: Gain noise has light tails, or a fit to few readings would call a lobe noise.
_LIGHT = 20
#: Where no noise is stated: receivers hold 0.07 to 0.6 dB.
USUAL_NOISE_DB = _about(0.2, 2.5, _LIGHT)
#: Noise beyond what is stated, or beside the usual, as a share of that. One campaign in a
#: hundred has as much again.
EXCESS_SHARE = _about(0.1, 2.4, _LIGHT)
#: The same for the floor, which is often only assumed.
EXCESS_FLOOR = _about(0.1, 2)
#: Where only a floor is stated, gain noise is taken to be absent, yet 0.2 dB is within reach.
ABSENT_NOISE_DB = _about(1e-4, 4.5, _LIGHT)
#: Shared gains that are there whatever the scenario says.
USUAL_SHARED_DB = {
    "calibrator_gain": _about(0.1, 4.5),  # no two receivers agree
    "calibrator_pattern": _about(0.2, 1.3),  # no pattern is known better once it is mounted
    "off_cut_level": _about(0.5, 7),  # nothing is known of it
}
#: Shared gains that follow a polynomial of this degree in direction pass for the pattern.
TREND_DEGREE = 2
#: The noise of a long log is measured within its cells. Their means may still scatter more.
LEAST_NOISE_WIDTH = 0.1
#: Before any reading is seen, it is as if so many outliers had been met among so many readings.
#: The odds are long, since a real antenna has narrow notches that look much like an outlier.
FIRST_OUTLIER, OUTLIER_PRIOR_READINGS = 0.001, 100
#: The range of log power in which an outlier may lie: 43 dB.
OUTLIER_RANGE = 10.0
#: A reading that is low by less than this amplitude, 30 dB below the peak, is a null.
SHALLOWEST_DROPOUT = 0.03
#: Within the cells of a long log, their share is measured.
LONG_LOG_OUTLIER_SHARE = _about(0.002, 5)
#: There a reading is set aside once it is so many times as likely to be an outlier as not.
STRAY_ODDS = 20.0
#: Noise below this share of the peak is rounding error, and contradicts no scenario.
ROUNDING_SHARE = 1e-5
#: A threshold is tried if this many readings should have fallen below the lowest, and is kept if
#: it gains so much log evidence. Without one, both are exponential with a mean of about 1.
MISSING_READINGS, THRESHOLD_EVIDENCE = 1.5, 2.5

# ---- Binning.

#: On a line and on a map: hyperparameters are tuned on so many cells, whose cube is the cost. Up to
#: as many samples are not binned.
TUNED_CELLS = (160, 200)
#: A long log has about so many cells, and at most the last number.
USUAL_CELLS, MOST_CELLS = (160, 600), 900
#: On a line and on a map: bins to a lobe, and the fewest along a side.
BINS_PER_LOBE, FEWEST_BINS = (8, 4), (24, 16)
#: Passes are cut into so many stretches in all, which is enough to show a drift's size.
FEWEST_STRETCHES = 16

# ---- The search.


class Effort(NamedTuple):
    """For each prior: random starts, and the optima that are climbed. Then, for all priors
    together: Markov chains, each of which gives an equal share of the draws, and their steps.
    """

    starts: int
    optima: int
    chains: int
    steps: int


#: By the most cells. Few readings leave many optima, and are cheap to search.
EFFORT = {
    20: Effort(48, 10, 30, 6),
    64: Effort(48, 5, 20, 6),
    128: Effort(18, 2, 10, 4),
    400: Effort(6, 1, 6, 3),
    MOST_CELLS: Effort(6, 1, 4, 3),
}
#: Gauss-Newton rounds from a start, and after a change of hyperparameters.
START_ROUNDS, WARM_ROUNDS = 8, 3
#: The most steps of Fisher scoring in a climb, and the longest in any hyperparameter.
MOST_CLIMB_STEPS, LONGEST_STEP = 8, 1.2
#: Each step is tried at these shares of its length. If the short one wins, damping grows so much.
STEP_SHARES, DAMPING = (0.1, 0.9), 2.5
#: A start adds noise of this share of each amplitude, which falls by the second number each round.
ANNEALING, COOLING = 0.3, 0.4
#: The same shares while samples that may be misplaced are moved, round by round.
MOVING_HEATS = (0.3, 0.3, 0.2, 0.14, 0.1, 0.07, 0.05)
#: For that noise, no amplitude counts as less than this.
ANNEALING_FILL = 0.05
#: Starts scatter by this share of each hyperprior's width.
START_WIDTH = 0.7
#: Every fourth start tries another size for a described antenna, up to this far in its log, and
#: as many try errors that are so many times those described.
WRONG_SIZE, WRONG_ERRORS = 0.4, 4.0
#: Some starts are so many times as rough as usual.
ROUGHER = 12.0
#: So is this share of the restarts, or all but this share of those from a noisy optimum. On a
#: line, the second share of them turn their optimum's own phase.
ROUGH_RESTART_SHARE, TURNED_SHARE = 0.2, 0.67
#: Of the starts on a line, these shares turn their phase at each dip: with no antenna described,
#: and with one. Of the rest, the last share takes the signs of the prior's mean.
DIPPED_SHARE, SIGNED_SHARE = (0.75, 0.2), 0.7
#: A dip is the lowest reading within a span, of which a dense line has so many.
DIP_SPANS = 60
#: Two optima are one if their fields' phases, and their cells' places in lobes, differ by less.
SAME_PHASE_RAD, SAME_PLACE_LOBES = 0.3, 0.05
#: Restarts are repeated, up to so many times on a line and on a map, while the best score rises by
#: the last number. A map has no phases to turn, so a second time would find little.
MOST_RESTARTS, RESTART_GAIN = (4, 1), 1.0
#: A climb ends when a step promises less than this in log evidence.
SETTLED = 0.15
#: A chain's step mixes in a fresh draw by an angle from this range; pi / 2 would forget all.
CHAIN_STEP_RAD = (0.2, 0.9)
#: Readings hardly hold the phase, so it may turn by only so many radians rms in a round.
LONGEST_TURN_RAD = 0.4
#: Errors that move samples against each other by less than so many lobes have one optimum, and
#: a round moves no sample by more than the second number.
HARMLESS_LOBES, LONGEST_MOVE_LOBES = 0.04, 0.35
#: Laplace's scores are off by about this much where the phase is free, so they count in this unit.
SCORE_ERROR = 1.5
#: A prior that trails by this much in log evidence after its first climb is given up.
HOPELESS = 10.0
#: A chain that trails by this much on new cells has lost its mode. Hyperparameters alone cost less.
LOST = 50.0

# ---- The draws.

#: On a line and on a map: plane waves in each random field, and the nodes of the table of draws:
#: to a lobe, fewest and most along a side.
WAVES, NODES_PER_LOBE, FEWEST_NODES, MOST_NODES = (64, 192), (12, 6), (161, 41), (2401, 121)
#: A rough field has detail as fine as the cells lie, so each has this many nodes along a side.
NODES_PER_CELL = (3, 1.7)
#: At a reading, the field across its own phase may add about this share of the noise.
ACROSS_SHARE = 0.3

# ---- The model check.

#: Within 10 dB of the top, a fit must come within 1 dB of each reading, or within so many standard
#: deviations of the noise.
CHECKED_WITHIN_DB, MOST_MISS_DB, MOST_MISS_DEVIATIONS = 10.0, 1.0, 4.5
