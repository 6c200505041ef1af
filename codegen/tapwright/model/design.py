"""The floating-point designs. Their fields are stored in manifests: add to them, never rename."""

import math
from dataclasses import dataclass

from tapwright.model.display import Displayed
from tapwright.model.spec import AdaptiveSpec, Band, Method


@dataclass(frozen=True, kw_only=True)
class FirDesign(Displayed):
    """Taps in convolution order, and what they were meant to do.

    The ideal is (jw)**order over `passbands` and zero over `stopbands`, delayed by half the
    length. Given taps have no `method` and no bands: they are their own ideal.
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


@dataclass(frozen=True, kw_only=True)
class LaguerreDesign(Displayed):
    """Weights on the orthonormal ladder. For `order` above 0 they sum to zero."""

    pole: float
    weights: tuple[float, ...]
    order: int = 0
    # A Laguerre differentiator's delay on polynomials, and their highest degree.
    delay: float | None = None
    degree: int | None = None
    fit: Fit | None = None

    @property
    def dc_gain(self) -> float:
        # Every section has the same gain at DC.
        return math.fsum(self.weights) * math.sqrt((1 + self.pole) / (1 - self.pole))


@dataclass(frozen=True, kw_only=True)
class AdaptiveDesign(AdaptiveSpec):
    """An adaptive filter learns its weights as it runs, so its design is its spec."""

    @property
    def order(self) -> int:
        return 0

    @property
    def delay(self) -> None:
        return None


Design = FirDesign | LaguerreDesign | AdaptiveDesign
