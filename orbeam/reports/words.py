"""Numbers and conditions in plain words, as every answer gives them."""

import math
from typing import Any, NamedTuple, TypeGuard

from orbeam.inputs.names import listed
from orbeam.scenario.conditions import attitude_law, margin_skipped
from orbeam.scenario.scenario import Scenario
from orbeam.scenario.table_scenario import TableScenario, frequency_of
from orbits.orbit_error import OrbitError

_MOST_NAMES = 3
_MOST_DECIMALS = 5
# A band this wide says only that the gain is not known.
_WIDEST_BAND_DB = 20.0


class Answer(NamedTuple):
    """The terminal prints both. A report leads with `headline`, and has `conditions` further on."""

    headline: list[str]
    conditions: list[str]

    @property
    def lines(self) -> list[str]:
        return self.headline + self.conditions


def is_number(value: object) -> TypeGuard[float]:
    return isinstance(value, int | float) and math.isfinite(value)


def counted(count: int, noun: str, plural: str = "") -> str:
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"


def decimals_for(doubt: float) -> int:
    """Enough for one digit of a doubt, or for two if the first is 1."""
    return min(max(-math.floor(math.log10(max(doubt, 1e-12) / 2)), 0), _MOST_DECIMALS)


def _outward(value: float, decimals: int, up: bool) -> str:
    scaled = round(value * 10**decimals, 6)
    return f"{(math.ceil(scaled) if up else math.floor(scaled)) / 10**decimals:z.{decimals}f}"


def interval(found: dict[str, float], unit: str = "") -> str:
    """With no more digits than are known, and its ends rounded outward."""
    decimals = decimals_for((found["high"] - found["low"]) / 2)
    low, high = _outward(found["low"], decimals, False), _outward(found["high"], decimals, True)
    return " ".join(filter(None, [f"{found['value']:z.{decimals}f}", unit, f"({low} to {high})"]))


def plus_minus(band_db: float | None) -> str:
    """Rounded up."""
    if not is_number(band_db) or band_db > _WIDEST_BAND_DB:
        return "unbounded"
    return f"+/-{_outward(band_db, decimals_for(band_db), True)} dB"


def band_words(band_db: float | None, within_db: float) -> str:
    return f"{plus_minus(band_db)} within {within_db:g} dB of the peak"


def error_words(error_db: float | None, unit: str = "the nominal peak") -> str:
    if not is_number(error_db):
        return "unbounded (no fit is possible)"
    return f"{error_db:.1f} dB MSE, or {100 * 10 ** (error_db / 20):.2g} % of {unit} rms"


def subject_line(scenario: Scenario) -> str:
    """What is measured, and with what."""
    antenna, target = scenario.settings.antenna, scenario.settings.target
    text = region_words(antenna.shape, antenna.sectors_deg)
    if frequency_ghz := frequency_of(scenario):
        text += f" at {frequency_ghz:g} GHz"
    if isinstance(scenario, TableScenario):
        return f"{text}, from gains by angle."
    names = listed(scenario.names, _MOST_NAMES)
    where = "stands on the ground and " if target.site else ""
    role = "receives from" if target.role == "receive" else "transmits to"
    return f"{text}. The antenna {where}{role} {names}."


def region_words(shape: str, sectors_deg: tuple[tuple[float, float], ...]) -> str:
    sectors = " by ".join(f"{low:g} to {high:g}" for low, high in sectors_deg)
    return f"A {'radial pattern' if shape == 'radial' else shape} from {sectors} deg"


def condition_lines(scenario: Scenario) -> list[str]:
    """From the scenario, since the summary of an older plan lacks them."""
    lines = []
    if law := attitude_law(scenario):
        lines.append(f"Attitude: {law}.")
    if reason := margin_skipped(scenario):
        lines.append(f"The margin screen was skipped: {reason}.")
    return lines


def orbit_error_words(error: OrbitError) -> str:
    return (
        f"{error.along_km:g} km + {error.along_km_per_day:g} km a day along the track, "
        f"{error.radial_km:g} km in height and {error.cross_km:g} km across"
    )


def assumption_lines(scenario: Scenario) -> list[str]:
    """About the orbit errors that the scenario did not state."""
    by_size: dict[str, list[str]] = {}
    for end in scenario.orbit_errors:
        if end.error and end.assumed:
            by_size.setdefault(orbit_error_words(end.error), []).append(end.name)
    return [
        f"Assumed the usual TLE error for {listed(names, _MOST_NAMES)}: {size}. State orbit_error "
        'to change it; "none" turns it off.'
        for size, names in by_size.items()
    ]


def prediction_line(scenario: Scenario, summary: dict[str, Any], where: str = "") -> str:
    """Plans of the first release have no band."""
    error = error_words(summary["predicted_error_db"])
    if "predicted_band_db" not in summary:
        return f"Predicted error: {error}."
    if not scenario.antenna.known:
        return (
            "No accuracy is predicted, since the antenna is not described. Give its beamwidth_deg, "
            "aperture_m, array or reference."
        )
    band = band_words(summary["predicted_band_db"], summary["band_within_db"])
    line = f"Predicted accuracy{where}: {band}, at 95 %."
    if scenario.settings.schedule.target_error_db is not None:
        line += f" Predicted error: {error}."
    return line
