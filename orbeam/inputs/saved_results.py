"""A result as `compare` takes it, and `pattern.npz`, which keeps its errors' correlation."""

import io
import zipfile
import zlib
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from orbeam import limits
from orbeam.inputs.pattern_files import read_gain
from orbeam.inputs.pattern_tables import measured_domain
from orbeam.inputs.source import Source, unzipped_bytes
from orbeam.inputs.table import TableInput, as_source
from reconstruction.metrics.beams import draw_axes
from reconstruction.metrics.ensembles import Ensemble, tabulated_ensemble

TABLE_FILE, DRAWS_FILE = "pattern.csv", "pattern.npz"
_FORMAT_VERSION = 1


class Measured(NamedTuple):
    """`ensemble` is in linear gain. Without `has_level`, its scale means nothing.

    `frequency_ghz` is NaN if it is not known, and `nominal_dbi` is the gain of a `power` of 1.
    """

    name: str
    shape: str
    ensemble: Ensemble
    has_level: bool
    frequency_ghz: float
    nominal_dbi: float
    sources: list[Source]
    warnings: list[str]

    @property
    def summary(self) -> dict[str, Any]:
        exact = not len(self.ensemble.draws)
        return {"name": self.name, "exact": exact, "has_level": self.has_level}


def draws_bytes(measured: Measured, table_sha256: str) -> bytes:
    """Each draw is kept in deviations from the mean, for which 16 bits are enough."""
    ensemble, stream = measured.ensemble, io.BytesIO()
    errors = ensemble.draws - ensemble.mean
    deviation = np.maximum(np.sqrt(np.mean(errors**2, axis=0)), 1e-300)
    np.savez(
        stream,
        format_version=_FORMAT_VERSION,
        table_sha256=table_sha256,
        shape=measured.shape,
        has_level=measured.has_level,
        frequency_ghz=measured.frequency_ghz,
        nominal_dbi=measured.nominal_dbi,
        axes_deg=ensemble.axes,
        covered=ensemble.covered,
        mean=ensemble.mean,
        deviation=deviation,
        errors=(errors / deviation).astype(np.float16),
    )
    return stream.getvalue()


def _from_draws(source: Source, table: Source, name: str) -> Measured | None:
    """None if it belongs to another table, or to a later release."""
    try:
        if unzipped_bytes(source.data) > limits.FILE_BYTES:
            raise ValueError("it is too large")
        saved = np.load(io.BytesIO(source.data), allow_pickle=False)
        if saved["format_version"] != _FORMAT_VERSION or saved["table_sha256"] != table.sha256:
            return None
        mean, covered = saved["mean"], saved["covered"]
        draws = mean + saved["deviation"] * saved["errors"]
        ensemble = Ensemble(list(saved["axes_deg"]), mean, draws, covered, np.ones_like(covered))
        shape, has_level = str(saved["shape"]), bool(saved["has_level"])
        frequency_ghz, nominal_dbi = float(saved["frequency_ghz"]), float(saved["nominal_dbi"])
    except (zipfile.BadZipFile, zlib.error, ValueError, KeyError, EOFError, OSError) as error:
        raise source.error(
            f"it is damaged ({error}). Reconstruct again, or remove it to compare by the band"
        ) from None
    return Measured(
        name, shape, ensemble, has_level, frequency_ghz, nominal_dbi, [table, source], []
    )


def read_result(given: TableInput) -> Measured | Source:
    """From a result's folder or one of its files. Any other pattern is left as its `Source`."""
    name = "the DataFrame"
    if isinstance(given, str | Path):
        name, given = str(given), Path(given)
        if given.is_dir():
            given = given / TABLE_FILE
        elif given.name in (DRAWS_FILE, "summary.json"):
            given = given.with_name(TABLE_FILE)
    table = as_source(given)
    draws_path = table.path and table.path.with_suffix(".npz")
    draws = Source.read(draws_path) if draws_path and draws_path.is_file() else None
    if draws and (found := _from_draws(draws, table, name)):
        return found
    if (domain := measured_domain(table)) is None:
        return table
    pattern = read_gain(table, np.nan, 0.0, domain.shape == "cut", None)
    ensemble = tabulated_ensemble(domain, draw_axes(domain), pattern)
    warning = (
        f"{name} has no {DRAWS_FILE} of its own beside it, so only its band is known. That makes "
        "small changes harder to find"
    )
    return Measured(
        name, domain.shape, ensemble, not pattern.relative, np.nan, 0, [table], [warning]
    )
