"""What a plan's report shows beyond its timeline, as plain data."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from orbeam.inputs.columns import ANGLES, thinned
from orbeam.planning.pass_samples import pass_samples
from orbeam.planning.planner import Planner
from orbeam.planning.sample_choice import Chooser
from orbeam.planning.timeline import PlanData
from orbeam.scenario.scenario import Scenario
from orbeam.screening.geometry import geometry_frame, measure
from orbeam.screening.opportunities import OpportunityData
from orbeam.screening.sampling import samples_at
from orbits.arrays import Floats, Mask
from orbits.geometry import Look
from reconstruction.arrays import to_db

# The curve of error by count is a guide, so it is drawn from a thinned set of candidates.
_COUNT_SHARES = (0.25, 0.5, 0.75, 1.0, 1.25, 1.5, 2.0)
_CURVE_CELLS = 1_000_000
# Random times that show what the geometry does between the windows.
_BACKGROUND_TIMES = 6000


@dataclass(frozen=True)
class Outlook:
    """`background` has the geometry at random `utc_s`, and `readings` at the planned ones.

    `covered` and `band_db` have a row for each grid point. `greedy_errors_db` is the predicted
    error of a greedy plan by its number of samples.
    """

    opportunities: OpportunityData
    background: pd.DataFrame
    readings: pd.DataFrame
    covered: Mask
    band_db: Floats
    greedy_errors_db: dict[int, float]


def _background(scenario: Scenario) -> pd.DataFrame:
    rng = np.random.default_rng(0)
    utc_s = rng.uniform(scenario.grid.start_s, scenario.grid.end_s, _BACKGROUND_TIMES)
    calibrator = rng.integers(len(scenario.names), size=_BACKGROUND_TIMES)

    def columns(look: Look) -> Floats:
        return np.column_stack([look.range_km, look.margin_db, look.cone_deg, look.angles_deg])

    table = measure(scenario, utc_s, calibrator, columns)
    names = ["range_km", "margin_db", "cone_deg", *ANGLES]
    return pd.DataFrame(table, columns=names).assign(utc_s=utc_s)


def _greedy_errors_db(planner: Planner, count: int) -> dict[int, float]:
    chooser = planner.chooser
    if not chooser.rules and not chooser.pinned:
        rows = thinned(
            len(chooser.candidates), max(_CURVE_CELLS // planner.design.terms, 4 * count)
        )
        chooser = Chooser(planner.scenario, planner.design, chooser.candidates[rows], [], [])
    # Greedy plans are nested, so one run gives them all.
    order = chooser.up_to(2 * count, "greedy").indices
    counts = sorted({int(np.clip(round(share * count), 1, len(order))) for share in _COUNT_SHARES})
    errors = planner.design.mse_of_each(chooser.candidates[order], [np.arange(n) for n in counts])
    return dict(zip(counts, to_db(errors).tolist(), strict=True))


def outlook_of(plan: PlanData, planner: Planner) -> Outlook:
    if plan.of_passes:
        chosen = pass_samples(plan.scenario, plan.dwells)
    else:
        dwells = (plan.dwells[name].to_numpy() for name in ("utc_s", "calibrator", "window"))
        chosen = samples_at(plan.scenario, *dwells)
    readings = plan.readings
    utc_s, calibrator = readings["utc_s"].to_numpy(), readings["calibrator"].to_numpy()
    geometry = geometry_frame(plan.scenario, utc_s, calibrator).assign(utc_s=utc_s)
    domain = plan.scenario.antenna.domain
    points = domain.points(geometry[ANGLES].to_numpy())
    return Outlook(
        planner.found,
        _background(plan.scenario),
        geometry,
        domain.covered(np.vstack([points, planner.earlier.points])),
        planner.design.bands_db(planner.design.errors(chosen)),
        {} if plan.of_passes else _greedy_errors_db(planner, len(chosen)),
    )
