"""Screen a batch of catalogue objects as calibrators, and rate each by the plan that it allows."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from orbeam.planning.rules import in_blackout
from orbeam.scenario.scenario import Scenario
from orbeam.screening import advice
from orbeam.screening.sampling import noise_floor
from orbeam.surveys.catalog_reach import highest_radius_km, stays_above
from orbeam.surveys.fleet_errors import with_fleet_errors
from orbeam.surveys.rating import (
    Offer,
    best_plan,
    common_design,
    covered_share,
    offered_samples,
    orbit_columns,
)
from orbits.arrays import Indices
from orbits.elements import ElementSet
from orbits.fleet import Fleet
from orbits.geometry import Calibrator
from orbits.sgp4_orbit import Sgp4Orbit
from orbits.trajectory import uncovered
from orbits.windows import Passing, Screening, run_numbers
from reconstruction.arrays import to_db

# A plan's error hardly depends on candidates beyond this many, spread evenly over the campaign.
_MOST_CANDIDATES = 2000


@dataclass
class Screened:
    """`offers` and `orbits` go with `rows`, and are kept only to choose a team."""

    rows: list[dict[str, Any]] = field(default_factory=list)
    offers: list[Offer] = field(default_factory=list)
    orbits: list[Sgp4Orbit] = field(default_factory=list)
    stale: int = 0
    decayed: int = 0


def _whole_offer(scenario: Scenario, screening: Screening, found: Passing) -> Offer:
    schedule, utc_s = scenario.settings.schedule, scenario.grid.times_s(found.epoch)
    floor = noise_floor(scenario, scenario.link, found.peak_power_w, schedule.dwell_s)
    window = run_numbers(found.owner * (scenario.grid.count + 1) + found.epoch)
    samples = offered_samples(scenario, found.angles_deg, floor, found.range_km, window)
    pointing = np.zeros((len(utc_s), 2, 3))
    if schedule.max_slew_deg_s:
        for end in (0, 1):
            at_s = utc_s + (end - 0.5) * schedule.dwell_s
            pointing[:, end] = screening.pair.look(at_s, found.owner).pointing
    return Offer(samples, utc_s, found.angles_deg, pointing)


def screen_objects(
    scenario: Scenario, objects: list[list[ElementSet]], keep_offers: bool
) -> Screened:
    grid = scenario.grid
    orbits = [Sgp4Orbit(sets) for sets in objects]
    fleet = Fleet(orbits, grid.start_s, grid.end_s)
    whole = [(grid.start_s, grid.end_s)]
    decayed = [spans != whole and bool(uncovered(spans, *whole[0])) for spans in fleet.spans]
    stale = [advice.is_stale(orbit, *whole[0]) for orbit in orbits]
    result = Screened(stale=sum(stale), decayed=sum(decayed))

    # The sieve looks only where a member has a valid span.
    highest_km = highest_radius_km(scenario)
    for index, orbit in enumerate(orbits):
        if stays_above(orbit, highest_km, *whole[0]):
            fleet.spans[index] = []
    screening = scenario.screening(Calibrator(fleet, scenario.link))
    found = screening.passing()
    order = np.lexsort((found.epoch, found.owner))
    found = found.take(order[found.dwell_passes[order]])
    if not len(found.epoch):
        return result
    everything, design = _whole_offer(scenario, screening, found), common_design(scenario)
    in_lobe = ~scenario.antenna.across.beyond(found.angles_deg)
    plans: list[Indices] = []
    owners, starts = np.unique(found.owner, return_index=True)
    by_owner = np.split(np.arange(len(found.epoch)), starts[1:])
    for owner, rows in zip(owners.tolist(), by_owner, strict=True):
        open_rows = rows[~in_blackout(scenario, everything.utc_s[rows])]
        open_rows = open_rows[:: 1 + len(open_rows) // _MOST_CANDIDATES]
        offer = everything[open_rows]
        plans.append(open_rows[best_plan(scenario, design, offer)])
        entry, angles_deg = objects[owner][-1], everything.samples.points[rows, 0]
        notes = {
            "decays in the campaign": decayed[owner],
            "stale elements": stale[owner] and not decayed[owner],
            "outside the main lobe": not in_lobe[rows].any(),
        }
        result.rows.append(
            {
                "id": entry.id,
                "name": entry.name,
                "epochs": len(rows),
                "windows": int(np.ptp(everything.samples.window[rows])) + 1,
                "predicted_error_db": np.nan,
                "samples": len(plans[-1]),
                "min_angle_deg": angles_deg.min(),
                "max_angle_deg": angles_deg.max(),
                "max_off_cut_deg": np.abs(found.angles_deg[rows, 1]).max(),
                "min_range_km": found.range_km[rows].min(),
                "note": "; ".join(note for note, holds in notes.items() if holds),
                "useful_samples": int(in_lobe[plans[-1]].sum()),
                "covered_share": covered_share(scenario, found.angles_deg[plans[-1]]),
                **orbit_columns(orbits[owner]),
            }
        )
        if keep_offers:
            result.offers.append(offer)
            result.orbits.append(orbits[owner])
    # All plans at once, since most have a handful of samples and the cost is in the calls.
    planned = np.concatenate(plans)
    samples = everything.samples[planned]
    if len(planned):
        samples = with_fleet_errors(scenario, fleet, found.owner[planned], everything[planned])
    groups = np.split(np.arange(len(planned)), np.cumsum(list(map(len, plans)))[:-1])
    groups = [rows[in_lobe[planned[rows]]] for rows in groups]
    errors_db = to_db(design.mse_of_each(samples, groups))
    for row, error_db in zip(result.rows, errors_db.tolist(), strict=True):
        row["predicted_error_db"] = error_db
    return result
