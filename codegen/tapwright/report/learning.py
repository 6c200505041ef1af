"""How an adaptive filter learns, in floating point and in integers."""

import math
from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from tapwright.base.arrays import Codes, Floats
from tapwright.base.codes import quantize_signal
from tapwright.base.interval import Interval
from tapwright.bounds.adaptive_ranges import signal_ranges
from tapwright.design.adaptive import FloatAdaptive
from tapwright.design.ladder import FloatLadder
from tapwright.design.recursion import respond
from tapwright.model.design import AdaptiveDesign
from tapwright.model.fixed import FixedAdaptive
from tapwright.model.spec import Algorithm
from tapwright.quantize.adaptive import resolution
from tapwright.reference.adaptive import AdaptiveReference
from tapwright.report.document import Chart, Panel, Section, Series, Table, decibels
from tapwright.report.signals import span

_SEED = 7
_NOISE_SHARE = 10 ** (-50 / 20)  # of the desired signal
_FEWEST_SAMPLES, _MOST_SAMPLES = 600, 4000  # before the change, and again after it
_POINTS = 150


@dataclass(frozen=True, kw_only=True, eq=False)
class Trial:
    """Both filters run on one input. The errors are in the input's real units."""

    floating: Floats
    fixed: Floats
    seen: dict[str, Interval]
    # The weights at the end, in floating and in fixed point.
    weights: tuple[Floats, Floats]
    # The fixed-point estimate less a floating-point filter's on the same, quantized, signals.
    departure: Floats


def proved_adaptive_ranges(fixed: FixedAdaptive) -> dict[str, Interval]:
    ends = {"weights (saturate)": fixed.coefficients.codes, "output": fixed.output.codes}
    return {"input": fixed.input.codes, **dict(signal_ranges(fixed)), **ends}


def identification_task(
    design: AdaptiveDesign, fixed: FixedAdaptive
) -> tuple[Floats, Floats, Floats]:
    """White input, the noisy output of a system that changes halfway, and its final weights."""
    rng = np.random.default_rng(_SEED)
    count = fixed.weight_count
    settling = 16 / fixed.rate * (1 if fixed.algorithm is Algorithm.RLS else count)
    half = round(min(max(settling, _FEWEST_SAMPLES), _MOST_SAMPLES))
    x = rng.uniform(fixed.input.min / 2, fixed.input.max / 2, 2 * half) * fixed.input.lsb
    shaped = respond(design.prefilter.b, design.prefilter.a, x) if design.prefilter else x
    u = np.vstack(
        [FloatLadder(each.pole, each.sections).process(shaped) for each in design.ladders]
    )
    weights = rng.uniform(-1, 1, (2, count))
    d = np.append(weights[0] @ u[:, :half], weights[1] @ u[:, half:])
    # As loud as half of each format allows.
    room = min(fmt.max * fmt.lsb for fmt in (fixed.input, fixed.output))
    gain = min(room / (np.abs(d).max() or 1), fixed.coefficients.max * fixed.coefficients.lsb) / 2
    return x, gain * (d + rng.normal(0, _NOISE_SHARE * d.std(), len(d))), gain * weights[1]


def run_trial(design: AdaptiveDesign, fixed: FixedAdaptive, x: Floats, d: Floats) -> Trial:
    codes, desired = (quantize_signal(signal, fixed.input)[0] for signal in (x, d))
    model, floats = AdaptiveReference(fixed), FloatAdaptive(design, resolution(fixed))
    y, seen = _observe(model, codes, desired)
    estimate = fixed.output.real(y)
    twin = FloatAdaptive(design, resolution(fixed))
    return Trial(
        floating=d - floats.process(x, d),
        fixed=d - estimate,
        seen=seen,
        weights=(floats.weights, fixed.coefficients.real(model.weights)),
        departure=estimate - twin.process(fixed.input.real(codes), fixed.input.real(desired)),
    )


def _observe(model: AdaptiveReference, x: Codes, d: Codes) -> tuple[Codes, dict[str, Interval]]:
    values: dict[str, list[int]] = defaultdict(list)
    for n in range(len(x)):
        values["output"].append(int(model.process(x[n : n + 1], d[n : n + 1])[0]))
        values["weights (saturate)"] += model.weights.tolist()
        for m, state in enumerate(state for ladder in model.states for state in ladder):
            values[f"section {m}"].append(state)
    seen = {name: span(each) for name, each in values.items()}
    return np.array(values["output"], dtype=np.int64), {"input": span(x), **seen}


def learning_section(task: Trial, recording: Trial | None) -> Section:
    trials = {"task": task} | ({"recording": recording} if recording else {})
    rows = [
        {"key": key, "input": _CAPTIONS[key][0], **_settled(trial)} for key, trial in trials.items()
    ]
    floating, fixed = _settled(recording or task).values()
    subject = "your recording" if recording else "a seeded test"
    headings = {"input": "Error power over the last tenth (dB)", "floating": "Floating point"}
    return Section(
        key="learning",
        title="Learning",
        summary=(
            f"On {subject} the error ends at {fixed:.1f} dB in fixed point, and at "
            f"{floating:.1f} dB in floating point."
        ),
        parts=[
            *(_chart(key, trial) for key, trial in trials.items()),
            Table(key="settled", headings=headings | {"fixed": "Fixed point"}, rows=rows),
        ],
    )


_CAPTIONS = {
    "task": (
        "Seeded test",
        "White input at half scale into a random system that the filter can model, with noise "
        "50 dB below the desired signal. The system changes halfway. 0 dB is a power of 1.",
    ),
    "recording": ("Your recording", "The same on your recording."),
}


def last_tenth(values: Floats) -> Floats:
    return values[-max(len(values) // 10, 1) :]


def _level_db(errors: Floats) -> float:
    return float(decibels(np.array(math.sqrt(np.mean(errors**2)))))


def _settled(trial: Trial) -> dict[str, float]:
    return {key: _level_db(last_tenth(getattr(trial, key))) for key in ("floating", "fixed")}


def _chart(key: str, trial: Trial) -> Chart:
    blocks = np.array_split(np.arange(len(trial.fixed)), min(_POINTS, len(trial.fixed)))
    middles = [float(block.mean()) for block in blocks]
    series = [
        Series(
            "floating point", "floating", middles, [_level_db(trial.floating[b]) for b in blocks]
        ),
        Series("fixed point", "quantized", middles, [_level_db(trial.fixed[b]) for b in blocks]),
    ]
    panel = Panel(label="Error power (dB)", series=series, depth=120)
    return Chart(key=key, caption=_CAPTIONS[key][1], x_label="Sample", panels=[panel])
