"""Quaternions as a CCSDS attitude ephemeris message (504.0-B-1, in KVN).

Version 1 states the direction and the order of its quaternions, and more programs read it.
"""

import re
from collections.abc import Sequence

import numpy as np

from orbits.arrays import Floats
from orbits.timescales import format_times


def _plain(text: str) -> str:
    """KVN holds printable ASCII alone."""
    return re.sub(r"[^ -~]", "?", " ".join(text.split()))


def aem_text(
    utc_s: Floats,
    quaternions: Floats,
    frame: str,
    object_name: str,
    originator: str,
    created_utc_s: float,
    comments: Sequence[str] = (),
) -> str:
    """The scalar-last `quaternions`, (n, 4), turn the axes of `frame` onto the body's."""
    times = [time.removesuffix("Z") for time in format_times(utc_s)]
    metadata = {
        "OBJECT_NAME": _plain(object_name),
        "OBJECT_ID": "UNKNOWN",
        "CENTER_NAME": "EARTH",
        "REF_FRAME_A": frame,
        "REF_FRAME_B": "SC_BODY_1",
        "ATTITUDE_DIR": "A2B",
        "TIME_SYSTEM": "UTC",
        "START_TIME": times[0],
        "STOP_TIME": times[-1],
        "ATTITUDE_TYPE": "QUATERNION",
        "QUATERNION_TYPE": "LAST",
        "INTERPOLATION_METHOD": "LINEAR",
        "INTERPOLATION_DEGREE": "1",
    }
    created = format_times(np.floor([created_utc_s]))[0].removesuffix("Z")
    lines = [
        "CCSDS_AEM_VERS = 1.0",
        *(f"COMMENT {_plain(comment)}" for comment in comments),
        f"CREATION_DATE = {created}",
        f"ORIGINATOR = {_plain(originator)}",
        "",
        "META_START",
        *(f"{keyword} = {value}" for keyword, value in metadata.items()),
        "META_STOP",
        "",
        "DATA_START",
    ]
    for time, parts in zip(times, quaternions.tolist(), strict=True):
        lines.append(" ".join([time, *(f"{part:z.14f}" for part in parts)]))
    return "\n".join([*lines, "DATA_STOP", ""])
