"""The least peak error, by Remez's exchange.

Trammell poses this as a linear program. The exchange solves the same program in a few steps,
because cosines and sines form a Chebyshev system, with or without exactness on polynomials: the
optimum is the one filter whose error alternates at one more frequency than it has freedoms.

A ceiling on the gain between the bands is one more band, whose ideal is zero. Its weight follows
the level of the error upward, so that the two meet where the gain touches the ceiling.
"""

import numpy as np
from numpy.typing import NDArray
from scipy import linalg

from tapwright.base.arrays import Floats
from tapwright.base.errors import progress, warn
from tapwright.design.least_squares import least_squares
from tapwright.design.measure import ideal_peak
from tapwright.design.problem import ApproximationProblem, Region
from tapwright.design.response import Response, band_grid, local_peaks

# The exchange ends once the peak error is this close to its lower bound.
_TOLERANCE = 1e-5
_MAX_STEPS = 100
# It also ends after these many steps in which rounding error kept the bound from rising.
_MAX_STALLS = 3
_SLOW_LENGTH = 2000
# An error this far above its bound gets a warning, unless it is negligible beside the ideal gain.
_NOTABLE_GAP = 1.05
_NEGLIGIBLE = 1e-7
_INSET = 0.5  # radians across the whole filter

_POINT = np.dtype(
    [*((name, np.float64) for name in ("w", "ideal", "weight", "error")), ("has_ceiling", np.bool_)]
)
Points = NDArray[np.void]


def minimax(problem: ApproximationProblem) -> Floats:
    """The free taps with the least weighted peak error."""
    free, peak, bound = _exchange(problem)
    if peak > max(_NOTABLE_GAP * bound, _NEGLIGIBLE * ideal_peak(problem.order, problem.passbands)):
        warn(
            f"filter.method: minimax stopped short at an error of {peak:.3g}, which may not be the "
            "least, as the problem is too ill-conditioned; use fewer taps, a lower order or "
            "narrower gaps between the bands"
        )
    return free


def _exchange(problem: ApproximationProblem) -> tuple[Floats, float, float]:
    """The best free taps found, their peak error, and a level that no filter's error is below.

    It starts from least squares, whose error already has the sign changes that the optimum needs.
    """
    free = least_squares(problem)
    count = len(free) - len(problem.exactness.rows) + 1
    extrema = _extrema(problem, free)
    best, least_peak = free, float(np.abs(extrema["error"]).max())
    if count == 1:
        return best, least_peak, least_peak
    reference = _alternating(extrema, count)
    bound, stalls, lift = 0.0, 0, 1.0
    for step in range(_MAX_STEPS):
        if (
            len(reference) < count
            or stalls == _MAX_STALLS
            or least_peak <= bound * (1 + _TOLERANCE)
        ):
            break
        if problem.length >= _SLOW_LENGTH:
            progress(f"minimax, {problem.length} taps: step {step + 1}, error {least_peak:.4g}")
        levelled = _level(problem, reference)
        if levelled is None:
            break
        free, reference["error"] = levelled
        level = abs(float(reference["error"][0]))
        stalls += level <= bound
        bound = max(bound, level)
        if problem.headroom is not None and problem.gap_weight:
            rise = max(level / (problem.gap_weight * lift), 1.0)
            # A peak that was found under a lower weight may be this much higher under the new one.
            reference, lift, least_peak = _lifted(reference, rise), lift * rise, least_peak * rise
        extrema = _lifted(_extrema(problem, free), lift)
        peak = float(np.abs(extrema["error"]).max())
        if peak < least_peak:
            best, least_peak = free, peak
        candidates = np.concatenate([reference, extrema[np.abs(extrema["error"]) > level]])
        reference = _alternating(candidates, count)
    return best, least_peak, bound


def _lifted(points: Points, factor: float) -> Points:
    """With so much more weight on those that are under a ceiling."""
    for field in ("weight", "error"):
        points[field][points["has_ceiling"]] *= factor
    return points


def _level(problem: ApproximationProblem, reference: Points) -> tuple[Floats, Floats] | None:
    """The free taps whose errors at the reference are equal and alternate, and those errors."""
    exact, count = problem.exactness, len(reference)
    signs = (-1.0) ** np.arange(count)
    system = np.zeros((count + len(exact.rows),) * 2, order="F")
    system[:count, :-1] = problem.basis(reference["w"])
    system[:count, -1] = -signs / reference["weight"]
    system[count:, :-1] = exact.rows
    target = np.concatenate([reference["ideal"], exact.values])
    *_, solution, failed = linalg.lapack.dgesv(system, target, overwrite_a=True)
    if failed or not np.isfinite(solution).all():
        return None
    return exact.nearest(solution[:-1]), signs * solution[-1]


def _extrema(problem: ApproximationProblem, free: Floats) -> Points:
    response = Response(problem.taps(free), problem.quarter_turns)
    return np.concatenate([_region_extrema(problem, r, response) for r in problem.regions])


def _region_extrema(problem: ApproximationProblem, region: Region, response: Response) -> Points:
    # At a band's very edge, a point under the ceiling would pin the level and stall the exchange.
    low, high = region.band
    inset = min(_INSET / problem.length, (high - low) / 4) * region.has_ceiling
    w, error = local_peaks(
        lambda w: region.weight(w) * (response.amplitude(w) - region.ideal(w)),
        band_grid((low + inset * (low > 0), high - inset * (high < np.pi)), problem.length),
    )
    points = np.empty(len(w), dtype=_POINT)
    points["w"], points["error"], points["has_ceiling"] = w, error, region.has_ceiling
    points["ideal"], points["weight"] = region.ideal(w), region.weight(w)
    if problem.exact_degree is not None:
        # Every filter on offer changes sign at each image of DC, so the alternation skips there.
        signs = (-1.0) ** np.minimum(w * problem.up // (2 * np.pi), (problem.up - 1) // 2)
        points["error"] *= signs
        points["weight"] *= signs
    return points[~_pinned(problem, w)]


def _pinned(problem: ApproximationProblem, w: Floats) -> NDArray[np.bool_]:
    """Where symmetry or exactness fixes the amplitude, so that any error is rounding error."""
    at_dc = problem.quarter_turns % 2 == 1
    at_nyquist = (problem.length + problem.quarter_turns) % 2 == 0
    image = w * problem.up / (2 * np.pi)
    is_exact = (np.abs(image - np.rint(image)) < 1e-12) & (problem.exact_degree is not None)
    return np.asarray(is_exact | np.isin(w, [0.0] * at_dc + [np.pi] * at_nyquist))


def _alternating(points: Points, count: int) -> Points:
    """The largest errors that alternate in sign: `count` of them, if there are that many."""
    points = points[np.argsort(points["w"], kind="stable")]
    size = np.abs(points["error"])
    runs = np.cumsum(np.diff(points["error"] < 0, prepend=False))
    by_size = np.lexsort((-size, runs))
    points = points[by_size[np.diff(runs, prepend=-1) > 0]]
    while len(points) > count:
        size = np.abs(points["error"])
        least, last = int(size.argmin()), len(points) - 1
        if least in (0, last) or len(points) == count + 1:
            drop = [0 if size[0] < size[last] else last]
        else:
            drop = [least, least - 1 if size[least - 1] < size[least + 1] else least + 1]
        points = np.delete(points, drop)
    return points
