"""What a spec says, once it is validated.

Frequencies here are in cycles per sample, whatever the sample rate, and every file that the spec
names has been read. `None` stands for a key that was not given.
"""

from dataclasses import dataclass, field
from enum import StrEnum
from pathlib import Path
from typing import Literal

from tapwright.base.arrays import Floats
from tapwright.base.errors import InputError
from tapwright.base.formats import Format, Overflow, Rounding
from tapwright.model.boxcars import Boxcars
from tapwright.model.input_stage import InputStage
from tapwright.model.rate import Rate

Band = tuple[float, float]
Auto = Literal["auto"]


class Method(StrEnum):
    LEAST_SQUARES = "least-squares"
    RELATIVE_LEAST_SQUARES = "relative-least-squares"
    EIGENFILTER = "eigenfilter"
    MINIMAX = "minimax"
    FOURIER = "fourier"
    MAXFLAT = "maxflat"
    CENTRAL = "central"
    SAVITZKY_GOLAY = "savitzky-golay"
    WINDOW = "window"
    HALF_BAND = "half-band"
    HILBERT = "hilbert"
    RAISED_COSINE = "raised-cosine"
    ROOT_RAISED_COSINE = "root-raised-cosine"
    MOVING_AVERAGE = "moving-average"


DIFFERENTIATOR_METHODS = (
    Method.LEAST_SQUARES,
    Method.RELATIVE_LEAST_SQUARES,
    Method.EIGENFILTER,
    Method.MINIMAX,
    Method.FOURIER,
    Method.MAXFLAT,
    Method.CENTRAL,
    Method.SAVITZKY_GOLAY,
)
FIR_METHODS = (
    Method.MINIMAX,
    Method.LEAST_SQUARES,
    Method.WINDOW,
    Method.HALF_BAND,
    Method.HILBERT,
    Method.RAISED_COSINE,
    Method.ROOT_RAISED_COSINE,
    Method.MOVING_AVERAGE,
    Method.SAVITZKY_GOLAY,
)


class IirMethod(StrEnum):
    BUTTERWORTH = "butterworth"
    CHEBYSHEV1 = "chebyshev1"
    CHEBYSHEV2 = "chebyshev2"
    ELLIPTIC = "elliptic"
    BESSEL = "bessel"
    NOTCH = "notch"


class Shape(StrEnum):
    LOWPASS = "lowpass"
    HIGHPASS = "highpass"
    BANDPASS = "bandpass"
    BANDSTOP = "bandstop"


class Algorithm(StrEnum):
    RLS = "rls"
    NLMS = "nlms"


class Language(StrEnum):
    C = "c"
    VERILOG = "verilog"
    VHDL = "vhdl"


DEFAULT_LANGUAGES = (Language.C, Language.VERILOG)


class CTarget(StrEnum):
    PORTABLE = "portable"
    CORTEX_M0 = "cortex-m0"
    CORTEX_M4 = "cortex-m4"


class CGoal(StrEnum):
    SPEED = "speed"
    SIZE = "size"


class Architecture(StrEnum):
    SHIFT_ADD = "shift-add"
    SYSTOLIC = "systolic"
    SERIAL = "serial"


class Accuracy(StrEnum):
    EXACT = "exact"
    FAITHFUL = "faithful"


class Reload(StrEnum):
    """Which taps may take the place of the designed ones at run time."""

    NONE = "none"
    ANY = "any"
    SYMMETRIC = "symmetric"


class ChannelOrder(StrEnum):
    INTERLEAVED = "interleaved"
    PARALLEL = "parallel"


@dataclass(frozen=True, kw_only=True)
class BandSpec:
    """The kinds `differentiator` and `fir`. A general FIR is the derivative of order 0."""

    order: int
    taps: int | Auto
    method: Method
    passbands: tuple[Band, ...] = ()
    stopbands: tuple[Band, ...] = ()
    # At most one of these two is given, with one value for each stopband.
    stopband_weight: tuple[float, ...] | None = None
    sensitivity: tuple[float, ...] | None = None
    exact_degree: int | None = None
    reference_frequency: float | None = None
    degree: int | None = None
    # A SciPy window: its name, then any parameters.
    window: tuple[str | float, ...] | None = None
    rolloff: float | None = None
    samples_per_symbol: float | None = None
    rate: Rate = Rate()
    compensate: Boxcars | None = None
    # Not a key: whether the gain between the bands is held down, because it ran away.
    holds_gaps: bool = False


@dataclass(frozen=True, kw_only=True)
class TapsSpec:
    """The kind `coefficients`, as real values in convolution order."""

    values: tuple[float, ...]


@dataclass(frozen=True, kw_only=True)
class LaguerreSpec:
    """The kind `laguerre` with given weights, in the orthonormal basis."""

    pole: float
    weights: tuple[float, ...]


@dataclass(frozen=True, kw_only=True)
class TransferFunction:
    """b(z) / a(z) in powers of 1/z, as in `scipy.signal.lfilter`. It is stable, and a[0] is 1."""

    b: tuple[float, ...]
    a: tuple[float, ...]


@dataclass(frozen=True, kw_only=True, eq=False)
class ImpulseResponse:
    samples: Floats


