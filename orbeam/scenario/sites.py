"""The engine's sites and screens for the ends that stand on the ground."""

from collections.abc import Callable

from orbeam.errors import InputError
from orbeam.inputs.horizons import read_horizon
from orbeam.inputs.source import Source
from orbeam.scenario.keys import site as keys
from orbeam.scenario.keys.settings import Settings
from orbits.horizon import Horizon
from orbits.screens import Elevation, Screen
from orbits.site import Site
from orbits.station_screens import AboveHorizon, AzimuthRate, ElevationRate

# A horizon that leaves more open than this is likely to be one obstacle alone, or in radians.
_WIDEST_GAP_DEG = 180.0


def _horizon(site: keys.Site, load: Callable[[str], Source]) -> tuple[Horizon | None, list[str]]:
    given = site.horizon
    if given is None:
        return None, []
    warnings: list[str] = []
    if isinstance(given, list):
        horizon, name = Horizon(tuple(given)), "site.horizon"
    else:
        source = load(given if isinstance(given, str) else given.file)
        (horizon, warnings), name = read_horizon(source), source.name
    if horizon.closing_gap_deg > _WIDEST_GAP_DEG:
        (last, last_height), (first, first_height) = horizon.points_deg[-1], horizon.points_deg[0]
        warnings.append(
            f"{name} has no point from azimuth {last:g} round to {first:g} deg, so the horizon "
            f"there runs from {last_height:g} to {first_height:g} deg. If not, add points"
        )
    return horizon, warnings


def site_for(site: keys.Site, load: Callable[[str], Source]) -> tuple[Site, list[str]]:
    """With warnings. `load` opens a file."""
    horizon, warnings = _horizon(site, load)
    place = Site(site.latitude_deg, site.longitude_deg, site.height_m, site.refraction, horizon)
    return place, warnings


def least_elevation_deg(settings: Settings, site: keys.Site) -> float:
    """The site's own limit, or else the scenario's."""
    if site.min_elevation_deg is None:
        return settings.screening.min_elevation_deg
    return site.min_elevation_deg


def site_screens(
    settings: Settings, site: keys.Site, place: Site, at_target: bool, tracks: bool
) -> list[Screen]:
    """Of one end on the ground. It `tracks` unless its antenna is fixed."""
    found: list[Screen] = [Elevation(least_elevation_deg(settings, site), at_target=at_target)]
    if place.horizon:
        found.append(AboveHorizon(horizon=place.horizon, at_target=at_target))
    axes = {"max_azimuth_rate_deg_s": AzimuthRate, "max_elevation_rate_deg_s": ElevationRate}
    for key in site.given(*axes):
        rate = getattr(site, key)
        if not tracks:
            end = "target" if at_target else "calibrator"
            raise InputError(
                f"{end}.site.{key} = {rate:g}: this antenna is fixed, and only a calibrator "
                "with no pattern tracks. Remove the key"
            )
        found.append(axes[key](high=rate, dwell_s=settings.schedule.dwell_s))
    return found
