"""The antenna under test, and the model that is fitted to it."""

import math
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, field_validator, model_validator

from orbeam import limits
from orbeam.scenario.keys.attitude import Boresight, check_mounting
from orbeam.scenario.keys.polarisation import PolarisationKey
from orbeam.scenario.keys.values import (
    Count,
    Direction,
    FileName,
    HalfTurn,
    Positive,
    Sector,
    Table,
    number,
    shorthand,
)
from reconstruction.antennas.tapers import LEAST_SIDELOBE_DB, LEVELLED_KINDS, MOST_SIDELOBE_DB


class PatternFile(Table):
    """`set` picks one of several patterns in a file, counting from 1."""

    file: FileName
    set: Count | None = None


PatternRef = Annotated[PatternFile, shorthand("file")]


class TaperTable(Table):
    """`sidelobe_db`, of either sign, is the level that a Taylor or Chebyshev taper is made for."""

    kind: Literal["uniform", "taylor", "chebyshev", "hamming", "hann", "cosine"] = "taylor"
    sidelobe_db: Annotated[float, number(-MOST_SIDELOBE_DB, MOST_SIDELOBE_DB)] | None = None

    @model_validator(mode="after")
    def _levelled(self) -> Self:
        if self.sidelobe_db is None:
            return self
        if self.kind not in LEVELLED_KINDS:
            raise ValueError(
                f'a "{self.kind}" taper has a fixed sidelobe level; leave out sidelobe_db, or use '
                'kind = "taylor" or "chebyshev"'
            )
        if abs(self.sidelobe_db) < LEAST_SIDELOBE_DB:
            raise ValueError(
                f"sidelobes {abs(self.sidelobe_db):g} dB down are higher than with no taper; give "
                f'the sidelobe level, from {LEAST_SIDELOBE_DB:g} dB, or "uniform"'
            )
        return self


def _taper_table(value: object) -> object:
    if isinstance(value, str):
        return {"kind": value}
    return {"sidelobe_db": value} if isinstance(value, int | float) else value


TaperRef = Annotated[
    TaperTable, BeforeValidator(_taper_table, json_schema_input_type=str | float | dict[str, Any])
]


class ArrayTable(Table):
    """An evenly spaced array. A pair of values means along the cut, then across it.

    With all three errors at 0, they are not stated, and the fit finds them.
    """

    elements: Count | tuple[Count, Count]
    spacing_wavelengths: Positive | tuple[Positive, Positive] = 0.5
    amplitude_sigma: Annotated[float, number(0, 1)] = 0.0
    phase_sigma_rad: Annotated[float, number(0, 1)] = 0.0
    failed_fraction: Annotated[float, number(0, 0.9)] = 0.0
    taper: TaperRef | tuple[TaperRef, TaperRef] | None = None

    @field_validator("taper", mode="before")
    @classmethod
    def _not_kind_and_level(cls, value: object) -> object:
        match value:
            case [str(kind), int(level) | float(level)] if kind.lower() in LEVELLED_KINDS:
                raise ValueError(
                    "a pair means along the cut and across it. For one taper, write "
                    f'{{ kind = "{kind}", sidelobe_db = {level} }}'
                )
        return value

    @property
    def counts(self) -> tuple[int, int]:
        return self.elements if isinstance(self.elements, tuple) else (self.elements, 1)

    @model_validator(mode="after")
    def _sized(self) -> Self:
        if not 2 <= math.prod(self.counts) <= limits.ARRAY_ELEMENTS:
            raise ValueError(f"elements = {self.elements} must make 2 to {limits.ARRAY_ELEMENTS:,}")
        return self


class Antenna(Table):
    """How the antenna sits on the target, the region to rebuild, and what is known beforehand."""

    boresight: Boresight
    cut_axis: Direction
    shape: Literal["cut", "radial", "map"] = "cut"
    sector_deg: Sector
    off_cut_sector_deg: Sector | None = None
    grid_points: Annotated[int, number(3, 10**18)] | None = None
    reference: PatternRef | None = None
    aperture_m: Positive | tuple[Positive, Positive] | None = None
    beamwidth_deg: HalfTurn | tuple[HalfTurn, HalfTurn] | None = None
    array: ArrayTable | None = None
    polarisation: PolarisationKey | None = None

    @property
    def sectors_deg(self) -> tuple[tuple[float, float], ...]:
        if self.shape == "map":
            return self.sector_deg, self.off_cut_sector_deg or self.sector_deg
        return (self.sector_deg,)

    @property
    def is_separable(self) -> bool:
        """Whether it is an array or a rectangle, whose pattern is a product of two cuts."""
        return bool(self.array) or isinstance(self.aperture_m, tuple)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        check_mounting(self.boresight, self.cut_axis)
        if (self.grid_points or 0) > (most := limits.GRID_POINTS[self.shape]):
            raise ValueError(
                f"grid_points = {self.grid_points:,} is past the limit of {most:,} for a "
                f"{self.shape}; lower it"
            )
        if self.off_cut_sector_deg and self.shape != "map":
            raise ValueError(
                'off_cut_sector_deg needs shape = "map"; see screening.max_off_cut_deg'
            )
        if self.shape == "map" and max(map(abs, self.sectors_deg[1])) > 90:
            raise ValueError(
                "a map's off-cut angles must lie within 90 deg; set off_cut_sector_deg"
            )
        if self.shape == "radial" and self.sector_deg[0] < 0:
            raise ValueError(
                f"sector_deg = {list(self.sector_deg)} holds cone angles in a radial pattern, "
                "so it starts at 0 or above"
            )
        if self.shape == "radial" and self.is_separable:
            raise ValueError('an array or a rectangle is not radial; use shape = "map" or "cut"')
        if self.shape == "radial" and isinstance(self.beamwidth_deg, tuple):
            raise ValueError(
                f"beamwidth_deg = {list(self.beamwidth_deg)} is a pair, but a radial pattern has "
                'one width; give one number, or use shape = "map" or "cut"'
            )
        return self


class Model(Table):
    """The estimator. All keys but `kind` belong to "dct"; on a map, `terms` counts a side."""

    kind: Literal["bayes", "dct"] = "bayes"
    terms: Count | tuple[Count, Count] | None = None
    basis: Literal["dct", "legendre", "pca"] = "dct"
    energy_tolerance: Annotated[float, number(1e-14, 0.5)] = 1e-4
    patterns: list[PatternRef] = []