@dataclass(frozen=True, kw_only=True, eq=False)
class Measurement:
    """A system's recorded input and output, cut to the chosen rows."""

    input: Floats
    output: Floats
    remove_mean: bool = False


@dataclass(frozen=True, kw_only=True)
class LaguerreFitSpec:
    """The kind `laguerre` with `fit`."""

    sections: int | Auto
    fit: ImpulseResponse | TransferFunction | Measurement
    pole: float | None = None
    exact_degree: int | None = None


@dataclass(frozen=True, kw_only=True)
class LaguerreDifferentiatorSpec:
    order: int
    degree: int
    theta: float
    delay: float = 0.0


@dataclass(frozen=True, kw_only=True)
class LadderShape:
    pole: float
    sections: int


@dataclass(frozen=True, kw_only=True)
class AdaptiveSpec:
    """The kind `adaptive-laguerre`. RLS has `forgetting`, and NLMS has `step`."""

    ladders: tuple[LadderShape, ...]
    algorithm: Algorithm
    forgetting: float | None = None
    step: float | None = None
    prefilter: TransferFunction | None = None


@dataclass(frozen=True, kw_only=True)
class IirSpec:
    """The kind `iir`: rows of b0, b1, b2, a0, a1, a2; or b and a; or a `method`."""

    given: tuple[tuple[float, ...], ...] | TransferFunction | None = None
    method: IirMethod | None = None
    shape: Shape | None = None
    # None for the least that meets [require] on the bands.
    order: int | None = None
    # For a notch, its frequency and its bandwidth.
    cutoff: tuple[float, ...] = ()
    passbands: tuple[Band, ...] = ()
    stopbands: tuple[Band, ...] = ()


@dataclass(frozen=True, kw_only=True)
class CicSpec:
    stages: int
    differential_delay: int
    passbands: tuple[Band, ...] = ()


FilterSpec = (
    IirSpec
    | CicSpec
    | BandSpec
    | TapsSpec
    | LaguerreSpec
    | LaguerreFitSpec
    | LaguerreDifferentiatorSpec
    | AdaptiveSpec
)


@dataclass(frozen=True, kw_only=True)
class FixedSpec:
    """All that the integers depend on, with the defaults filled in. An int is a bit count."""

    input: Format = field(default_factory=lambda: Format(True, 16, 15))
    coefficients: Format | int | Auto = 16
    output: Format | int | Literal["full", "auto"] = 16
    rounding: Rounding = Rounding.HALF_UP
    overflow: Overflow = Overflow.SATURATE
    optimize: bool = False
    accuracy: Accuracy = Accuracy.EXACT
    reloadable: Reload = Reload.NONE
    input_stage: InputStage = InputStage()
    rate: Rate = Rate()


@dataclass(frozen=True, kw_only=True)
class Requirements:
    """The table `[require]`: limits on the quantized filter."""

    passband_error: float | None = None
    stopband_gain: float | None = None
    relative_error: float | None = None
    passband_ripple_db: float | None = None
    stopband_attenuation_db: float | None = None
    fit_error_db: float | None = None
    snr_db: float | None = None

    def given(self) -> dict[str, float]:
        """The limits that are set, by key."""
        return {key: limit for key, limit in vars(self).items() if limit is not None}


@dataclass(frozen=True, kw_only=True)
class Units:
    """The input's real value 1 stands for `scale` of `unit`."""

    scale: float = 1.0
    unit: str | None = None

    def output_scale(self, sample_rate: float | None, order: int) -> float:
        return float(self.scale * (sample_rate or 1.0) ** order)


@dataclass(frozen=True, kw_only=True)
class COptions:
    target: CTarget = CTarget.PORTABLE
    optimize: CGoal = CGoal.SPEED


@dataclass(frozen=True, kw_only=True)
class VerilogOptions:
    architecture: Architecture = Architecture.SHIFT_ADD
    multipliers: int = 1
    channels: ChannelOrder = ChannelOrder.INTERLEAVED
    # The clocks that each input transfer may take, on average. It stands in for `multipliers`.
    clocks_per_sample: int | None = None
    tlast: bool = False
    tuser_bits: int = 0
    registered_ready: bool = False
    # Whether a product is written as `*`, for a DSP. Else it is pipelined adders, for logic.
    dsp: bool = True

    def check_accuracy(self, *, is_faithful: bool) -> None:
        if is_faithful and self.architecture is not Architecture.SHIFT_ADD:
            raise InputError(
                'fixed.accuracy: "faithful" goes with verilog.architecture = "shift-add" only; got '
                f'"{self.architecture}". Remove one of the two'
            )


@dataclass(frozen=True, kw_only=True)
class Spec:
    """A validated spec. Make one with `load_spec`."""

    name: str
    kind: str
    filter: FilterSpec
    sample_rate: float | None = None
    languages: tuple[Language, ...] = DEFAULT_LANGUAGES
    channels: int = 1
    units: Units = Units()
    fixed: FixedSpec = FixedSpec()
    require: Requirements = Requirements()
    c: COptions = COptions()
    verilog: VerilogOptions = VerilogOptions()
    # The files that its numbers were read from.
    files: tuple[Path, ...] = field(default=(), compare=False)
