"""A plan's timeline as tables for operations, and for Cesium."""

import math
import time

import numpy as np
import pandas as pd

from orbeam.exports.czml import czml_document
from orbeam.exports.files import Content
from orbeam.exports.text import csv_text, json_text
from orbeam.inputs.columns import records, stamps
from orbeam.planning.timeline import PlanData
from orbeam.scanning.attitude_files import message_text, table_source
from orbeam.screening.geometry import geometry_frame

_MOST_TRACKING_ROWS = 500_000


def tracking_table(plan: PlanData) -> pd.DataFrame:
    """Where to point and how to tune, at both ends of each row and about every second between."""
    dwell_s, dwells = plan.scenario.settings.schedule.dwell_s, plan.dwells
    most_steps = _MOST_TRACKING_ROWS // len(dwells)
    if plan.of_passes:
        times_s = [
            np.linspace(start_s, end_s, min(math.ceil(end_s - start_s), most_steps) + 1)
            for start_s, end_s in dwells[["start_s", "end_s"]].to_numpy()
        ]
    else:
        offsets_s = np.linspace(-dwell_s / 2, dwell_s / 2, min(math.ceil(dwell_s), most_steps) + 1)
        times_s = list(dwells["utc_s"].to_numpy()[:, None] + offsets_s)
    row = np.repeat(np.arange(len(dwells)), [len(each) for each in times_s])
    utc_s = np.concatenate(times_s)
    geometry = geometry_frame(plan.scenario, utc_s, dwells["calibrator"].to_numpy()[row])
    head = (
        plan.timeline.loc[row, ["sample", "calibrator"]]
        .reset_index(drop=True)
        .assign(time_utc=stamps(utc_s))
    )
    return head.join(
        geometry[
            [
                "rx_azimuth_deg",
                "rx_elevation_deg",
                "doppler_hz",
                "range_km",
                "angle_deg",
                "off_cut_deg",
            ]
        ]
    )


def timeline_files(plan: PlanData) -> dict[str, Content]:
    files: dict[str, Content] = {
        "timeline.csv": csv_text(plan.timeline),
        "timeline.json": json_text(records(plan.timeline)),
        "tracking.csv": csv_text(tracking_table(plan)),
        "timeline.czml": json_text(czml_document(plan), indent=None),
    }
    if plan.of_scan:
        files["attitude.csv"] = table_source(plan.scenario).text.encode()
        files["attitude.aem"] = message_text(plan.scenario, time.time()).encode()
    return files
