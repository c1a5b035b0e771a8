"""The timeline as iCalendar events (RFC 5545), published and cancelled as in RFC 5546."""

import math
import uuid
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any

import icalendar
import pandas as pd

from orbeam.exports.folders import Outputs
from orbeam.planning.timeline import PlanData
from orbeam.version import __version__

_UID_END = "@orbeam"
# RFC 5546 wants one organizer on an event and on its cancellation. No mail reaches ".invalid".
_ORGANIZER = "mailto:orbeam@orbeam.invalid"


@dataclass(frozen=True)
class _Event:
    """Two are equal if they say the same, whatever their revision."""

    uid: str
    start: datetime
    end: datetime
    summary: str
    description: str
    cancelled: bool
    stamp: datetime = field(compare=False)
    sequence: int = field(compare=False)

    def after(self, old: "_Event") -> "_Event":
        """As the revision that follows `old`. Clients take the higher sequence and later stamp."""
        if self == old:
            return old
        stamp = max(datetime.now(UTC).replace(microsecond=0), old.stamp + timedelta(seconds=1))
        return replace(self, stamp=stamp, sequence=old.sequence + 1)

    def component(self) -> icalendar.Event:
        event = icalendar.Event()
        event.add("uid", self.uid)
        event.add("dtstamp", self.stamp)
        event.add("sequence", self.sequence)
        event.add("organizer", _ORGANIZER, parameters={"CN": "Orbeam"})
        event.add("dtstart", self.start)
        if self.end > self.start:
            event.add("dtend", self.end)
        event.add("summary", self.summary)
        event.add("description", self.description)
        if self.cancelled:
            event.add("status", "CANCELLED")
        return event


def _uid(*parts: str) -> str:
    return str(uuid.uuid5(uuid.NAMESPACE_URL, repr(("orbeam", *parts))))


def _calendar(method: str, events: Iterable[_Event]) -> bytes:
    calendar = icalendar.Calendar()
    calendar.add("prodid", f"-//Orbeam//Orbeam {__version__}//EN")
    calendar.add("version", "2.0")
    calendar.add("method", method)
    for event in events:
        calendar.add_component(event.component())
    return calendar.to_ical()


def _text(words: str) -> str:
    """iCalendar text may hold line breaks and tabs, but no other control characters."""
    return "".join(c if (c >= " " and c != "\x7f") or c in "\n\t" else " " for c in words)


def _description(plan: PlanData, row: "pd.Series[Any]") -> str:
    settings = plan.scenario.settings
    if plan.of_scan:
        return (
            f"Manoeuvre {row['sample']} of a {plan.summary['scan']['kind']} scan: fly "
            "attitude.aem, and record throughout."
        )
    if plan.of_passes:
        angle = "cone" if settings.antenna.shape == "radial" else "angle"
        return (
            "Pass {sample}: record throughout. Highest elevation {max_elevation_deg:.1f} deg; "
            f"{angle} from {{min_{angle}_deg:.2f}} to {{max_{angle}_deg:.2f}} deg."
        ).format_map(row)
    return (
        "Sample {sample}: angle {angle_deg:.3f} deg, {off_cut_deg:.3f} deg off the cut, "
        "range {range_km:.1f} km"
        + ("" if math.isnan(row["margin_db"]) else ", margin {margin_db:.1f} dB")
        + (".\nCalibrator" if settings.target.role == "receive" else ".\nReceiver")
        + ": azimuth {rx_azimuth_deg:.2f} deg, elevation {rx_elevation_deg:.2f} deg, "
        "Doppler {doppler_hz:.0f} Hz."
    ).format_map(row)


def _planned_event(plan: PlanData, row: "pd.Series[Any]", uid_end: str) -> _Event:
    settings = plan.scenario.settings
    return _Event(
        uid=f"{_uid(row['calibrator'], row['time_utc'].isoformat())}.{uid_end}",
        # The format has whole seconds, so the event is rounded outward to hold the dwell.
        start=row["start_utc"].floor("s").to_pydatetime().astimezone(UTC),
        end=row["end_utc"].ceil("s").to_pydatetime().astimezone(UTC),
        summary=_text(f"{row['calibrator']} measures {settings.target.name}"),
        description=_description(plan, row),
        cancelled=False,
        # The campaign's start and not the clock, so that the same plan gives the same file.
        stamp=settings.campaign.start.replace(microsecond=0).astimezone(UTC),
        sequence=0,
    )


