"""What the names and shapes in a coefficient file say, and which variable holds a FIR's taps."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from tapwright.base.arrays import Floats
from tapwright.base.errors import warn
from tapwright.files.columns import Choices
from tapwright.files.listing import Listing, Request, Variable
from tapwright.files.text import quoted

_DENOMINATORS = {"b": ("a",), "num": ("den", "denom"), "numerator": ("denominator",)}
_GAIN = re.compile(r"(?i)g|sv|(?:\w*_)?(?:gain|scale)(?:s|[ _]?(?:values?|factors?))?")
_HALF = re.compile(
    r"(?i)(?<!non-)(?<!not )\b(?:anti-?)?symmetr|\b(?:first|one) half|\bmirror|\bflip|::-1"
)


def words_of(name: str) -> list[str]:
    """Such as iir, b and coeffs for iirB_coeffs."""
    return [word.lower() for word in re.findall(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+|[0-9]+", name)]


def transfer_functions(names: Sequence[str]) -> list[tuple[int, int]]:
    """The indices of each numerator and its denominator, such as b and a, or NUM_1 and DEN_1."""
    indices = {tuple(words_of(name)): index for index, name in enumerate(names)}
    return [
        (index, indices[partner])
        for words, index in indices.items()
        for at, word in enumerate(words)
        for other in _DENOMINATORS.get(word, ())
        if (partner := (*words[:at], other, *words[at + 1 :])) in indices
    ]


def gains(variables: Sequence[Variable]) -> list[Variable]:
    return [each for each in variables if _GAIN.fullmatch(each.name)]


def _could_be_sections(variable: Variable) -> bool:
    return "fir" not in words_of(variable.name) and not (variable.count % 5 and variable.count % 6)


def is_named_as_sections(variable: Variable) -> bool:
    is_named = {"sos", "biquad", "biquads"} & set(words_of(variable.name))
    return bool(is_named) and _could_be_sections(variable)


def is_stable(a1: Floats, a2: Floats) -> bool:
    return bool(np.all((np.abs(a2) < 1) & (np.abs(a1) < 1 + a2)))


def choose(variables: Sequence[Variable], request: Request) -> Variable:
    """The one that the spec names, or else the only list: a lone number is a rate or a gain."""
    if len(variables) == 1 and not variables[0].name:
        return variables[0]
    if request.column is None:
        variables = [each for each in variables if each.count > 1] or variables
    choices = Choices.among(request.name, [each.name for each in variables], "array")
    return variables[choices.choose(request.column, request.column_key)]


def warn_of_unused_gains(variables: Sequence[Variable], request: Request) -> None:
    for gain in gains(variables):
        if gain.count == 1 and (values := gain.load().values) not in ([], [1]):
            warn(
                f"{request.name}: {quoted(gain.name)} is {values[0]:g}, and is not applied; if the "
                "coefficients lack it, scale them"
            )


def as_vector(variable: Variable, request: Request) -> Listing:
    listing = variable.load()
    if 1 < listing.row_length < len(listing.entries):
        raise request.error(
            listing.entries[0].line,
            f"{variable.title} has several rows and columns; save a vector with one filter's taps",
        )
    return replace(listing, origin=listing.origin or (variable.name and quoted(variable.name)))


def choose_taps(variables: Sequence[Variable], text: str, request: Request) -> Listing:
    """A FIR's taps. Whatever shows the file to hold an IIR filter is reported."""
    pairs = transfer_functions([each.name for each in variables])
    pairs = [pair for pair in pairs if variables[pair[0]].count > 1] or pairs
    if request.column is None and len(pairs) == 1:
        chosen = variables[pairs[0][0]]
    else:
        named = [each for each in variables if is_named_as_sections(each)]
        chosen = named[0] if named and request.column is None else choose(variables, request)
    for b, a in ((variables[b], variables[a]) for b, a in pairs):
        if chosen in (b, a):
            _check_denominator(b, a, request)
    if is_named_as_sections(chosen):
        request.report_iir(0, f"it has {chosen.title}")
    has_shift = re.search(r"(?i)post_?shift", text) and re.search(r"\bq(?:15|31)_t\b", text)
    is_for_biquads = (has_shift or "arm_biquad" in text) and "arm_fir" not in text
    if is_for_biquads and _could_be_sections(chosen):
        request.report_iir(0, "it is a table for CMSIS-DSP's biquads")
    listing = chosen.load()
    with np.errstate(all="ignore"):
        _check_not_sections(listing, text, request)
    warn_of_unused_gains([each for each in variables if each is not chosen], request)
    return as_vector(replace(chosen, load=lambda: listing), request)


def _check_denominator(b: Variable, a: Variable, request: Request) -> None:
    denominator = a.load()
    values = denominator.values
    if values[:1] == [1] and not any(values[1:]):
        return
    evidence = f"it has {b.title} and {a.title}"
    # Two FIRs may be called a and b as well, but then a has no reason to start with 1.
    if request.column is None or values[:1] == [1] or denominator.first_index:
        request.report_iir(denominator.entries[0].line if values else 0, evidence)
    elif len(words_of(a.name)) == 1:
        warn(f'{request.name}: {evidence}; if they are one IIR filter, use kind = "iir"')


def _check_not_sections(listing: Listing, text: str, request: Request) -> None:
    """Speak up if an asymmetric list looks like rows of a biquad, or like half of a filter."""
    values = np.array(listing.values, float)
    if any(np.allclose(values, sign * values[::-1], 1e-3, 1e-9) for sign in (1, -1)):
        return
    lines = [entry.line for entry in listing.entries]
    if len(values) % 6 == 0 and (values % 1).any():
        a0, a1, a2 = values.reshape(-1, 6).T[3:]
        if (a0 == 1).all() and a1.any() and is_stable(a1, a2):
            evidence = "its numbers make rows of b0, b1, b2, 1, a1, a2"
            if lines[0] == lines[1]:
                request.report_iir(lines[0], evidence)
            else:
                warn(f'{request.name}: {evidence}; if they are sections, use kind = "iir"')
    if len(values) % 5 == 0 and (values % 1).any():
        b0, _, b2, a1, a2 = values.reshape(-1, 5).T
        has_poles = a2.all() and (is_stable(a1, a2) or is_stable(-a1, -a2))
        if has_poles and b0.all() and (np.abs(b0) == np.abs(b2)).all():
            warn(
                f"{request.name}: reading taps, but the numbers also make rows of b0, b1, b2, a1, "
                'a2; if they are sections, use kind = "iir"'
            )
    if _HALF.search(text) and not listing.are_whole:
        warn(
            f"{request.name} speaks of symmetry, and its {len(values)} values have none; if they "
            "are one half of the taps, list the other half too"
        )
