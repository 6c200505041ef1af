"""An "auto" length: the shortest filter that meets `[require]` once it is quantized."""

from dataclasses import replace
from functools import cache

from tapwright.base.errors import CheckError, InputError, progress
from tapwright.design.cautions import runaways
from tapwright.design.measure import POLYNOMIAL_METHODS, Subject, ideal_peak, measure
from tapwright.model.design import Design, FirDesign, LaguerreDesign
from tapwright.model.filter import Filter
from tapwright.model.spec import BandSpec, LaguerreFitSpec, Spec
from tapwright.quantize.kinds import make_design, make_filter
from tapwright.quantize.requirements import check_requirements

# Where an "auto" length meets [require] in floating point but not in integers, this many more are
# tried one by one. Then the excess grows by the factor, up to the share of the length.
_LONGER_TRIES = 8
_LONGER_GROWTH = 1.5
_LONGER_SHARE = 0.5
# A gain this many times the ideal's costs the output four bits, which is worth more taps to avoid.
_COSTLY_RUNAWAY = 16
# Of the passbands' gain. More leaves a hump in a wide transition, and less costs many taps.
_GAP_REACH = 0.2


def has_auto_length(spec: Spec) -> bool:
    if isinstance(spec.filter, LaguerreFitSpec):
        return spec.filter.sections == "auto"
    return isinstance(spec.filter, BandSpec) and spec.filter.taps == "auto"


def shortest_that_holds(spec: Spec) -> Filter:
    """[require] is on the quantized filter, which may need a longer design than the floats do.

    Where no longer one holds either, the result is the shortest, so that its misses get reported.
    """
    design = make_design(spec)
    runaway = _runaway(design)
    tamed = cache(lambda: _tamed(spec, design) if runaway else None)
    if runaway > _COSTLY_RUNAWAY and (found := tamed()):
        return found
    try:
        shortest = make_filter(spec, design)
    except CheckError:
        if found := tamed() or _longer(spec, design):
            return found
        raise
    if _holds(shortest):
        return shortest
    return tamed() or _longer(spec, design) or shortest


def _holds(filter: Filter) -> bool:
    verdicts = check_requirements(filter.design, filter.fixed, filter.require)
    return all(verdict.met for verdict in verdicts if verdict.key != "snr_db")


def _length(design: Design) -> int:
    assert isinstance(design, FirDesign | LaguerreDesign)
    return len(design.taps if isinstance(design, FirDesign) else design.weights)


def _holding(spec: Spec, shortest: int) -> Filter | None:
    """The first design from that length up, if it holds once it is quantized."""
    try:
        filter = make_filter(spec, make_design(spec, shortest))
    except (CheckError, InputError):
        return None
    return filter if _holds(filter) else None


def _longer(spec: Spec, design: Design) -> Filter | None:
    """More length leaves more room for the error of quantization, though not steadily."""
    base, missed, extra = _length(design), 0, 1
    while extra <= max(_LONGER_TRIES, _LONGER_SHARE * base):
        progress(f"a length of {base + missed} misses [require] once quantized; trying more")
        if found := _holding(spec, base + extra):
            stride = -(-(extra - missed) // _LONGER_TRIES)
            skipped = (_holding(spec, base + n) for n in range(missed + stride, extra, stride))
            return next(filter(None, skipped), found)
        missed, extra = extra, extra + 1 if extra < _LONGER_TRIES else int(extra * _LONGER_GROWTH)
    return None


def _runaway(design: Design) -> float:
    """The highest gain that runs away, over the passbands' largest ideal gain; 0 for none."""
    if not (isinstance(design, FirDesign) and design.passbands):
        return 0.0
    peak = max((gain for _, gain in runaways(design, Subject(design, None))), default=0.0)
    return peak / ideal_peak(design.order, design.passbands)


def _tamed(spec: Spec, design: Design) -> Filter | None:
    """A gain that runs away between the bands takes the coefficients' bits, so hold it down."""
    bands = spec.filter
    assert isinstance(bands, BandSpec) and isinstance(design, FirDesign)
    if bands.gap_weight or bands.method in POLYNOMIAL_METHODS:
        return None
    # Straying by a share of the passbands' gain then counts as much as their error does.
    reach = _GAP_REACH * ideal_peak(design.order, design.passbands)
    weight = (measure(design).passband_error or 0.0) / reach
    if not weight:
        return None
    try:
        found = shortest_that_holds(replace(spec, filter=replace(bands, gap_weight=weight)))
    except (CheckError, InputError):
        return None
    if not _holds(found):
        return None
    note = f"At {_length(design)} taps the gain between the bands ran away, so it is held down."
    return replace(found, notes=(note, *found.notes))
