"""The commands to start with: demo, init and schema."""

from pathlib import Path
from tempfile import TemporaryDirectory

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


def _write_example(name: str, path: Path) -> list[Path]:
    """Never over a file that the user may have edited."""
    from orbeam.exports.folders import Outputs, save_outputs

    text = example_text(name)
    if path.is_file() and path.read_bytes() != text.encode():
        raise InputError(
            f"{path} exists and differs from the example. Move it, or choose another folder with -o"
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
    from orbeam.reports import words

    written = _write_example(EXAMPLES[0], folder / "scenario.toml")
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
    covered = result.pattern["covered"]
    mse_db = float(
        10 * np.log10(((result.pattern["power"] - simulation.truth["power"])[covered] ** 2).mean())
    )
    lines = [
        words.windows_lines(found)[0],
        *words.plan_lines(plan)[:2],
        "Simulated them for an array with failed elements, mispointed by 0.1 deg.",
        *words.result_lines(result),
        f"Actual error against the simulated truth: {words.error_words(mse_db)}.",
    ]
    then = (
        f"open {folder / ('pattern.csv' if no_report else 'pattern.html')}, then start your own "
        f"with {command_line('init')}"
    )
    document = {"plan": plan.summary, "pattern": result.summary, "actual_error_db": mse_db}
    output.finish(lines, document, plan.warnings, written, then)


@click.command(short_help="Write a commented scenario to edit.")
@click.argument("example", type=click.Choice(EXAMPLES), default=EXAMPLES[0], metavar="[EXAMPLE]")
@options.folder(".")
@options.ignore_no_report
@options.printing
def init(example: str, folder: Path, output: Output) -> None:
    """Write the commented scenario EXAMPLE.toml.

    EXAMPLE is tle (two TLEs; the default), paper (the published case), map (a 2-D beam seen by a
    formation), ground (ground stations), cubesat (a log of C/N0), radar (a steered side-looking
    beam), station (an antenna on the ground) or geo (a spot beam scanned across a station).

    \b
    Example:
      orbeam init ground
    """
    written = _write_example(example, folder / f"{example}.toml")
    output.finish(
        [],
        {"example": example},
        [],
        written,
        f"edit it, then {command_line('scan' if example == 'geo' else 'windows', written[0])}",
    )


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
