"""The commands that try many things: study, search and design."""

from pathlib import Path
from typing import Any

import click

import orbeam
from orbeam.cli import options
from orbeam.cli.options import FILE, comma_list
from orbeam.cli.output import Output, command_line


@click.command(short_help="Find how many samples you need.")
@click.argument("scenario", type=FILE)
@options.folder()
@click.option(
    "--samples",
    callback=comma_list(int),
    metavar="N,N,...",
    help="Counts to try.  [default: half to twice the scenario's]",
)
@click.option(
    "--methods",
    callback=comma_list(str),
    default="exchange,greedy,uniform,random",
    show_default=True,
    metavar="M,M,...",
    help="Methods to try.",
)
@click.option(
    "--trials", type=click.IntRange(1), default=20, show_default=True, help="For each case."
)
@options.truth
@options.overrides
@options.tables
@options.workers
@options.reporting
@options.printing
def study(
    scenario: Path,
    folder: Path,
    overrides: dict[str, Any],
    date_order: str | None,
    time_format: str | None,
    no_report: bool,
    figures: str | None,
    output: Output,
    **arguments: Any,
) -> None:
    """Measure the error against sample count and method, by Monte Carlo.

    \b
    Example:
      orbeam study tle.toml --samples 16,24,32 --trials 50 -o out
    """
    from orbeam.inputs.columns import records
    from orbeam.reports.survey_words import study_lines

    loaded = orbeam.load_scenario(
        scenario, overrides, date_order=date_order, time_format=time_format
    )
    found = orbeam.study(loaded, progress=output.progress, **arguments)
    written = found.save(folder, report=not no_report, figures=figures)
    choice = [
        word
        for key in ("samples", "method")
        for word in ("--set", f"schedule.{key}={found.summary[key]}")
    ]
    then = command_line("plan", scenario, *choice, "-o", folder)
    output.finish(
        study_lines(found),
        found.summary | {"cases": records(found.table)},
        found.warnings,
        written,
        then,
    )


@click.command(short_help="Rank a catalogue's objects as calibrators.")
@click.argument("scenario", type=FILE)
@click.option("--catalog", type=FILE, required=True, metavar="FILE", help="A TLE or OMM file.")
@options.folder()
@click.option(
    "--only", multiple=True, metavar="ID|NAME", help="Screen only these; part of a name will do."
)
@click.option("--skip", multiple=True, metavar="ID|NAME", help="Leave these out.")
@click.option(
    "--team",
    type=click.IntRange(1),
    metavar="N",
    help="Pick N that work best together, into team.toml.",
)
@click.option("--targets", metavar="FILE|ID,ID,...", help="Rank for each of these targets instead.")
@click.option("--top", type=click.IntRange(1), default=10, show_default=True, help="Rows to show.")
@options.overrides
@options.tables
@options.workers
@options.reporting
@options.printing
def search(
    scenario: Path,
    folder: Path,
    targets: str | None,
    top: int,
    overrides: dict[str, Any],
    date_order: str | None,
    time_format: str | None,
    no_report: bool,
    figures: str | None,
    output: Output,
    **arguments: Any,
) -> None:
    """Find the objects that pass through the beam, and rank them as calibrators.

    It judges geometry and link, not whether an object carries a receiver.

    \b
    Example:
      orbeam search tle.toml --catalog active.tle --skip STARLINK --team 3 -o out
    """
    from orbeam.inputs.columns import records
    from orbeam.reports.survey_words import search_lines

    listed = (
        [word.strip() for word in targets.split(",")]
        if targets and not Path(targets).exists()
        else targets
    )
    loaded = orbeam.load_scenario(
        scenario, overrides, date_order=date_order, time_format=time_format
    )
    found = orbeam.search(loaded, targets=listed, progress=output.progress, **arguments)
    written = found.save(folder, report=not no_report, figures=figures)
    then = command_line("plan", folder / "team.toml", "-o", folder)
    if not arguments["team"]:
        then = "search one target with --team N, to get a scenario that is ready to plan"
    leaders = records(found.ranking[found.ranking["rank"] <= top])
    output.finish(
        search_lines(found, top), found.summary | {"top": leaders}, found.warnings, written, then
    )


@click.command(short_help="Design a calibrator's orbit.")
@click.argument("scenario", type=FILE)
@options.folder()
@click.option(
    "--seed", type=click.IntRange(0), default=0, show_default=True, help="For the optimiser."
)
@options.overrides
@options.tables
@options.workers
@options.reporting
@options.printing
def design(
    scenario: Path,
    folder: Path,
    overrides: dict[str, Any],
    date_order: str | None,
    time_format: str | None,
    no_report: bool,
    figures: str | None,
    output: Output,
    **arguments: Any,
) -> None:
    """Find the orbits from which a calibration satellite would measure the antenna best.

    It searches formations and crossing orbits within the scenario's [design] bounds, and plans
    the best of each kind. It does not model differential drag or manoeuvres.

    \b
    Example:
      orbeam design tle.toml --set design.min_distance_km=20 -o out
    """
    from orbeam.inputs.columns import records
    from orbeam.reports.survey_words import design_lines

    loaded = orbeam.load_scenario(
        scenario, overrides, date_order=date_order, time_format=time_format
    )
    found = orbeam.design(loaded, progress=output.progress, **arguments)
    written = found.save(folder, report=not no_report, figures=figures)
    summary = found.summary | {"designs": records(found.designs)}
    then = command_line("plan", folder / "designed.toml", "-o", folder)
    output.finish(design_lines(found), summary, found.warnings, written, then)


COMMANDS = (study, search, design)
