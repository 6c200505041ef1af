"""A FIR's length against its width: a few more taps leave room for much coarser coefficients."""

import warnings
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from operator import attrgetter
from typing import cast

from tapwright.base.errors import CheckError, InputError, TapwrightWarning, count_of, progress
from tapwright.design.fir import design_fir
from tapwright.design.length import meets_limits, usable_lengths
from tapwright.design.linear import linear_system
from tapwright.design.measure import BANDLESS_METHODS
from tapwright.design.weights import given_sensitivity
from tapwright.model.design import FirDesign
from tapwright.model.filter import Filter
from tapwright.model.fixed import FixedFir
from tapwright.model.spec import BandSpec, Method, Spec
from tapwright.quantize.auto_length import has_auto_length, shortest_filter
from tapwright.quantize.coding import Choice
from tapwright.quantize.fir import FirCoding
from tapwright.quantize.fir_cost import cost_name, estimate_cost
from tapwright.quantize.kinds import make_design, make_filter
from tapwright.quantize.ladder_cells import seeks_fewest_cells
from tapwright.quantize.realize import finish_linear
from tapwright.quantize.search.adders import estimate_adders
from tapwright.quantize.search.width import few_bits_quickly, sparse_choices, word_for

_STRIDE = 1 / 64  # of the length, between those that are tried
_PATIENCE = 5  # lengths in a row that are no cheaper
_MOST_LENGTHS = 16
_LONGEST_HALF_BAND = 1.8  # of the shortest length; beyond it the zeros no longer pay
_WIDEST_TRANSITION = 1.25  # of the narrowest; a wider one starts to grow a hump
# Up to so many taps, each length gets a quick search. Above, it is rounded.
_QUICKLY_SEARCHED = 128
# Above so many, the chosen length is only rounded too: a search would take most of a minute.
_FULLY_SEARCHED = 512
# The full search goes to the lengths within this factor of the cheapest, as far as the work allows.
_CLOSE = 1.15
_FINAL_WORK = 96  # lengths times taps
_MOST_FINALISTS = 6
_NOTABLE = 0.99  # of the shortest design's cost
_FEW_MORE = 1 / 32  # of the length
_MANY_BITS = 3


@dataclass(frozen=True)
class _Candidate:
    design: FirDesign
    bits: int
    cost: float

    def __str__(self) -> str:
        return f"{count_of(self.design.length, 'tap')} of {self.bits} bits"


def choose_filter(spec: Spec) -> Filter:
    """The filter for a spec, with whatever is "auto" in it chosen."""
    bands = spec.filter if isinstance(spec.filter, BandSpec) else None
    has_auto_width = spec.fixed.coefficients == "auto"
    if bands and bands.taps == "auto" and has_auto_width:
        return _cheapest(spec, bands) or shortest_filter(spec)
    made = shortest_filter(spec) if has_auto_length(spec) else make_filter(spec, make_design(spec))
    if bands and (bands.taps == "auto" or has_auto_width):
        return replace(made, notes=(*made.notes, *_note_on_more_taps(spec, bands, made)))
    return made


def _cheapest(spec: Spec, bands: BandSpec) -> Filter | None:
    """None where no length that was tried can be built, which the caller then explains."""
    with warnings.catch_warnings(action="ignore", category=TapwrightWarning):
        shortest, notes = design_fir(bands, spec.require), []
        if _runs_away(shortest):
            with suppress(CheckError, InputError):
                held = design_fir(replace(bands, holds_gaps=True), spec.require)
                shortest, bands = held, replace(bands, holds_gaps=True)
                notes.append("The gain between the bands ran away, so it is held down.")
        search = spec.fixed.optimize and shortest.length <= _QUICKLY_SEARCHED
        candidates = list(_scan(spec, bands, shortest.length, search=search))
        for stricter in filter(None, (_half_band(spec, bands, shortest.length), _evened(bands))):
            with suppress(CheckError, InputError):
                length = design_fir(stricter, spec.require).length
                candidates += _scan(spec, stricter, length, search=search)
    built = dict(_build_finalists(spec, candidates))
    if not built:
        return None
    best = min(built, key=attrgetter("cost"))
    baseline = next((c for c in (*built, *candidates) if c.design == shortest), None)
    how = "a quick search" if search else "rounding"
    notes.append(_note_on_trade(spec, best, baseline, "" if baseline in built else f" by {how}"))
    return replace(built[best], notes=(*notes, *built[best].notes))


def _scan(spec: Spec, bands: BandSpec, shortest: int, *, search: bool) -> Iterator[_Candidate]:
    """Ever longer filters, until they stop getting cheaper."""
    lengths = usable_lengths(bands, shortest)
    stride = max(sum(n < shortest * (1 + _STRIDE) for n in lengths), 1)
    least, idle = float("inf"), 0
    for length in lengths[::stride][:_MOST_LENGTHS]:
        progress(f"estimating the cost of {length} taps")
        idle += 1
        if found := _estimate(spec, bands, length, search=search):
            yield found
            if found.cost < least:
                least, idle = found.cost, 0
        if idle == _PATIENCE:
            return


def _estimate(spec: Spec, bands: BandSpec, length: int, *, search: bool) -> _Candidate | None:
    """None if this length misses the limits."""
    try:
        design = design_fir(replace(bands, taps=length), spec.require)
        if not bands.holds_gaps and _runs_away(design):
            design = design_fir(replace(bands, taps=length, holds_gaps=True), spec.require)
    except InputError:
        return None
    design = replace(design, stopbands=cast(BandSpec, spec.filter).stopbands)
    if not meets_limits(bands, spec.require, design):
        return None
    choice = few_bits_quickly(FirCoding(design), spec.require, search=search)
    if choice is None:
        return None
    return _Candidate(design, word_for(choice).bits, estimate_cost(choice.codes, spec))


