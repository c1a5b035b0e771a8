"""A rebuilt pattern as files: Orbeam's own table, and what STK and GRASP read."""

import pandas as pd

from orbeam.exports.files import Content
from orbeam.exports.text import csv_text
from orbeam.inputs.columns import with_shape_stated
from reconstruction.domain import Domain
from reconstruction.formats.grasp import write_grid
from reconstruction.formats.stk import write_stk
from reconstruction.formats.units import RELATIVE_REMARK


def pattern_files(
    pattern: pd.DataFrame,
    domain: Domain,
    scale_db: float,
    frequency_ghz: float | None,
    relative: bool = False,
) -> dict[str, Content]:
    """A `power` of 1 is written as `scale_db`. `relative` files say that this is not in dBi."""
    gain = pattern["power"].to_numpy() * 10 ** (scale_db / 10)
    remark = RELATIVE_REMARK if relative else ""
    files: dict[str, Content] = {
        "pattern.csv": "".join(csv_text(with_shape_stated(pattern, domain))),
        "pattern.ant": write_stk(domain, gain, remark),
    }
    if domain.shape == "map":
        files["pattern.grd"] = write_grid(domain, gain, frequency_ghz, remark)
    return files
