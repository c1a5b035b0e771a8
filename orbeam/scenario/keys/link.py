"""The link budget and its noise."""

from typing import Annotated, Self

from pydantic import StrictBool, model_validator

from orbeam.scenario.keys.values import Decibels, Positive, SigmaDb, Table, number

FrequencyGhz = Annotated[float, number(1e-4, 1e6)]
PowerDb = Annotated[float, number(-120, 120)]
LossDb = Annotated[float, number(0, 200)]
NoiseFigureDb = Annotated[float, number(-30, 100)]


FREQUENCY_KEYS = ("frequency_ghz", "frequency_mhz")
POWER_KEYS = ("tx_power_w", "tx_power_dbm", "tx_power_dbw")
NOISE_KEYS = ("noise_figure_db", "system_temperature_k")


def check_one_form(keys: dict[str, float]) -> None:
    for forms in (FREQUENCY_KEYS, POWER_KEYS, NOISE_KEYS):
        if len(given := [key for key in forms if key in keys]) > 1:
            raise ValueError(f"{' and '.join(given)} give the same thing; keep one")


class OwnLink(Table):
    """Link keys in which one calibrator differs."""

    frequency_ghz: FrequencyGhz | None = None
    frequency_mhz: Annotated[float, number(0.1, 1e9)] | None = None
    tx_power_w: Positive | None = None
    tx_power_dbm: PowerDb | None = None
    tx_power_dbw: PowerDb | None = None
    eirp_dbw: PowerDb | None = None
    tx_gain_dbi: Decibels | None = None
    rx_gain_dbi: Decibels | None = None
    g_over_t_db_k: Annotated[float, number(-100, 100)] | None = None
    loss_db: LossDb | None = None
    bandwidth_mhz: Positive | None = None
    noise_figure_db: NoiseFigureDb | None = None
    system_temperature_k: Annotated[float, number(0.1, 1e9)] | None = None
    required_snr_db: Decibels | None = None

    @property
    def link_keys(self) -> dict[str, float]:
        """Those that were given."""
        return {key: getattr(self, key) for key in self.given(*OwnLink.model_fields)}


class Link(OwnLink):
    """Friis at the nominal peak gains. Only the frequency is required."""

    @model_validator(mode="after")
    def _complete(self) -> Self:
        check_one_form(self.link_keys)
        if not self.given(*FREQUENCY_KEYS):
            raise ValueError("frequency_ghz is missing; add it, or frequency_mhz")
        return self


class Noise(Table):
    """Standard deviations. `floor` is a share of the nominal peak."""

    floor: Annotated[float, number(0, 1e3)] | None = None
    gain_db: SigmaDb = 0.0
    pass_gain_db: SigmaDb = 0.0
    calibrator_gain_db: SigmaDb = 0.0
    pointing_deg: Annotated[float, number(0, 30)] = 0.0
    position_km: Annotated[float, number(0, 1e3)] | None = None
    clock_s: Annotated[float, number(0, 60)] = 0.0
    attitude_bias_deg: Annotated[float, number(0, 10)] = 0.0
    attitude_drift_deg: Annotated[float, number(0, 10)] = 0.0
    link_db: SigmaDb = 0.0
    gain_drift_db: SigmaDb = 0.0
    gain_drift_s: Annotated[float, number(1e-3, 1e9)] | None = None
    subtract_receiver_noise: StrictBool = False
    receiver_noise_dbm: Annotated[float, number(-300, 100)] | None = None

    @property
    def is_stated(self) -> bool:
        """Whether the scenario says how much a single reading scatters, even if not at all."""
        return self.floor is not None or "gain_db" in self.model_fields_set
