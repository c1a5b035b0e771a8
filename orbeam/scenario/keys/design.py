"""The bounds on a calibrator's orbit."""

from typing import Annotated

from orbeam.scenario.keys.values import Positive, Table, number

_Altitude = Annotated[float, number(100, 2e6)]
_Inclination = Annotated[float, number(0, 180)]


class Design(Table):
    """For `orbeam design`."""

    altitude_km: tuple[_Altitude, _Altitude] | None = None
    inclination_deg: tuple[_Inclination, _Inclination] | None = None
    max_eccentricity: Annotated[float, number(0, 0.9)] | None = None
    min_distance_km: Positive | None = None
