"""The commands to start with: demo, init and schema."""

from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import click

import orbeam
from orbeam.cli import options
from orbeam.cli.output import Output, command_line, echo
from orbeam.errors import InputError

EXAMPLES = ("tle", "paper", "map", "ground", "cubesat", "radar", "station", "geo")


def example_text(name: str) -> str:
    package = Path(orbeam.__file__).parent
    # A wheel holds the examples inside the package, and a checkout beside it.
    home = package / "examples" if (package / "examples").is_dir() else package.parent / "scenarios"
    return (home / f"{name}.toml").read_text(encoding="utf-8")


def _write_new(path: Path, text: str) -> list[Path]:
    """Never over a file that the user may have edited."""
    from orbeam.exports.folders import Outputs, save_outputs

    if path.is_file() and path.read_bytes() != text.encode():
        raise InputError(
            f"{path} exists and differs from what would be written. Move it, or choose another "
            "folder with -o"
        )
    return save_outputs(path.parent, Outputs({path.name: text}), [])


@click.command(short_help="Run a whole simulated campaign.")
@options.folder("demo")
@options.overrides
@options.reporting
@options.printing
def demo(
    folder: Path, overrides: dict[str, object], no_report: bool, figures: str | None, output: Output
) -> None:
    """Run a whole simulated campaign on made-up orbits: windows, plan, simulate, reconstruct.

    \b
    Example:
      orbeam demo -o demo
    """
    import numpy as np

    from orbeam.exports.folders import save_outputs
    from orbeam.reports.plan_words import plan_lines, windows_lines
    from orbeam.reports.result_words import result_lines
    from orbeam.reports.words import band_words
    from reconstruction.arrays import to_db

    written = _write_new(folder / "scenario.toml", example_text(EXAMPLES[0]))
    plan = orbeam.plan(orbeam.load_scenario(written[0], overrides))
    found = orbeam.opportunities(plan.scenario)
    simulation = orbeam.simulate(plan, seed=1, pointing_offset_deg=0.1)
    # The log is read from a file, as a real one is, but the folder gets all as one set.
    with TemporaryDirectory() as scratch:
        result = orbeam.reconstruct(plan, simulation.save(scratch)[0])
    outputs = simulation._outputs() | found._outputs()
    for made in (plan, result):
        outputs |= made._outputs(folder, not no_report, figures)
    written += save_outputs(folder, outputs, plan.sources)
    power, true = (
        table["power"][result.pattern["covered"]] for table in (result.pattern, simulation.truth)
    )
    mse_db = float(to_db(np.mean((power - true) ** 2)))
    miss_db = float(np.abs(to_db((power / true)[true > true.max() / 2].to_numpy())).max())
    lines = [
        windows_lines(found)[0],
        *plan_lines(plan)[:2],
        "Simulated them for an array with failed elements, mispointed by 0.1 deg.",
        *result_lines(result),
        f"Actual error against the simulated truth: {band_words(miss_db, 3)}.",
    ]
    then = (
        f"open {folder / ('pattern.csv' if no_report else 'pattern.html')}, then start your own "
        f"with {command_line('init')}"
    )
    document = {"plan": plan.summary, "pattern": result.summary, "actual_error_db": mse_db}
    output.finish(lines, document, plan.warnings, written, then)


def _site(ctx: click.Context, param: click.Parameter, text: str | None) -> dict[str, float] | None:
    numbers = options.comma_list(float)(ctx, param, text)
    if text is None:
        return None
    if len(numbers) not in (2, 3):
        raise click.BadParameter(f"{text!r} must be LAT,LON in degrees, like 52.5,13.3")
    return dict(zip(("latitude_deg", "longitude_deg", "height_m"), numbers, strict=False))


def _init_from_geometry(
    catalog: Path, ends: dict[str, Any], frequency_ghz: float, folder: Path, output: Output
) -> None:
    from orbeam.exports.starter_file import starter_text
    from orbeam.inputs.source import Source
    from orbeam.reports.survey_words import starter_lines
    from orbeam.surveys.starter import suggest_scenario

    starter = suggest_scenario(Source.read(catalog), **ends, frequency_ghz=frequency_ghz)
    written = _write_new(folder / "scenario.toml", starter_text(starter, folder))
    found = starter.found
    then = f"check its suggestions, then {command_line('plan' if found else 'scan', written[0])}"
    summary = {"antenna": starter.document["antenna"], "opportunities": found and found.summary}
    output.finish(starter_lines(starter), summary, found.warnings if found else [], written, then)


@click.command(short_help="Write a commented scenario to edit.")
@click.argument("example", type=click.Choice(EXAMPLES), required=False, metavar="[EXAMPLE]")
@click.option("--catalog", type=options.FILE, metavar="FILE", help="A TLE or OMM file.")
@click.option("--target", metavar="ID", help="The satellite with the antenna: number or name.")
@click.option("--calibrator", metavar="ID", help="The satellite that measures it.")
@click.option("--site", callback=_site, metavar="LAT,LON[,M]", help="Or the station that does.")
@click.option("--frequency-ghz", type=float, metavar="F", help="Of the link.")
@options.folder(".")
@options.ignore_no_report
@options.printing
def init(
    example: str | None,
    catalog: Path | None,
    frequency_ghz: float | None,
    folder: Path,
    output: Output,
    **ends: Any,
) -> None:
    """Write scenario.toml for two real ends, or the example EXAMPLE.toml.

    Given a catalogue, it looks at the geometry and suggests a campaign and a mounting that work.

    EXAMPLE is tle (two TLEs; the default), paper (the published case), map (a 2-D beam seen by a
    formation), ground (ground stations), cubesat (a log of C/N0), radar (a steered side-looking
    beam), station (an antenna on the ground) or geo (a spot beam scanned across a station).

    \b
    Examples:
      orbeam init --catalog active.tle --target 39453 --calibrator 39452 --frequency-ghz 2.2
      orbeam init --catalog active.tle --target 25544 --site 52.5,13.3 --frequency-ghz 0.437
      orbeam init ground
    """
    given = [name for name, value in ends.items() if value is not None]
    if catalog is None and frequency_ghz is None and not given:
        example = example or EXAMPLES[0]
        written = _write_new(folder / f"{example}.toml", example_text(example))
        then = f"edit it, then {command_line('scan' if example == 'geo' else 'plan', written[0])}"
        output.finish([], {"example": example}, [], written, then)
        return
    if example:
        raise click.UsageError(f"the example {example} has its own orbits; give it or --catalog")
    if catalog is None or frequency_ghz is None or "target" not in given or len(given) != 2:
        raise click.UsageError(
            "give --catalog, --target and --frequency-ghz, and one of --calibrator and --site"
        )
    _init_from_geometry(catalog, ends, frequency_ghz, folder, output)


def schema_text() -> str:
    import json

    from orbeam.scenario.keys.settings import Settings

    schema = {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        **Settings.model_json_schema(),
    }
    return json.dumps(schema, indent=1) + "\n"


@click.command(short_help="Print the scenario's JSON Schema.")
def schema() -> None:
    """Print the JSON Schema of the scenario file, for editors.

    \b
    Example:
      orbeam schema > scenario.schema.json
    """
    echo(schema_text().rstrip("\n"))


COMMANDS = (demo, init, schema)
