"""The limits of `[require]`, checked on the quantized filter."""

import math
from dataclasses import dataclass, replace
from typing import cast

from tapwright.base.errors import InputError
from tapwright.design.linear import linear_system
from tapwright.design.measure import PASSBAND_KEYS, STOPBAND_KEYS, Reading
from tapwright.design.system import STOPBAND_SHARE
from tapwright.model.design import Design, LinearDesign
from tapwright.model.fixed import FixedAdaptive, FixedFilter, FixedLinear
from tapwright.model.spec import Requirements
from tapwright.model.verdict import Verdict
from tapwright.quantize.deviation import (
    EVERYWHERE,
    FloatResponse,
    fit_error,
)
from tapwright.quantize.noise import snr_db

_DB_PER_BIT = 20 * math.log10(2)
_MORE_BITS = 'give fixed.coefficients more bits, or write coefficients = "auto"'


def limits_response(require: Requirements) -> bool:
    """Whether any limit is on the response, which the coefficients decide, and not on the noise."""
    return bool(require.given().keys() - {"snr_db"})


@dataclass(frozen=True, kw_only=True)
class Tolerances:
    """The largest errors allowed, as amplitudes; infinite where there is no limit."""

    absolute: float = math.inf
    relative: float = math.inf
    stop: float = math.inf

    @classmethod
    def of(cls, require: Requirements) -> "Tolerances":
        ripple, attenuation = require.passband_ripple_db, require.stopband_attenuation_db
        centred = math.tanh(ripple * math.log(10) / 40) if ripple else math.inf
        leak = math.inf if attenuation is None else 10 ** min(-attenuation / 20, 300)
        return cls(
            absolute=require.passband_error or math.inf,
            relative=min(require.relative_error or math.inf, centred),
            stop=min(require.stopband_gain or math.inf, leak),
        )


def check_requirements(
    design: Design, fixed: FixedFilter, require: Requirements
) -> tuple[Verdict, ...]:
    """A verdict for each limit that is set."""
    if not require.given():
        return ()
    if isinstance(fixed, FixedAdaptive):
        raise InputError("require: an adaptive filter has no fixed response; leave the table out")
    verdicts = check_response(cast(LinearDesign, design), fixed.realized, require)
    return verdicts if require.snr_db is None else (*verdicts, check_snr(fixed, require.snr_db))


def check_response(
    design: LinearDesign, realized: LinearDesign, require: Requirements
) -> tuple[Verdict, ...]:
    """The verdicts on all but `snr_db`, for the design with other coefficients."""
    verdicts = []
    for key, reading in readings(design, realized, require).items():
        verdict = Verdict.of(key, require.given()[key], *reading)
        is_deviation, remedy = key != "fit_error_db" and design.method is None, None
        if not verdict.met:
            remedy = _MORE_BITS if is_deviation else _remedy(design, key, verdict.limit)
        verdicts.append(replace(verdict, remedy=remedy, is_deviation=is_deviation))
    return tuple(verdicts)


def meets_response(design: LinearDesign, realized: LinearDesign, require: Requirements) -> bool:
    found = readings(design, realized, require)
    return all(Verdict.of(key, require.given()[key], *found[key]).met for key in found)


def check_snr(fixed: FixedLinear, limit: float) -> Verdict:
    value, remedy = snr_db(fixed), None
    if value < limit:
        more = math.ceil((limit - value) / _DB_PER_BIT)
        remedy = (
            f"give fixed.output about {more} more fraction bit{'s' * (more != 1)}, "
            'or write output = "auto"'
        )
    return replace(Verdict.of("snr_db", limit, value), remedy=remedy)


def readings(
    design: LinearDesign, realized: LinearDesign, require: Requirements
) -> dict[str, Reading]:
    """What each limit on the response is held against, by key."""
    keys = [key for key in require.given() if key in PASSBAND_KEYS + STOPBAND_KEYS]
    found: dict[str, Reading] = {}
    if keys and (measured := linear_system(design).measure_bands(realized)):
        _require_bands(design, keys)
        found = {key: measured.readings[key] for key in keys}
    elif keys:
        unquantized = FloatResponse(design)
        found = {key: _deviation(unquantized, realized, key) for key in keys}
    if require.fit_error_db is not None:
        ratio = fit_error(design, realized)
        found["fit_error_db"] = (10 * math.log10(ratio) if ratio else -math.inf, None)
    return found


def _require_bands(design: LinearDesign, keys: list[str]) -> None:
    for key in keys:
        name = "passbands" if key in PASSBAND_KEYS else "stopbands"
        if not getattr(design, name):
            raise InputError(
                f"require.{key}: this {design.method} filter has no {name} to measure it on; give "
                f"filter.{name}, or bound the deviation from its taps with require.fit_error_db"
            )


def _deviation(unquantized: FloatResponse, realized: LinearDesign, key: str) -> Reading:
    if key == "passband_error":
        return unquantized.deviation(realized, EVERYWHERE)
    if key == "relative_error":
        return unquantized.relative_deviation(realized)
    if key == "passband_ripple_db":
        return unquantized.ripple_db(realized)
    if not (stopbands := unquantized.bands(passing=False)):
        raise InputError(
            f"require.{key}: this filter has no stopband, as its gain is nowhere under "
            f"{STOPBAND_SHARE:.0%} of its peak; require.passband_error bounds the deviation "
            "at every frequency"
        )
    gain, frequency = unquantized.deviation(realized, stopbands)
    if key == "stopband_gain":
        return gain, frequency
    return -20 * math.log10(gain) if gain else math.inf, frequency


def _remedy(design: LinearDesign, key: str, limit: float) -> str:
    unquantized, _ = readings(design, design, Requirements(**{key: limit}))[key]
    if Verdict.of(key, limit, unquantized).met:
        return f"the floating-point design meets it, so {_MORE_BITS}"
    change = linear_system(design).remedy
    return f"the floating-point design misses it too, with {unquantized:.4g}, so use {change}"
