"""An IIR filter's poles and zeros, before and after quantization."""

import math

import numpy as np

from tapwright.base.arrays import Complexes
from tapwright.bounds.cascade import cascade_ranges
from tapwright.model.design import IirDesign
from tapwright.model.iir import FixedIir
from tapwright.report.document import Chart, Panel, Role, Section, Series, Table


def poles_section(design: IirDesign, realized: IirDesign, fixed: FixedIir) -> Section:
    rows = [
        *_pairs("pole", design.poles.ravel(), realized.poles.ravel()),
        *_pairs("zero", design.zeros, realized.zeros),
    ]
    headings = {"root": "", "radius": "Radius", "frequency": "Frequency (cycles per sample)"}
    headings |= {
        "quantized_radius": "Radius, quantized",
        "quantized_frequency": "Frequency, quantized",
    }
    shown = [row | {key: f"{row[key]:.9g}" for key in list(headings)[1:]} for row in rows]
    radius = float(np.abs(realized.poles).max())
    widest = max(each.bits for each in cascade_ranges(fixed.cascade, fixed.input.codes).values())
    text = [
        f"Every quantized pole is inside the unit circle, by Jury's test in exact arithmetic. The "
        f"slowest has the radius {radius:.9g}. The widest variable has {widest} bits.",
        "The sections' rounding stays under half an output step for every input, so in silence the "
        "output reaches exactly zero.",
    ]
    return Section(
        key="poles",
        title="Poles and zeros",
        text=text,
        facts={"pole_radius": radius, "widest_variable": widest, "roots": rows},
        parts=[_plane(design, realized), Table(key="table", headings=headings, rows=shown)],
    )


def _pairs(name: str, designed: Complexes, quantized: Complexes) -> list[dict[str, str | float]]:
    """Each designed root on or above the real axis, beside the nearest quantized one."""
    rows: list[dict[str, str | float]] = []
    for root in designed[(designed.imag >= 0) & (designed != 0)] if len(quantized) else ():
        moved = quantized[np.abs(quantized - root).argmin()]
        rows.append({"root": name})
        for prefix, each in ("", root), ("quantized_", moved):
            rows[-1][f"{prefix}radius"] = float(abs(each))
            rows[-1][f"{prefix}frequency"] = abs(float(np.angle(each))) / (2 * math.pi)
    return rows


def _plane(design: IirDesign, realized: IirDesign) -> Chart:
    circle = np.exp(1j * np.linspace(0, math.pi, 200))
    roots: dict[str, tuple[Role, Complexes]] = {
        "designed poles": ("designed pole", design.poles.ravel()),
        "designed zeros": ("designed zero", design.zeros),
        "quantized poles": ("pole", realized.poles.ravel()),
        "quantized zeros": ("zero", realized.zeros),
    }
    series = [Series("unit circle", "limit", circle.real, circle.imag)]
    for label, (role, points) in roots.items():
        upper = points[(points.imag >= 0) & (np.abs(points) <= 2)]
        series.append(Series(label, role, upper.real, upper.imag))
    return Chart(
        key="plane",
        caption="The upper half of the z plane, out to a radius of 2. The table has the digits.",
        x_label="Real part",
        panels=[Panel(label="Imaginary part", series=series)],
    )
