"""One look for every plot, and plots as files. Nothing here touches pyplot or global settings."""

import io
import warnings
from collections.abc import Callable
from functools import wraps
from typing import Any, ParamSpec, TypeVar

import matplotlib
import numpy as np
from matplotlib.figure import Figure

from orbeam.errors import InputError
from orbits.arrays import Array
from reconstruction.domain import Domain

BLUE, ORANGE, GREEN, RED, GREY, INK = (
    "#1f6fb2",
    "#e07b00",
    "#2a9d6f",
    "#c2372f",
    "#b9c0c8",
    "#20262d",
)
WIDTH_IN = 9.0
_MOST_POINTS = 6000
_SETTINGS: Any = {
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlelocation": "left",
    "axes.titlesize": 10.5,
    "axes.prop_cycle": f"cycler(color={[BLUE, ORANGE, GREEN, RED, '#7b5ea7']})",
    "font.size": 9.5,
    "grid.color": "#e6e9ed",
    "legend.frameon": False,
    "svg.hashsalt": "orbeam",
    # A name with a dollar sign is text, not a formula.
    "text.parse_math": False,
}

Arguments = ParamSpec("Arguments")
Drawn = TypeVar("Drawn")


def styled(draw: Callable[Arguments, Drawn]) -> Callable[Arguments, Drawn]:
    @wraps(draw)
    def within(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Drawn:
        with matplotlib.rc_context(_SETTINGS):
            return draw(*args, **kwargs)

    return within


def new_figure(
    height_in: float, rows: int = 1, columns: int = 1, **options: Any
) -> tuple[Figure, Any]:
    figure = Figure(figsize=(WIDTH_IN, height_in))
    figure.set_layout_engine("constrained", w_pad=0.1)
    return figure, figure.subplots(rows, columns, **options)


def legend_above(figure: Figure, axes: Any) -> None:
    handles, labels = axes.get_legend_handles_labels()
    figure.legend(
        handles, labels, loc="outside upper right", ncols=min(len(labels), 6), markerscale=1.5
    )


def thinned(count: int, most: int = _MOST_POINTS) -> Array:
    """At most so many rows, drawn at random so that no period of the orbit is aliased."""
    return np.sort(np.random.default_rng(0).permutation(count)[:most])


def dots(axes: Any, x: Any, y: Any, color: str, size: float, **options: Any) -> None:
    """Many points become pixels even in a vector file, which keeps it small."""
    axes.plot(
        x,
        y,
        ls="",
        marker=options.pop("marker", "o"),
        ms=size,
        color=color,
        rasterized=len(x) > 400,
        **({"mew": 0} | options),
    )


def angle_label(domain: Domain) -> str:
    return "cone angle (deg)" if domain.shape == "radial" else "angle (deg)"


def map_axes(axes: Any, domain: Domain, title: str) -> None:
    axes.set(title=title, xlabel="angle (deg)", ylabel="off-cut angle (deg)")
    axes.set(xlim=domain.sectors_deg[0], ylim=domain.sectors_deg[1])
    axes.set_box_aspect(float(np.clip(domain.width_deg[1] / domain.width_deg[0], 0.5, 1.2)))
    axes.grid(False)


def paint(axes: Any, domain: Domain, values: Any, label: str, **options: Any) -> None:
    """A map's values, with a colour bar. NaN stays blank."""
    table = np.reshape(values, (domain.grid_points, -1)).T
    mesh = axes.pcolormesh(*domain.axes(), table, rasterized=True, **options)
    axes.figure.colorbar(mesh, ax=axes, label=label, shrink=0.8)


@styled
def figure_bytes(figure: Figure, kind: str) -> bytes:
    dateless = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}
    stream = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(stream, format=kind, dpi=150, metadata=dateless.get(kind))
    return stream.getvalue()


def figure_files(prefix: str, figures: dict[str, Figure], kind: str) -> dict[str, bytes]:
    if kind not in ("png", "svg", "pdf"):
        raise InputError(f"figures is {kind!r}; use png, svg or pdf")
    return {
        f"{prefix}-{name}.{kind}".lstrip("-"): figure_bytes(f, kind) for name, f in figures.items()
    }
