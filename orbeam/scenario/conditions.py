"""What every summary says of its scenario: the attitude law, and what the link can't tell."""

from typing import Any

from orbeam.inputs.names import listed
from orbeam.scenario.attitudes import attitude_name
from orbeam.scenario.scenario import Scenario
from orbits.link import Known

_MOST_NAMES = 3


def attitude_law(scenario: Scenario) -> str | None:
    """A target on the ground has none."""
    target = scenario.settings.target
    return None if target.site else attitude_name(target.attitude)


def _lacking(known: Known) -> list[str]:
    keys = [] if known.nominal_density else ["both an EIRP and a G/T (or their parts)"]
    return keys if known.bandwidth else [*keys, "bandwidth_mhz"]


def margin_skipped(scenario: Scenario) -> str | None:
    """Why the margin screen was skipped, if it was for any calibrator."""
    links = (each.pair.calibrator.link for each in scenario.screenings)
    unscreened = {
        scenario.names[index]: link.known
        for index, link in enumerate(links)
        if not link.known.margin
    }
    if not unscreened:
        return None
    keys = dict.fromkeys(key for each in unscreened.values() for key in _lacking(each))
    link = "the link"
    if len(unscreened) < len(scenario.names):
        link += f" of {listed(list(unscreened), _MOST_NAMES)}"
    return f"{link} does not give {', nor '.join(keys)}"


def screening_conditions(scenario: Scenario) -> dict[str, Any]:
    return {
        "attitude": attitude_law(scenario),
        "margin_skipped": margin_skipped(scenario),
        "antenna_described": bool(scenario.antenna.known),
    }
