"""The field's prior, against its definitions and against arrays with random errors."""

import numpy as np
import pytest
from scipy.special import hyp0f1

from reconstruction import Aperture, Domain, PhasedArray
from reconstruction.antennas import Beam
from reconstruction.bayes.features import Features
from reconstruction.bayes.field import candidate_priors, centres, described_prior, lobe

DOMAINS = [
    Domain("cut", (-60, 60), 41),
    Domain("radial", (0, 60), 41),
    Domain("map", [(-40, 40)] * 2, 7),
]


def priors_on(domain):
    power = np.exp(-np.sum((domain.grid / 25) ** 2, axis=1))
    return candidate_priors(domain, [Beam(domain, 30), Aperture(domain, 3)], domain.grid, power)


@pytest.mark.parametrize("order", [0.5, 1.0, 2.5])
def test_the_table_of_a_lobe_is_the_hypergeometric_function(order):
    r = np.r_[0, np.random.default_rng(0).uniform(0, 200, 500)]
    assert lobe(order, r) == pytest.approx(hyp0f1(order + 1, -r * r / 4), abs=1e-9)


@pytest.mark.parametrize("domain", DOMAINS, ids=lambda domain: domain.shape)
def test_random_fields_have_the_stated_covariance(domain):
    rng = np.random.default_rng(0)
    for prior in priors_on(domain)[::3]:
        values = centres(prior.hyperpriors)
        # Every term as large as the others, and none with a ratio of 1.
        for name in values.keys() & {"rough", "rings", "flaws", "odd", "imaginary", "taper"}:
            values[name] = np.full((1, 1), -0.5)
        at = prior.embed(values, domain.grid[::3])
        drawn = np.vstack([prior.sample(values, at, 40, rng) for _ in range(120)])
        for part, stated in zip(
            (drawn.real, drawn.imag), prior.covariance(values, at, at), strict=True
        ):
            scale = np.sqrt(np.diag(stated[0]))
            assert (np.abs(np.cov(part.T) - stated[0]) < 0.1 * np.outer(scale, scale)).all()


def test_every_radial_prior_is_even_through_the_boresight():
    domain = DOMAINS[1]
    for prior in priors_on(domain):
        values = {name: value + 0.3 for name, value in centres(prior.hyperpriors).items()}
        here, mirrored = (prior.embed(values, sign * domain.grid) for sign in (1, -1))
        assert mirrored.mean == pytest.approx(here.mean)
        across, own = (prior.covariance(values, each, here) for each in (mirrored, here))
        assert np.array(across) == pytest.approx(np.array(own), abs=1e-9)


@pytest.mark.parametrize("sigmas", [(0.2, 0.05), (0.05, 0.2)], ids=["amplitude", "phase"])
def test_an_arrays_errors_have_the_symmetry_of_their_kind(sigmas):
    domain, rng = Domain("cut", (-10, 10), 21), np.random.default_rng(0)
    prior = described_prior(PhasedArray(domain, 64, 0.5, *sigmas))
    values = centres(prior.hyperpriors)
    at = prior.embed(values, domain.grid)
    real, imaginary = prior.covariance(values, at._replace(mean=0 * at.mean), at)
    errors = rng.standard_normal((4000, 64, 2)) @ [sigmas[0], 1j * sigmas[1]] / 64
    phase = np.pi * np.outer(np.arange(64) - 31.5, np.sin(np.radians(domain.grid[:, 0])))
    field, room = errors @ np.exp(1j * phase), 0.25 * 0.04 / 64
    # Beyond the main lobe, where the taper and the pointing are free too.
    outer = np.ix_(*[np.abs(domain.grid[:, 0]) > 2] * 2)
    assert real[0][outer] == pytest.approx(np.cov(field.real.T)[outer], abs=room)
    assert imaginary[0][outer] == pytest.approx(np.cov(field.imag.T)[outer], abs=room)


def test_planning_expects_the_power_that_arrays_have():
    domain, rng = Domain("cut", (4, 10), 31), np.random.default_rng(0)
    array = PhasedArray(domain, 64, 0.5, 0.1, 0.1, 0.15)
    power = np.array([domain.profile(array.draw(rng), domain.grid) for _ in range(500)])
    assert Features(domain, [array], 1e-4, 0.0, 100).on_grid.mean == pytest.approx(
        power.mean(axis=0), rel=0.2
    )
