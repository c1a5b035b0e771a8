"""A progress bar on standard error, shown only once a run has proved long."""

from typing import Any


def progress_bar(total: int, what: str, shown: bool) -> Any:
    from tqdm import tqdm

    # disable=None keeps the bar out of a pipe or a file.
    return tqdm(
        total=total,
        unit=f" {what}",
        unit_scale=total > 9999,
        delay=0.5,
        leave=False,
        disable=None if shown else True,
    )
