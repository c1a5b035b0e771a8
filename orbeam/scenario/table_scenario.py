"""The scenario of a table of gains by angle, which has an antenna but no orbits and no campaign."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from orbeam.errors import InputError
from orbeam.inputs.gain_table import GainTable
from orbeam.inputs.pattern_files import read_pattern
from orbeam.inputs.source import Files, Source
from orbeam.scenario.keys.link import FREQUENCY_KEYS
from orbeam.scenario.python_values import plain
from orbeam.scenario.scenario import Scenario
from orbeam.scenario.validation import with_overrides
from orbits.arrays import Floats
from reconstruction.directions import to_polar_deg
from reconstruction.patterns import Pattern

# What every scenario must have. No sample is placed by these, and no output shows them.
_UNUSED: dict[str, Any] = {
    "campaign": {"start": "2000-01-01T00:00:00Z", "duration_h": 1, "step_s": 3600},
    "target": {"site": {"latitude_deg": 0, "longitude_deg": 0}},
    "antenna": {"boresight": "zenith", "cut_axis": "ahead"},
}
_UNUSED_FREQUENCY_GHZ = 1.0
_TABLES = ("antenna", "noise", "model", "link", "requirements")
_GAIN_KEYS = ("tx_gain_dbi", "rx_gain_dbi")
# Keys that act through the geometry of two ends, or on a receiver's readings.
_NEED_A_CAMPAIGN = {
    "antenna": ("boresight", "cut_axis", "polarisation"),
    "noise": (
        "position_km",
        "clock_s",
        "attitude_bias_deg",
        "attitude_drift_deg",
        "subtract_receiver_noise",
        "receiver_noise_dbm",
    ),
}
# A range may hold a pencil beam in a whole sphere, so the peak is among very few of its rows.
_PEAK_QUANTILE = 0.999
# Cone angles that begin within this share of their reach leave no hole on the axis.
_NEAR_AXIS_SHARE = 0.1


def given_keys(overrides: Mapping[str, Any]) -> dict[str, Any]:
    """The overrides as tables. A key that has no meaning without orbits is refused."""
    given = with_overrides({}, plain(overrides))
    for table, keys in given.items():
        names = list(keys) if isinstance(keys, dict) else [""]
        for key in names:
            name = f"{table}.{key}".rstrip(".")
            unused = table not in _TABLES or not key or key in _NEED_A_CAMPAIGN.get(table, ())
            if unused and name != "target.name":
                raise InputError(
                    f"{name} has no use in a fit to gains by angle; leave it out. It takes "
                    "target.name, requirements, and the keys of antenna, noise, model and link "
                    "that need no orbit"
                )
    return given


def stated_frequency_ghz(given: Mapping[str, Any]) -> float | None:
    """None also for a value that is no frequency, which the scenario then refuses."""
    for key, per_ghz in zip(FREQUENCY_KEYS, (1, 1e3), strict=True):
        value = given.get("link", {}).get(key)
        if isinstance(value, int | float) and value > 0:
            return value / per_ghz
    return None


def _span_deg(values_deg: Floats) -> list[float]:
    """Rounded outward, to about a thousandth of its width."""
    per_deg = 10 ** np.floor(3 - np.log10(max(float(np.ptp(values_deg)), 1e-3)))
    low, high = (np.array([values_deg.min(), values_deg.max()]) * per_deg).round(6)
    return [float(np.floor(low) / per_deg), float(np.ceil(high) / per_deg)]


def _region(table: GainTable, antenna: Mapping[str, Any]) -> dict[str, Any]:
    """The shape and the sectors, of which any may have been given."""
    shape = antenna.get("shape", table.shape)
    along_deg, off_deg = table.angles_deg.T
    if shape == "radial":
        along_deg = to_polar_deg(table.angles_deg)[0]
        if along_deg.min() < _NEAR_AXIS_SHARE * along_deg.max():
            along_deg = np.append(along_deg, 0.0)
    spans = {"sector_deg": along_deg} | ({"off_cut_sector_deg": off_deg} if shape == "map" else {})
    for key, values_deg in spans.items():
        if not np.ptp(values_deg):
            raise table.source.error(
                f"its directions don't vary along antenna.{key}, so they make no {shape} pattern. "
                "Add other directions, or choose another antenna.shape"
            )
    if "sector_deg" in antenna:
        # As in a scenario, one sector then serves both axes of a map.
        return {"shape": shape}
    return {"shape": shape} | {key: _span_deg(values_deg) for key, values_deg in spans.items()}


def _check_noise(table: GainTable, noise: Mapping[str, Any]) -> None:
    needs = {
        "pass_gain_db": (len(set(table.window.tolist())) > 1, "a column pass or source"),
        "calibrator_gain_db": (bool(table.names), "a column source"),
        "gain_drift_db": (table.time_s is not None, "a column time_utc or time_s"),
    }
    for key, (met, column) in needs.items():
        if noise.get(key) and not met:
            raise table.source.error(f"noise.{key} needs {column}; add it, or leave the key out")
    if noise.get("gain_drift_db") and not noise.get("gain_drift_s"):
        raise InputError("with no orbit, noise.gain_drift_db needs noise.gain_drift_s; give both")


class TableScenario(Scenario):
    """`names` are the table's sources. `frequency_ghz` is None where nothing gives it.

    Power 1 is the stated nominal gain, or else the table's own peak: `unit_gain`, in its units.
    """

    def __init__(self, table: GainTable, overrides: Mapping[str, Any]) -> None:
        given = given_keys(overrides)
        antenna, link = given.get("antenna", {}), given.get("link", {})
        _check_noise(table, given.get("noise", {}))
        self.frequency_ghz = stated_frequency_ghz(given) or table.frequency_ghz
        if "aperture_m" in antenna and not self.frequency_ghz and not link.keys() & FREQUENCY_KEYS:
            raise InputError("antenna.aperture_m needs the wavelength; set link.frequency_ghz")
        if len(gain_keys := [key for key in _GAIN_KEYS if key in link]) > 1:
            raise InputError("give the antenna's nominal gain as link.tx_gain_dbi or rx_gain_dbi")
        peak = float(np.quantile(table.gain[table.gain > 0], _PEAK_QUANTILE, method="higher"))
        document = {
            "campaign": _UNUSED["campaign"],
            "target": _UNUSED["target"]
            | {
                "name": Path(table.source.name).name,
                "role": "receive" if "rx_gain_dbi" in link else "transmit",
            },
            "antenna": _UNUSED["antenna"] | _region(table, antenna),
            "link": {},
        }
        if document["antenna"]["shape"] == "map" and table.max_cone_deg:
            document["screening"] = {"max_cone_deg": table.max_cone_deg}
        if not link.keys() & FREQUENCY_KEYS:
            document["link"]["frequency_ghz"] = self.frequency_ghz or _UNUSED_FREQUENCY_GHZ
        if not gain_keys and table.unit == "dbi":
            document["link"]["tx_gain_dbi"] = float(10 * np.log10(peak))
        # A table's own keys must not displace those that stand in, so each is set singly.
        dotted = {f"{name}.{k}": v for name, keys in given.items() for k, v in keys.items()}
        super().__init__(document, Source(table.source.name, b""), Files(Path()), dotted)

        self.names, self.orbit_errors = table.names, []
        self.link = replace(self.link, known=self.link.known._replace(nominal_gain=bool(gain_keys)))
        self.unknown_level, self.unit_gain = "", 1.0
        if table.unit == "dbi":
            self.unit_gain = 10 ** (self.peak_gain_dbi / 10)
        elif table.unit == "db" or not gain_keys:
            self.unknown_level = f"the column {table.level_header} is not in dBi"
            self.unit_gain = peak
        if idle := [key for key in link if key not in (*FREQUENCY_KEYS, *_GAIN_KEYS)]:
            self.warnings.append(
                f"the table holds gains already, so link.{' and link.'.join(idle)} changed nothing"
            )

    def read_pattern(self, source: Source, wanted_set: int | None, measured_only: bool) -> Pattern:
        return read_pattern(
            source,
            self.frequency_ghz or np.nan,
            self.peak_gain_dbi,
            self.settings.antenna.shape == "cut",
            wanted_set,
            measured_only,
        )

    def changed(self, overrides: Mapping[str, Any]) -> Scenario:
        raise InputError("a fit to gains by angle has no campaign; call fit again with overrides")


def frequency_of(scenario: Scenario) -> float | None:
    """In GHz."""
    if isinstance(scenario, TableScenario):
        return scenario.frequency_ghz
    return scenario.link.frequency_ghz
