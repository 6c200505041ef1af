"""A finished filter: all that the emitters, the checks and the report read."""

from dataclasses import dataclass

from tapwright.model.design import Design, LaguerreDesign
from tapwright.model.fixed import FixedFilter
from tapwright.model.spec import COptions, Requirements, VerilogOptions


@dataclass(frozen=True, kw_only=True)
class Filter:
    """A design, its integers, and the options for its code. A manifest stores exactly this."""

    name: str
    kind: str
    design: Design
    fixed: FixedFilter
    sample_rate: float | None = None
    require: Requirements = Requirements()
    c: COptions = COptions()
    verilog: VerilogOptions = VerilogOptions()
    # What the word-length searches found, in sentences.
    notes: tuple[str, ...] = ()

    @property
    def delay(self) -> float | None:
        """Group delay in samples, or None where it is not constant."""
        return self.design.delay

    @property
    def output_scale(self) -> float:
        """The factor from the output's real value to physical units."""
        return float((self.sample_rate or 1.0) ** self.design.order)

    @property
    def means(self) -> tuple[float, float]:
        """What a fit took out of its input and its output, in physical units."""
        fit = self.design.fit if isinstance(self.design, LaguerreDesign) else None
        return (fit.input_mean, fit.output_mean) if fit else (0.0, 0.0)

    def _repr_html_(self) -> str:
        from tapwright.report.report import make_report

        return make_report(self)._repr_html_()
