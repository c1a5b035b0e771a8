"""The reconstruction engine's view of a scenario: domain, prior knowledge, basis and estimator."""

from functools import cached_property

import numpy as np

from orbeam.inputs.source import Source
from orbeam.scenario.basis_choice import BasisChoice
from orbeam.scenario.keys.settings import Settings
from orbeam.scenario.known_antennas import known_antennas
from orbeam.scenario.off_cut import AcrossCut
from orbits.link import Link
from reconstruction.antennas import Antenna
from reconstruction.bayes.features import Features
from reconstruction.domain import WELL_COVERED, Domain
from reconstruction.least_squares import bases
from reconstruction.patterns import Pattern
from reconstruction.samples import Noise

_DEFAULT_GRID_POINTS = {"cut": 401, "radial": 201, "map": 61}
# Samples can't pin down many more features than their own number. Without a count, 300 stand in.
_FEATURES_PER_SAMPLE, _USUAL_SAMPLES = 1.4, 300
_FEWEST_FEATURES, _MOST_FEATURES = 250, 800
# No plan gains from detail finer than this floor needs.
_LOWEST_FLOOR = 1e-7


class AntennaModel:
    def __init__(
        self,
        settings: Settings,
        link: Link,
        reference: Pattern | None,
        library: list[Pattern],
        source: Source,
    ) -> None:
        self.settings, self.link, self.source = settings, link, source
        self.reference, self.library = reference, library
        antenna = settings.antenna
        self.domain = Domain(
            antenna.shape,
            antenna.sectors_deg,
            antenna.grid_points or _DEFAULT_GRID_POINTS[antenna.shape],
            settings.screening.max_cone_deg or 180.0,
        )
        stated = settings.noise.model_dump(
            include=set(Noise.__dataclass_fields__), exclude_none=True
        )
        self.noise = Noise(**stated, is_stated=settings.noise.is_stated)
        self.warnings: list[str] = []
        for pattern in library:
            self.check_fit(pattern, "model.patterns", 1.0)
        if (
            reference
            and (share := self.check_fit(reference, "antenna.reference", 0.5)) < WELL_COVERED
        ):
            self.warnings.append(
                f"antenna.reference covers {reference.extent}, {share:.0%} of the sector. Beyond "
                "that it is continued at its last value as a prior, and not compared"
            )
        self._features: dict[tuple[float, bool], Features] = {}

    def check_fit(self, pattern: Pattern, what: str, least_share: float) -> float:
        """The share of the sector for which a pattern has data."""
        domain = self.domain
        if pattern.shape == "cut" and domain.shape == "map":
            raise self.source.error(f'{what} is a single cut, and shape = "map" needs two angles')
        values = domain.profile(pattern, domain.grid[domain.judged])
        share = float(np.mean(np.isfinite(values)))
        if share < least_share or not (values > 0).any():
            raise self.source.error(
                f"{what} covers {pattern.extent}, and has power in {np.mean(values > 0):.0%} of "
                f"antenna.sector_deg = {list(domain.sectors_deg[0])}. Narrow the sector, or give "
                "a wider pattern"
            )
        return share

    @cached_property
    def known(self) -> list[Antenna]:
        """What is known beforehand, the most specific first."""
        return known_antennas(self.settings.antenna, self.domain, self.link, self.reference)

    @property
    def resolution_deg(self) -> float:
        """The finest detail to expect; with nothing known, a tenth of the sector."""
        return float(
            (self.known[0].resolution_deg if self.known else self.domain.width_deg / 10).min()
        )

    @cached_property
    def across(self) -> AcrossCut:
        return AcrossCut(self.domain, self.known, self.settings.antenna.is_separable)

    def features(self, floor: float, cautious: bool = False) -> Features:
        """The planning prior, fine enough for a noise floor rounded down to a decade."""
        decade = 10 ** np.floor(np.log10(max(floor, _LOWEST_FLOOR)) + 1e-9)
        if (decade, cautious) not in self._features:
            wanted = _FEATURES_PER_SAMPLE * (self.settings.schedule.samples or _USUAL_SAMPLES)
            most = int(np.clip(wanted, _FEWEST_FEATURES, _MOST_FEATURES))
            self._features[decade, cautious] = Features(
                self.domain, self.known, decade, self.noise.gain_db, most, cautious
            )
        return self._features[decade, cautious]

    @cached_property
    def basis(self) -> bases.Basis:
        return BasisChoice(
            self.settings, self.domain, self.known, self.library, self.source
        ).basis()
