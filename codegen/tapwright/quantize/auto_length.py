"""An "auto" length: the shortest filter that meets `[require]` once it is quantized."""

from dataclasses import replace
from functools import cache

from tapwright.base.errors import CheckError, InputError, progress
from tapwright.design.linear import linear_system
from tapwright.design.measure import BANDLESS_METHODS
from tapwright.model.design import Design
from tapwright.model.filter import Filter
from tapwright.model.spec import BandSpec, LaguerreFitSpec, Spec
from tapwright.quantize.kinds import make_design, make_filter
from tapwright.quantize.requirements import check_requirements

# Where an "auto" length meets [require] in floating point but not in integers, this many more are
# tried one by one. Then the excess grows by the factor, up to the share of the length.
_LONGER_TRIES = 8
_LONGER_GROWTH = 1.5
_LONGER_SHARE = 0.5
# Where each try is a search, the tries times the length stay within this, and the rest are rounded.
_SEARCH_WORK = 512
# A gain this many times the ideal's costs the output four bits, which is worth more taps to avoid.
_COSTLY_RUNAWAY = 16


def has_auto_length(spec: Spec) -> bool:
    match spec.filter:
        case BandSpec(taps="auto") | LaguerreFitSpec(sections="auto"):
            return True
    return False


def shortest_filter(spec: Spec) -> Filter:
    """[require] is on the quantized filter, which may need a longer design than the floats do.

    Where no longer one does either, the result is the shortest, so that its misses get reported.
    """
    design = make_design(spec)
    system = linear_system(design)
    runaway = system.runaway_gain() if system else 0.0
    limited = cache(lambda: _limit_transition_gain(spec, design) if runaway else None)
    if runaway > _COSTLY_RUNAWAY and (found := limited()):
        return found
    try:
        shortest = make_filter(spec, design)
    except CheckError:
        if found := limited() or _longer(spec, design):
            return found
        raise
    if _meets_response(shortest):
        return shortest
    return limited() or _longer(spec, design) or shortest


def _meets_response(filter: Filter) -> bool:
    verdicts = check_requirements(filter.design, filter.fixed, filter.require)
    return all(verdict.met for verdict in verdicts if verdict.key != "snr_db")


def _try_length(spec: Spec, shortest: int) -> Filter | None:
    """The first design from that length up, if it meets the limits once it is quantized."""
    try:
        filter = make_filter(spec, make_design(spec, shortest))
    except (CheckError, InputError):
        return None
    return filter if _meets_response(filter) else None


def _longer(spec: Spec, design: Design) -> Filter | None:
    """More length leaves more room for the error of quantization, though not steadily."""
    base, missed, extra = design.length, 0, 1
    most = max(_LONGER_TRIES, _LONGER_SHARE * base)
    searches = iter(range(max(_SEARCH_WORK // base, 1)))
    rounding = replace(spec, fixed=replace(spec.fixed, optimize=False))

    def attempt(more: int) -> Filter | None:
        is_longest = more == extra and _next_extra(more) > most  # and so the likeliest
        may_search = next(searches, None) is not None or is_longest
        return _try_length(spec if may_search else rounding, base + more)

    while extra <= most:
        progress(f"a length of {base + missed} misses [require] once quantized; trying more")
        if found := attempt(extra):
            stride = -(-(extra - missed) // _LONGER_TRIES)
            skipped = map(attempt, range(missed + stride, extra, stride))
            return next(filter(None, skipped), found)
        missed, extra = extra, _next_extra(extra)
    return None


def _next_extra(extra: int) -> int:
    return extra + 1 if extra < _LONGER_TRIES else int(extra * _LONGER_GROWTH)


def _limit_transition_gain(spec: Spec, design: Design) -> Filter | None:
    """A gain that runs away between the bands takes the coefficients' bits, so hold it down."""
    bands = spec.filter
    if not isinstance(bands, BandSpec) or bands.holds_gaps or bands.method in BANDLESS_METHODS:
        return None
    try:
        found = shortest_filter(replace(spec, filter=replace(bands, holds_gaps=True)))
    except (CheckError, InputError):
        return None
    if not _meets_response(found):
        return None
    note = f"At {design.length} taps the gain between the bands ran away, so it is held down."
    return replace(found, notes=(note, *found.notes))
