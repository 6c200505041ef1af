"""A FIR's codes in the formats of other tools."""

import re

from tapwright.base.errors import InputError, warn
from tapwright.base.formats import Format
from tapwright.base.interval import Interval
from tapwright.base.render import render
from tapwright.emit.export_sections import export_sections
from tapwright.files.export_formats import EXPORT_FORMATS, export_format
from tapwright.model.filter import Filter
from tapwright.model.fixed import FixedFir
from tapwright.model.iir import FixedIir

__all__ = ["EXPORT_FORMATS", "export_coefficients"]

_VECTOR_BITS = 128  # of Helium, Arm's M-profile vector extension


def export_coefficients(filter: Filter, format: str) -> str:
    """The text of a coefficient file, in one of `EXPORT_FORMATS`."""
    key = export_format(format)
    # The name is the only free text here, and it lands in comments and in C symbols.
    if not re.fullmatch(r"[A-Za-z_][A-Za-z0-9_]*", filter.name):
        raise InputError(f"name: expected letters, digits and underscores; got {filter.name!r}")
    match filter.fixed:
        case FixedFir() as fixed:
            return _export_taps(filter, fixed, key)
        case FixedIir() as sections:
            return export_sections(filter.name, sections.realized, key)
    raise InputError(
        f"export writes a FIR's taps or an IIR filter's sections, and the kind {filter.kind} has "
        "none; use its generated code, or the values in its manifest"
    )


def _export_taps(filter: Filter, fixed: FixedFir, key: str) -> str:
    fmt = fixed.coefficients
    if key == "intel":
        # FIR II takes each line for a filter, and has no comments.
        return ",".join(map(str, fixed.codes)) + "\n"
    if key == "csv":
        return "".join(f"{row}\n" for row in (f"codes ({fmt})", *fixed.codes))
    summary = f"{filter.name}: {len(fixed.codes)} FIR codes ({fmt}), exported by Tapwright."
    if key == "cmsis":
        return _cmsis(filter.name, fixed, summary)
    return render(
        f"export/{key}.j2",
        comments=[summary, f"Tap = code * 2^{-fmt.frac}. The first multiplies the newest sample."],
        codes=fixed.codes,
        words=[f"{code % (1 << fmt.bits):0{-(-fmt.bits // 4)}X}" for code in fixed.codes],
        bits=fmt.bits,
        signed=fmt.signed,
    )


def _cmsis_function(fixed: FixedFir, word: Format) -> tuple[str, int]:
    """What the table is for, and the zeros that this wants. On the oldest samples, they add no
    delay."""
    rate, count = fixed.rate, len(fixed.codes)
    if (rate.up > 1 and rate.down > 1) or rate.phase:
        warn(
            f"rate: CMSIS-DSP has no function for {rate.describe()}, so this table is for the "
            "filter with no change of rate; use the generated C for the whole"
        )
    elif rate.up > 1:
        return f"arm_fir_interpolate_init_q{word.frac} with L = {rate.up}", -count % rate.up
    elif rate.down > 1:
        return f"arm_fir_decimate_init_q{word.frac} with M = {rate.down}", 0
    # arm_fir_init_q15 wants an even count of at least 4.
    return f"arm_fir_init_q{word.frac}", max(count % 2, 4 - count) if word.bits == 16 else 0


def _cmsis(name: str, fixed: FixedFir, summary: str) -> str:
    needed = Interval(min(fixed.codes), max(fixed.codes))
    word = Format.parse("Q15" if fixed.coefficients.codes.bits <= 16 else "Q31")
    if not needed.within(word.codes):
        raise InputError(
            f"CMSIS-DSP has no type for codes up to {needed.high}; use a signed fixed.coefficients"
        )
    count = len(fixed.codes)
    function, padding = _cmsis_function(fixed, word)
    # On Helium it reads whole vectors, so it wants zeros after the taps, and not in their count.
    spare = -(count + padding) % (_VECTOR_BITS // word.bits)
    gain_bits = fixed.coefficients.frac - word.frac
    if gain_bits:
        warn(
            f"CMSIS-DSP reads these {fixed.coefficients} codes as {word}, so its output is "
            f'2^{gain_bits} times the filter\'s; fixed.coefficients = "{word}" keeps the gain'
        )
    # In C, -2147483648 negates a constant that does not fit in 32 bits.
    table = [
        "INT32_MIN" if code == -(1 << 31) else str(code)
        for code in (0,) * padding + fixed.codes[::-1] + (0,) * spare
    ]
    width = max(map(len, table))
    return render(
        "export/cmsis.j2",
        name=name,
        summary=summary,
        function=function,
        type=f"q{word.frac}",
        padding=padding,
        spare=spare,
        gain_bits=gain_bits,
        table=[literal.rjust(width) for literal in table],
    )
