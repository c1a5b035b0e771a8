"""The `samples.csv` of an earlier campaign."""

import numpy as np

from orbeam.inputs.layouts import simplified
from orbeam.inputs.table import Table
from orbits.arrays import Floats, Mask, first_true

#: The numbers that every `samples.csv` has.
SAMPLE_COLUMNS = (
    "angle_deg",
    "off_cut_deg",
    "range_km",
    "power",
    "floor",
    "window",
    "readings",
    "spread_angle_deg",
    "spread_off_cut_deg",
    "off_cut_correction_db",
)
#: What a sample needs in order to follow new orbits, attitude or link keys. Older files lack them.
RAW_COLUMNS = (
    "raw_reading",
    "raw_kind",
    "spread_s",
    "integration_s",
    "looks",
    "orbit_grade",
    "attitude_files",
    "elements_age_days",
)
SAMPLE_ROLES = {f"sample {name}": simplified(name) for name in SAMPLE_COLUMNS + RAW_COLUMNS} | {
    "status": "status"
}
# A log may well hold angles, a range or a floor. Only Orbeam writes these.
_TELLTALES = ("spread_angle_deg", "spread_off_cut_deg", "off_cut_correction_db", "raw_reading")
# With this many of its columns, a table is a `samples.csv` even if the telltales were deleted.
_MOST_IN_A_LOG = 5


def holds_samples(table: Table) -> bool:
    present = [name for name in SAMPLE_COLUMNS + RAW_COLUMNS if f"sample {name}" in table]
    return len(present) > _MOST_IN_A_LOG or any(name in _TELLTALES for name in present)


def sample_columns(table: Table) -> dict[str, Floats | Mask]:
    """All but the time and the calibrator. `RAW_COLUMNS` are NaN where the file has none."""
    wanted = list(SAMPLE_COLUMNS)
    if "sample raw_reading" in table:
        wanted += RAW_COLUMNS
    if missing := [name for name in wanted if f"sample {name}" not in table]:
        raise table.source.error(
            f"this is a samples.csv, but it lacks the column(s) {', '.join(missing)}. Restore the "
            "file as it was written, or give the power log"
        )
    numbers = {name: table.complete(f"sample {name}") for name in SAMPLE_COLUMNS}
    for name in RAW_COLUMNS:
        if name in wanted:
            numbers[name] = table.numbers(f"sample {name}")
        else:
            numbers[name] = np.full(len(table), np.nan)
    if (row := first_true(numbers["range_km"] <= 0)) is not None:
        raise table.error(row, "sample range_km", "it must be positive")
    if (row := first_true(~np.isin(np.nan_to_num(numbers["raw_kind"]), range(4)))) is not None:
        raise table.error(row, "sample raw_kind", "it must be 0, 1, 2 or 3")
    if (row := first_true(numbers["looks"] < 1)) is not None:
        raise table.error(row, "sample looks", "it must be 1 or more")
    for name in ("floor", "spread_s", "integration_s"):
        if (row := first_true(numbers[name] < 0)) is not None:
            raise table.error(row, f"sample {name}", "it must not be negative")
    status = np.array(table.cells.get("status", [""] * len(table)))
    return {**numbers, "clipped": status == "clipped"}
