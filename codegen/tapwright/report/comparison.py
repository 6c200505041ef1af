"""The design methods side by side, as a table and as a plot."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from tapwright.base.arrays import Floats
from tapwright.design.compare import Comparison
from tapwright.design.measure import Curves, curves, ideal_peak
from tapwright.files.text import PathLike
from tapwright.model.design import FirDesign
from tapwright.model.spec import Method
from tapwright.report.charts import house_style, save_figure

# Field of `Measurements`, and the two lines of its heading.
_COLUMNS = {
    "delay": ("", "delay"),
    "passband_error": ("peak", "error"),
    "mean_square_error": ("mean sq.", "error"),
    "relative_error": ("relative", "error"),
    "stopband_gain": ("stopband", "gain"),
    "peak_gain": ("peak", "gain"),
    "noise_gain": ("noise", "gain"),
    "ramp_gain": ("ramp", "gain"),
    "dc_leak": ("DC", "leak"),
}
_NUMBER_FORMATS = {"delay": "g", "ramp_gain": ".4f"}

# Okabe and Ito's colours, mostly, for colour-blind readers. Dashed methods ignore the bands.
_STYLES = {
    Method.LEAST_SQUARES: ("#0072B2", "-"),
    Method.RELATIVE_LEAST_SQUARES: ("#56B4E9", "-"),
    Method.EIGENFILTER: ("#CC79A7", "-."),
    Method.MINIMAX: ("#D55E00", "-"),
    Method.FOURIER: ("#009E73", "-"),
    Method.WINDOW: ("#009E73", "-"),
    Method.MAXFLAT: ("#E69F00", "--"),
    Method.CENTRAL: ("#777777", "--"),
    Method.SAVITZKY_GOLAY: ("#5D3A9B", "--"),
}
_OWN_STYLE = ("#5D3A9B", "-")
# A logarithmic axis shows this much below the middle one of the methods' peaks.
_LOG_DEPTH = 1e-3
_LEAST_SHOWN = 1e-18


def comparison_table(rows: Sequence[Comparison]) -> str:
    """A line for each method that applies, then the reason for each that does not."""
    done = [(row.label, row.design, row.measurements) for row in rows if row.design]
    keys = [key for key in _COLUMNS if any(getattr(m, key) is not None for _, _, m in done)]
    if not done[0][1].order:
        keys.remove("ramp_gain")
    cells = [
        ["", "", *(_COLUMNS[key][0] for key in keys)],
        ["method", "taps", *(_COLUMNS[key][1] for key in keys)],
    ]
    for label, design, measured in done:
        numbers = (format(getattr(measured, key), _NUMBER_FORMATS.get(key, ".3g")) for key in keys)
        cells.append([label, str(len(design.taps)), *numbers])
    first, *widths = (max(map(len, column)) for column in zip(*cells, strict=True))
    lines = ["  ".join([name.ljust(first), *map(str.rjust, rest, widths)]) for name, *rest in cells]
    if reasons := [f"{row.label} does not apply: {row.reason}" for row in rows if row.reason]:
        lines += ["", *reasons]
    return "\n".join(lines)


def plot_comparison(
    rows: Sequence[Comparison], path: PathLike, sample_rate: float | None = None
) -> None:
    """Write the plot, in the format that the path's extension names."""
    with house_style():
        save_figure(comparison_figure(rows, sample_rate), path)


def comparison_figure(rows: Sequence[Comparison], sample_rate: float | None = None) -> Figure:
    """The gains; and below them the passband errors and stopband gains, where there are such."""
    done = [(row, row.design, curves(row.design)) for row in rows if row.design]
    design = done[0][1]
    details = [name for name in ("passbands", "stopbands") if getattr(design, name)]
    mosaic: list[Any] = [["gain"] * len(details), details] if details else [["gain"]]
    figure = Figure(figsize=(9, 7 if details else 4.5), layout="constrained")
    axes = figure.subplot_mosaic(mosaic)
    scale = sample_rate or 1.0

    for row, own, curve in done:
        colour, dashes = _STYLES.get(row.method, _OWN_STYLE)
        lines = {"gain": curve.gain, "passbands": curve.error, "stopbands": _stopband_gain(curve)}
        label = f"{row.label}, {len(own.taps)} taps"
        for name, panel in axes.items():
            x = curve.frequencies * scale
            panel.plot(x, lines[name], color=colour, linestyle=dashes, linewidth=1.3, label=label)

    _finish_gain(axes["gain"], design, [curve for _, _, curve in done], scale)
    for name in details:
        _finish_detail(axes[name], "Passband error" if name == "passbands" else "Stopband gain")
    for panel in axes.values():
        panel.set_xlabel("Frequency (Hz)" if sample_rate else "Frequency (cycles per sample)")
        panel.grid(alpha=0.25)
    figure.legend(*axes["gain"].get_legend_handles_labels(), loc="outside upper center", ncols=3)
    return figure


def _stopband_gain(curve: Curves) -> Floats:
    return np.where((curve.ideal == 0) & np.isnan(curve.error), curve.gain, np.nan)


def _finish_gain(panel: Axes, design: FirDesign, shown: list[Curves], scale: float) -> None:
    frequencies = np.linspace(0, 0.5, 256)
    ideal = (2 * np.pi * frequencies) ** design.order
    panel.plot(frequencies * scale, ideal, "k:", linewidth=1, label="ideal")
    for bands, colour in ((design.passbands, "#009E73"), (design.stopbands, "#777777")):
        for low, high in bands:
            panel.axvspan(low * scale, high * scale, color=colour, alpha=0.1, linewidth=0)
    # One method's runaway gain must not flatten the rest.
    peaks = [float(curve.gain.max()) for curve in shown]
    top = min(max(peaks), 1.5 * float(np.median(peaks)))
    if design.passbands:
        top = max(top, ideal_peak(design.order, design.passbands))
    panel.set(xlim=(0, scale / 2), ylim=(0, 1.05 * top))
    panel.set_ylabel("Gain (derivative per sample)" if design.order else "Gain")


def _finish_detail(panel: Axes, title: str) -> None:
    peaks = [np.nanmax(np.asarray(line.get_ydata(), dtype=np.float64)) for line in panel.lines]
    bottom = max(_LOG_DEPTH * float(np.median(peaks)), _LEAST_SHOWN)
    panel.set_ylim(bottom, 2 * max(*peaks, bottom))
    panel.set(yscale="log", ylabel=title)
    panel.margins(x=0)
