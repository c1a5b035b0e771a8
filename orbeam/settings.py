"""The scenario file's tables and keys, with their rules. The JSON Schema comes from here."""

import math
from datetime import UTC, date, datetime
from typing import Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    StrictBool,
    StrictInt,
    model_validator,
)

from orbeam import limits
from orbits.attitude import antenna_axes
from orbits.constants import EARTH_RADIUS_KM
from orbits.timescales import parse_time_s


def _time(value: Any) -> datetime:
    if isinstance(value, str):
        value = datetime.fromtimestamp(parse_time_s(value), UTC)
    if not isinstance(value, date):
        raise ValueError("write a time, like 2026-08-22T12:30:00Z")
    if not 1957 <= value.year <= 2199:
        raise ValueError("the year must be from 1957 to 2199")
    if not isinstance(value, datetime):
        value = datetime(value.year, value.month, value.day)
    return value.astimezone(UTC) if value.tzinfo else value.replace(tzinfo=UTC)


def _rising(pair: tuple[Any, Any]) -> tuple[Any, Any]:
    if not pair[0] < pair[1]:
        raise ValueError("the first value must be below the second")
    return pair


def _shorthand(key: str) -> BeforeValidator:
    """Lets a table that needs only `key` be written as that key's value."""
    return BeforeValidator(
        lambda value: value if isinstance(value, dict) else {key: value},
        json_schema_input_type=str | dict[str, Any],
    )


def number(least: float, most: float, above: bool = False) -> Any:
    return Field(strict=True, le=most, **{"gt" if above else "ge": least})  # type: ignore[call-overload]


Time = Annotated[datetime, BeforeValidator(_time)]
Name = Annotated[str, Field(pattern=r"\S", max_length=200)]
Positive = Annotated[float, number(1e-12, 1e12)]
NotNegative = Annotated[float, number(0, 1e12)]
Decibels = Annotated[float, number(-200, 200)]
SigmaDb = Annotated[float, number(0, 10)]
Turn = Annotated[float, number(-720, 720)]
HalfTurn = Annotated[float, number(0, 180, above=True)]
Elevation = Annotated[float, number(-10, 90)]
Signed = Annotated[float, number(-180, 180)]
Component = Annotated[float, number(-1e9, 1e9)]
Count = Annotated[int, number(1, 10**9)]
Sector = Annotated[tuple[Signed, Signed], AfterValidator(_rising)]
Direction = (
    Literal["ahead", "behind", "left", "right", "zenith", "nadir"]
    | tuple[Component, Component, Component]
)
# Keys whose value is one of a few words, which may be written in any case.
_WORD_CASES = dict.fromkeys(("criterion", "frame"), str.upper) | dict.fromkeys(
    ("attitude", "boresight", "cut_axis", "shape", "sunlight", "kind", "basis", "method"), str.lower
)


