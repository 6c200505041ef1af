"""The `[filter]` table of the kinds that are designed from bands."""

from itertools import pairwise
from typing import Any

from tapwright.base.errors import InputError
from tapwright.model.boxcars import Boxcars
from tapwright.model.rate import Rate
from tapwright.model.spec import Band, BandSpec, Method


def band_spec(keys: dict[str, Any], input_rate: float | None, change: Rate) -> BandSpec:
    # Band edges are at the rate of the stuffed input.
    sample_rate = input_rate and input_rate * change.up
    rate = sample_rate or 1.0
    passbands, stopbands = keys.get("passbands", ()), keys.get("stopbands", ())
    _check_bands({"passbands": passbands, "stopbands": stopbands}, sample_rate)
    if "stopband_weight" in keys and "sensitivity" in keys:
        raise InputError(
            "filter.sensitivity: it says what filter.stopband_weight says; give one of the two"
        )
    if keys.get("method") is Method.HALF_BAND:
        if not (passbands or stopbands):
            raise InputError(
                f'filter.passbands: "half-band" needs one, such as [[0, {rate / 5:.10g}]]; its '
                "stopband is then the mirror image"
            )
        passbands = passbands or _mirrored(stopbands, rate)
        stopbands = stopbands or _mirrored(passbands, rate)
    is_fir = keys["kind"] == "fir"
    window, reference = keys.get("window"), keys.get("reference_frequency")
    return BandSpec(
        order=0 if is_fir else keys.get("order", 1),
        taps=keys["taps"],
        method=keys.get("method", Method.MINIMAX if is_fir else Method.LEAST_SQUARES),
        passbands=_normalized(passbands, rate),
        stopbands=_normalized(stopbands, rate),
        stopband_weight=_for_each_stopband(keys, "stopband_weight"),
        sensitivity=_for_each_stopband(keys, "sensitivity"),
        exact_degree=keys.get("exact_degree"),
        reference_frequency=None if reference is None else reference / rate,
        degree=keys.get("degree"),
        window=None if window is None else _window(window),
        rolloff=keys.get("rolloff"),
        samples_per_symbol=keys.get("samples_per_symbol"),
        rate=change,
        compensate=Boxcars(**keys["compensate"]) if "compensate" in keys else None,
    )


def _mirrored(bands: tuple[Band, ...], rate: float) -> tuple[Band, ...]:
    """About a quarter of the rate."""
    return tuple((max(rate / 2 - high, 0.0), rate / 2 - low) for low, high in bands)


def normalized_bands(
    keys: dict[str, Any], sample_rate: float | None
) -> tuple[tuple[Band, ...], tuple[Band, ...]]:
    """The passbands and the stopbands, checked and sorted, in cycles per sample."""
    bands = {key: keys.get(key, ()) for key in ("passbands", "stopbands")}
    _check_bands(bands, sample_rate)
    passbands, stopbands = (_normalized(each, sample_rate or 1.0) for each in bands.values())
    return passbands, stopbands


def _window(given: str | tuple[str | float, ...]) -> tuple[str | float, ...]:
    parts = (given,) if isinstance(given, str) else given
    return tuple(part.strip().lower() if isinstance(part, str) else part for part in parts)


def _normalized(bands: tuple[Band, ...], rate: float) -> tuple[Band, ...]:
    return tuple((low / rate, min(high / rate, 0.5)) for low, high in sorted(bands))


def _check_bands(lists: dict[str, tuple[Band, ...]], sample_rate: float | None) -> None:
    nyquist = (sample_rate or 1.0) / 2
    labelled = sorted((band, key) for key, bands in lists.items() for band in bands)
    for band, key in labelled:
        if not 0 <= band[0] < band[1]:
            raise InputError(f"filter.{key}: expected 0 <= low < high; got {_show(band)}")
        if band[1] > nyquist * (1 + 1e-9) or band[0] >= nyquist:
            remedy = "" if sample_rate else ", or give sample_rate if the edges are in Hz"
            raise InputError(
                f"filter.{key}: {_show(band)} goes past Nyquist, which is {nyquist:.10g} "
                f"{'Hz' if sample_rate else 'cycles per sample'}; end it there or below{remedy}"
            )
    for (lower, lower_key), (upper, key) in pairwise(labelled):
        if upper[0] < lower[1]:
            raise InputError(
                f"filter.{key}: {_show(upper)} overlaps {_show(lower)} of filter.{lower_key}; "
                "move an edge so that each band starts after the one before it ends"
            )


def _for_each_stopband(keys: dict[str, Any], key: str) -> tuple[float, ...] | None:
    """The key's values, in the order of the sorted stopbands."""
    if key not in keys:
        return None
    stopbands = keys.get("stopbands", ())
    if not stopbands:
        raise InputError(
            f"filter.{key}: there are no filter.stopbands to weigh; add one or drop it"
        )
    values = keys[key] if isinstance(keys[key], tuple) else (keys[key],) * len(stopbands)
    if len(values) != len(stopbands):
        raise InputError(
            f"filter.{key}: expected one number, or one for each of the {len(stopbands)} "
            f"stopbands; got {len(values)}"
        )
    return tuple(value for _, value in sorted(zip(stopbands, values, strict=True)))


def _show(band: Band) -> str:
    return f"[{band[0]:.10g}, {band[1]:.10g}]"
