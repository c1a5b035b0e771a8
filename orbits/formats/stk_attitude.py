"""STK attitude files (.a): quaternions, Euler angles, yaw-pitch-roll and direction cosines."""

import re

import numpy as np

from orbits.arrays import Floats, dot, first_true, unit
from orbits.attitude import AXIS_LETTERS, AttitudeTable, attitude_arcs, euler_quaternions
from orbits.errors import OrbitInputError
from orbits.formats.stk import StkFile, read_stk, stk_frame
from orbits.interpolation import gaps_after

# Numbers in a row, by the layout's name after "AttitudeTime". Rates come last and are not used.
_WIDTHS = {
    "quaternions": 4,
    "quatscalarfirst": 4,
    "quatangvels": 7,
    "eulerangles": 3,
    "euleranglesandrates": 6,
    "yprangles": 3,
    "ypranglesandrates": 6,
    "dcm": 9,
    "dcmangvels": 12,
}
# STK's VVLH has z to the nadir and x ahead. Its LVLH has x to the zenith and y ahead.
_LOCAL = {"VVLH": "CCSDS LVLH", "LVLH": "RSW"}
# Rounding to three decimals stays within this; a wrong column seldom does.
_MATRIX_TOLERANCE = 0.01
# A turn below this between two rows counts as none.
_STEADY_DEG = 0.001


def _reference(file: StkFile) -> str:
    name = file.get("CoordinateAxes")
    local = re.fullmatch(r"(?:(?:CUSTOM|AWB) )?(VVLH|LVLH)(?: SATELLITE/\S+)?", name.upper())
    frame = _LOCAL[local[1]] if local else stk_frame(name)
    if frame is None:
        raise file.error(
            "CoordinateAxes",
            "give ICRF, J2000, Fixed, TrueOfDate, MeanOfDate, TEMEOfDate, or the satellite's VVLH",
        )
    return frame


def _from_euler(file: StkFile, angles_deg: Floats) -> Floats:
    sequence = file.get("Sequence", "313")
    if not re.fullmatch(r"([123])(?!\1)([123])(?!\2)[123]", sequence):
        raise file.error("Sequence", "give three axes, such as 313 or 321")
    return euler_quaternions(sequence.translate(AXIS_LETTERS), angles_deg)


def _from_yaw_pitch_roll(file: StkFile, angles_deg: Floats) -> Floats:
    """STK turns about the fixed reference axes, which equals the reverse order about moving ones.

    The columns are yaw (axis 3), pitch (2) and roll (1), whatever the sequence.
    """
    sequence = file.get("Sequence", "321")
    if sorted(sequence) != ["1", "2", "3"]:
        raise file.error("Sequence", "give three different axes, such as 321")
    moving = sequence[::-1]
    return euler_quaternions(
        moving.translate(AXIS_LETTERS), angles_deg[:, ["321".index(a) for a in moving]]
    )


def _from_matrices(file: StkFile, axes: Floats) -> Floats:
    """`axes` is (n, 3, 3), with the body axes as rows."""
    from scipy.spatial.transform import Rotation

    skew = np.abs(axes @ axes.swapaxes(1, 2) - np.eye(3)).max(axis=(1, 2))
    if (row := first_true((skew > _MATRIX_TOLERANCE) | (np.linalg.det(axes) < 0))) is not None:
        raise OrbitInputError(
            "the matrix is no rotation; its rows must be right-handed unit axes", file.lines[row]
        )
    return Rotation.from_matrix(axes.swapaxes(1, 2)).as_quat()


def _quaternions(file: StkFile, layout: str, values: Floats) -> Floats:
    if layout.startswith("euler"):
        return _from_euler(file, values[:, :3])
    if layout.startswith("ypr"):
        return _from_yaw_pitch_roll(file, values[:, :3])
    if layout.startswith("dcm"):
        return _from_matrices(file, values[:, :9].reshape(-1, 3, 3))
    return values[:, [1, 2, 3, 0]] if layout == "quatscalarfirst" else values[:, :4]


def _holds(tai_s: Floats, quaternions: Floats) -> list[slice]:
    """Pairs of rows far apart with one attitude. STK writes none between, so that is no gap."""
    closeness = np.abs(dot(unit(quaternions[1:]), unit(quaternions[:-1])))
    steady = closeness > np.cos(np.radians(_STEADY_DEG / 2))
    return [slice(row, row + 2) for row in np.flatnonzero(steady & gaps_after(tai_s))]


def read_stk_attitude(text: str) -> tuple[AttitudeTable, list[str]]:
    """The attitude, and warnings."""
    file = read_stk(text, "Attitude")
    layout = file.layout.lower().removeprefix("attitudetime")
    if layout not in _WIDTHS:
        raise OrbitInputError(
            f"{file.layout} is not supported; export AttitudeTimeQuaternions", file.layout_line
        )
    frame, points = _reference(file), file.points(2)
    tai_s, values, segments = file.table(_WIDTHS[layout])
    quaternions = _quaternions(file, layout, values)
    arcs = []
    for rows in segments:
        times_s, turns, lines = tai_s[rows], quaternions[rows], file.lines[rows]
        arcs += attitude_arcs(times_s, turns, frame, lines, points=points)
        for pair in _holds(times_s, turns):
            arcs += attitude_arcs(times_s[pair], turns[pair], frame, lines[pair])
    return AttitudeTable(arcs), file.notes
