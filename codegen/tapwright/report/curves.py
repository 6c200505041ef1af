"""What the charts of a linear filter's response share: their axis, and their lines."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from tapwright.base.arrays import Floats
from tapwright.design.linear import linear_system
from tapwright.model.design import LinearDesign
from tapwright.model.filter import Filter
from tapwright.report.document import Chart, Panel, Role, Series

POINTS = 900  # on a curve: about one for each pixel


def is_slow(design: LinearDesign) -> bool:
    """Whether all that matters happens near DC, so that the axis must be logarithmic."""
    return linear_system(design).log_axis(POINTS) is not None


def phase_grid(design: LinearDesign) -> Floats:
    """From DC to Nyquist, in the terms of `FloatResponse`."""
    system = linear_system(design)
    phases = system.log_axis(POINTS)
    return system.linear_axis(POINTS) if phases is None else phases


def frequency_unit(filter: Filter) -> str:
    if filter.sample_rate:
        return "Hz"
    return f"cycles per {'stuffed ' * (filter.rate.up > 1)}sample"


def frequency_chart(
    filter: Filter, key: str, caption: str, panels: Sequence[Panel], *, log: bool = False
) -> Chart:
    """From panels whose frequencies are in cycles per sample."""

    def scaled(series: Series) -> Series:
        return replace(series, x=np.asarray(series.x, np.float64) * (filter.design_rate or 1.0))

    return Chart(
        key=key,
        caption=caption,
        x_label=f"Frequency ({frequency_unit(filter)})",
        panels=[replace(panel, series=list(map(scaled, panel.series))) for panel in panels],
        x_scale="log" if log else "linear",
    )


def curve(label: str, role: Role, x: Floats, y: Floats) -> Series:
    """Where there are more points than pixels, each pixel keeps its highest."""
    starts = np.arange(0, len(x), -(-len(x) // POINTS))
    return Series(label, role, x[starts], np.fmax.reduceat(y, starts))


def both(x: Floats, values: Sequence[Floats]) -> list[Series]:
    roles: dict[str, Role] = {"floating point": "floating", "quantized": "quantized"}
    return [curve(*role, x, y) for role, y in zip(roles.items(), values, strict=True)]
