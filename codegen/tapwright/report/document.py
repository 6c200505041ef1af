"""The parts of a report. The page and the JSON are both made from these, so they agree."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np

from tapwright.base.arrays import Floats

Role = Literal[
    "ideal",
    "floating",
    "quantized",
    "searched",
    "limit",
    "chosen",
    "designed pole",
    "designed zero",
    "pole",
    "zero",
]


@dataclass(frozen=True, kw_only=True)
class Table:
    key: str
    # The keys of the rows that are shown, each with its heading.
    headings: Mapping[str, str]
    rows: Sequence[Mapping[str, Any]]
    # With a title, the table is folded away under it.
    folded_title: str = ""

    def figures(self) -> Any:
        return list(self.rows)


@dataclass(frozen=True, eq=False)
class Series:
    """A line. NaN leaves a gap in it."""

    label: str
    role: Role
    x: Floats | Sequence[float]
    y: Floats | Sequence[float]

    def figures(self) -> dict[str, list[float]]:
        return {
            axis: [float(f"{value:.6g}") for value in values]
            for axis, values in (("x", self.x), ("y", self.y))
        }


@dataclass(frozen=True, kw_only=True)
class Panel:
    label: str
    series: Sequence[Series]
    log: bool = False
    # How far below the highest value the axis reaches: a ratio if `log`, else a difference.
    depth: float | None = None
    # A linear axis spans no less, so that rounding error is not shown as detail.
    least_span: float = 0.0

    def values(self) -> Floats:
        """Those that can be drawn."""
        values = np.concatenate([np.asarray(series.y, np.float64) for series in self.series])
        return np.asarray(values[np.isfinite(values) & ((values > 0) | (not self.log))])


@dataclass(frozen=True, kw_only=True)
class Chart:
    """Panels above one another, on one horizontal axis."""

    key: str
    caption: str
    x_label: str
    panels: Sequence[Panel]
    x_scale: Literal["linear", "log", "counts"] = "linear"

    def figures(self) -> Any:
        return {p.label: {s.label: s.figures() for s in p.series} for p in self.panels}


@dataclass(frozen=True, kw_only=True)
class Section:
    key: str
    title: str
    # Sentences for the top of the page and for the terminal: in the verdict, and listed below it.
    finding: str = ""
    summary: str = ""
    text: Sequence[str] = ()
    # The numbers that the sentences quote.
    facts: Mapping[str, Any] = field(default_factory=dict)
    parts: Sequence[Table | Chart] = ()

    def figures(self) -> dict[str, Any]:
        return {**self.facts, **{part.key: part.figures() for part in self.parts}}


def decibels(amplitude: Floats) -> Floats:
    return 20 * np.log10(np.maximum(amplitude, 1e-300))
