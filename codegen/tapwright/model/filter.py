"""A finished filter: all that the emitters, the checks and the report read."""

from dataclasses import dataclass

from tapwright.model.design import Design
from tapwright.model.display import Displayed
from tapwright.model.fixed import FixedFilter
from tapwright.model.interface import Interface, interface_of
from tapwright.model.spec import DEFAULT_LANGUAGES, COptions, Language, Requirements, VerilogOptions


@dataclass(frozen=True, kw_only=True)
class Filter(Displayed):
    """A design, its integers, and the options for its code. A manifest stores exactly this.

    Attributes:
        name: What the files, the C symbols and the module are called.
        kind: The spec's `filter.kind`.
        design: The filter in floating point.
        fixed: The filter in integers, with its formats.
        sample_rate: The input's rate in Hz, if the spec gave one.
        languages: What a build writes and checks.
    """

    name: str
    kind: str
    design: Design
    fixed: FixedFilter
    sample_rate: float | None = None
    languages: tuple[Language, ...] = DEFAULT_LANGUAGES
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
        fit = self.design.fit
        return (fit.input_mean, fit.output_mean) if fit else (0.0, 0.0)

    @property
    def interface(self) -> Interface:
        return interface_of(self.fixed)
