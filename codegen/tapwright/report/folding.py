"""What a rate change folds onto the signal: a decimator's aliases, an interpolator's images."""

import math

import numpy as np

from tapwright.design.linear import linear_system
from tapwright.model.design import LinearDesign
from tapwright.model.filter import Filter
from tapwright.report.curves import POINTS, curve, frequency_chart, frequency_unit
from tapwright.report.document import Panel, Section, decibels

_MOST_POINTS = 1 << 20  # over all the zones
_DEPTH_DB = 140


def folding_section(filter: Filter, design: LinearDesign, quantized: LinearDesign) -> Section:
    """The filter's band is cut into Nyquist zones of the lower rate, which all fold onto one."""
    rate = filter.rate
    count, noun = max(rate.up, rate.down), "alias" if rate.down > rate.up else "image"
    width = 0.5 / count
    points = min(max(POINTS, 8 * design.length // count), _MOST_POINTS // count)
    edges = np.ravel(design.passbands) % (2 * width)
    f = np.union1d(np.linspace(0, width, points), np.minimum(edges, 2 * width - edges))
    zones = np.arange(count)[:, None]
    sources = np.where(zones % 2, (zones + 1) * width - f, zones * width + f).clip(0, 0.5)
    response = linear_system(quantized).response(0.0)
    gains = np.abs(response(2 * math.pi * sources.ravel())).reshape(sources.shape) / rate.up

    if design.passbands:
        zone = int(sum(design.passbands[0]) / 2 / width)
        at = sources[zone]
        inside = np.any([(a - 1e-12 <= at) & (at <= b + 1e-12) for a, b in design.passbands], 0)
        band = "the passband"
    else:
        zone = 0 if design.order else int((gains**2).sum(axis=1).argmax())
        inside = gains[zone] >= gains[zone].max() / math.sqrt(2)
        if design.order:  # whose band starts at DC, where it has no gain
            inside[: inside.argmax()] = True
        band = "the band within 3 dB of the peak"
    wanted, others = gains[zone].copy(), gains
    others[zone] = 0
    strongest = others.max(axis=0)
    worst = int(np.where(inside, strongest, -1).argmax())
    level = float(decibels(strongest[worst] / wanted[inside].max()))
    source = float(sources[others[:, worst].argmax(), worst])
    scale, unit = filter.design_rate or 1.0, frequency_unit(filter)
    if noun == "alias":
        path = f"{source * scale:.7g} lands on {f[worst] * scale:.7g} {unit}"
        caption = "For each output frequency, the strongest of the others that land on it."
    else:
        path = f"{f[worst] * scale:.7g} appears at {source * scale:.7g} {unit}"
        caption = "For each input frequency, the strongest of its images that remains."
    series = [
        curve("signal", "searched", f, decibels(wanted)),
        curve(f"worst {noun}", "quantized", f, decibels(strongest)),
    ]
    panel = Panel(label="Gain (dB)", series=series, depth=_DEPTH_DB)
    return Section(
        key="folding",
        title="Aliases" if noun == "alias" else "Images",
        summary=f"In {band}, the strongest {noun} is {level:.1f} dB from the peak gain: {path}.",
        facts={"level_db": level, "frequency": float(f[worst]), "other_frequency": source},
        parts=[frequency_chart(filter, "curves", caption, [panel])],
    )
