"""What a plan or a result rests on, as tables of words: links, ends and errors."""

from typing import NamedTuple

import numpy as np

from orbeam.inputs.columns import thinned
from orbeam.inputs.names import listed
from orbeam.reports.words import orbit_error_words
from orbeam.scenario.keys.ends import End
from orbeam.scenario.keys.polarisation import Polarisation
from orbeam.scenario.link_budget import with_own
from orbeam.scenario.orbit_errors import EndError
from orbeam.scenario.scenario import Scenario
from orbeam.screening.geometry import measure
from orbits.arrays import Floats, Indices
from orbits.constants import DAY_S
from orbits.geometry import Look
from orbits.sgp4_orbit import Sgp4Orbit
from orbits.timescales import format_time
from reconstruction.arrays import to_db

# Enough rows to find the span of a range, and as many ends and links as a page can show.
_MOST_ROWS, _MOST_ENDS, _MOST_LINKS = 2000, 40, 5
# Less than this is what tuning leaves of no noise at all.
_LEAST_FOUND_FLOOR, _LEAST_FOUND_DB = 5e-5, 0.005
_LINK_KEYS = {
    "frequency_ghz": ("Frequency", "GHz"),
    "frequency_mhz": ("Frequency", "MHz"),
    "tx_power_w": ("Transmit power", "W"),
    "tx_power_dbm": ("Transmit power", "dBm"),
    "tx_power_dbw": ("Transmit power", "dBW"),
    "tx_gain_dbi": ("Transmit gain", "dBi"),
    "eirp_dbw": ("EIRP", "dBW"),
    "loss_db": ("Other losses", "dB"),
    "rx_gain_dbi": ("Receive gain", "dBi"),
    "g_over_t_db_k": ("G/T", "dB/K"),
    "noise_figure_db": ("Noise figure", "dB"),
    "system_temperature_k": ("System temperature", "K"),
    "bandwidth_mhz": ("Bandwidth", "MHz"),
    "required_snr_db": ("Required SNR", "dB"),
}
_NOISE_KEYS = {
    "floor": ("Noise floor", "of the nominal peak"),
    "gain_db": ("Gain, each sample", "dB"),
    "pass_gain_db": ("Gain, each pass", "dB"),
    "calibrator_gain_db": ("Gain, each calibrator", "dB"),
    "gain_drift_db": ("Gain drift", "dB"),
    "link_db": ("Link budget", "dB"),
    "pointing_deg": ("Pointing, each sample", "deg"),
    "attitude_bias_deg": ("Attitude bias", "deg"),
    "attitude_drift_deg": ("Attitude drift", "deg"),
    "position_km": ("Position, each sample", "km"),
    "clock_s": ("Clock", "s"),
}


class WordTable(NamedTuple):
    header: list[str]
    rows: list[list[str]]
    note: str = ""


def _span(values: Floats, unit: str, decimals: int = 1) -> str:
    finite = values[np.isfinite(values)]
    if not len(finite):
        return "not known"
    ends = dict.fromkeys(f"{end:z,.{decimals}f}" for end in (finite.min(), finite.max()))
    return f"{' to '.join(ends)} {unit}"


def _polarisation(keys: Polarisation | None) -> str:
    if keys is None:
        return "not stated"
    sense = keys.sense if keys.sense == "linear" else keys.sense.upper()
    ratio = [] if keys.axial_ratio_db is None else [f"axial ratio {keys.axial_ratio_db:g} dB"]
    tilt = [] if keys.tilt_deg is None else [f"tilt {keys.tilt_deg:g} deg"]
    return ", ".join([sense, *ratio, *tilt])


def _stated_link(scenario: Scenario, index: int) -> dict[str, str]:
    settings = scenario.settings
    own = settings.calibrator[index]
    keys = with_own(settings.link.link_keys, own.own_link)
    cells = {label: f"{keys[k]:g} {unit}" for k, (label, unit) in _LINK_KEYS.items() if k in keys}
    if settings.antenna.polarisation or own.polarisation:
        cells["Target's polarisation"] = _polarisation(settings.antenna.polarisation)
        cells["Calibrator's polarisation"] = _polarisation(own.polarisation)
    if pattern := own.fixed_pattern:
        cells["Calibrator's fixed pattern"] = pattern.file
    return cells


def _derived_link(scenario: Scenario, utc_s: Floats, calibrator: Indices) -> dict[str, str]:
    """For calibrators of one link."""

    def columns(look: Look) -> Floats:
        return np.column_stack([look.range_km, look.peak_power_w, look.margin_db])

    link = scenario.screenings[calibrator[0]].pair.calibrator.link
    range_km, power_w, margin_db = measure(scenario, utc_s, calibrator, columns).T
    cells = {
        "Range": _span(range_km, "km", 0 if np.nanmax(range_km, initial=0) > 100 else 1),
        "Free-space loss": _span(2 * to_db(4 * np.pi * range_km / link.wavelength_km), "dB"),
    }
    if link.known.level_from_power and link.known.nominal_gain:
        cells["Received at the nominal peak"] = _span(to_db(power_w) + 30, "dBm")
    if link.known.nominal_density:
        density_w_hz = link.noise_w / (1e6 * link.bandwidth_mhz)
        cells["C/N0 at the nominal peak"] = _span(to_db(power_w / density_w_hz), "dB-Hz")
    if link.known.margin:
        cells["Margin at the nominal peak"] = _span(margin_db, "dB")
    return cells


