"""The responses in time: to an impulse, to a step, and for a first derivative, to a ramp."""

import numpy as np

from tapwright.base.arrays import Floats
from tapwright.design.linear import linear_system
from tapwright.model.design import LinearDesign
from tapwright.model.filter import Filter
from tapwright.report.curves import POINTS
from tapwright.report.document import Chart, Panel, Section, Series

_SETTLED = 0.01
_TAIL = 1e-3  # of the impulse response's area, which is left off the chart


def transient_section(filter: Filter, design: LinearDesign, quantized: LinearDesign) -> Section:
    up = filter.rate.up
    impulses = [linear_system(each).impulse_response() for each in (design, quantized)]
    # Whole input samples, and one more to show where it ends.
    length = (max(map(len, impulses)) // up + 2) * up
    impulses = [np.pad(each, (0, length - len(each))) for each in impulses]
    steps = [_summed(each, up) for each in impulses]
    responses = {"Impulse response": impulses, "Step response": steps}
    if design.order == 1:
        responses["Ramp response"] = [np.pad(_summed(each, up), (up, 0))[:length] for each in steps]
    shown = length
    if filter.fixed.is_recursive:
        area = np.cumsum(np.abs(impulses[1]))
        shown = int(np.searchsorted(area, (1 - _TAIL) * area[-1])) + 3
    time = np.arange(length)[:shown] / (filter.design_rate or up)
    panels = [
        Panel(
            label=label,
            series=[
                Series("floating point", "floating", *_thinned(time, floats[:shown])),
                Series("quantized", "quantized", *_thinned(time, codes[:shown])),
            ],
        )
        for label, (floats, codes) in responses.items()
    ]
    caption = "For an input of 1, without the output's rounding."
    if design.order == 1:
        caption += " The ramp rises by 1 each sample."
    if filter.rate.down > 1:
        caption += f" One value in {filter.rate.down} is kept."
    unit = "s" if filter.sample_rate else f"{'input ' * filter.rate.changes}samples"
    chart = Chart(key="curves", caption=caption, x_label=f"Time ({unit})", panels=panels)
    label, (_, last) = list(responses.items())[-1]
    summary, facts = _settling(filter, label.lower(), last, unit)
    return Section(
        key="transients", title="Response in time", summary=summary, facts=facts, parts=[chart]
    )


def _summed(response: Floats, up: int) -> Floats:
    """The response to the running sum of the input, whose samples are `up` apart."""
    return np.cumsum(response.reshape(-1, up), axis=0).ravel()


def _thinned(x: Floats, y: Floats) -> tuple[Floats, Floats]:
    """Where there are more points than pixels, each pixel keeps the one farthest from zero."""
    stride = -(-len(x) // POINTS)
    sizes = np.pad(np.abs(y), (0, -len(y) % stride)).reshape(-1, stride)
    kept = np.arange(0, len(y), stride) + sizes.argmax(axis=1)
    return x[kept], y[kept]


def _settling(
    filter: Filter, name: str, response: Floats, unit: str
) -> tuple[str, dict[str, float]]:
    """A sentence and its figures; none for a response that dies away, or never comes to rest."""
    up = filter.rate.up
    final = float(response[-up:].mean())
    if abs(final) <= 0.1 * np.abs(response).max():
        return "", {}
    ratio = response / final
    settled = int(np.flatnonzero(np.abs(ratio - 1) > _SETTLED).max(initial=-1)) + 1
    if settled > len(response) - up:
        return "", {}
    overshoot = round(max(float(ratio.max()) - 1, 0), 6)
    rises = f"overshoots by {100 * overshoot:.3g}%" if overshoot else "does not overshoot"
    time = settled / (filter.design_rate or up)
    summary = f"The {name} {rises}, and is within 1% of its final value after {time:.4g} {unit}."
    return summary, {"overshoot": overshoot, "settling_samples": settled / up}
