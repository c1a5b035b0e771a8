"""Why epochs were rejected, in words."""

import pandas as pd

from orbeam.inputs.columns import seconds
from orbits import screens
from orbits.census import Census, Tally
from orbits.timescales import format_time
from orbits.windows import Screening


def funnel(census: Census) -> list[tuple[str, str, int]]:
    """Screen, rule, and the epochs that it rejected of those that the screens before it passed."""
    rows = [
        (tally.screen.name, tally.screen.rule, tally.rejected)
        for tally in census.tallies
        if tally.rejected or not isinstance(tally.screen, screens.HasData)
    ]
    dwell = ("whole dwell", "passes throughout, inside the campaign", census.dwell_rejected)
    return rows + ([dwell] if census.dwell_rejected else [])


def _cause(tally: Tally) -> str:
    """In words, why a screen fails at every epoch."""
    screen = tally.screen
    span = f"{tally.least:.4g} to {tally.most:.4g} {screen.unit}"
    if isinstance(screen, screens.HasData):
        return "there is no valid orbit or attitude"
    if tally.least > tally.most:
        return f"the {screen.name} is unknown; does the receive pattern cover the target?"
    if isinstance(screen, screens.Cone) and tally.least > 90:
        return (
            f"the calibrator is behind the antenna (cone angle {span}). Turn antenna.boresight "
            "round, or swap target and calibrator"
        )
    if isinstance(screen, screens.Range):
        side = "too close" if tally.most < screen.low else "too far away"
        return f"the calibrator is {side} (range {span}; screening.range_km allows {screen.rule})"
    if isinstance(screen, screens.AngleScreen):
        return f"the calibrator is never in the beam ({screen.name}: {screen.rule})"
    return f"the {screen.name} is {span}, and must be {screen.rule}"


def unused_passes(screening: Screening, short_passes: pd.DataFrame) -> str | None:
    """For a calibrator with no candidate, words for the passes that it has nonetheless."""
    if len(short_passes):
        return (
            f"campaign.step_s = {screening.grid.step_s:g} steps over {len(short_passes):,} "
            f"pass(es), the first at {format_time(seconds(short_passes['start_utc'])[0])} for "
            f"{short_passes['duration_s'].iloc[0]:.4g} s"
        )
    start_s, end_s = screening.passes_s
    if len(start_s) and (longest_s := (end_s - start_s).max()) <= screening.dwell_s:
        return (
            f"the longest of {len(start_s):,} pass(es) lasts {longest_s:.4g} s, which leaves no "
            f"room for schedule.dwell_s = {screening.dwell_s:g}"
        )
    return None


def explain(name: str, census: Census, cause: str | None = None) -> list[str]:
    """Without a known `cause`, it names the first screen that fails at every epoch."""
    lines = [f"{name}, of {census.examined:,} epochs examined:"]
    lines += [
        f"  {rejected:>10,} rejected by {screen} ({rule})"
        for screen, rule, rejected in funnel(census)
    ]
    never = [tally for tally in census.tallies if tally.failed == census.examined]
    if cause:
        lines.append(f"  cause: {cause}")
    elif never:
        lines.append(f"  cause: at these epochs, {_cause(never[0])}")
    if census.nearest_utc_s is not None:
        misses = "; ".join(
            f"{s.name} {value:.6g} {s.unit} ({s.rule})" for s, value in census.nearest_failures
        )
        lines.append(f"  nearest miss: {format_time(census.nearest_utc_s)}, {misses}")
    return lines
