"""One look for every plot, and plots as files. Nothing here touches pyplot or global settings."""

import io
import warnings
from collections.abc import Callable
from functools import wraps
from typing import Any, ParamSpec, TypeVar

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from orbeam.errors import InputError
from orbeam.inputs.columns import thinned
from orbits.arrays import Indices, Mask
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
# In letters' widths: a row of a legend, and the mark and the gap beside each label.
_LEGEND_LETTERS, _HANDLE_LETTERS = 122, 9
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


def blank_figure(height_in: float) -> Figure:
    figure = Figure(figsize=(WIDTH_IN, height_in))
    figure.set_layout_engine("constrained", w_pad=0.1)
    return figure


def new_panels(
    height_in: float, rows: int = 1, columns: int = 1, sharex: bool = False, sharey: bool = False
) -> tuple[Figure, list[Axes]]:
    figure = blank_figure(height_in)
    figure.subplots(rows, columns, sharex=sharex, sharey=sharey)
    return figure, list(figure.axes)


def new_figure(height_in: float) -> tuple[Figure, Axes]:
    figure, panels = new_panels(height_in)
    return figure, panels[0]


def legend_above(figure: Figure, axes: Axes) -> None:
    handles, labels = axes.get_legend_handles_labels()
    columns = _LEGEND_LETTERS // (max(map(len, labels)) + _HANDLE_LETTERS)
    if sum(len(label) + _HANDLE_LETTERS for label in labels) <= _LEGEND_LETTERS:
        columns = len(labels)
    figure.legend(handles, labels, loc="outside upper right", ncols=columns, markerscale=1.5)


def shown(count: int) -> Indices:
    """The rows to plot."""
    return thinned(count, _MOST_POINTS)


def dots(axes: Axes, x: ArrayLike, y: ArrayLike, color: str, size: float, **options: Any) -> None:
    """Many points become pixels even in a vector file, which keeps it small."""
    axes.plot(
        x,
        y,
        ls="",
        marker=options.pop("marker", "o"),
        ms=size,
        color=color,
        rasterized=np.size(x) > 400,
        mew=options.pop("mew", 0),
        **options,
    )


def angle_label(domain: Domain) -> str:
    return "cone angle (deg)" if domain.shape == "radial" else "angle (deg)"


def _box_aspect(domain: Domain) -> float:
    return float(np.clip(domain.width_deg[1] / domain.width_deg[0], 0.5, 1.2))


def map_axes(axes: Axes, domain: Domain, title: str) -> None:
    axes.set(title=title, xlabel="angle (deg)", ylabel="off-cut angle (deg)")
    axes.set(xlim=domain.sectors_deg[0], ylim=domain.sectors_deg[1])
    axes.set_box_aspect(_box_aspect(domain))
    axes.grid(False)


def paint(axes: Axes, domain: Domain, values: ArrayLike, label: str, **options: Any) -> None:
    """A map's values, with a colour bar. NaN stays blank."""
    table = np.asarray(values).reshape(domain.grid_points, -1).T
    mesh = axes.pcolormesh(*domain.axes(), table, rasterized=True, **options)
    axes.figure.colorbar(mesh, ax=axes, label=label, shrink=0.8)


def new_map(domain: Domain) -> tuple[Figure, Axes]:
    """As large as a printed page allows beside a heading."""
    figure, axes = new_figure(1.0 + 5.8 * min(_box_aspect(domain), 1.0))
    figure.set_layout_engine("compressed")
    return figure, axes


def reach_db(difference_db: ArrayLike) -> float:
    """Of an axis for a difference, which leaves out its spikes in the nulls."""
    usual_db = np.nanpercentile(np.append(np.abs(difference_db), 0), 90)
    return float(np.clip(1.5 * usual_db, 0.3, 10))


def difference_map(
    domain: Domain, difference_db: ArrayLike, marked: Mask, label: str, most_db: float
) -> Figure:
    figure, axes = new_map(domain)
    paint(axes, domain, difference_db, label, vmin=-most_db, vmax=most_db, cmap="RdBu_r")
    dots(axes, domain.grid[marked, 0], domain.grid[marked, 1], INK, 1.8)
    map_axes(axes, domain, "Dotted where it has changed" if marked.any() else "")
    return figure


@styled
def figure_bytes(figure: Figure, kind: str) -> bytes:
    dateless = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}
    stream = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(stream, format=kind, dpi=150, metadata=dateless.get(kind))
    return stream.getvalue()


@styled
def settled(figure: Figure) -> Figure:
    """Laid out once and for all, which spares saving it a trial drawing."""
    if engine := figure.get_layout_engine():
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph .* missing")
            engine.execute(figure)
        figure.set_layout_engine(None)
    return figure


def figure_files(prefix: str, figures: dict[str, Figure], kind: str) -> dict[str, bytes]:
    if kind not in ("png", "svg", "pdf"):
        raise InputError(f"figures is {kind!r}; use png, svg or pdf")
    return {
        f"{prefix}-{name}.{kind}".lstrip("-"): figure_bytes(f, kind) for name, f in figures.items()
    }
