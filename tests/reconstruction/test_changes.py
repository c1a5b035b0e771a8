"""Level, pointing and shape told apart, on ensembles whose errors are known."""

import numpy as np
import pytest

from reconstruction.domain import lattice
from reconstruction.errors import UnderdeterminedError
from reconstruction.metrics.comparison import change_between
from reconstruction.metrics.ensembles import Ensemble

LINE, MAP = [np.linspace(-6, 6, 121)], [np.linspace(-4, 4, 25)] * 2


def beam(points):
    return np.sinc(points / 2).prod(axis=-1) ** 2


def measured(rng, truth=beam, axes=LINE, shift_deg=0.003, covered=None, count=300):
    """Its mean is off by one more draw of its own errors: level, shift and smooth ripple."""
    points = lattice(axes)
    waves = np.cos(points @ rng.normal(0, 1.5, (len(axes), 12)) + rng.uniform(0, 7, 12))

    def erred(function):
        shift, level = rng.normal(0, shift_deg, len(axes)), np.exp(rng.normal(0, 0.01))
        ripple = 3e-4 * waves @ rng.standard_normal(12)
        return lambda at: level * function(at - shift) + ripple

    mean = erred(truth)
    draws = np.array([erred(mean)(points) for _ in range(count)])
    everywhere = np.ones(len(points), dtype=bool)
    return Ensemble(
        axes, mean(points), draws, everywhere if covered is None else covered, everywhere
    )


def flags(change):
    pointing = any(each.changed for each in change.shift_deg)
    return change.log_level.changed, pointing, change.shape_changed


@pytest.mark.parametrize("shift_deg", [0.003, 0.3])
def test_errors_that_move_every_point_raise_few_alarms(shift_deg):
    rng = np.random.default_rng(0)
    pairs = [[measured(rng, shift_deg=shift_deg, count=120) for _ in "ab"] for _ in range(12)]
    assert sum(any(flags(change_between(*pair, "cut"))) for pair in pairs) <= 1


def test_a_change_of_level_is_only_that():
    rng = np.random.default_rng(1)
    change = change_between(measured(rng), measured(rng, lambda at: 0.9 * beam(at)), "cut")
    assert flags(change) == (True, False, False)
    assert change.log_level.value == pytest.approx(np.log(0.9), abs=change.log_level.half_width)


@pytest.mark.parametrize("shift_deg", [(0.05, -0.03), (-1.2, 0.7)])
def test_a_shift_is_only_that_and_has_its_sign_on_each_axis(shift_deg):
    rng = np.random.default_rng(2)
    after = measured(rng, lambda at: beam(at - shift_deg), MAP)
    change = change_between(measured(rng, axes=MAP), after, "map")
    assert flags(change) == (False, True, False)
    assert [each.value for each in change.shift_deg] == pytest.approx(shift_deg, abs=0.015)


def dented(at):
    return beam(at) * (1 + 0.4 * np.exp(-(((at[..., 0] - 3) / 0.5) ** 2)))


def test_a_raised_sidelobe_is_found_where_it_is():
    rng = np.random.default_rng(3)
    change = change_between(measured(rng), measured(rng, dented), "cut")
    assert flags(change) == (False, False, True)
    assert change.moved[np.isclose(LINE[0], 3)] and np.abs(LINE[0][change.moved] - 3).mean() < 1


def test_only_what_both_cover_counts():
    rng = np.random.default_rng(3)
    change = change_between(measured(rng, covered=LINE[0] < 1.5), measured(rng, dented), "cut")
    assert not any(flags(change)) and LINE[0][change.compared].max() < 1.5
    with pytest.raises(UnderdeterminedError):
        change_between(*(measured(rng, covered=sign * LINE[0] > 0) for sign in (1, -1)), "cut")
