"""Each internal signal's proved range, beside the range that it is seen to take."""

from collections.abc import Iterator, Mapping, Sequence
from operator import mul

import numpy as np

from tapwright.base.arrays import Codes, Integers
from tapwright.base.interval import Interval
from tapwright.bounds.ladder import ladder_ranges
from tapwright.bounds.sums import output_range, rounded_range, sum_range
from tapwright.model.fixed import FixedFir, FixedLaguerre
from tapwright.model.hardware import Hardware
from tapwright.reference.fir import FirReference
from tapwright.reference.laguerre import step_ladder
from tapwright.report.document import Section, Table

_LONGEST_OPEN_TABLE = 30


def span(values: Integers | Sequence[int]) -> Interval:
    array = np.asarray(values, dtype=None if isinstance(values, np.ndarray) else object)
    return Interval(int(array.min()), int(array.max()))


def proved_ranges(fixed: FixedFir | FixedLaguerre) -> dict[str, Interval]:
    x = fixed.input.codes
    inner: dict[str, Interval] = {}
    if isinstance(fixed, FixedLaguerre):
        ranges = ladder_ranges(fixed.ladder, x)
        for m, (difference, state) in enumerate(
            zip(ranges.differences, ranges.states, strict=True)
        ):
            inner |= {f"difference {m}": difference, f"state {m}": state}
    else:
        partial = Interval(0, 0)
        for i, code in _later_taps(fixed):
            inner[f"sum from tap {i} on"] = partial = partial + x * code
    return {"input": x, **inner, "sum": sum_range(fixed), "rounded sum": output_range(fixed)}


def observed_ranges(fixed: FixedFir | FixedLaguerre, x: Codes) -> dict[str, Interval]:
    """The same signals as in `proved_ranges`, on this input from reset."""
    inner = _observe_fir(fixed, x) if isinstance(fixed, FixedFir) else _observe_ladder(fixed, x)
    rounded = rounded_range(inner["sum"], fixed.shift, fixed.rounding)
    return {"input": span(x), **inner, "rounded sum": rounded}


def _later_taps(fixed: FixedFir) -> Iterator[tuple[int, int]]:
    """The taps that end a partial sum of the transposed form, in its order."""
    return ((i, code) for i, code in reversed(list(enumerate(fixed.codes))) if code and i)


def _observe_fir(fixed: FixedFir, x: Codes) -> dict[str, Interval]:
    samples = x.astype(object) if sum_range(fixed).bits > 63 else x
    partial = np.zeros(len(x) + len(fixed.codes), dtype=samples.dtype)
    seen = {}
    for i, code in _later_taps(fixed):
        partial[i : i + len(x)] += code * samples
        seen[f"sum from tap {i} on"] = span(partial[i : i + len(x)])
    return seen | {"sum": span(FirReference(fixed).sums(x))}


def _observe_ladder(fixed: FixedLaguerre, x: Codes) -> dict[str, Interval]:
    history = [[0] * fixed.ladder.sections]
    for sample in x.tolist():
        history.append(step_ladder(fixed.ladder, history[-1], sample))
    states = np.array(history, dtype=object)
    seen = {}
    for m in range(fixed.ladder.sections):
        seen[f"difference {m}"] = span(states[:-1, m] - (states[1:, m - 1] if m else 0))
        seen[f"state {m}"] = span(states[1:, m])
    return seen | {"sum": span([sum(map(mul, fixed.codes, row)) for row in history[1:]])}


def signals_section(
    proved: Mapping[str, Interval],
    observed: Mapping[str, Mapping[str, Interval]],
    hardware: Hardware | None,
) -> Section:
    """`observed` has the ranges seen on each input, by that input's name."""
    headings = {"signal": "Signal", "bits": "Bits", "proved": "Proved range"}
    rows = [
        {"signal": name, "bits": bound.bits, "proved": bound}
        | {source: seen.get(name) for source, seen in observed.items()}
        for name, bound in proved.items()
    ]
    tables = [
        Table(
            key="ranges",
            headings=headings | {source: f"Seen on {source}" for source in observed},
            rows=rows,
            folded_title=f"All {len(rows)} signals" if len(rows) > _LONGEST_OPEN_TABLE else "",
        )
    ]
    if hardware and hardware.wires:
        wires = [{"signal": w.name, "bits": w.bits, "proved": w.range} for w in hardware.wires]
        title = f"The {len(wires)} signals of the Verilog"
        tables.append(Table(key="verilog", headings=headings, rows=wires, folded_title=title))
    return Section(
        key="signals",
        title="Internal signals",
        text=["Integer codes. A proved range holds for every input; bits count a sign bit."],
        parts=tables,
    )
