"""The `orbeam` command. Heavy libraries load inside the commands, so that help is quick."""

import os

import click

from orbeam.cli import campaign, patterns, starting, surveys
from orbeam.cli.failures import Orbeam
from orbeam.version import __version__


@click.group(
    cls=Orbeam, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100}
)
@click.version_option(__version__, prog_name="orbeam", message="%(prog)s %(version)s")
def main() -> None:
    """Plan on-orbit antenna measurements, and rebuild the pattern from the power received.

    \b
    Example:
      orbeam demo -o demo

    Exit status: 0 done, 2 bad input, 3 valid input that has no answer, 4 not passed.
    """
    # Orbeam's matrices are small: BLAS threads would only cost start-up time.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


for command in (*starting.COMMANDS, *campaign.COMMANDS, *patterns.COMMANDS, *surveys.COMMANDS):
    main.add_command(command)
