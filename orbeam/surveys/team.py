"""Pick the calibrators that complement each other best."""

from dataclasses import replace

import numpy as np

from orbeam.scenario.scenario import Scenario
from orbeam.surveys.rating import Offer, best_plan, common_design, with_errors, with_objects
from orbits.sgp4_orbit import Sgp4Orbit
from reconstruction.arrays import to_db
from reconstruction.samples import Samples

# Objects that are planned in full at each turn; a quick rating seldom puts the best lower.
_SHORTLIST, _LEADERS = 10, 3


def choose_team(
    scenario: Scenario,
    offers: list[Offer],
    orbits: list[Sgp4Orbit],
    alone_db: list[float],
    size: int,
) -> tuple[list[int], int, float]:
    """The members, and their plan's size and error. Adds the best, then tries to replace each.

    Every object is rated by what its own plan adds to the team's; the best are planned in full,
    with the errors of their orbits.
    """
    design = common_design(scenario)
    alone = [offer.samples[best_plan(scenario, design, offer)] for offer in offers]

    def planned(members: list[int]) -> tuple[Samples, float]:
        team, *others = (
            replace(
                offers[m],
                samples=replace(offers[m].samples, calibrator=np.full(len(offers[m].utc_s), slot)),
            )
            for slot, m in enumerate(members)
        )
        for other in others:
            team = team.joined(other)
        plan = team[best_plan(scenario, design, team)]
        if not len(plan.utc_s):
            return plan.samples, float(to_db(design.mse(plan.samples)))
        view = with_objects(scenario, [orbits[m] for m in members])
        return plan.samples, float(to_db(design.mse(with_errors(view, plan))))

    def best_addition(members: list[int]) -> list[int]:
        held = planned(members)[0] if members else alone[0][:0]
        rest = [index for index in range(len(offers)) if index not in members]
        rest.sort(key=lambda index: (design.mse(held.joined(alone[index])), -len(alone[index])))
        # That rating knows no orbit error, so those that are best alone are always tried too.
        leaders = sorted(rest, key=lambda index: alone_db[index])[:_LEADERS]
        shortlist = dict.fromkeys([*rest[:_SHORTLIST], *leaders])
        return min(([*members, index] for index in shortlist), key=lambda team: planned(team)[1])

    members: list[int] = []
    while len(members) < min(size, len(offers)):
        members = best_addition(members)
    for member in members[:-1]:
        swapped = best_addition([other for other in members if other != member])
        members = min(members, swapped, key=lambda team: planned(team)[1])
    samples, error_db = planned(members)
    return members, len(samples), error_db