def _moment(value: Any) -> datetime:
    if not isinstance(value.dt, datetime) or not value.dt.tzinfo:
        raise ValueError("not a time with a zone")
    return value.dt.astimezone(UTC)


def _saved_event(component: icalendar.Component) -> _Event | None:
    """None if it is damaged, or not Orbeam's."""
    try:
        event = _Event(
            uid=str(component["UID"]),
            start=_moment(component["DTSTART"]),
            end=_moment(component.get("DTEND", component["DTSTART"])),
            summary=str(component.get("SUMMARY", "")),
            description=str(component.get("DESCRIPTION", "")),
            cancelled=component.get("STATUS") == "CANCELLED",
            stamp=_moment(component["DTSTAMP"]),
            sequence=int(component.get("SEQUENCE", 0)),
        )
    except (KeyError, ValueError, TypeError, AttributeError, OverflowError):
        return None
    return event if event.uid.endswith(_UID_END) and not component.errors else None


def _saved_events(path: Path, notes: list[str]) -> dict[str, _Event]:
    """The events that an earlier plan left, by UID. Damage is added to `notes`."""
    if not path.is_file():
        return {}
    try:
        data = path.read_bytes()
        calendars = icalendar.Calendar.from_ical(data, multiple=True)
    except Exception:  # the library raises many kinds for a damaged file
        data, calendars = b"", []
    components = [component for calendar in calendars for component in calendar.walk("VEVENT")]
    events = [event for component in components if (event := _saved_event(component))]
    # Counted in the text, since the parser passes over a calendar that is cut short.
    begun, ended = (data.upper().count(line) for line in (b"\nBEGIN:VEVENT", b"\nEND:VEVENT"))
    lost = max(begun, ended) - len(events)
    if lost or not calendars:
        what = f"{lost} of its events" if events else "its events"
        notes.append(
            f"the earlier {path} was damaged, so {what} could not be updated or cancelled. Check "
            "your calendar against timeline.csv"
        )
    return {event.uid: event for event in events}


def _superseded(plan: PlanData, events: list[_Event]) -> list[_Event]:
    """Those of a target's earlier events that fall in this plan's campaign."""
    grid = plan.scenario.grid
    start, end = (datetime.fromtimestamp(s, UTC) for s in (grid.start_s, grid.end_s))
    if all(event.end >= start and event.start <= end for event in events):
        return events
    # The events are of another campaign, which keeps an instant that the two share.
    return [event for event in events if event.end > start and event.start < end]


def calendar_files(plan: PlanData, folder: Path) -> Outputs:
    """A UID names a target, a calibrator and a time, so a dwell that a re-plan keeps is updated.

    `cancelled.ics` withdraws the dwells in the folder's calendar that this plan drops.
    """
    notes: list[str] = []
    saved = _saved_events(folder / "cancelled.ics", notes)
    saved |= _saved_events(folder / "timeline.ics", notes)
    uid_end = _uid(plan.scenario.settings.target.name)[:8] + _UID_END
    events = [_planned_event(plan, row, uid_end) for _, row in plan.bookings.iterrows()]
    events = [event.after(saved[event.uid]) if event.uid in saved else event for event in events]

    planned = {event.uid for event in events}
    flown_s = plan.earlier["utc_s"].to_numpy().max(initial=-math.inf)
    standing = [old for old in saved.values() if old.uid.endswith(uid_end) and not old.cancelled]
    unplanned = [
        old for old in standing if old.uid not in planned and old.start.timestamp() > flown_s
    ]
    superseded = set(_superseded(plan, standing))
    dropped = [replace(old, cancelled=True).after(old) for old in unplanned if old in superseded]
    if outside := len(unplanned) - len(dropped):
        notes.append(
            f"{outside} of the earlier plan's dwells lie outside this campaign, so they are not "
            "cancelled. The new timeline no longer lists them"
        )
    # Earlier cancellations stay, since they may not have been imported yet.
    cancelled = [old for old in saved.values() if old.cancelled and old.uid not in planned]
    # A calendar can't be empty (RFC 5545, 3.6), so with nothing to cancel there is no file.
    withdrawn = _calendar("CANCEL", cancelled + dropped) if cancelled or dropped else None
    return Outputs(
        {"timeline.ics": _calendar("PUBLISH", events), "cancelled.ics": withdrawn}, notes
    )
