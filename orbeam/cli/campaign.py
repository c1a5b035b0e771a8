"""The commands of a campaign: windows, plan, scan, score and simulate."""

from pathlib import Path
from typing import Any

import click

import orbeam
from orbeam.cli import options
from orbeam.cli.options import FILE
from orbeam.cli.output import Output, command_line


@click.command(short_help="List when a calibrator can measure.")
@click.argument("scenario", type=FILE)
@options.folder()
@options.overrides
@options.tables
@options.ignore_no_report
@options.printing
def windows(
    scenario: Path, folder: Path, overrides: dict[str, Any], output: Output, **table_options: Any
) -> None:
    """List the epochs that pass the screens, and the windows that they form.

    \b
    Example:
      orbeam windows tle.toml --set campaign.step_s=5 -o out
    """
    from orbeam.reports.plan_words import windows_lines

    found = orbeam.opportunities(
        orbeam.load_scenario(scenario, overrides, **table_options), progress=output.progress
    )
    found.require_some()
    then = command_line("plan", scenario, "-o", folder)
    output.finish(windows_lines(found), found.summary, found.warnings, found.save(folder), then)


def _finish_plan(
    made: "orbeam.Plan", folder: Path, no_report: bool, figures: str | None, output: Output
) -> None:
    from orbeam.reports.plan_words import plan_lines

    written = made.save(folder, report=not no_report, figures=figures)
    then = (
        f"{command_line('reconstruct', written[0], 'LOG', '-o', folder)} once flown, or try it "
        f"with {command_line('simulate', written[0], '-o', folder)}"
    )
    output.finish(plan_lines(made), made.summary, made.warnings, written, then)


def _epoch(text: str) -> dict[str, str]:
    time, _, calibrator = text.partition("@")
    return {"time": time} | ({"calibrator": calibrator} if calibrator else {})


@click.command(short_help="Choose the samples and write a timeline.")
@click.argument("scenario", type=FILE)
@click.argument("more", nargs=-1, type=FILE, metavar="[SCENARIO]...")
@options.folder()
@click.option(
    "--measured",
    multiple=True,
    type=FILE,
    metavar="LOG...",
    help="Power logs or a samples.csv to count in; the new samples follow them.",
)
@click.option("--pin", multiple=True, metavar="TIME[@NAME]", help="An epoch that must be used.")
@click.option("--exclude", multiple=True, metavar="TIME[@NAME]", help="An epoch that must not be.")
@options.overrides
@options.reporting
@options.log
@options.printing
def plan(
    scenario: Path,
    more: tuple[Path, ...],
    measured: tuple[Path, ...],
    pin: tuple[str, ...],
    exclude: tuple[str, ...],
    folder: Path,
    overrides: dict[str, Any],
    no_report: bool,
    figures: str | None,
    output: Output,
    **log_options: Any,
) -> None:
    """Choose the samples that tell the most, and write their timeline.

    Several scenarios share their calibrators of the same name, in one timeline.

    \b
    Examples:
      orbeam plan tle.toml -o out
      orbeam plan a.toml b.toml -o out
      orbeam plan tle.toml --measured out/samples.csv --set schedule.samples=6 -o more
    """
    are_scenarios = [path.suffix.lower() == ".toml" for path in more]
    if more and not measured and not all(are_scenarios):
        raise click.UsageError(
            f"unexpected argument {more[are_scenarios.index(False)]}; logs go after --measured, "
            "and further scenarios end in .toml"
        )
    if any(are_scenarios):
        if measured or pin or exclude:
            raise click.UsageError(
                "--measured, --pin and --exclude take one scenario. With several, put pin and "
                "exclude under each one's [schedule]"
            )
        from orbeam.api.joint import plan_together

        table_options = options.for_scenario(log_options)
        scenarios = [orbeam.load_scenario(p, overrides, **table_options) for p in (scenario, *more)]
        joint = plan_together(scenarios, output.progress)
        written = joint.save(folder, report=not no_report, figures=figures)
        then = (
            f"{command_line('reconstruct', written[1], 'LOG')} once flown, and so for each target"
        )
        output.finish(joint._lines(), joint.summary, joint.warnings, written, then)
        return
    loaded = orbeam.load_scenario(scenario, overrides, **options.for_scenario(log_options))
    schedule = loaded.document.get("schedule", {})
    added = {key: texts for key, texts in (("pin", pin), ("exclude", exclude)) if texts}
    loaded = loaded.changed(
        {f"schedule.{k}": [*schedule.get(k, []), *map(_epoch, v)] for k, v in added.items()}
    )
    made = orbeam.plan(
        loaded, measured=[*measured, *more] or None, progress=output.progress, **log_options
    )
    _finish_plan(made, folder, no_report, figures, output)


@click.command(short_help="Plan a slew that sweeps the beam across a calibrator.")
@click.argument("scenario", type=FILE)
@options.folder()
@options.overrides
@options.tables
@options.reporting
@options.printing
def scan(
    scenario: Path,
    folder: Path,
    overrides: dict[str, Any],
    no_report: bool,
    figures: str | None,
    output: Output,
    **table_options: Any,
) -> None:
    """Plan the attitude manoeuvre of the scenario's [scan]: a cross, a raster or a spiral.

    It writes attitude.csv and attitude.aem, checked against every limit, and a plan that holds
    them.

    \b
    Examples:
      orbeam scan geo.toml -o out
      orbeam scan geo.toml --set scan.kind=spiral --set schedule.tolerance_db=0.1 -o out
    """
    loaded = orbeam.load_scenario(scenario, overrides, **table_options)
    _finish_plan(orbeam.scan(loaded, progress=output.progress), folder, no_report, figures, output)


@click.command(short_help="Judge a timeline of your own.")
@click.argument("scenario", type=FILE)
@click.argument("timeline", type=FILE)
@options.overrides
@options.times
@options.printing
def score(
    scenario: Path, timeline: Path, overrides: dict[str, Any], output: Output, **time_options: Any
) -> None:
    """Check your own timeline against every rule, and compare it with a plan of its size.

    TIMELINE is a table with time_utc, or start_utc and end_utc, or all three; and calibrator
    where there are several.

    \b
    Example:
      orbeam score tle.toml mine.csv
    """
    from orbeam.reports.plan_words import score_lines

    loaded = orbeam.load_scenario(scenario, overrides, **options.for_scenario(time_options))
    found = orbeam.score(loaded, timeline, **time_options)
    then = f"{command_line('plan', scenario, '--pin', 'TIME')} keeps an epoch of yours in a plan"
    output.finish(found["read_as"] + score_lines(found), found, found["warnings"], [], then)


@click.command(short_help="Make the power log that a plan would give.")
@click.argument("plan", type=FILE)
@options.folder()
@options.truth
@options.overrides
@options.tables
@options.ignore_no_report
@options.printing
def simulate(plan: Path, folder: Path, output: Output, **arguments: Any) -> None:
    """Make the power log that a plan would give for a known pattern.

    \b
    Example:
      orbeam simulate out/plan.json --seed 1 -o out
    """
    made = orbeam.simulate(plan, **arguments)
    written = made.save(folder)
    line = (
        f"Simulated {len(made.power)} readings of "
        f"{arguments['truth'] or 'a random pattern of the antenna'}."
    )
    then = command_line("reconstruct", plan, written[0], "-o", folder)
    output.finish(
        [line],
        {"readings": len(made.power), "seed": arguments["seed"]},
        made.warnings,
        written,
        then,
    )


COMMANDS = (windows, plan, scan, score, simulate)
