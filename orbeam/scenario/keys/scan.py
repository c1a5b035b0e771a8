"""The manoeuvre that sweeps the beam across a calibrator."""

from typing import Annotated, Literal

from orbeam.scenario.keys.values import HalfTurn, Table, number


class Scan(Table):
    """For `orbeam scan`. The limits are on the turn away from the target's own attitude."""

    kind: Literal["cross", "raster", "spiral"] = "cross"
    max_rate_deg_s: Annotated[float, number(1e-6, 30)]
    max_accel_deg_s2: Annotated[float, number(1e-9, 100)]
    max_offset_deg: HalfTurn | None = None
