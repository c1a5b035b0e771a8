"""A sequence of manoeuvres as it will be flown: its attitude table, readings and accuracy."""

import math
from dataclasses import replace
from functools import cached_property
from itertools import pairwise

import numpy as np
import pandas as pd

from orbeam import limits
from orbeam.scanning.attitude_files import body_axes, flying, table_text
from orbeam.scanning.manoeuvres import Manoeuvre
from orbeam.scanning.sequence import Sequencer
from orbeam.scenario.scenario import Scenario
from orbeam.screening.sampling import samples_at
from orbits.arrays import Floats, Mask
from reconstruction.samples import Samples

# Between manoeuvres, rows this far apart hold a steering law to 0.0001 deg. A reader takes one long
# step among short ones for a gap, so a pause has at least so many.
_IDLE_ROW_S, _FEWEST_IDLE_ROWS = 10.0, 12
# The work of a prediction goes with the cube of its samples, so neighbours are merged past this.
_MOST_PREDICTED = 1200


class Flight:
    """`scenario` has the written table as its target's attitude."""

    def __init__(self, sequencer: Sequencer, manoeuvres: list[Manoeuvre]) -> None:
        self.sequencer, self.manoeuvres = sequencer, manoeuvres
        self.nominal: Scenario = sequencer.sightings.scenario
        self.readings = self._readings()
        if len(self.readings) > limits.SCAN_READINGS:
            raise self.nominal.source.error(
                f"the scan takes {len(self.readings):,} readings, and the limit is "
                f"{limits.SCAN_READINGS:,}. Raise campaign.step_s or schedule.dwell_s"
            )

    def _readings(self) -> pd.DataFrame:
        """`utc_s`, `calibrator`, `window` (the manoeuvre, from 1) and `leg`."""
        sweeps = [(n, sweep) for n, each in enumerate(self.manoeuvres, 1) for sweep in each.sweeps]
        parts = [
            pd.DataFrame(
                {
                    "utc_s": self.nominal.grid.times_s(sweep.epochs),
                    "calibrator": sweep.contact.calibrator,
                    "window": window,
                    "leg": leg,
                }
            )
            for leg, (window, sweep) in enumerate(sweeps)
        ]
        return pd.concat(parts, ignore_index=True)

    def spans_s(self) -> list[tuple[float, float]]:
        """For each manoeuvre, its last row at rest and its first at rest again."""
        row_s = self.sequencer.row_s
        return [
            (math.floor(each.start_s / row_s) * row_s, math.ceil(each.end_s / row_s) * row_s)
            for each in self.manoeuvres
        ]

    def _row_times_s(self) -> Floats:
        row_s = self.sequencer.row_s
        # Two more rows at each end show the rest.
        spans = [(round(a / row_s) - 2, round(b / row_s) + 2) for a, b in self.spans_s()]
        rows = [np.arange(first, last + 1) for first, last in spans]
        for (_, last), (first, _) in pairwise(spans):
            stride = min(int(_IDLE_ROW_S / row_s), (first - last) // _FEWEST_IDLE_ROWS)
            rows.append(np.arange(last, first, max(stride, 1)))
        if (count := sum(map(len, rows))) > limits.ATTITUDE_ROWS:
            raise self.nominal.source.error(
                f"the attitude table would have {count:,} rows, and the limit is "
                f"{limits.ATTITUDE_ROWS:,}. Raise campaign.step_s, or shorten the campaign"
            )
        return np.round(np.unique(np.concatenate(rows)) * row_s, 6)

    @cached_property
    def scenario(self) -> Scenario:
        target, times_s = self.nominal.target, self._row_times_s()
        start_s = self.nominal.grid.start_s
        # A pause may span a gap in the orbit or in the nominal attitude.
        times_s = times_s[np.isfinite(body_axes(target, start_s + times_s)).all(axis=(1, 2))]
        turn_deg = np.sum([each.turn_deg(times_s) for each in self.manoeuvres], axis=0)
        return flying(self.nominal, table_text(target, start_s + times_s, turn_deg))

    @cached_property
    def samples(self) -> Samples:
        """For the prediction: each stands for a few neighbours on its leg."""
        size = math.ceil(len(self.readings) / _MOST_PREDICTED)
        group = self.readings.groupby("leg").cumcount() // size
        looks = self.readings.groupby(["leg", group]).size().to_numpy()
        middles = self.readings.iloc[np.cumsum(looks) - (looks + 1) // 2]
        columns = (middles[name].to_numpy() for name in ("utc_s", "calibrator", "window"))
        return replace(samples_at(self.scenario, *columns), looks=looks.astype(float))

    @property
    def swept(self) -> Mask:
        """The grid points that the scan is to tell of: on a cross, its two cuts."""
        domain = self.nominal.antenna.domain
        if self.sequencer.kind != "cross" or domain.dims == 1:
            return domain.judged & domain.covered(self.samples.points)
        apart_deg = np.abs(domain.grid - self.sequencer.path.crossing_deg)
        return domain.judged & (apart_deg <= apart_deg.min(axis=0)).any(axis=1)