class Table(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _any_case(cls, table: Any) -> Any:
        if not isinstance(table, dict):
            return table
        return {
            key: _WORD_CASES[key](value) if key in _WORD_CASES and isinstance(value, str) else value
            for key, value in table.items()
        }

    def given(self, *keys: str) -> list[str]:
        return [key for key in keys if getattr(self, key) is not None]


class Campaign(Table):
    """The epochs that are examined: start + k * step_s, both ends included."""

    start: Time
    duration_h: Annotated[float, number(0, 24 * 3660, above=True)]
    step_s: Positive

    @model_validator(mode="after")
    def _not_too_many(self) -> Self:
        epochs = self.duration_h * 3600 / self.step_s + 1
        if epochs > limits.EPOCHS or self.step_s < 1e-3:
            least_s = max(math.ceil(self.duration_h * 3.6e6 / limits.EPOCHS) / 1e3, 1e-3)
            raise ValueError(
                f"duration_h = {self.duration_h:g} at step_s = {self.step_s:g} makes {epochs:,.0f} "
                f"epochs; the limit is {limits.EPOCHS:,}, at least 1 ms apart. Raise step_s to "
                f"{least_s:g} or more, or shorten the campaign"
            )
        return self


class Orbit(Table):
    """Keplerian elements in GCRF, or `tle`, or a `file` (TLE, OMM or OEM) with an `id`."""

    altitude_km: Annotated[float, number(0, 2e6, above=True)] | None = None
    semi_major_axis_km: Annotated[float, number(0, 2e6, above=True)] | None = None
    eccentricity: Annotated[float, number(0, 0.99)] | None = None
    inclination_deg: Annotated[float, number(0, 180)] | None = None
    raan_deg: Turn | None = None
    arg_perigee_deg: Turn | None = None
    phase_deg: Turn | None = None
    epoch: Time | None = None
    j2: StrictBool | None = None
    tle: Annotated[list[str], Field(min_length=2, max_length=3)] | None = None
    file: Name | None = None
    id: StrictInt | Name | None = None

    @property
    def axis_km(self) -> float:
        return self.semi_major_axis_km or EARTH_RADIUS_KM + (self.altitude_km or 0)

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        kinds = self.given("altitude_km", "semi_major_axis_km", "tle", "file")
        if len(kinds) != 1:
            raise ValueError(
                "give exactly one of altitude_km, semi_major_axis_km, tle and file; it has "
                f"{' and '.join(kinds) or 'none'}"
            )
        elements = self.given(*list(Orbit.model_fields)[2:9])
        stray = elements * bool(self.tle or self.file) + self.given("id") * (not self.file)
        if stray:
            raise ValueError(f"{stray[0]} has no meaning beside {kinds[0]}; remove it")
        if self.tle or self.file:
            return self
        if self.inclination_deg is None:
            raise ValueError("Keplerian elements need inclination_deg")
        perigee_km = self.axis_km * (1 - (self.eccentricity or 0)) - EARTH_RADIUS_KM
        if perigee_km < 50:
            raise ValueError(
                f"the perigee's height is {perigee_km:.0f} km, and must be at least 50. Check "
                f"{kinds[0]} = {getattr(self, kinds[0]):g} and eccentricity"
            )
        return self


class AttitudeFile(Table):
    """A CCSDS AEM, or a table. `frame` is what a table's quaternions or angles start from."""

    file: Name
    frame: Literal["LVLH", "GCRF", "ICRF", "EME2000", "J2000", "TEME", "ITRF"] | None = None


class PatternFile(Table):
    """`set` picks one of several patterns in a file, counting from 1."""

    file: Name
    set: Count | None = None


PatternRef = Annotated[PatternFile, _shorthand("file")]


class Target(Table):
    """The satellite whose antenna is measured."""

    name: Name = "target"
    orbit: Orbit
    attitude: Literal["lvlh", "yaw-steering"] | AttitudeFile = "lvlh"


class Site(Table):
    """A place on the ground, in WGS84."""

    latitude_deg: Annotated[float, number(-90, 90)]
    longitude_deg: Annotated[float, number(-180, 360)]
    height_m: Annotated[float, number(-500, 50_000)] = 0.0
    min_elevation_deg: Elevation | None = None
    zenith_loss_db: Annotated[float, number(0, 50)] = 0.0


class Link(Table):
    """Friis at the nominal peak gains; noise is k * 290 K * bandwidth * noise figure."""

    frequency_ghz: Annotated[float, number(1e-4, 1e6)]
    tx_power_w: Positive
    tx_gain_dbi: Decibels
    rx_gain_dbi: Decibels
    loss_db: Annotated[float, number(0, 200)] = 0.0
    bandwidth_mhz: Positive
    noise_figure_db: Annotated[float, number(-30, 100)]
    required_snr_db: Decibels


class OwnLink(Table):
    """Link keys in which one calibrator differs."""

    frequency_ghz: Annotated[float, number(1e-4, 1e6)] | None = None
    tx_power_w: Positive | None = None
    tx_gain_dbi: Decibels | None = None
    rx_gain_dbi: Decibels | None = None
    loss_db: Annotated[float, number(0, 200)] | None = None
    bandwidth_mhz: Positive | None = None
    noise_figure_db: Annotated[float, number(-30, 100)] | None = None
    required_snr_db: Decibels | None = None


class Calibrator(OwnLink):
    """A receiver. It tracks the target, unless it is fixed with a `receive_pattern`."""

    name: Name | None = None
    orbit: Orbit | None = None
    site: Site | None = None
    link: OwnLink = OwnLink.model_construct()
    receive_pattern: PatternRef | None = None
    boresight: Direction | None = None
    cut_axis: Direction | None = None

    @property
    def mounting(self) -> tuple[Direction, Direction]:
        sideways = self.boresight in ("ahead", "behind")
        return self.boresight or "zenith", self.cut_axis or ("left" if sideways else "ahead")

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if len(self.given("orbit", "site")) != 1:
            raise ValueError("give either orbit or site")
        if self.given("boresight", "cut_axis") and not self.receive_pattern:
            raise ValueError("boresight and cut_axis fix a receive_pattern; add one or remove them")
        for key in self.link.given(*self.given(*OwnLink.model_fields)):
            raise ValueError(f"{key} is given twice, once inside link; keep one")
        antenna_axes(*self.mounting)
        return self


class ArrayTable(Table):
    """A uniform array. A pair of values means along the cut, then across it."""

    elements: Count | tuple[Count, Count]
    spacing_wavelengths: Positive | tuple[Positive, Positive] = 0.5
    amplitude_sigma: Annotated[float, number(0, 1)] = 0.0
    phase_sigma_rad: Annotated[float, number(0, 1)] = 0.0
    failed_fraction: Annotated[float, number(0, 0.9)] = 0.0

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

    boresight: Direction
    cut_axis: Direction
    shape: Literal["cut", "radial", "map"] = "cut"
    sector_deg: Sector
    off_cut_sector_deg: Sector | None = None
    grid_points: Annotated[int, number(3, 10**18)] | None = None
    reference: PatternRef | None = None
    aperture_m: Positive | tuple[Positive, Positive] | None = None
    array: ArrayTable | None = None

    @property
    def sectors_deg(self) -> tuple[tuple[float, float], ...]:
        if self.shape == "map":
            return self.sector_deg, self.off_cut_sector_deg or self.sector_deg
        return (self.sector_deg,)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        antenna_axes(self.boresight, self.cut_axis)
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
        if self.shape == "radial" and (self.array or isinstance(self.aperture_m, tuple)):
            raise ValueError('an array or a rectangle is not radial; use shape = "map" or "cut"')
        return self


class Screening(Table):
    """What an epoch must pass, over its whole dwell."""

    min_clearance_km: Annotated[float, number(0, 1e5)] = 100.0
    range_km: Annotated[tuple[NotNegative, NotNegative], AfterValidator(_rising)] | None = None
    max_cone_deg: HalfTurn | None = None
    min_margin_db: Decibels = 0.0
    max_off_cut_deg: HalfTurn | None = None
    max_smear_deg: HalfTurn | None = None
    max_doppler_khz: Positive | None = None
    min_sun_angle_deg: Annotated[float, number(0, 180)] | None = None
    sunlight: Literal["any", "sunlit", "eclipse"] = "any"
    min_elevation_deg: Elevation = 0.0


class Noise(Table):
    """Standard deviations. `floor` is a share of the nominal peak."""

    floor: Annotated[float, number(0, 1e3)] | None = None
    gain_db: SigmaDb = 0.0
    pass_gain_db: SigmaDb = 0.0
    calibrator_gain_db: SigmaDb = 0.0
    pointing_deg: Annotated[float, number(0, 30)] = 0.0
    position_km: Annotated[float, number(0, 1e3)] = 0.0
    subtract_receiver_noise: StrictBool = False
    receiver_noise_dbm: Annotated[float, number(-300, 100)] | None = None


class Model(Table):
    """The estimator. All keys but `kind` belong to "dct"; on a map, `terms` counts a side."""

    kind: Literal["bayes", "dct"] = "bayes"
    terms: Count | tuple[Count, Count] | None = None
    basis: Literal["dct", "legendre", "pca"] = "dct"
    energy_tolerance: Annotated[float, number(1e-14, 0.5)] = 1e-4
    patterns: list[PatternRef] = []


class Epoch(Table):
    """A time, and its calibrator where several could take it."""

    time: Time
    calibrator: Name | None = None


class BlackoutFile(Table):
    """A table of start and end times, or an iCalendar file."""

    file: Name


class Schedule(Table):
    """How many samples to take, how to choose them, and the rules of operation."""

    samples: Count | None = None
    target_error_db: Annotated[float, number(-200, 200)] | None = None
    method: Literal["exchange", "greedy", "uniform", "midpoint", "random"] = "exchange"
    criterion: Literal["D", "A", "I"] | None = None
    seed: Annotated[int, number(0, 2**63)] = 0
    dwell_s: Annotated[float, number(0, 86400)] = 0.0
    min_gap_s: NotNegative = 0.0
    max_per_day: Count | None = None
    max_slew_deg_s: Positive | None = None
    blackouts: (
        list[Annotated[tuple[Time, Time], AfterValidator(_rising)]] | BlackoutFile | Name
    ) = []
    pin: list[Annotated[Epoch, _shorthand("time")]] = []
    exclude: list[Annotated[Epoch, _shorthand("time")]] = []

    @model_validator(mode="after")
    def _one_goal(self) -> Self:
        if len(self.given("samples", "target_error_db")) > 1:
            raise ValueError("give samples or target_error_db, not both")
        if (self.samples or 0) > limits.SAMPLES:
            raise ValueError(
                f"samples = {self.samples:,} is past the limit of {limits.SAMPLES:,}. To use every "
                "epoch, record them all and give the scenario itself to reconstruct"
            )
        if self.target_error_db is not None and self.target_error_db >= 0:
            raise ValueError(
                f"target_error_db = {self.target_error_db:g} is the mean squared error in dB of "
                "the peak squared, so it is negative: -40 means an rms error of 1 % of the peak"
            )
        return self


class Settings(Table):
    """An Orbeam scenario."""

    format_version: Literal[1] = 1
    campaign: Campaign
    target: Target
    calibrator: Annotated[
        list[Calibrator], BeforeValidator(lambda v: [v] if isinstance(v, dict) else v)
    ] = []
    antenna: Antenna
    screening: Screening = Screening.model_construct()
    link: Link
    noise: Noise = Noise.model_construct()
    model: Model = Model.model_construct()
    schedule: Schedule = Schedule.model_construct()

    @property
    def calibrator_names(self) -> list[str]:
        return [c.name or f"calibrator {n}" for n, c in enumerate(self.calibrator, 1)]

    @model_validator(mode="after")
    def _distinct_names(self) -> Self:
        keys = [name_key(name) for name in self.calibrator_names]
        for name in (n for n in self.calibrator_names if keys.count(name_key(n)) > 1):
            raise ValueError(f"two calibrators are named {name!r}; give each its own name")
        return self


def name_key(name: str) -> str:
    """Names match whatever their case and spacing, and with the mark that guards a CSV cell."""
    return " ".join(name.casefold().split()).lstrip("' ")
