"""The `[filter]` table of the kind `iir`."""

from pathlib import Path
from typing import Any

from tapwright.base.errors import InputError
from tapwright.base.limits import MAX_IIR_SECTIONS
from tapwright.files.coefficients import read_recursion
from tapwright.model.spec import Band, IirMethod, IirSpec, Shape, TransferFunction
from tapwright.spec.bands import normalized_bands
from tapwright.spec.values import check_scale, column_name, locate, refuse

# The key that selects each way to give a filter, and the others that go with it.
_SOURCES = {
    "sos": (),
    "b": ("a",),
    "file": ("column", "sheet"),
    "method": ("response", "order", "cutoff", "frequency", "bandwidth"),
}
# Whether each band passes, from DC up.
_SHAPES = {
    (True, False): Shape.LOWPASS,
    (False, True): Shape.HIGHPASS,
    (False, True, False): Shape.BANDPASS,
    (True, False, True): Shape.BANDSTOP,
}


def iir_spec(keys: dict[str, Any], sample_rate: float | None, base: Path) -> IirSpec:
    source = next((key for key in _SOURCES if key in keys), None)
    if source is None:
        raise InputError(
            'filter.method: missing; give one such as "butterworth" or "notch", or give the filter '
            "as sos, as b and a, or in a file"
        )
    own = ("kind", "passbands", "stopbands", source, *_SOURCES[source])
    refuse(keys, [key for key in keys if key not in own], "filter", f"it does not go with {source}")
    passbands, stopbands = normalized_bands(keys, sample_rate)
    if source == "method":
        return _designed(keys, sample_rate, passbands, stopbands)
    if source == "file":
        keys = _read(keys, base)
    given = keys.get("sos") or _transfer_function(keys)
    return IirSpec(given=given, passbands=passbands, stopbands=stopbands)


def _read(keys: dict[str, Any], base: Path) -> dict[str, Any]:
    """The keys that the file stands for."""
    path = locate(base, keys["file"], "filter.file")
    column, sheet = column_name(keys.get("column")), column_name(keys.get("sheet"))
    read = read_recursion(path, column=column, sheet=sheet)
    sections = max(len(read.sos), len(read.b) // 2, len(read.a) // 2)
    if sections > MAX_IIR_SECTIONS:
        raise InputError(
            f"filter.file: {path} holds {sections} sections, and the limit is {MAX_IIR_SECTIONS}"
        )
    for row in read.sos:
        check_scale(row[:3], "filter.file")
        check_scale(row[3:], "filter.file")
    return {"sos": read.sos, "b": read.b, "a": read.a}


def _transfer_function(keys: dict[str, Any]) -> TransferFunction:
    if "a" not in keys:
        raise InputError('filter.a: missing; give the denominator, or use kind = "coefficients"')
    b, a = keys["b"], keys["a"]
    check_scale(b, "filter.b")
    check_scale(a, "filter.a")
    if abs(a[0]) < 1e-30:
        raise InputError("filter.a: the first coefficient must not be zero; drop leading zeros")
    return TransferFunction(b=tuple(v / a[0] for v in b), a=tuple(v / a[0] for v in a))


def _designed(
    keys: dict[str, Any],
    sample_rate: float | None,
    passbands: tuple[Band, ...],
    stopbands: tuple[Band, ...],
) -> IirSpec:
    method = keys["method"]
    common: dict[str, Any] = {"method": method, "passbands": passbands, "stopbands": stopbands}
    if method is IirMethod.NOTCH:
        reason = "a notch takes frequency and bandwidth"
        refuse(keys, ["response", "order", "cutoff"], "filter", reason)
        (centre,), (width,) = (_edges(keys, key, sample_rate) for key in ("frequency", "bandwidth"))
        return IirSpec(cutoff=(centre, width), **common)
    refuse(keys, ["frequency", "bandwidth"], "filter", 'it goes with method = "notch"')
    if "order" in keys or "cutoff" in keys or not (passbands or stopbands):
        cutoff = _edges(keys, "cutoff", sample_rate)
        if "order" not in keys:
            raise InputError("filter.order: missing; give it, or give bands in place of cutoff")
        shape = keys.get("response", Shape.LOWPASS)
        if len(cutoff) != 1 + (shape in (Shape.BANDPASS, Shape.BANDSTOP)):
            raise InputError(
                'filter.cutoff: expected one frequency for filter.response = "lowpass" or '
                '"highpass", and [low, high] for "bandpass" or "bandstop"'
            )
        return IirSpec(shape=shape, order=keys["order"], cutoff=cutoff, **common)
    pattern = tuple(band in passbands for band in sorted(passbands + stopbands))
    if pattern not in _SHAPES or keys.get("response", _SHAPES[pattern]) is not _SHAPES[pattern]:
        wanted = keys.get("response", "low-pass, high-pass, band-pass or band-stop")
        raise InputError(
            f"filter.passbands: with filter.stopbands, they must make a {wanted} filter: two or "
            "three bands, which pass and stop in turn"
        )
    return IirSpec(shape=_SHAPES[pattern], **common)


def _edges(keys: dict[str, Any], key: str, sample_rate: float | None) -> tuple[float, ...]:
    unit = "Hz" if sample_rate else "cycles per sample"
    if key not in keys:
        raise InputError(f"filter.{key}: missing; give it in {unit}")
    given = keys[key] if isinstance(keys[key], tuple) else (keys[key],)
    nyquist = (sample_rate or 1.0) / 2
    if max(given) >= nyquist or [*given] != sorted({*given}):
        remedy = "" if sample_rate else "; give sample_rate if it is in Hz"
        raise InputError(
            f"filter.{key}: expected rising frequencies under Nyquist, which is {nyquist:.10g} "
            f"{unit}; got {', '.join(f'{each:.10g}' for each in given)}{remedy}"
        )
    return tuple(each / (2 * nyquist) for each in given)
