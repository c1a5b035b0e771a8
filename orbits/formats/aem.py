"""CCSDS attitude ephemeris messages, versions 1 and 2: quaternions and Euler angles."""

import re
from xml.etree.ElementTree import Element

from orbits.arrays import Floats
from orbits.attitude import (
    AXIS_LETTERS,
    AttitudeArc,
    AttitudeTable,
    attitude_arcs,
    euler_quaternions,
    reference_frame,
)
from orbits.errors import OrbitInputError
from orbits.formats.ccsds import Segment, leaves, read_segments
from orbits.frames import KNOWN_FRAMES

# Numbers in a KVN row. Rates follow the attitude and are not used.
_WIDTHS = {
    "QUATERNION": 4,
    "QUATERNION/DERIVATIVE": 8,
    "QUATERNION/RATE": 7,
    "QUATERNION/ANGVEL": 7,
    "EULER_ANGLE": 3,
    "EULER_ANGLE/RATE": 6,
    "EULER_ANGLE/DERIVATIVE": 6,
    "EULER_ANGLE/ANGVEL": 6,
}


def _check_angles(segment: Segment, state: Element) -> None:
    """XML may give each angle's unit and axis again, and they must be the expected ones."""
    for element in state.iter():
        found = re.fullmatch(r"(?:ROTATION|ANGLE_)([123])", element.tag.upper())
        if found is None:
            continue
        if element.get("units", "deg").lower() != "deg":
            raise segment.error(f"{element.tag} is in {element.get('units')}; an AEM holds deg")
        sequence = segment.require("EULER_ROT_SEQ")
        axis = sequence.translate(AXIS_LETTERS)[int(found[1]) - 1 :][:1]
        if not element.get("angle", axis).upper().startswith(axis):
            raise segment.error(
                f"{element.tag} is {element.get('angle')}, but EULER_ROT_SEQ is {sequence}; "
                "make them agree"
            )


def _xml_values(segment: Segment, state: Element) -> dict[str, str]:
    # Version 1 gives its rates the same tags as its angles.
    for rates in state.findall(".//rotationRates"):
        rates.clear()
    if segment.require("ATTITUDE_TYPE").startswith("EULER"):
        _check_angles(segment, state)
    return leaves(state)


def _xml_row(segment: Segment, values: dict[str, str]) -> list[str]:
    kind = segment.require("ATTITUDE_TYPE")
    if kind.startswith("QUATERNION"):
        # XML names its components, whatever order the metadata gives.
        segment.keywords["QUATERNION_TYPE"] = "LAST"
        keys = ["Q1", "Q2", "Q3", "QC"]
    elif "ANGLE_1" in values:
        keys = ["ANGLE_1", "ANGLE_2", "ANGLE_3"]
    else:
        keys = ["ROTATION1", "ROTATION2", "ROTATION3"]
    unused = ["0"] * (_WIDTHS.get(kind, 0) - len(keys))
    return [values.get(key, f"(no {key})") for key in ["EPOCH", *keys]] + unused


def _reference(segment: Segment) -> tuple[str, bool]:
    """The outside frame, and whether the rows run from the body to it."""
    names = segment.require("REF_FRAME_A"), segment.require("REF_FRAME_B")
    direction = segment.keywords.get("ATTITUDE_DIR", "").upper() or "A2B"
    if direction not in ("A2B", "B2A"):
        raise segment.error(f"ATTITUDE_DIR is {direction}; it must be A2B or B2A")
    is_body = [name.startswith("SC_BODY") for name in names]
    outside = names[1] if is_body[0] else names[0]
    outside = outside.removesuffix("_ROTATING")
    frame = "CCSDS LVLH" if outside == "LVLH" else reference_frame(outside)
    if sum(is_body) != 1 or frame is None:
        raise segment.error(
            f"attitude between {names[0]} and {names[1]} is not supported; one frame must be "
            f"SC_BODY, and the other LVLH, RSW or one of {KNOWN_FRAMES}"
        )
    return frame, is_body[0] != (direction == "B2A")


def _quaternions(segment: Segment, kind: str, version_1: bool) -> tuple[Floats, Floats]:
    if kind.startswith("QUATERNION"):
        order = segment.keywords.get("QUATERNION_TYPE", "" if version_1 else "LAST").upper()
        if order not in ("FIRST", "LAST"):
            raise segment.error(f"QUATERNION_TYPE is {order or 'missing'}; give FIRST or LAST")
        tai_s, values = segment.table((_WIDTHS[kind],), 4)
        return tai_s, values[:, [1, 2, 3, 0]] if order == "FIRST" else values
    sequence = segment.require("EULER_ROT_SEQ").translate(AXIS_LETTERS)
    if not re.fullmatch(r"([XYZ])(?!\1)([XYZ])(?!\2)[XYZ]", sequence):
        raise segment.error(f"EULER_ROT_SEQ is {sequence}; give three axes, such as 312 or ZXZ")
    tai_s, values = segment.table((_WIDTHS[kind],), 3)
    return tai_s, euler_quaternions(sequence, values)


def _arcs(segment: Segment, version_1: bool) -> list[AttitudeArc]:
    centre = segment.keywords.get("CENTER_NAME", "").upper() or "EARTH"
    if centre != "EARTH":
        raise segment.error(f"the spacecraft is at {centre}; Orbeam handles Earth orbits only")
    kind = segment.require("ATTITUDE_TYPE")
    if kind not in _WIDTHS:
        raise segment.error(
            f"ATTITUDE_TYPE {kind} is not supported; export QUATERNION or EULER_ANGLE"
        )
    frame, inverse = _reference(segment)
    tai_s, quaternions = _quaternions(segment, kind, version_1)
    if inverse:
        quaternions = quaternions * [-1, -1, -1, 1]
    linear = segment.keywords.get("INTERPOLATION_METHOD", "LINEAR").upper() == "LINEAR"
    points = 2 if linear else segment.degree(1) + 1
    return attitude_arcs(tai_s, quaternions, frame, segment.lines, segment.usable_tai_s(), points)


def read_aem(text: str) -> AttitudeTable:
    version_1 = bool(re.search(r"CCSDS_AEM_VERS\s*=\s*1", text))
    segments = read_segments(text, "attitudeState", _xml_row, _xml_values)
    objects = sorted({segment.keywords.get("OBJECT_NAME", "") for segment in segments})
    if len(objects) > 1:
        raise OrbitInputError(f"the file holds {' and '.join(objects)}; keep the target alone")
    return AttitudeTable([arc for segment in segments for arc in _arcs(segment, version_1)])
