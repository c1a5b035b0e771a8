"""The bounds on a calibrator's orbit."""

from typing import Annotated

from pydantic import AfterValidator

from orbeam.scenario.keys.values import Positive, Table, number


def _ordered(pair: tuple[float, float]) -> tuple[float, float]:
    if pair[0] > pair[1]:
        raise ValueError("give the lowest value first; two equal values fix it")
    return pair


_Altitude = Annotated[float, number(100, 2e6)]
_Inclination = Annotated[float, number(0, 180)]


class Design(Table):
    """For `orbeam design`. A bound that is left out is set from the target's orbit.

    `altitude_km` holds the mean perigee and apogee. `min_distance_km` from the target holds at
    any time of the campaign, between its epochs too.
    """

    altitude_km: Annotated[tuple[_Altitude, _Altitude], AfterValidator(_ordered)] | None = None
    inclination_deg: (
        Annotated[tuple[_Inclination, _Inclination], AfterValidator(_ordered)] | None
    ) = None
    max_eccentricity: Annotated[float, number(0, 0.9)] | None = None
    min_distance_km: Positive | None = None
