"""How designs and filters show themselves in a notebook."""

import numpy as np

from tapwright.design.linear import linear_system
from tapwright.design.summary import measure_design
from tapwright.model.design import LinearDesign
from tapwright.model.filter import Filter
from tapwright.quantize.deviation import FloatResponse
from tapwright.report.document import Chart, Panel, Section, Series, Table, decibels
from tapwright.report.report import make_report, render_sections


def notebook_html(value: Filter | LinearDesign) -> str:
    return make_report(value)._repr_html_() if isinstance(value, Filter) else _design_html(value)


def _design_html(design: LinearDesign) -> str:
    unquantized = FloatResponse(design)
    phases = linear_system(design).linear_axis(900)
    gain = decibels(np.abs(unquantized.response(phases)))
    series = Series("design", "searched", unquantized.frequencies(phases), gain)
    chart = Chart(
        key="response",
        caption="The floating-point design.",
        x_label="Frequency (cycles per sample)",
        panels=[Panel(label="Gain (dB)", series=[series], depth=110)],
    )
    rows = [{"figure": key, "value": value} for key, value in measure_design(design).items()]
    table = Table(key="figures", headings={"figure": "", "value": "Value"}, rows=rows)
    title = f"{design.length} {design.length_unit}"
    return render_sections([Section(key="design", title=title, parts=[chart, table])])
