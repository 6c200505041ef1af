"""Whether a filter meets a limit, and by how much."""

import math
from dataclasses import dataclass

_FLOORS = ("stopband_attenuation_db", "snr_db")  # every other limit is a ceiling


@dataclass(frozen=True, kw_only=True)
class Verdict:
    """One limit of `[require]` beside what a filter does."""

    key: str
    limit: float
    # None where it is infinite, such as the SNR of a filter that rounds nothing.
    value: float | None
    met: bool
    # Where the value is worst, in cycles per sample; None for a figure of the whole filter.
    frequency: float | None = None
    # What would help; None where the limit is met.
    remedy: str | None = None
    # Whether the value is that of the quantized response less the floating-point one.
    is_deviation: bool = False

    @classmethod
    def of(cls, key: str, limit: float, value: float, frequency: float | None = None) -> "Verdict":
        """Hold a measured value, which may be infinite, against its limit."""
        return cls(
            key=key,
            limit=limit,
            value=value if math.isfinite(value) else None,
            met=value >= limit if key in _FLOORS else value <= limit,
            frequency=frequency,
        )

    @property
    def excess(self) -> float:
        """For a limit on a band, the error over the error allowed: at most 1 where it is met."""
        if self.value is None:
            return 0.0 if self.met else math.inf
        if self.key in _FLOORS:
            return math.pow(10, min((self.limit - self.value) / 20, 300))
        return self.value / self.limit if self.limit > 0 else math.inf

    def describe(self, sample_rate: float | None = None) -> str:
        """A sentence with the value, its frequency, the margin and any remedy.

        Args:
            sample_rate: In hertz. Without it, the frequency is in cycles per sample.
        """
        unit = " dB" if self.key.endswith("_db") else ""
        value = "unbounded" if self.value is None else f"{self.value:.4g}{unit}"
        if self.frequency is not None and sample_rate:
            value += f" at {float(f'{self.frequency * sample_rate:.4g}'):.10g} Hz"  # no exponent
        elif self.frequency is not None:
            value += f" at {self.frequency:.4g} cycles per sample"
        if self.is_deviation:
            value += " for the deviation from floating point"
        verb = "meets" if self.met else "misses"
        sentence = f"{self.key} is {value}, which {verb} the limit of {self.limit:g}{unit}"
        if self.value is not None:
            gap = abs(self.value - self.limit)
            margin = f"{gap:.3g} dB" if unit else f"{gap:.3g} ({_percent(gap / self.limit)})"
            sentence += f" with {margin} to spare" if self.met else f" by {margin}"
        return f"{sentence}; {self.remedy}" if self.remedy else sentence


def _percent(share: float) -> str:
    return f"{100 * share:.3g}%" if share < 1 else f"{share:,.0%}"