def link_table(scenario: Scenario, utc_s: Floats, calibrator: Indices) -> WordTable:
    """A column for each link that is used. The spans are over the rows' times."""
    alike: dict[tuple[tuple[str, str], ...], list[int]] = {}
    for index in np.unique(calibrator).tolist():
        alike.setdefault(tuple(_stated_link(scenario, index).items()), []).append(index)
    names, stated, derived = [], [], []
    for cells, members in list(alike.items())[:_MOST_LINKS]:
        rows = np.flatnonzero(np.isin(calibrator, members))
        rows = rows[thinned(len(rows), _MOST_ROWS)]
        names.append(listed([scenario.names[index] for index in members], 2))
        stated.append(dict(cells))
        derived.append(_derived_link(scenario, utc_s[rows], calibrator[rows]))
    table = [
        [label, *(column.get(label, "\u2013") for column in columns)]
        for columns in (stated, derived)
        for label in dict.fromkeys(label for column in columns for label in column)
    ]
    more = len(alike) - len(names)
    note = f"The scenario has {more} more links." if more else ""
    return WordTable(["Link budget", *names], table, note)


def _site_words(keys: End) -> str:
    assert keys.site
    site = keys.site
    parts = [
        f"On the ground at latitude {site.latitude_deg:.10g}, longitude {site.longitude_deg:.10g} "
        f"deg, height {site.height_m:g} m"
    ]
    if site.zenith_loss_db:
        parts.append(f"zenith loss {site.zenith_loss_db:g} dB")
    if site.horizon:
        parts.append("with a horizon mask")
    if site.refraction:
        parts.append("with refraction")
    return "; ".join(parts)


def _age_words(age_s: Floats) -> str:
    """It is negative before the epoch."""
    return f"age {_span(age_s / DAY_S, 'days')}"


def _orbit_words(scenario: Scenario, keys: End, end: EndError, utc_s: Floats) -> str:
    assert keys.orbit
    orbit, path = keys.orbit, end.trajectory
    file = orbit.file and orbit.file.replace("\\", "/").rpartition("/")[2]
    if isinstance(path, Sgp4Orbit):
        epochs_s = np.array(path.epochs_utc_s)[np.unique(path.set_numbers(utc_s))]
        epochs = dict.fromkeys(format_time(round(each)) for each in epochs_s[[0, -1]])
        source = f"SGP4 elements {path.sets[0].id or ''} from {file or 'the scenario'}"
        return f"{source}; epoch {' to '.join(epochs)}, {_age_words(path.age_s(utc_s))}"
    if file:
        return f"Ephemeris {file}"
    epoch_s = orbit.epoch.timestamp() if orbit.epoch else scenario.grid.start_s
    source = f"Keplerian, {'with' if orbit.j2 else 'no'} J2"
    return f"{source}; epoch {format_time(epoch_s)}, {_age_words(utc_s - epoch_s)}"


def ends_table(scenario: Scenario, utc_s: Floats, calibrator: Indices) -> WordTable:
    """The target, and the calibrators that are used."""
    settings, (target, *others) = scenario.settings, scenario.orbit_errors
    ends: list[tuple[End, EndError, Floats]] = [(settings.target, target, utc_s)]
    for index in np.unique(calibrator).tolist():
        ends.append((settings.calibrator[index], others[index], utc_s[calibrator == index]))
    rows = []
    for keys, end, times_s in ends[:_MOST_ENDS]:
        if keys.site:
            rows.append([end.name, _site_words(keys), ""])
        else:
            error = orbit_error_words(end.error) if end.error else "None"
            rows.append([end.name, _orbit_words(scenario, keys, end, times_s), error])
    more = len(ends) - len(rows)
    note = f"The scenario has {more} more calibrators." if more else ""
    return WordTable(["End", "Site or orbit", "Orbit error assumed"], rows, note)


def errors_table(scenario: Scenario, found: dict[str, float]) -> WordTable:
    """`found` is the noise that a fit found beyond what was stated."""
    noise, rows = scenario.settings.noise, []
    for key, (label, unit) in _NOISE_KEYS.items():
        stated = f"{getattr(noise, key):g} {unit}" if getattr(noise, key) else "none"
        if key == "floor" and noise.floor is None:
            stated = "from the link" if scenario.link.known.nominal_density else "the default"
        least = _LEAST_FOUND_FLOOR if key == "floor" else _LEAST_FOUND_DB
        more = found.get(key, 0.0) > least
        if more or stated != "none":
            rows.append([label, stated, f"{found[key]:.1g} {unit}" if more else "\u2013"])
    header = ["Error, one deviation", "Assumed", "Found beyond that"]
    width = len(header) if found else 2
    note = "Errors that are not listed here or with the orbits are taken as zero."
    return WordTable(header[:width], [row[:width] for row in rows], note)
