"""Check finished passes against every rule. It shares no code with `pass_rules`."""

from collections import Counter

import numpy as np
import pandas as pd

from orbeam.inputs.names import name_key
from orbeam.planning.audit import RATE_SLACK, SAME_TIME_S, violations
from orbeam.scenario.keys.campaign import Epoch
from orbeam.scenario.scenario import Scenario
from orbits.arrays import angle_between_deg
from orbits.timescales import format_time

# A pass is followed at this many instants.
_INSTANTS = 500


def pass_violations(scenario: Scenario, passes: pd.DataFrame, earlier: pd.DataFrame) -> list[str]:
    """A line for each broken rule. `passes` has `utc_s`, `calibrator`, `start_s` and `end_s`."""
    schedule, earlier_s = scenario.settings.schedule, earlier["utc_s"].to_numpy()
    utc_s, calibrator, start_s, end_s = (
        passes[name].to_numpy() for name in ("utc_s", "calibrator", "start_s", "end_s")
    )

    def is_recorded(epoch: Epoch) -> bool:
        time_s = epoch.time.timestamp()
        takers = calibrator[(start_s - SAME_TIME_S <= time_s) & (time_s <= end_s + SAME_TIME_S)]
        keys = [name_key(scenario.names[each]) for each in takers]
        return bool(keys) if epoch.calibrator is None else name_key(epoch.calibrator) in keys

    faults = [
        (e.time.timestamp(), "it is pinned but missing") for e in schedule.pin if not is_recorded(e)
    ]
    faults += [(e.time.timestamp(), "it is excluded") for e in schedule.exclude if is_recorded(e)]
    per_day = Counter(format_time(s)[:10] for s in earlier.groupby("window")["utc_s"].min())
    for number, row in enumerate(np.argsort(start_s), 1):
        time_s, day = start_s[row], format_time(start_s[row])[:10]
        per_day[day] += 1
        if schedule.max_per_day and per_day[day] > schedule.max_per_day:
            rule = f"max_per_day = {schedule.max_per_day}"
            faults.append((time_s, f"it is pass {per_day[day]} of its day ({rule})"))
        if schedule.max_windows and number > schedule.max_windows:
            faults.append((time_s, f"it is pass {number} (max_windows = {schedule.max_windows})"))
        if time_s <= earlier_s.max(initial=-np.inf):
            faults.append((time_s, "it starts before the measured samples end"))
        pair = scenario.screenings[calibrator[row]].pair
        if (slew := schedule.max_slew_deg_s) and not pair.calibrator.antenna:
            at_s, step_s = np.linspace(time_s, end_s[row], _INSTANTS, retstep=True)
            pointing = pair.look(at_s).pointing
            turn_deg = angle_between_deg(pointing[:-1], pointing[1:]).max()
            if turn_deg > slew * step_s * (1 + RATE_SLACK):
                faults.append((time_s, f"the receiver can't keep up (max_slew_deg_s = {slew:g})"))
    # The other rules hold for a pass as they do for one long dwell.
    if schedule.pin or schedule.exclude or schedule.max_per_day:
        scenario = scenario.changed(
            {"schedule.pin": [], "schedule.exclude": [], "schedule.max_per_day": None}
        )
    as_dwells = violations(scenario, utc_s, calibrator, earlier_s, (start_s, end_s))
    return sorted([*as_dwells, *(f"{format_time(time_s)}: {fault}" for time_s, fault in faults)])
