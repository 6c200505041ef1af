"""A finished filter: all that the emitters, the checks and the report read."""

from dataclasses import dataclass

from tapwright.model.design import Design
from tapwright.model.display import Displayed
from tapwright.model.fixed import FixedFilter
from tapwright.model.interface import Interface, interface_of
from tapwright.model.rate import Rate
from tapwright.model.spec import (
    DEFAULT_LANGUAGES,
    COptions,
    Language,
    Requirements,
    Units,
    VerilogOptions,
)


@dataclass(frozen=True, kw_only=True)
class Filter(Displayed):
    """A design, its integers, and the options for its code. A manifest stores exactly this.

    Attributes:
        name: What the files, the C symbols and the module are called.
        kind: The spec's `filter.kind`.
        design: The filter in floating point.
        fixed: The filter in integers, with its formats.
        sample_rate: The input's rate in Hz, if the spec gave one.
        channels: How many signals it filters, each with a memory of its own.
        languages: What a build writes and checks.
    """

    name: str
    kind: str
    design: Design
    fixed: FixedFilter
    sample_rate: float | None = None
    languages: tuple[Language, ...] = DEFAULT_LANGUAGES
    channels: int = 1
    units: Units = Units()
    require: Requirements = Requirements()
    c: COptions = COptions()
    verilog: VerilogOptions = VerilogOptions()
    # What the word-length searches found, in sentences.
    notes: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        self.verilog.check_accuracy(is_faithful=self.fixed.is_faithful)

    @property
    def has_hardware(self) -> bool:
        return bool({Language.VERILOG, Language.VHDL} & {*self.languages})

    @property
    def rate(self) -> Rate:
        return self.design.rate

    @property
    def delay(self) -> float | None:
        """Group delay in input samples, or None where it is not constant."""
        delay = self.design.delay
        return delay / self.rate.up if delay and self.rate.up > 1 else delay

    @property
    def output_rate(self) -> float | None:
        """In Hz, if the input's is known."""
        return self.sample_rate and self.sample_rate * self.rate.up / self.rate.down

    @property
    def design_rate(self) -> float | None:
        """In Hz, the rate of the stuffed input, at which the design's frequencies are."""
        return self.sample_rate and self.sample_rate * self.rate.up

    @property
    def output_scale(self) -> float:
        """The factor from the output's real value to physical units."""
        return self.units.output_scale(self.sample_rate, self.design.order)

    @property
    def output_lsb(self) -> float:
        """One step of the output, in physical units."""
        return self.fixed.output.lsb * self.output_scale

    @property
    def output_unit(self) -> str:
        """Such as "rad/s^2", or "input units/sample"."""
        order = self.design.order
        per = f"/{'s' if self.sample_rate else 'sample'}{f'^{order}' * (order > 1)}"
        unit = self.units.unit or ("input units" if self.units.scale == 1 else "scaled units")
        return f"({unit}){per}" if order and "/" in unit else unit + per * bool(order)

    @property
    def means(self) -> tuple[float, float]:
        """What a fit took out: of the input's real value, and of the output in physical units."""
        fit = self.design.fit
        return (fit.input_mean, fit.output_mean * self.units.scale) if fit else (0.0, 0.0)

    @property
    def interface(self) -> Interface:
        return interface_of(self.fixed, self.channels, self.verilog)
