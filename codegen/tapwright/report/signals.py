"""Each internal signal's proved range, beside the range that it is seen to take."""

from collections.abc import Mapping, Sequence

import numpy as np

from tapwright.base.arrays import Integers
from tapwright.base.interval import Interval
from tapwright.model.hardware import Hardware
from tapwright.report.document import Section, Table

_LONGEST_OPEN_TABLE = 4


def span(values: Integers | Sequence[int]) -> Interval:
    array = np.asarray(values, dtype=None if isinstance(values, np.ndarray) else object)
    return Interval(int(array.min()), int(array.max()))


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
