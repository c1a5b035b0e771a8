"""A footprint as GeoJSON (RFC 7946)."""

import numpy as np

from orbeam.analysis.footprint import Footprint
from orbeam.exports.text import json_text
from orbits.arrays import Floats
from orbits.timescales import format_time

# About 10 m, which is finer than any beam is known.
_DECIMALS = 4


def split_at_antimeridian(line_deg: Floats) -> list[Floats]:
    """Section 3.1.9 asks for parts that do not cross it. Each gets a point on it."""
    parts, start, opening = [], 0, np.empty((0, 2))
    for row in np.flatnonzero(np.abs(np.diff(line_deg[:, 0])) > 180).tolist():
        here, there = line_deg[row], line_deg[row + 1]
        edge_deg = np.copysign(180.0, here[0])
        share = (edge_deg - here[0]) / (there[0] + 2 * edge_deg - here[0] or 1.0)
        latitude_deg = here[1] + share * (there[1] - here[1])
        parts.append(np.vstack([opening, line_deg[start : row + 1], [edge_deg, latitude_deg]]))
        start, opening = row + 1, np.array([[-edge_deg, latitude_deg]])
    return [*parts, np.vstack([opening, line_deg[start:]])]


def footprint_text(footprint: Footprint, target: str) -> str:
    features, peak_dbi = [], footprint.peak_dbi
    for depth_db, lines_deg in footprint.contours:
        parts = [part for line in lines_deg for part in split_at_antimeridian(line)]
        features.append(
            {
                "type": "Feature",
                "geometry": {
                    "type": "MultiLineString",
                    "coordinates": [part.round(_DECIMALS).tolist() for part in parts],
                },
                "properties": {
                    "target": target,
                    "time_utc": format_time(footprint.utc_s),
                    "relative_db": -depth_db,
                    "gain_dbi": None if peak_dbi is None else round(peak_dbi - depth_db, 2),
                    "assumed_ellipse": footprint.assumed,
                },
            }
        )
    return json_text({"type": "FeatureCollection", "features": features}, indent=None)
