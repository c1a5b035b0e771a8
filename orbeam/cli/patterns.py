"""The commands that give a pattern or judge one: reconstruct, fit and compare."""

from pathlib import Path
from typing import Any

import click

import orbeam
from orbeam.cli import options
from orbeam.cli.options import FILE
from orbeam.cli.output import Output, echo

NOT_PASSED_STATUS = 4

_strict = click.option(
    "--strict", is_flag=True, help="Exit with 4 unless [requirements] are stated, and all pass."
)


def _finish_result(
    result: "orbeam.Result",
    folder: Path,
    no_report: bool,
    figures: str | None,
    strict: bool,
    output: Output,
) -> None:
    from orbeam.reports.result_words import result_lines, verdict_line

    written = result.save(folder, report=not no_report, figures=figures)
    then = f"open {folder / ('pattern.csv' if no_report else 'pattern.html')}"
    output.finish(result_lines(result), result.summary, result.warnings, written, then)
    if strict and result.summary["verdict"] != "pass":
        echo(verdict_line(result.summary), "--strict:", "red", error=True)
        click.get_current_context().exit(NOT_PASSED_STATUS)


def _named_file(text: str) -> str | tuple[str, str]:
    name, equals, path = text.rpartition("=")
    return (name, path) if equals and not Path(text).exists() else text


@click.command(short_help="Rebuild the pattern from a power log.")
@click.argument("plan", type=FILE, metavar="PLAN_OR_SCENARIO")
@click.argument("logs", nargs=-1, required=True, type=FILE, metavar="LOG...")
@options.folder()
@click.option(
    "--orbit",
    multiple=True,
    metavar="[NAME=]FILE",
    help="A better orbit file; a quoted * joins several.",
)
@click.option("--attitude", type=FILE, metavar="FILE", help="The target's attitude as flown.")
@click.option(
    "--all-rows",
    is_flag=True,
    help="Use every row that passes the screens, not only the planned ones.",
)
@click.option("--subtract-noise", is_flag=True, help="The log holds signal plus receiver noise.")
@_strict
@options.overrides
@options.reporting
@options.log
@options.printing
def reconstruct(
    plan: Path,
    logs: tuple[Path, ...],
    folder: Path,
    orbit: tuple[str, ...],
    subtract_noise: bool,
    no_report: bool,
    figures: str | None,
    strict: bool,
    output: Output,
    **arguments: Any,
) -> None:
    """Rebuild the pattern from power logs, or from an earlier samples.csv too.

    With a plan, the rows inside each planned dwell are averaged. With a scenario, every row whose
    geometry passes the screens is used.

    \b
    Example:
      orbeam reconstruct out/plan.json out/power.csv -o out
    """
    if subtract_noise:
        arguments["overrides"]["noise.subtract_receiver_noise"] = True
    result = orbeam.reconstruct(plan, list(logs), orbits=[*map(_named_file, orbit)], **arguments)
    _finish_result(result, folder, no_report, figures, strict, output)


@click.command(short_help="Rebuild the pattern from gains by angle, with no orbits.")
@click.argument("table", type=FILE)
@options.folder()
@_strict
@options.overrides
@options.reporting
@options.tables
@options.printing
def fit(
    table: Path,
    folder: Path,
    no_report: bool,
    figures: str | None,
    strict: bool,
    output: Output,
    **arguments: Any,
) -> None:
    """Rebuild the pattern from gains by angle, as a range, a drone or another pipeline gives them.

    TABLE has angle_deg, perhaps with off_cut_deg, or theta_deg, perhaps with phi_deg; and gain_dbi,
    or gain_db if the level is unknown. Columns pass, source and time_utc or time_s are used too.
    --set takes the keys of antenna, noise, model, link and requirements.

    \b
    Examples:
      orbeam fit range.csv -o out
      orbeam fit range.csv --set antenna.array.elements=[4,4] --set noise.gain_db=0.3
    """
    _finish_result(orbeam.fit(table, **arguments), folder, no_report, figures, strict, output)


@click.command(short_help="Find whether the antenna has changed.")
@click.argument("before", type=FILE)
@click.argument("after", type=FILE)
@options.folder()
@click.option("--pattern-set", type=click.IntRange(1), help="Which pattern, if a file has several.")
@options.reporting
@options.printing
def compare(
    before: Path,
    after: Path,
    folder: Path,
    pattern_set: int | None,
    no_report: bool,
    figures: str | None,
    output: Output,
) -> None:
    """Find whether level, pointing or shape has changed, where both are covered.

    BEFORE and AFTER are each a result's folder or its pattern.csv. One may be any pattern file.

    \b
    Examples:
      orbeam compare march june -o change
      orbeam compare prelaunch.ffs june -o change
    """
    from orbeam.reports.compare_words import comparison_lines

    found = orbeam.compare(before, after, pattern_set=pattern_set)
    written = found.save(folder, report=not no_report, figures=figures)
    then = f"open {folder / ('compare.json' if no_report else 'compare.html')}"
    output.finish(comparison_lines(found), found.summary, found.warnings, written, then)


COMMANDS = (reconstruct, fit, compare)
