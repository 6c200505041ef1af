"""The limits of `[require]`, checked on the quantized filter."""

import math
from dataclasses import dataclass, replace

from tapwright.base.errors import InputError
from tapwright.design.measure import PASSBAND_KEYS, STOPBAND_KEYS, measure, outcomes
from tapwright.model.design import AdaptiveDesign, Design, FirDesign, LaguerreDesign
from tapwright.model.fixed import FixedAdaptive, FixedFilter, FixedFir, FixedLaguerre
from tapwright.model.spec import Requirements
from tapwright.quantize.deviation import (
    EVERYWHERE,
    STOPBAND_SHARE,
    Baseline,
    Linear,
    fit_error,
    quantized_design,
)
from tapwright.quantize.noise import snr_db

_DB_PER_BIT = 20 * math.log10(2)
_FLOORS = ("stopband_attenuation_db", "snr_db")  # every other limit is a ceiling
_MORE_BITS = 'give fixed.coefficients more bits, or write coefficients = "auto"'

Reading = tuple[float, float | None]  # a value, and the frequency where it occurs


def limits_response(require: Requirements) -> bool:
    """Whether any limit is on the response, which the coefficients decide, and not on the noise."""
    return bool(require.given().keys() - {"snr_db"})


@dataclass(frozen=True, kw_only=True)
class Bounds:
    """The largest errors allowed, as amplitudes; infinite where there is no limit."""

    absolute: float = math.inf
    relative: float = math.inf
    stop: float = math.inf

    @classmethod
    def of(cls, require: Requirements) -> "Bounds":
        ripple, attenuation = require.passband_ripple_db, require.stopband_attenuation_db
        centred = math.tanh(ripple * math.log(10) / 40) if ripple else math.inf
        leak = math.inf if attenuation is None else 10 ** min(-attenuation / 20, 300)
        return cls(
            absolute=require.passband_error or math.inf,
            relative=min(require.relative_error or math.inf, centred),
            stop=min(require.stopband_gain or math.inf, leak),
        )


@dataclass(frozen=True, kw_only=True)
class Verdict:
    """One limit beside what the quantized filter does."""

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

    def describe(self, sample_rate: float | None = None) -> str:
        """A sentence with the value, its frequency, the margin and any remedy."""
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


def check_requirements(
    design: Design, fixed: FixedFilter, require: Requirements
) -> tuple[Verdict, ...]:
    """A verdict for each limit that is set."""
    if not require.given():
        return ()
    if isinstance(design, AdaptiveDesign) or isinstance(fixed, FixedAdaptive):
        raise InputError("require: an adaptive filter has no fixed response; leave the table out")
    verdicts = check_response(design, quantized_design(fixed), require)
    return verdicts if require.snr_db is None else (*verdicts, check_snr(fixed, require.snr_db))


def check_response(design: Linear, realized: Linear, require: Requirements) -> tuple[Verdict, ...]:
    """The verdicts on all but `snr_db`, for the design with other coefficients."""
    verdicts, has_ideal = [], isinstance(design, FirDesign) and design.method is not None
    for key, (value, frequency) in readings(design, realized, require).items():
        limit = require.given()[key]
        is_deviation, remedy = key != "fit_error_db" and not has_ideal, None
        if not _is_met(key, value, limit):
            remedy = _MORE_BITS if is_deviation else _remedy(design, key, limit)
        verdict = _verdict(key, limit, (value, frequency), remedy)
        verdicts.append(replace(verdict, is_deviation=is_deviation))
    return tuple(verdicts)


def meets_response(design: Linear, realized: Linear, require: Requirements) -> bool:
    values = readings(design, realized, require)
    return all(_is_met(key, value, require.given()[key]) for key, (value, _) in values.items())


def check_snr(fixed: FixedFir | FixedLaguerre, limit: float) -> Verdict:
    value, remedy = snr_db(fixed), None
    if value < limit:
        more = math.ceil((limit - value) / _DB_PER_BIT)
        remedy = (
            f"give fixed.output about {more} more fraction bit{'s' * (more != 1)}, "
            'or write output = "auto"'
        )
    return _verdict("snr_db", limit, (value, None), remedy)


def readings(design: Linear, realized: Linear, require: Requirements) -> dict[str, Reading]:
    """What each limit on the response is held against, by key."""
    keys = [key for key in require.given() if key in PASSBAND_KEYS + STOPBAND_KEYS]
    found: dict[str, Reading] = {}
    if keys and isinstance(design, FirDesign) and design.method:
        assert isinstance(realized, FirDesign)
        _require_bands(design, keys)
        results = outcomes(measure(design, realized.taps), require)
        found = {result.key: (result.value, result.frequency) for result in results}
    elif keys:
        baseline = Baseline(design)
        found = {key: _deviation(baseline, realized, key) for key in keys}
    if require.fit_error_db is not None:
        ratio = fit_error(design, realized)
        found["fit_error_db"] = (10 * math.log10(ratio) if ratio else -math.inf, None)
    return found


def _require_bands(design: FirDesign, keys: list[str]) -> None:
    for key in keys:
        name = "passbands" if key in PASSBAND_KEYS else "stopbands"
        if not getattr(design, name):
            raise InputError(
                f"require.{key}: this {design.method} filter has no {name} to measure it on; give "
                f"filter.{name}, or bound the deviation from its taps with require.fit_error_db"
            )


def _deviation(baseline: Baseline, realized: Linear, key: str) -> Reading:
    if key == "passband_error":
        return baseline.deviation(realized, EVERYWHERE)
    if key == "relative_error":
        return baseline.relative_deviation(realized)
    if key == "passband_ripple_db":
        return baseline.ripple_db(realized)
    if not (stopbands := baseline.bands(passing=False)):
        raise InputError(
            f"require.{key}: this filter has no stopband, as its gain is nowhere under "
            f"{STOPBAND_SHARE:.0%} of its peak; require.passband_error bounds the deviation "
            "at every frequency"
        )
    gain, frequency = baseline.deviation(realized, stopbands)
    if key == "stopband_gain":
        return gain, frequency
    return -20 * math.log10(gain) if gain else math.inf, frequency


def _is_met(key: str, value: float, limit: float) -> bool:
    return value >= limit if key in _FLOORS else value <= limit


def _verdict(key: str, limit: float, reading: Reading, remedy: str | None) -> Verdict:
    value, frequency = reading
    return Verdict(
        key=key,
        limit=limit,
        value=value if math.isfinite(value) else None,
        met=_is_met(key, value, limit),
        frequency=frequency,
        remedy=remedy,
    )


def _remedy(design: Linear, key: str, limit: float) -> str:
    unquantized, _ = readings(design, design, Requirements(**{key: limit}))[key]
    if _is_met(key, unquantized, limit):
        return f"the floating-point design meets it, so {_MORE_BITS}"
    change = 'more taps (taps = "auto"), a wider transition or other weights'
    if isinstance(design, LaguerreDesign):
        change = 'more sections (sections = "auto")'
    return f"the floating-point design misses it too, with {unquantized:.4g}, so use {change}"
