"""The floating-point designs. Their fields are stored in manifests: add to them, never rename."""

import math
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from tapwright.base.arrays import Complexes, Floats
from tapwright.model.boxcars import Boxcars
from tapwright.model.display import Displayed
from tapwright.model.rate import Rate
from tapwright.model.spec import AdaptiveSpec, Band, IirMethod, Method

# A Hilbert transformer's ideal response is -j, which is j**3.
HILBERT_TURNS = 3


def quarter_turns(order: int, method: Method | None) -> int:
    """The power of j in a FIR's ideal response. An odd one makes the taps antisymmetric."""
    return HILBERT_TURNS if method is Method.HILBERT else order


@dataclass(frozen=True, kw_only=True)
class FirDesign(Displayed):
    """Taps in convolution order, and what they were meant to do.

    The ideal is (jw)**order, or a Hilbert transformer's -j, over `passbands` and zero over
    `stopbands`, delayed by half the length. Given taps have no `method` and no bands: they are
    their own ideal.
    """

    taps: tuple[float, ...]
    order: int = 0
    method: Method | None = None
    passbands: tuple[Band, ...] = ()
    stopbands: tuple[Band, ...] = ()
    # For each stopband, the gain that counts as much as a passband error of 1.
    sensitivity: tuple[float, ...] = ()
    # Polynomials up to this degree are to stay exact through quantization.
    exact_degree: int | None = None
    # Frequencies and the delay are at the rate of the stuffed input.
    rate: Rate = Rate()
    # A CIC in series. In the passbands it is then the two together that follow the ideal.
    compensate: Boxcars | None = None

    length_unit: ClassVar[str] = "taps"
    fit: ClassVar[None] = None

    def droop(self, w: Floats) -> Floats:
        """The gain of what is in series with the taps, at angular frequencies."""
        return self.compensate.beside(self.rate, w) if self.compensate else np.ones(len(w))

    @property
    def gain(self) -> int:
        """The factor on the ideal. It makes up for the stuffed zeros, and keeps a derivative per
        input sample."""
        return int(self.rate.up ** (self.order + 1)) if self.method else 1

    @property
    def quarter_turns(self) -> int:
        return quarter_turns(self.order, self.method)

    @property
    def length(self) -> int:
        return len(self.taps)

    @property
    def title(self) -> str:
        """What the filter is, in a phrase."""
        method = f", {self.method}" if self.method else ""
        role = f"differentiator of order {self.order}" if self.order else "FIR filter"
        if cic := self.compensate:
            method += f", flattening a {cic.stages}-stage CIC of factor {cic.factor}"
        return f"{self.length}-tap {role}{method}"

    @property
    def energy(self) -> float:
        """The sum of the squares of the impulse response."""
        return math.fsum(tap * tap for tap in self.taps)

    @property
    def dc_gain(self) -> float:
        return math.fsum(self.taps)

    @property
    def delay(self) -> float | None:
        """Group delay in samples, or None where it is not constant."""
        used = [i for i, tap in enumerate(self.taps) if tap]
        if not used:
            return None
        core = self.taps[used[0] : used[-1] + 1]
        return (used[0] + used[-1]) / 2 if symmetry(core, tolerance=1e-12) else None


def symmetry(taps: tuple[float, ...], tolerance: float = 0.0) -> int:
    """+1 for symmetric taps, -1 for antisymmetric, else 0. `tolerance` is relative to the peak."""
    slack = tolerance * max(abs(tap) for tap in taps)
    for sign in (1, -1):
        if all(abs(a - sign * b) <= slack for a, b in zip(taps, reversed(taps), strict=True)):
            return sign
    return 0


@dataclass(frozen=True, kw_only=True)
class Fit:
    """How well a ladder matches the system that it was fitted to."""

    # Energy of the error over that of the target: its impulse response, or the recorded output.
    error_db: float
    # Length of the shortest FIR with no more error; None where none was found.
    fir_taps: int | None
    # The means taken out of a recording: the model is output_mean + H(x - input_mean).
    input_mean: float = 0.0
    output_mean: float = 0.0
    # Frequencies and the target's gain there, for plots. A recording has no such curve.
    target_gain: tuple[tuple[float, float], ...] = ()
    target_dc_gain: float | None = None
    # Of the frequencies above DC where the target has a null, the one where the fit passes most.
    null: float | None = None


@dataclass(frozen=True, kw_only=True)
class LaguerreDesign(Displayed):
    """Weights on the orthonormal ladder. For `order` above 0 they sum to zero."""

    pole: float
    weights: tuple[float, ...]
    order: int = 0
    # A Laguerre differentiator's delay at low frequencies, and the degree of its polynomial.
    delay: float | None = None
    degree: int | None = None
    fit: Fit | None = None
    # A fit's response to polynomials up to this degree is to stay as it is through quantization.
    exact_degree: int | None = None

    length_unit: ClassVar[str] = "sections"
    rate: ClassVar[Rate] = Rate()
    gain: ClassVar[int] = 1
    # A ladder is not designed to bands: like given taps, it is its own ideal.
    method: ClassVar[None] = None
    passbands: ClassVar[tuple[Band, ...]] = ()
    stopbands: ClassVar[tuple[Band, ...]] = ()

    @property
    def length(self) -> int:
        return len(self.weights)

    @property
    def title(self) -> str:
        role = f"differentiator of order {self.order}" if self.order else "filter"
        return f"{self.length}-section Laguerre {role}, pole {self.pole:.8g}"

    @property
    def energy(self) -> float:
        # The sections are orthonormal.
        return math.fsum(weight * weight for weight in self.weights)

    @property
    def dc_gain(self) -> float:
        # Every section has the same gain at DC.
        total = math.fsum(self.weights)
        if abs(total) < 1e-14 * math.fsum(map(abs, self.weights)):  # the weights' own rounding
            return 0.0
        return total * math.sqrt((1 + self.pole) / (1 - self.pole))


