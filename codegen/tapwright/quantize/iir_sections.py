"""Second-order sections to state-variable ones: their order, their scale and their codes."""

import math
from dataclasses import replace

import numpy as np

from tapwright.base.arrays import Complexes
from tapwright.base.codes import place_point, round_to_codes
from tapwright.base.limits import MAX_COEFFICIENT_BITS
from tapwright.model.design import Biquad, IirDesign
from tapwright.model.iir import Coefficient, StateVariableSection

# A sum of a numerator's coefficients this small, beside their sizes, is a zero on the unit circle.
_NULL = 1e-14
# A section gains a bit for each doubling of its sensitivity to its coefficients beyond this.
_TOLERATED_SENSITIVITY = 32
_MIXES = ("from_low", "from_high", "from_band", "from_step")


def quantize_sections(
    design: IirDesign, bits: int, *, null_first: bool
) -> tuple[tuple[StateVariableSection, ...], Coefficient]:
    """The sections, and the gain that follows them. `null_first` opens with a zero at DC."""
    w = design.grid()
    responses = [IirDesign(sos=(row,)).response(w) for row in design.sos]
    sections, gain, so_far = [], 1.0, np.ones(len(w), dtype=complex)
    for index in _order(design, responses, null_first):
        section, lead = _quantized(design.sos[index], bits)
        # Powers of two keep each section's output near the input's size, at no cost.
        so_far = so_far * responses[index] / lead
        doublings = -round(math.log2(np.abs(so_far).max()))
        so_far, gain = so_far * 2.0**doublings, gain * lead * 2.0**-doublings
        sections.append(_doubled(section, doublings))
    last = _nearest(gain, bits)
    if last.code != 1:
        return tuple(sections), last
    return (*sections[:-1], _doubled(sections[-1], -last.frac)), Coefficient(1)


def _order(design: IirDesign, responses: list[Complexes], null_first: bool) -> list[int]:
    """A word needs bits for the peak gain up to it, and for the peak gain of its error onward. So
    each section in turn is the one that makes the product of the two least."""
    logs = np.log(np.maximum(np.abs(responses), 1e-100))
    left, chosen = list(range(len(logs))), list[int]()
    nulls = [index for index in left if not _terms(design.sos[index])[0]]

    def cost(index: int) -> float:
        onward = logs[[each for each in left if each != index]].sum(axis=0)
        return round(float(logs[[*chosen, index]].sum(axis=0).max() + onward.max()), 6)

    while left:
        chosen.append(min(nulls if null_first and nulls and not chosen else left, key=cost))
        left.remove(chosen[-1])
    return chosen


def _is_first_order(row: Biquad) -> bool:
    return row[2] == row[5] == 0


def _terms(row: Biquad) -> list[float]:
    """The numerator as multiples of those of `low`, `high` and `band`, with D = 1 - 1/z.

    They are 1/z, D^2 and 1 - 1/z^2; in the first order, 1 and D.
    """
    b0, b1, b2 = row[:3]
    terms = [math.fsum(row[:3]), (b0 + b2) / 2, (b0 - b2) / 2]
    if _is_first_order(row):
        terms[1:] = -b1, 0.0
    return [term if abs(term) > _NULL * sum(map(abs, row[:3])) else 0.0 for term in terms]


def _quantized(row: Biquad, bits: int) -> tuple[StateVariableSection, float]:
    """The section over a factor that makes its first term exactly 1, and that factor."""
    at_dc, loss = math.fsum(row[3:]), 1 - row[5]
    poles = IirDesign(sos=((1.0, 0.0, 0.0, *row[3:]),))
    w = poles.grid()
    sensitivity = ((at_dc + loss * 2 * np.sin(w / 2)) * np.abs(poles.response(w))).max()
    extra = max(math.ceil(math.log2(sensitivity / _TOLERATED_SENSITIVITY)), 0)
    bits = min(bits + extra, MAX_COEFFICIENT_BITS)

    tuning = _nearest(at_dc, bits)
    low, high, band = _terms(row)
    # Each later coefficient allows for the rounding of `tuning`, so that the zeros stay put.
    realized = float(tuning.value)
    mixes = [low / realized, high, band / realized, 0.0]
    lead = next(mix for mix in mixes if mix)
    if low and high and abs((step := _nearest(high / low, 40)).code) == 1:
        mixes[1], mixes[3] = 0.0, float(step.value) * lead
    section = StateVariableSection(
        order=1 if _is_first_order(row) else 2,
        tuning=tuning,
        damping=_nearest(0 if _is_first_order(row) else loss / realized, bits),
        **{name: _nearest(mix / lead, bits) for name, mix in zip(_MIXES, mixes, strict=True)},
    )
    # A section that passes DC keeps its own gain there.
    return section, low / at_dc if low else lead


def _nearest(value: float, bits: int) -> Coefficient:
    """With `bits` bits, its sign included, and then in lowest terms."""
    if not value:
        return Coefficient()
    mantissa, exponent = math.frexp(value)
    fmt = place_point([abs(mantissa)], bits)
    code = int(round_to_codes([mantissa], fmt)[0])
    zeros = (code & -code).bit_length() - 1
    return Coefficient(code >> zeros, fmt.frac - exponent - zeros)


def _doubled(section: StateVariableSection, times: int) -> StateVariableSection:
    mixes = {name: getattr(section, name) for name in _MIXES}
    return replace(
        section, **{k: replace(v, frac=v.frac - times) for k, v in mixes.items() if v.code}
    )
