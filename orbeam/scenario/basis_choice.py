"""The basis of a least-squares fit, and how many terms it has."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from orbeam import limits
from orbeam.inputs.source import Source
from orbeam.scenario.keys.settings import Settings
from orbits.arrays import Floats
from reconstruction.antennas import Antenna
from reconstruction.bayes.features import Features
from reconstruction.domain import Domain
from reconstruction.least_squares import bases
from reconstruction.least_squares.term_count import Sides, best_sides, error_of_fit
from reconstruction.patterns import Pattern
from reconstruction.samples import Samples

_PAPER_TERMS = 24
# Several times the terms that an array's errors fill.
_PCA_DRAWS = 120


def chooses_terms(settings: Settings) -> bool:
    """Whether the number of terms is left to the predicted error, which needs a known antenna."""
    model, antenna = settings.model, settings.antenna
    return (
        model.kind == "dct"
        and model.basis != "pca"
        and model.terms is None
        and "energy_tolerance" not in model.model_fields_set
        and bool(antenna.given("array", "reference", "aperture_m", "beamwidth_deg"))
    )


def _most_in_all(domain: Domain) -> int:
    return min(limits.BASIS_TERMS, limits.DESIGN_CELLS // len(domain.grid))


def best_terms(guess: bases.Basis, error_of: Callable[[Sides], float], most: int) -> Sides:
    """The terms of least error within the limits, and at most so many in all."""
    domain = guess.domain
    start = (round(guess.terms ** (1 / domain.dims)),) * domain.dims
    a_side = min(bases.most_terms(guess.name, domain.grid_points), bases.MOST_AUTOMATIC_TERMS)
    return best_sides(error_of, start, a_side, min(most, _most_in_all(domain)))


def terms_for_samples(guess: bases.Basis, prior: Features, samples: Samples) -> Sides:
    """The terms with which a fit to these samples has the least predicted error."""

    def error_of(sides: Sides) -> float:
        basis = bases.product_basis(guess.name, guess.domain, sides)
        return error_of_fit(basis, prior, samples, guess.terms)

    return best_terms(guess, error_of, len(samples))


@dataclass(frozen=True)
class BasisChoice:
    """Where `chooses_terms` holds, its basis is the first guess of `best_terms`."""

    settings: Settings
    domain: Domain
    known: list[Antenna]
    library: list[Pattern]
    source: Source

    def basis(self) -> bases.Basis:
        model, domain = self.settings.model, self.domain
        if isinstance(model.terms, tuple) and (domain.dims == 1 or model.basis == "pca"):
            raise self.source.error(f"model.terms = {list(model.terms)} must be one number here")
        if model.basis == "pca":
            return self._pca_basis(model.terms if isinstance(model.terms, int) else None)
        terms = tuple(np.resize(model.terms or self._default_terms(), domain.dims).tolist())
        most = bases.most_terms(model.basis, domain.grid_points)
        if max(terms) > most or np.prod(terms) > _most_in_all(domain):
            raise self.source.error(
                f"model.terms is {' by '.join(map(str, terms))}; this grid carries "
                f"{most} {model.basis} terms a side, and the limit is "
                f"{limits.BASIS_TERMS:,} in all. Lower it"
            )
        return bases.product_basis(model.basis, domain, terms)

    def _default_terms(self) -> int:
        model, domain = self.settings.model, self.domain
        if self.known:
            power = self.known[0].amplitude(domain.grid) ** 2
            terms = bases.terms_for(model.basis, domain, power, model.energy_tolerance)
            if chooses_terms(self.settings):
                return min(terms, int(_most_in_all(domain) ** (1 / domain.dims)))
            return terms
        samples = self.settings.schedule.samples or _PAPER_TERMS**domain.dims
        wanted = min(samples, _PAPER_TERMS) if domain.dims == 1 else int((samples / 2) ** 0.5)
        return int(np.clip(wanted, 1, domain.grid_points))

    def _pca_basis(self, terms: int | None) -> bases.Basis:
        patterns = self.library
        if not patterns and self.known:
            rng = np.random.default_rng(0)
            patterns = [self.known[0].draw(rng) for _ in range(_PCA_DRAWS)]
        if not patterns:
            raise self.source.error(
                'model.basis = "pca" needs model.patterns, or a described antenna'
            )

        def columns(points: Floats) -> Floats:
            return np.nan_to_num(
                np.column_stack([self.domain.profile(p, points) for p in patterns])
            )

        with self.source.parsing():
            return bases.pca_basis(
                self.domain, columns, terms, self.settings.model.energy_tolerance
            )
