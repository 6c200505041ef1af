"""An IIR filter among the variables of a coefficient file."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tapwright.base.arrays import Floats
from tapwright.base.errors import count_of, progress, warn
from tapwright.files.codes import interpret
from tapwright.files.listing import C_COMMENTS, Listing, Request, Variable, blank_out
from tapwright.files.variables import (
    choose,
    gains,
    is_named_as_sections,
    is_stable,
    transfer_functions,
    warn_of_unused_gains,
)

_CMSIS = re.compile(r"(?i)arm_biquad|arm_math|cmsis|\b(?:q15|q31|float32)_t\b")
# The last argument of arm_biquad_cascade_df1_init_q15, and of its kin.
_SHIFT_ARGUMENT = re.compile(r"arm_biquad\w{0,40}_init_q\d\d\s*\([^;]{0,400},\s*(\d\d?)\s*\)")


@dataclass(frozen=True)
class Recursion:
    """Rows of b0, b1, b2, a0, a1, a2; or, if there are none, b and a."""

    sos: tuple[tuple[float, ...], ...] = ()
    b: tuple[float, ...] = ()
    a: tuple[float, ...] = ()


def choose_recursion(variables: Sequence[Variable], text: str, request: Request) -> Recursion:
    named = [each for each in variables if is_named_as_sections(each)]
    pairs = [
        (variables[b], variables[a]) for b, a in transfer_functions([v.name for v in variables])
    ]
    # A constant called SCALE is more often what the codes were multiplied by.
    scales = [each for each in gains(variables) if not each.name.lower().endswith("scale")]
    if request.column is None:
        # Sections come first, since they keep digits that b and a lose.
        others = [each for each in variables if each not in scales] or variables
        chosen = choose(named or [b for b, _ in pairs] or others, request)
    else:
        chosen = choose(variables, request)
    used = next((pair for pair in pairs if chosen in pair), (chosen,))
    if len(used) == 2:
        b, a = _from_pair(*used, text, request)
    else:
        b, a = _from_table(chosen, variables, text, request)
    if b.shape[1] > 3 or a.shape[1] > 3 or (len(used) == 2 and len(b) == 1):
        # Beside b and a, a gain is as likely to be a setting that they already include.
        scales = [each for each in scales if "values" in each.name.lower()]
    warn_of_unused_gains([each for each in variables if each not in scales], request)
    for scale in scales:
        b[0] *= np.prod(_matrix(scale.load(), request))
    if not (np.isfinite(b).all() and b.any(axis=1).all() and a[:, 0].all()):
        raise request.error(0, "a numerator or an a0 is zero, or a gain is too large; correct it")
    origin = " and ".join(each.title for each in (*used, *scales))
    is_direct = max(b.shape[1], a.shape[1]) > 3
    sos = () if is_direct else _rows(b, a)
    size = f"{b.size} and {a.size} values" if is_direct else count_of(len(sos), "section")
    first, last = (b[0, 0], a[0, -1]) if is_direct else (sos[0][0], sos[-1][-1])
    progress(f"read {origin} of {request.name}: {size}, first {first:.10g}, last {last:.10g}")
    return Recursion(sos) if sos else Recursion(b=tuple(b[0].tolist()), a=tuple(a[0].tolist()))


def _matrix(listing: Listing, request: Request) -> Floats:
    if not listing.entries:
        raise request.error(0, "holds no values; check that it is the right file")
    has_signs = listing.format or any(entry.pattern_bits for entry in listing.entries)
    values = interpret(listing, request).values if has_signs else listing.values
    width = listing.row_length if listing.row_length > 1 else len(values)
    return np.array(values, float).reshape(-1, width)


def _from_pair(
    numerator: Variable, denominator: Variable, text: str, request: Request
) -> tuple[Floats, Floats]:
    above, below = numerator.load(), denominator.load()
    b, a = _matrix(above, request), _matrix(below, request)
    if above.first_index > below.first_index:
        raise request.error(
            0,
            f"{numerator.title} starts at index 1 and {denominator.title} at 0; if the file calls "
            "the numerator a, swap the names, and otherwise add b0",
        )
    # MATLAB's b(1) and a(1) are b0 and a0.
    if below.first_index > above.first_index:
        a = _with_a0(a, text, request)
    if len(b) != len(a) or (len(b) > 1 and max(b.shape[1], a.shape[1]) > 3):
        raise request.error(
            0,
            f"{numerator.title} has the shape {b.shape} and {denominator.title} {a.shape}; "
            "expected two vectors, or a row of three in each for every section",
        )
    if below.are_codes and not below.format and abs(a[0, 0]) > 1:
        warn(
            f"{request.name}: reading the codes of {numerator.title} and {denominator.title} with "
            "one binary point; if theirs differ, the gain is off, so export real values"
        )
    return b, a


def _from_table(
    table: Variable, variables: Sequence[Variable], text: str, request: Request
) -> tuple[Floats, Floats]:
    """One array: rows of six or of five for each section, or b beside or above a."""
    listing = table.load()
    rows = _matrix(listing, request)
    width = rows.shape[1] if len(rows) > 1 else 0
    if listing.are_codes and listing.format:
        rows = rows * 2.0 ** _post_shift(variables, text, request)
        # The q15 functions want a zero after b0.
        if listing.format.bits == 16 and rows.size % 6 == 0 and not rows.ravel()[1::6].any():
            rows, width = np.delete(rows.reshape(-1, 6), 1, axis=1), 5
    elif rows.size % 6 == 0 and width in (0, 6):
        sos = rows.reshape(-1, 6)
        is_normalized = len(set(sos[:, 3])) == 1 and np.log2(abs(sos[0, 3]) or 3) % 1 == 0
        is_b_over_a = len(rows) == 2 and rows[1, 0] == 1
        is_only_reading = not is_b_over_a and (width or rows.size % 5)
        if is_normalized or is_only_reading or is_named_as_sections(table):
            return sos[:, :3], sos[:, 3:]
    if rows.size % 5 == 0 and width in (0, 5) and (listing.format or not listing.are_codes):
        if len(rows) == 2 and rows[1, 0] == 1 and not table.name:
            raise request.error(
                0, "these two rows could be two sections, or b and a; title the columns or the rows"
            )
        rows = rows.reshape(-1, 5)
        return rows[:, :3], _with_a0(rows[:, 3:], text, request)
    for pair in (rows, rows.T):
        if len(pair) == 2 and pair[1, 0] == 1:
            return pair[:1], pair[1:]
    raise request.error(
        listing.entries[0].line,
        f"found no IIR filter in {table.title}; expected rows of b0, b1, b2, a0, a1, a2, or b and "
        "a, or a table of q15_t, q31_t or float32_t for CMSIS-DSP. For taps, use "
        'kind = "coefficients"',
    )


def _post_shift(variables: Sequence[Variable], text: str, request: Request) -> int:
    stated = [each for each in variables if re.search(r"(?i)post_?shift", each.name)]
    shifts = {value for each in stated for value in each.load().values}
    shifts |= set(map(float, _SHIFT_ARGUMENT.findall(blank_out(C_COMMENTS, text))))
    if len(shifts) != 1 or not shifts <= set(range(32)):
        raise request.error(
            0,
            "CMSIS-DSP scales these codes by its postShift, and the file must state one; add a "
            "line such as #define POST_SHIFT 1",
        )
    return int(shifts.pop())


def _with_a0(feedback: Floats, text: str, request: Request) -> Floats:
    """Denominators from a1 and a2 alone, which some programs add and others subtract."""
    ones = np.ones((len(feedback), 1))
    if _CMSIS.search(text):
        return np.hstack([ones, -feedback])
    stable = [
        sign
        for sign in (1, -1)
        if feedback.shape[1] == 2 and is_stable(sign * feedback[:, 0], sign * feedback[:, 1])
    ]
    if len(stable) != 1:
        raise request.error(
            0,
            "there is no a0, so the sign of the other a's cannot be told; add a0 = 1 and give "
            "them the signs of 1 + a1/z + a2/z^2, as SciPy and MATLAB do",
        )
    if stable == [-1]:
        warn(
            f"{request.name}: reading a1 and a2 as negated, as CMSIS-DSP has them, since the "
            "filter is stable only so"
        )
    return np.hstack([ones, stable[0] * feedback])


def _rows(b: Floats, a: Floats) -> tuple[tuple[float, ...], ...]:
    """The sections. MATLAB lists each gain as one, and those go into the first true section."""
    sos = np.hstack([np.pad(each, ((0, 0), (0, 3 - each.shape[1]))) for each in (b, a)])
    is_gain = ~sos[:, [1, 2, 4, 5]].any(axis=1)
    if not is_gain.all():
        gain, sos = np.prod(sos[is_gain, 0] / sos[is_gain, 3]), sos[~is_gain]
        sos[0, :3] *= gain
    return tuple(map(tuple, sos.tolist()))