def _runs_away(design: FirDesign) -> bool:
    return design.method not in BANDLESS_METHODS and linear_system(design).runaway_gain() > 0


def _half_band(spec: Spec, bands: BandSpec, shortest: int) -> BandSpec | None:
    """The half-band that can stand in for a minimax filter, if it is not too long."""
    if bands.method is not Method.MINIMAX or given_sensitivity(bands):
        return None
    half = replace(bands, method=Method.HALF_BAND, holds_gaps=False)
    # The method refuses bands that do not suit it.
    with suppress(CheckError, InputError):
        for longest in usable_lengths(half, int(_LONGEST_HALF_BAND * shortest))[:1]:
            if meets_limits(
                half, spec.require, design_fir(replace(half, taps=longest), spec.require)
            ):
                return half
    return None


def _evened(bands: BandSpec) -> BandSpec | None:
    """With the stopbands widened until no transition is much wider than the narrowest.

    Under a ceiling the gain swings across a wide gap, which saves a few taps but enlarges them all.
    """
    widths = [max(p[0] - s[1], s[0] - p[1]) for p in bands.passbands for s in bands.stopbands]
    if not (bands.holds_gaps and widths and min(widths) > 0):
        return None
    width, widened = _WIDEST_TRANSITION * min(widths), []
    for low, high in bands.stopbands:
        below = [e + width for _, e in bands.passbands if e <= low]
        below += [e for _, e in bands.stopbands if e <= low]
        above = [e - width for e, _ in bands.passbands if e >= high]
        # A gap between two stopbands goes to the upper one.
        above += [high for e, _ in bands.stopbands if high <= e < min(above, default=1) + width]
        widened.append((min(low, max(below, default=0.0)), max(high, min(above, default=0.5))))
    return replace(bands, stopbands=tuple(widened))


def _build_finalists(
    spec: Spec, candidates: list[_Candidate]
) -> Iterator[tuple[_Candidate, Filter]]:
    """The cheapest few after the full search, each with what it then costs."""
    ranked = sorted(candidates, key=attrgetter("cost"))
    for rank, candidate in enumerate(ranked[:_MOST_FINALISTS]):
        length = candidate.design.length
        if rank and ((rank + 1) * length > _FINAL_WORK or candidate.cost > _CLOSE * ranked[0].cost):
            return
        fixed = replace(spec.fixed, optimize=spec.fixed.optimize and length <= _FULLY_SEARCHED)
        with suppress(CheckError, InputError):
            made = make_filter(replace(spec, fixed=fixed), candidate.design)
            made = _with_sparser_codes(spec, made) if length <= _FINAL_WORK else made
            integers = cast(FixedFir, made.fixed)
            cost = estimate_cost(integers.codes, spec)
            yield _Candidate(candidate.design, integers.coefficients.bits, cost), made


def _with_sparser_codes(spec: Spec, made: Filter) -> Filter:
    """The fewest bits need not be the fewest adders: a finer step offers many more codes."""
    if not (seeks_fewest_cells(spec) and spec.fixed.input_stage.is_plain):
        return made
    first = cast(FixedFir, made.fixed)

    def cost(choice: Choice) -> float:
        return estimate_cost(choice.codes, spec)

    coding, frac = FirCoding(cast(FirDesign, made.design)), first.coefficients.frac
    choices = sparse_choices(coding, spec.require, range(frac, frac + 2), cost)
    adders = estimate_adders(first.codes)
    found = min((c for c in choices if estimate_adders(c.codes) <= adders), key=cost, default=None)
    if found is None or cost(found) >= estimate_cost(first.codes, spec):
        return made
    fmt = word_for(found)
    fixed, notes = finish_linear(found, fmt, spec.fixed, spec.require)
    note = f"Coefficients of {fmt.bits} bits ({fmt}) meet [require]"
    if fmt.bits > first.coefficients.bits:
        note += f"; {first.coefficients.bits} would, but in more logic cells"
    return replace(made, fixed=fixed, notes=(f"{note}.", *notes))


def _note_on_trade(spec: Spec, best: _Candidate, shortest: _Candidate | None, how: str) -> str:
    chosen = f"a half-band with {best}" if FirCoding(best.design).is_half_band else str(best)
    if shortest is None or best.cost > _NOTABLE * shortest.cost:
        return f"No length was found to cost less in {cost_name(spec)} than {chosen}."
    return (
        f"Length was traded for cost: {chosen}, at an estimated "
        f"{1 - best.cost / shortest.cost:.0%} less in {cost_name(spec)} than the shortest design, "
        f"{shortest}{how}."
    )


def _note_on_more_taps(spec: Spec, bands: BandSpec, made: Filter) -> list[str]:
    """Where only one of the two is "auto" it keeps its meaning, which may be a poor bargain."""
    length, bits = made.design.length, cast(FixedFir, made.fixed).coefficients.bits
    more = length + 2 * max(round(_FEW_MORE * length / 2), 1)
    with warnings.catch_warnings(action="ignore", category=TapwrightWarning):
        longer = _estimate(spec, bands, more, search=False)
        if not longer or longer.bits > bits - _MANY_BITS:
            return []
        # A given word may simply be wider than this length needs.
        own = few_bits_quickly(FirCoding(cast(FirDesign, made.design)), spec.require, search=False)
    if own and longer.bits > word_for(own).bits - _MANY_BITS:
        return []
    return [
        f"At {length} taps the limits leave little room: {longer} would meet them too. With both "
        'taps and coefficients "auto", length is weighed against width.'
    ]
