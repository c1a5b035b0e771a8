"""A scan's attitude as the text that is flown: a table from LVLH, and a CCSDS AEM."""

import warnings

import numpy as np

from orbeam.inputs.source import Files, Source
from orbeam.scenario.keys.attitude import AttitudeFile
from orbeam.scenario.refinement import kept_mountings
from orbeam.scenario.scenario import Scenario
from orbits.arrays import Floats
from orbits.attitude import AttitudeTable
from orbits.formats.aem_writer import aem_text
from orbits.frames import lvlh_axes, rotation
from orbits.geometry import Target
from orbits.timescales import format_times, to_utc_s

ORIGINATOR = "ORBEAM"
_TABLE = "attitude.csv"
# Programs disagree on the axes of LVLH, but not on these.
_AEM_FRAME = "EME2000"


def _quaternions(body: Floats) -> Floats:
    """Scalar last, for body axes as rows (n, 3, 3). The sign never jumps between rows."""
    from scipy.spatial.transform import Rotation

    found = Rotation.from_matrix(body.swapaxes(1, 2)).as_quat(canonical=True)
    flips = np.where(np.sum(found[1:] * found[:-1], axis=1) < 0, -1.0, 1.0)
    found[1:] *= np.cumprod(flips)[:, None]
    return found


def body_axes(target: Target, utc_s: Floats) -> Floats:
    """As rows in the frame of the target's orbit; (n, 3, 3)."""
    frame = target.trajectory.frame
    return target.attitude.axes(utc_s, frame, *target.trajectory.states(utc_s, frame))


def _from_lvlh(target: Target, utc_s: Floats, body: Floats) -> Floats:
    lvlh = lvlh_axes(*target.trajectory.states(utc_s, target.trajectory.frame))
    return _quaternions(body @ lvlh.swapaxes(1, 2))


def table_text(target: Target, utc_s: Floats, turn_deg: Floats) -> str:
    """Of the target's attitude, turned further by rotation vectors in its antenna's axes."""
    from scipy.spatial.transform import Rotation

    turns = Rotation.from_rotvec(turn_deg @ target.antenna_axes, degrees=True)
    body = turns.as_matrix().swapaxes(1, 2) @ body_axes(target, utc_s)
    quaternions = _from_lvlh(target, utc_s, body).tolist()
    rows = [
        f"{time},{w:z.14f},{x:z.14f},{y:z.14f},{z:z.14f}"
        for time, (x, y, z, w) in zip(format_times(utc_s), quaternions, strict=True)
    ]
    return "\n".join(["time_utc,qw,qx,qy,qz", *rows, ""])


def flying(scenario: Scenario, table: str) -> Scenario:
    """The scenario with that table as its target's attitude, read as any other file would be."""
    name = f"scan/{_TABLE}" if _TABLE in scenario.files.used else _TABLE
    kept = scenario.files.kept | scenario.files.used | {name: Source(name, table.encode())}
    changes = {"target.attitude": {"file": name, "frame": "LVLH"}} | kept_mountings(scenario)
    flown = Scenario(
        scenario.document, scenario.source, Files(scenario.files.folder, kept), changes
    )
    flown.overrides = scenario.overrides
    return flown


def table_source(flown: Scenario) -> Source:
    key = flown.settings.target.attitude
    assert isinstance(key, AttitudeFile)
    return flown.files.used[key.file]


def row_times_s(target: Target) -> Floats:
    assert isinstance(target.attitude, AttitudeTable)
    return to_utc_s(np.concatenate([arc.tai_s for arc in target.attitude.arcs]), "TAI")


def message_text(flown: Scenario, created_utc_s: float) -> str:
    """The table's rows as an AEM."""
    target, keys = flown.target, flown.settings.target
    utc_s = row_times_s(target)
    body = body_axes(target, utc_s) @ rotation(_AEM_FRAME, target.trajectory.frame, utc_s)
    boresight, cut_axis = (
        " ".join(f"{part:z.6f}" for part in axis) for axis in target.antenna_axes[:2]
    )
    comments = [
        "A planned antenna scan. SC_BODY_1 is the body frame of the Orbeam scenario, in which",
        f"the boresight is {boresight} and the cut axis {cut_axis}.",
        "Under LVLH pointing its x is ahead, y to the left and z to the zenith.",
        f"The same attitude as {_TABLE}, whose SHA-256 is",
        table_source(flown).sha256,
    ]
    return aem_text(
        utc_s, _quaternions(body), _AEM_FRAME, keys.name, ORIGINATOR, created_utc_s, comments
    )


def euler_angles_deg(target: Target, utc_s: Floats) -> Floats:
    """Roll, pitch and yaw from LVLH, as an attitude law's offsets are; (n, 3)."""
    from scipy.spatial.transform import Rotation

    turns = Rotation.from_quat(_from_lvlh(target, utc_s, body_axes(target, utc_s)))
    with warnings.catch_warnings(action="ignore", category=UserWarning):  # at a pitch of 90 deg
        return np.unwrap(turns.as_euler("ZYX", degrees=True)[:, ::-1], period=360, axis=0)