@dataclass(frozen=True, kw_only=True)
class CicDesign(Displayed):
    """`boxcars`, over the least power of two that brings a constant out at or under itself."""

    stages: int
    differential_delay: int
    rate: Rate
    # Only for measuring. Frequencies and the delay are at the fast rate.
    passbands: tuple[Band, ...] = ()

    length_unit: ClassVar[str] = "taps"
    method: ClassVar[str] = "CIC"
    order: ClassVar[int] = 0
    gain: ClassVar[int] = 1
    fit: ClassVar[None] = None

    @property
    def boxcars(self) -> Boxcars:
        return Boxcars(
            stages=self.stages,
            factor=max(self.rate.up, self.rate.down),
            differential_delay=self.differential_delay,
        )

    @property
    def growth(self) -> int:
        """The bits that the sum has beyond the input's."""
        return (self.boxcars.total // self.rate.up - 1).bit_length()

    @property
    def stopbands(self) -> tuple[Band, ...]:
        """Of all that folds onto each passband, the nearest band, which has the highest gain."""
        image = 1 / self.boxcars.factor
        return tuple((image - high, image - low) for low, high in reversed(self.passbands))

    @property
    def length(self) -> int:
        return self.boxcars.length

    @property
    def title(self) -> str:
        delay = f", differential delay {self.differential_delay}" * (self.differential_delay > 1)
        role = "interpolator" if self.rate.up > 1 else "decimator"
        return f"{self.stages}-stage CIC {role}{delay}"

    @property
    def energy(self) -> float:
        # The squares add up to the centre tap of the filter in series with itself.
        twice = replace(self.boxcars, stages=2 * self.stages)
        return twice.code(self.length - 1) / (1 << 2 * self.growth)

    @property
    def dc_gain(self) -> float:
        return self.boxcars.total / (1 << self.growth)

    @property
    def delay(self) -> float:
        return (self.length - 1) / 2


# b0, b1, b2, 1, a1, a2
Biquad = tuple[float, float, float, float, float, float]


@dataclass(frozen=True, kw_only=True)
class IirDesign(Displayed):
    """Second-order sections, as for `scipy.signal.sosfilt`. Without bands it is its own ideal."""

    sos: tuple[Biquad, ...]
    family: IirMethod | None = None
    passbands: tuple[Band, ...] = ()
    stopbands: tuple[Band, ...] = ()

    length_unit: ClassVar[str] = "sections"
    order: ClassVar[int] = 0
    gain: ClassVar[int] = 1
    delay: ClassVar[None] = None
    fit: ClassVar[None] = None
    rate: ClassVar[Rate] = Rate()

    @property
    def length(self) -> int:
        return len(self.sos)

    @property
    def method(self) -> str | None:
        """As for a FIR, only a filter that is held to bands has one."""
        return (self.family or "IIR") if self.passbands or self.stopbands else None

    @property
    def title(self) -> str:
        return f"{self.length}-section IIR filter{f', {self.family}' if self.family else ''}"

    @property
    def poles(self) -> Complexes:
        """Two for each section, in rows."""
        return np.array([np.roots(row[3:]) for row in self.sos], dtype=complex)

    @property
    def zeros(self) -> Complexes:
        return np.concatenate([np.roots(row[:3]) for row in self.sos]).astype(complex)

    @property
    def energy(self) -> float:
        w = self.grid()
        return float(np.trapezoid(np.abs(self.response(w)) ** 2, w)) / math.pi

    @property
    def dc_gain(self) -> float:
        return math.prod(math.fsum(row[:3]) / math.fsum(row[3:]) for row in self.sos)

    def response(self, w: Floats) -> Complexes:
        """At angular frequencies. In powers of 1/z - 1, nothing cancels near DC."""
        step, total = np.expm1(-1j * w), np.ones(len(w), dtype=complex)
        for row in self.sos:
            b, a = (
                math.fsum(p) + step * (p[1] + 2 * p[2] + step * p[2]) for p in (row[:3], row[3:])
            )
            total *= b / a
        return total

    def grid(self) -> Floats:
        """Angular frequencies from 0 to pi, which crowd round each pole as its peak narrows."""
        spread = np.sinh(np.linspace(-12, 12, 481))
        near = [np.angle(p) + (1 - abs(p)) * spread for p in self.poles.ravel() if p.imag >= 0]
        w = np.concatenate([np.linspace(0, math.pi, 1025), *near])
        return np.unique(w[(w >= 0) & (w <= math.pi)])


@dataclass(frozen=True, kw_only=True)
class AdaptiveDesign(AdaptiveSpec):
    """An adaptive filter learns its weights as it runs, so its design is its spec."""

    length_unit: ClassVar[str] = "weights"
    rate: ClassVar[Rate] = Rate()
    fit: ClassVar[None] = None

    @property
    def length(self) -> int:
        return sum(ladder.sections for ladder in self.ladders)

    @property
    def title(self) -> str:
        return f"{self.length}-weight adaptive Laguerre filter, {self.algorithm.upper()}"

    @property
    def order(self) -> int:
        return 0

    @property
    def delay(self) -> None:
        return None


# Linear and time-invariant: these have a frequency response.
LinearDesign = FirDesign | CicDesign | LaguerreDesign | IirDesign
Design = LinearDesign | AdaptiveDesign
