"""The engine on its own: plain arguments work, and wrong ones are refused."""

import numpy as np
import pytest
from scipy.stats import norm

from reconstruction import (
    Aperture,
    Domain,
    Noise,
    PatternInputError,
    PhasedArray,
    Samples,
    fit_bayes,
    fit_least_squares,
    product_basis,
)

CUT, MAP = Domain("cut", (-10, 10), 201), Domain("map", [(-10, 10), (-5, 5)], 21)
ANGLES_DEG = np.linspace(-10, 10, 30)
POWER = 0.2 + np.exp(-((ANGLES_DEG / 4) ** 2))
SAMPLES = Samples.at(ANGLES_DEG, 1e-3, power=POWER)
HOLED = Samples.at(ANGLES_DEG, 1e-3, power=np.where(ANGLES_DEG == 10, np.nan, POWER))


@pytest.mark.parametrize("kind", ["bayes", "dct"])
def test_a_plain_list_of_angles_gives_a_95_percent_band(kind):
    if kind == "bayes":
        fit = fit_bayes(CUT, [], SAMPLES)
    else:
        fit = fit_least_squares(product_basis("dct", CUT, 14), SAMPLES)
    assert fit.power == pytest.approx(0.2 + np.exp(-((CUT.grid[:, 0] / 4) ** 2)), abs=0.002)
    # Percentiles of 600 draws scatter by 0.009 at a point, so their mean is judged.
    tails = [
        norm.cdf(fit.low, fit.power, fit.deviation),
        norm.sf(fit.high, fit.power, fit.deviation),
    ]
    if kind == "bayes":
        assert np.mean(tails, axis=1) == pytest.approx(0.025, abs=0.005)
    else:
        assert np.array(tails) == pytest.approx(0.025, abs=1e-3)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: Domain("Radial", (0, 10), 21), "shape is 'Radial'"),
        (lambda: Domain("map", (-10, 10), 21), "a map takes 2"),
        (lambda: Domain("cut", (10, -10), 21), "low, high"),
        (lambda: Domain("radial", (-1, 10), 21), "from 0 to 180"),
        (lambda: Domain("cut", (0, 10), 20.5), "whole number"),
        (lambda: CUT.points(ANGLES_DEG), r"give \(n, 2\)"),
        (lambda: Noise(gain_db=-1), "gain_db is -1"),
        (lambda: Samples.at(ANGLES_DEG, 1e-3, power=POWER[1:]), r"power has shape \(29,\)"),
        (lambda: Samples.at(ANGLES_DEG, -1), "floor must not be negative"),
        (lambda: Samples.at(ANGLES_DEG, 0, window=0.5), "whole numbers"),
        (lambda: fit_bayes(CUT, [], HOLED), "power is nan in row 29"),
        (lambda: fit_least_squares(product_basis("dct", CUT, 5), HOLED), "power is nan in row 29"),
        (lambda: fit_bayes(MAP, [], SAMPLES), r"\(n, 2\) for a map"),
        (lambda: fit_bayes(CUT, [Aperture(MAP, 8)], SAMPLES), "on this domain"),
        (lambda: product_basis("DCT", CUT, 5), "not one of"),
        (lambda: product_basis("dct", CUT, 202), "from 1 to 201"),
        (lambda: product_basis("dct", CUT, 5).rows(np.ones((3, 2))), r"shape \(3, 2\)"),
        (lambda: PhasedArray(CUT, 0), "elements is 0"),
        (lambda: PhasedArray(CUT, 8, failed_fraction=15), "failed_fraction is 15"),
        (lambda: Aperture(CUT, (1, 2, 3)), "one or two"),
    ],
)
def test_wrong_arguments_are_refused(call, words):
    with pytest.raises(PatternInputError, match=words):
        call()
