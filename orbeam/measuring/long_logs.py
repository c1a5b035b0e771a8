"""Logs of more rows than anyone would read: neighbours in time and angle become one sample."""

import numpy as np
import pandas as pd

from orbeam.inputs.columns import ANGLES
from orbeam.measuring.dwells import averaged
from orbits.arrays import Indices
from reconstruction.domain import Domain

#: Up to this many rows, each is a sample.
MOST_ROWS = 200_000
# Runs are long enough to leave this many samples, and for a spike to stand out in them.
_WANTED_SAMPLES = 20_000
# No run crosses a patch, of which a side has so many: finer than a long log's cells.
_PATCHES = {1: 600, 2: 200}
# Readings are averaged in dB from this many times the noise floor, and in power below.
_KNEE_FLOORS = 30.0


def runs(domain: Domain, rows: pd.DataFrame) -> Indices:
    """Numbers the runs of neighbouring rows in each window. `rows` are in the order of time."""
    order = np.argsort(rows["window"].to_numpy(), kind="stable")
    patch = domain.bins(domain.points(rows[ANGLES].to_numpy()), _PATCHES[domain.dims])[order]
    window = rows["window"].to_numpy()[order]
    opens = (np.diff(patch, prepend=-1) != 0) | (np.diff(window, prepend=-1) != 0)
    position = np.arange(len(rows))
    position -= np.maximum.accumulate(np.where(opens, position, 0))
    number = np.empty(len(rows), dtype=int)
    number[order] = np.cumsum(position % -(-len(rows) // _WANTED_SAMPLES) == 0)
    return number


def merged(rows: pd.DataFrame) -> pd.DataFrame:
    """A sample for each run, numbered in `dwell`, that counts for as much as its rows did.

    The fit takes gain noise to be normal in dB, so the mean is of asinh(power / knee), as its is.
    """
    knee = _KNEE_FLOORS * float(rows["floor"].median()) + 1e-12 * float(rows["power"].abs().max())
    samples = averaged(rows.assign(power=np.arcsinh(rows["power"] / knee)))
    return samples.assign(power=knee * np.sinh(samples["power"]), looks=samples["readings"])
