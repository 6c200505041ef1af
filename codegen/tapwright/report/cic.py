"""A CIC filter's response. It has no coefficients to quantize, so what matters is its droop."""

import math
from dataclasses import replace

import numpy as np

from tapwright.base.arrays import Floats
from tapwright.bounds.sums import sum_range
from tapwright.design.cic import CicSystem
from tapwright.design.measure import Measurements
from tapwright.design.summary import describe_dc_gain
from tapwright.model.cic import FixedCic
from tapwright.model.design import CicDesign
from tapwright.model.filter import Filter
from tapwright.report.curves import POINTS, curve, frequency_chart, frequency_unit
from tapwright.report.document import Chart, Panel, Section, Table, decibels

_DEPTH_DB = 140
# Passband edges in the table, as shares of the frequency of the first null.
_EDGES = (1 / 64, 1 / 32, 1 / 16, 1 / 8, 1 / 4, 2 / 5)


def cic_response_section(filter: Filter, design: CicDesign, fixed: FixedCic) -> Section:
    system, boxcars = CicSystem(design), design.boxcars
    (gain,), bits = system.dc_gains(), sum_range(fixed).bits
    lobes = system.linear_axis(POINTS) / (2 * math.pi)
    caption = "Beyond the lobes that are shown, each is lower than the one before."
    return Section(
        key="response",
        title="Response",
        finding=f"The DC gain is {describe_dc_gain(design)}.",
        text=[
            f"The filter equals a FIR of {boxcars.length:,} taps. A constant input grows by "
            f"{boxcars.total // design.rate.up:,}, and the sum, of {bits} bits, is scaled by "
            f"2^-{design.growth}. Nothing is rounded before the output."
        ],
        facts={"dc_gain": gain, "equivalent_taps": boxcars.length, "sum_bits": bits},
        parts=[_chart(filter, design, lobes, caption)],
    )


def droop_section(filter: Filter, design: CicDesign) -> Section:
    scale, unit, null = filter.design_rate or 1.0, frequency_unit(filter), 1 / design.boxcars.width
    edges = [share * null for share in _EDGES]
    top = design.passbands[-1][1] if design.passbands else null / 4
    rows = []
    for edge in sorted({*edges, top}):
        measured = _up_to(design, edge)
        rows.append(
            {
                "edge": edge * scale,
                "droop_db": measured.passband_ripple_db,
                "rejection_db": measured.stopband_attenuation_db,
            }
        )
    noun = "image" if design.rate.up > 1 else "alias"
    headings = {
        "edge": f"Passband from 0 to ({unit})",
        "droop_db": "Droop (dB)",
        "rejection_db": f"Strongest {noun} (dB under the DC gain)",
    }
    droop = _up_to(design, top).passband_ripple_db
    where = "the passband's edge" if design.passbands else "a quarter of the way to the first null"
    caption = "A FIR with filter.compensate flattens this."
    return Section(
        key="droop",
        title="Droop",
        summary=f"The gain droops by {droop:.3g} dB at {top * scale:.7g} {unit}, {where}.",
        facts={"droop_db": droop, "frequency": top},
        parts=[
            _chart(filter, design, np.linspace(0, top, POINTS // 4), caption),
            Table(key="edges", headings=headings, rows=rows),
        ],
    )


def _up_to(design: CicDesign, edge: float) -> Measurements:
    return CicSystem(replace(design, passbands=((0.0, edge),))).measure_bands(design)


def _chart(filter: Filter, design: CicDesign, f: Floats, caption: str) -> Chart:
    gain = decibels(np.abs(design.boxcars.amplitude(2 * math.pi * f)))
    series = [curve("CIC", "quantized", f, gain)]
    panel = Panel(label="Gain over that at DC (dB)", series=series, depth=_DEPTH_DB)
    return frequency_chart(filter, "curves", caption, [panel])
