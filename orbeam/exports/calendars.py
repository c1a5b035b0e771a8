"""The timeline as iCalendar events."""

import uuid
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import icalendar

from orbeam.plans import Plan
from orbeam.version import __version__

_UID_END = "@orbeam"


def _uid(*parts: str) -> str:
    return str(uuid.uuid5(uuid.NAMESPACE_URL, repr(("orbeam", *parts))))


def _calendar(events: list[Any]) -> bytes:
    calendar = icalendar.Calendar()
    calendar.add("prodid", f"-//Orbeam//Orbeam {__version__}//EN")
    calendar.add("version", "2.0")
    for event in events:
        calendar.add_component(event)
    return calendar.to_ical()


def _text(words: str) -> str:
    """iCalendar text may hold line breaks and tabs, but no other control characters."""
    return "".join(c if c >= " " or c in "\n\t" else " " for c in words)


def _event(plan: Plan, row: Any, campaign: str) -> Any:
    event = icalendar.Event()
    event.add("uid", f"{_uid(row.calibrator, row.time_utc.isoformat())}.{campaign}")
    # The campaign's start and not the clock, so that the same plan gives the same file.
    event.add("dtstamp", plan.scenario.settings.campaign.start.replace(microsecond=0))
    # The format has whole seconds, so the event is rounded outward to hold the dwell.
    start, end = (
        t.to_pydatetime().astimezone(UTC) for t in (row.start_utc.floor("s"), row.end_utc.ceil("s"))
    )
    event.add("dtstart", start)
    if end > start:
        event.add("dtend", end)
    event.add("summary", _text(f"{row.calibrator} measures {plan.scenario.settings.target.name}"))
    event.add(
        "description",
        f"Sample {row.sample}: angle {row.angle_deg:.3f} deg, {row.off_cut_deg:.3f} deg off the "
        "cut, "
        f"range {row.range_km:.1f} km, margin {row.margin_db:.1f} dB.\nReceiver: azimuth "
        f"{row.rx_azimuth_deg:.2f} deg, elevation {row.rx_elevation_deg:.2f} deg, Doppler "
        f"{row.doppler_hz:.0f} Hz.",
    )
    return event


def _earlier_events(path: Path, campaign: str) -> dict[str, Any]:
    """This target's events in a calendar that an earlier plan left."""
    try:
        events = icalendar.Calendar.from_ical(path.read_bytes()).walk("VEVENT")
    except (OSError, ValueError):
        return {}
    return {
        str(e["UID"]): e for e in events if str(e.get("UID")).endswith(campaign) and not e.errors
    }


def calendar_files(plan: Plan, previous: Path) -> dict[str, bytes]:
    """A UID names a target, a calibrator and a time, so a dwell that a re-plan keeps is updated.

    `cancelled.ics` withdraws the dwells of the `previous` calendar that are no longer planned.
    """
    campaign = _uid(plan.scenario.settings.target.name)[:8] + _UID_END
    events = [_event(plan, row, campaign) for row in plan.timeline.itertuples()]
    cancelled_path = previous.with_name("cancelled.ics")
    earlier = _earlier_events(cancelled_path, campaign) | _earlier_events(previous, campaign)
    for event in events:
        old = earlier.pop(str(event["UID"]), {})
        changed = bool(old) and any(
            old.get(k) != event.get(k) for k in ("DTSTART", "DTEND", "DESCRIPTION", "STATUS")
        )
        event.add("sequence", int(old.get("SEQUENCE", 0)) + changed)
    flown_s = plan.earlier["utc_s"].to_numpy().max(initial=-1e12)
    dropped = [
        e
        for e in earlier.values()
        if isinstance(e.start, datetime) and e.start.timestamp() > flown_s
    ]
    for event in (event for event in dropped if event.get("STATUS") != "CANCELLED"):
        event["STATUS"], event["SEQUENCE"] = "CANCELLED", int(event.get("SEQUENCE", 0)) + 1
    files = {"timeline.ics": _calendar(events)}
    return files | (
        {"cancelled.ics": _calendar(dropped)} if dropped or cancelled_path.exists() else {}
    )
