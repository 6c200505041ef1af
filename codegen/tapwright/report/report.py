"""A filter's report: a verdict and sections, as one self-contained page and as JSON."""

import base64
import math
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from tapwright.base.records import dump_json, to_json
from tapwright.base.render import render
from tapwright.design.summary import warn_about
from tapwright.emit.banner import contract
from tapwright.files.atomic import write_text
from tapwright.files.text import PathLike
from tapwright.model.check import CHECK_LABELS, Check, Status
from tapwright.model.filter import Filter
from tapwright.model.hardware import Hardware
from tapwright.model.verdict import Verdict
from tapwright.quantize.requirements import check_requirements
from tapwright.report.charts import chart_figure, figure_bytes, house_style
from tapwright.report.document import Chart, Section
from tapwright.report.sections import UserSignal, analysis_sections
from tapwright.version import __version__


@dataclass(frozen=True, kw_only=True)
class Report:
    """What a filter does, as `analyze` and `build` give it. `str` gives its findings as text.

    Attributes:
        filter: The filter that was analysed.
        requirements: A verdict for each limit of `[require]`, with its `key`, `limit`, `value`,
            `met`, `frequency` and `remedy`.
        sections: The parts of the page, in order.
        hardware: The module's cost and timing; None if no hardware was described.
        checks: The results of verification, by name; empty if the filter was only analysed.
    """

    filter: Filter
    requirements: Sequence[Verdict]
    sections: Sequence[Section]
    hardware: Hardware | None
    checks: Mapping[str, Check]

    @property
    def met(self) -> bool:
        """Whether every limit of [require] holds."""
        return all(each.met for each in self.requirements)

    @property
    def verdict(self) -> str:
        """Whether the limits are met and the code was checked, the DC error, and the largest."""
        return " ".join([self._headline(), *self._findings()])

    def _findings(self) -> list[str]:
        return [each.finding for each in self.sections if each.finding]

    def _headline(self) -> str:
        total, missed = len(self.requirements), sum(not each.met for each in self.requirements)
        if total == 0:
            verdict = "has no requirements to meet"
        elif total == 1:
            verdict = f"{'misses' if missed else 'meets'} its requirement"
        elif missed:
            verdict = f"misses {missed} of its {total} requirements"
        else:
            verdict = f"meets its {total} requirements"
        sentence = f"{self.filter.name} {verdict}."
        unchecked = [CHECK_LABELS[k] for k, c in self.checks.items() if c.status != Status.PASSED]
        if unchecked:
            return f"{sentence} Not checked: {', '.join(unchecked)}."
        matches = " Its generated code gave the reference's bits on every stimulus."
        return sentence + matches * bool(self.checks)

    @property
    def figures(self) -> dict[str, Any]:
        """Every number on the page, ready for JSON. Infinity and gaps in curves are null."""
        fixed = self.filter.fixed
        figures = {
            "name": self.filter.name,
            "kind": self.filter.kind,
            "verdict": self.verdict,
            "met": self.met,
            "formats": {key: getattr(fixed, key) for key in ("input", "coefficients", "output")},
            "requirements": list(self.requirements),
            "notes": self.filter.notes,
        }
        return dict(to_json(figures | {each.key: each.figures() for each in self.sections}))

    def html(self) -> str:
        """Draw the report.

        Returns:
            The text of one HTML page, with its plots inside it.
        """
        return render("report/page.html.j2", **self._context())

    def save(self, folder: PathLike) -> Path:
        """Write the page and its figures, as NAME_analysis.html and NAME_analysis.json.

        Args:
            folder: Where to write them. Earlier files of those names are replaced.

        Returns:
            The path of the page.

        Raises:
            InputError: A file cannot be written there.
        """
        page = Path(folder, f"{self.filter.name}_analysis.html")
        html, figures = self.html(), dump_json(self.figures)
        write_text(page, html)
        write_text(page.with_suffix(".json"), figures)
        return page

    def __str__(self) -> str:
        rate = self.filter.design_rate
        listed = [each.describe(rate) for each in self.requirements] + self._summaries()
        return "\n".join([self._headline(), *self._findings(), *(f"- {each}" for each in listed)])

    def _repr_html_(self) -> str:
        return render("report/body.html.j2", **self._context())

    def _summaries(self) -> list[str]:
        return [*self.filter.notes, *(each.summary for each in self.sections if each.summary)]

    def _context(self) -> dict[str, Any]:
        filter = self.filter
        passed = all(check.status is Status.PASSED for check in self.checks.values())
        return {
            "name": filter.name,
            "title": filter.design.title,
            "version": __version__,
            "headline": self._headline(),
            "findings": self._findings(),
            "tone": "bad" if not self.met else "good" if passed else "open",
            "requirements": [(v.met, v.describe(filter.design_rate)) for v in self.requirements],
            "warnings": _design_warnings(filter),
            "summaries": self._summaries(),
            "contract": contract(filter),
            "hardware": self.hardware,
            "checks": {CHECK_LABELS[name]: check for name, check in self.checks.items()},
            "sections": self.sections,
            "image": _image,
            "cell": _cell,
        }


def render_sections(sections: Sequence[Section]) -> str:
    """Sections alone, to stand within another page."""
    return render("report/sections.html.j2", sections=sections, image=_image, cell=_cell)


def make_report(
    filter: Filter,
    *,
    hardware: Hardware | None = None,
    checks: Mapping[str, Check] | None = None,
    signal: UserSignal | None = None,
    sweeps: bool = False,
) -> Report:
    return Report(
        filter=filter,
        requirements=check_requirements(filter.design, filter.fixed, filter.require),
        sections=tuple(analysis_sections(filter, hardware, signal, sweeps=sweeps)),
        hardware=hardware,
        checks=checks or {},
    )


def _design_warnings(filter: Filter) -> list[str]:
    with warnings.catch_warnings(record=True, action="always") as caught:
        warn_about(filter.design, filter.fixed.realized, filter.sample_rate)
    return [str(each.message) for each in caught]


def _image(chart: Chart) -> str:
    with house_style():
        svg = figure_bytes(chart_figure(chart), "svg")
    return "data:image/svg+xml;base64," + base64.b64encode(svg).decode()


def _cell(value: object) -> str:
    if value is None:
        return "\N{EN DASH}"
    if isinstance(value, float):
        return f"{value:.4g}" if math.isfinite(value) else "unbounded"
    return str(value)
