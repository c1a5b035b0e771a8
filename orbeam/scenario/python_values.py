"""Values from Python, as a scenario file would hold them."""

import os
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from orbeam.inputs.source import Files
from orbeam.inputs.table import as_source

# These keys take a file only as a table: { file = ... }.
_FILE_TABLES = ("orbit", "attitude")


def plain(value: Any, files: Files | None = None, key: str = "") -> Any:
    """With NumPy's numbers and arrays as Python's, and paths as text.

    Given `files`, a DataFrame is kept there as a CSV file, and its name takes its place.
    """
    if isinstance(value, Mapping):
        return {name: plain(item, files, str(name)) for name, item in value.items()}
    if isinstance(value, list | tuple | range | pd.Series | pd.Index):
        return [plain(item, files) for item in value]
    if isinstance(value, np.ndarray):
        return [plain(item, files) for item in value] if value.ndim else plain(value[()])
    if isinstance(value, np.datetime64):
        return str(value)
    if isinstance(value, np.generic):
        return value.item()
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value, pd.DataFrame) and files:
        source = as_source(value)
        files.kept[source.name] = source
        return {"file": source.name} if key.rpartition(".")[2] in _FILE_TABLES else source.name
    return value
