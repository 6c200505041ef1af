"""Drawing with matplotlib: a `Chart` as a figure, and any figure as the same bytes each time."""

import io
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any

from matplotlib import style
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullLocator

from tapwright.base.errors import InputError
from tapwright.files.atomic import atomic_write
from tapwright.files.text import PathLike
from tapwright.report.document import Chart, Panel, Role

# Okabe and Ito's colours, for colour-blind readers.
_LINES: dict[Role, dict[str, Any]] = {
    "ideal": {"color": "#222222", "linestyle": ":", "linewidth": 1.3, "zorder": 4},
    "floating": {"color": "#56B4E9", "linewidth": 2.6},
    "quantized": {"color": "#D55E00", "linewidth": 1.1},
    "searched": {"color": "#0072B2", "linewidth": 1.4},
    "limit": {"color": "#222222", "linestyle": "--", "linewidth": 1.1},
    "chosen": {"color": "#009E73", "marker": "D", "markersize": 8, "linestyle": "none"},
    "designed pole": {"color": "#56B4E9", "marker": "X", "markersize": 10, "linestyle": "none"},
    "designed zero": {"color": "#56B4E9", "marker": "o", "markersize": 10, "linestyle": "none"},
    "pole": {"color": "#D55E00", "marker": "x", "linestyle": "none"},
    "zero": {"color": "#D55E00", "marker": "o", "fillstyle": "none", "linestyle": "none"},
}
_GRID: dict[str, Any] = {"color": "#EBEBEB", "linewidth": 0.8, "zorder": 1}
# Text stays text, and a salt gives the same bytes each time.
_STYLE = {"svg.fonttype": "none", "svg.hashsalt": "tapwright", "font.size": 9.5, "axes.titley": 1.0}
_UNDATED: dict[str, dict[str, Any]] = {
    "png": {},
    "svg": dict.fromkeys(("Date", "Creator", "Format", "Type")),
    "pdf": {"CreationDate": None},
}

# In inches. Fixed margins and labels spare the extra drawing that automatic layout takes.
_WIDTH, _PANEL_HEIGHT, _BELOW, _ABOVE = 9.0, 2.15, 0.5, 0.1


def house_style() -> AbstractContextManager[None]:
    """Make and save figures within this, whatever style the user's matplotlib is set to."""
    return style.context(["default", _STYLE])


def figure_bytes(figure: Figure, format: str) -> bytes:
    stream = io.BytesIO()
    figure.savefig(stream, format=format, dpi=110, metadata=_UNDATED[format])
    return stream.getvalue()


def save_figure(figure: Figure, path: PathLike) -> None:
    """Write the figure in the format that the path's extension names."""
    format = Path(path).suffix.lower().lstrip(".")
    if format not in _UNDATED:
        raise InputError(f"{path}: a plot's name must end in .png, .svg or .pdf")
    with atomic_write(path) as stream:
        stream.write(figure_bytes(figure, format))


def chart_figure(chart: Chart) -> Figure:
    panels = [panel for panel in chart.panels if panel.values().size]
    height = _PANEL_HEIGHT * max(len(panels), 1.3) + _BELOW + _ABOVE
    margins = {"left": 0.09, "right": 0.82, "bottom": _BELOW / height, "top": 1 - _ABOVE / height}
    figure = Figure(figsize=(_WIDTH, height))
    grid = figure.subplots(
        max(len(panels), 1), sharex=True, squeeze=False, gridspec_kw=margins | {"hspace": 0.12}
    )
    labels: list[str] = []
    for axes, panel in zip(grid[:, 0], panels, strict=False):
        _draw_panel(axes, panel, chart)
        if labels != (labels := [series.label for series in panel.series]):
            axes.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    _draw_x_axis(list(grid[:, 0]), chart.x_label, height)
    return figure


def _draw_x_axis(column: list[Axes], label: str, height: float) -> None:
    """Ticks take most of the time to draw, so the upper panels get only their grid lines."""
    *upper, lowest = column
    lowest.set_xlabel(label)
    lowest.xaxis.set_label_coords(0.455, 0.24 / height, lowest.figure.transSubfigure)
    low, high = lowest.get_xlim()
    ticks = [at for at in lowest.xaxis.get_majorticklocs() if low <= at <= high]
    for axes in upper:
        axes.xaxis.set_visible(False)
        lines = LineCollection([[(at, 0), (at, 1)] for at in ticks], **_GRID)
        lines.set_transform(axes.get_xaxis_transform())
        axes.add_collection(lines, autolim=False)


def _draw_panel(axes: Axes, panel: Panel, chart: Chart) -> None:
    for series in panel.series:
        is_dotted = chart.x_scale == "counts" and series.role != "limit"
        line: dict[str, Any] = {"marker": "." if is_dotted else "", **_LINES[series.role]}
        axes.plot(series.x, series.y, label=series.label, **line)
    values = panel.values()
    low, high = float(values.min()), float(values.max())
    plain = FuncFormatter(lambda value, _: f"{value:.7g}")
    if panel.log:
        axes.set_yscale("log")
        axes.set_ylim(min(max(low / 2, high / (panel.depth or 1e30)), high / 20), 3 * high)
        axes.yaxis.set(
            major_locator=LogLocator(numticks=7), major_formatter=plain, minor_locator=NullLocator()
        )
    elif panel.depth:
        low = max(low, high - panel.depth)
        margin = max(0.06 * (high - low), 0.5)
        axes.set_ylim(low - margin, high + margin)
    elif high - low < panel.least_span:
        axes.set_ylim((low + high - panel.least_span) / 2, (low + high + panel.least_span) / 2)
    if not panel.log:
        axes.yaxis.set(major_locator=MaxNLocator(5, steps=[1, 2, 5, 10]), major_formatter=plain)
    if chart.x_scale == "counts":
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    else:
        axes.margins(x=0)
        axes.xaxis.set_major_formatter(plain)
    if chart.x_scale == "log":
        axes.set_xscale("log")
        axes.xaxis.set(major_formatter=plain, minor_locator=NullLocator())
    axes.set_ylabel(panel.label)
    axes.yaxis.set_label_coords(-0.095, 0.5)
    axes.grid(**_GRID)
