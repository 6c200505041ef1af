"""Local search: a walk by short lattice vectors that never returns to a point."""

import numpy as np

from tapwright.base.arrays import Floats
from tapwright.quantize.search.problem import Problem

# The walk lowers the sum of cosh(_SHARPNESS * error / level), a smooth stand-in for the peak. Since
# cosh(a + b) = cosh a cosh b + sinh a sinh b, two matrix products rate every move at once.
_SHARPNESS = 10.0
_CEILING = 200.0  # keeps a product of two hyperbolic functions finite


def walk(problem: Problem, start: Floats, moves: Floats, level: float, steps: int) -> Floats:
    """As rows, the points on a walk from `start` that seeks scores below `level`."""
    sides = [limit.sides() for limit in problem.limits]
    scales = np.concatenate(
        [np.full(len(side.rows), _SHARPNESS / (1.0 if side.hard else level)) for side in sides]
    )
    rows = np.vstack([side.matrix for side in sides]) * scales[:, None]
    target = np.concatenate([side.target[:, 0] for side in sides]) * scales
    move_even, move_odd = _hyperbolic(moves @ rows.T)
    both_ways = np.vstack([moves, -moves])
    point, visited = start, {_key(start): start}
    for _ in range(steps):
        even, odd = _hyperbolic(rows @ point - target)
        common, signed = move_even @ even, move_odd @ odd
        order = np.argsort(np.concatenate([common + signed, common - signed]), kind="stable")
        ahead = (point + both_ways[i] for i in order)
        if (fresh := next((p for p in ahead if _key(p) not in visited), None)) is None:
            break
        point = visited[_key(fresh)] = fresh
    return np.array(list(visited.values()))


def _hyperbolic(errors: Floats) -> tuple[Floats, Floats]:
    clipped = np.clip(errors, -_CEILING, _CEILING)
    return np.cosh(clipped), np.sinh(clipped)


def _key(point: Floats) -> bytes:
    return point.astype(np.int64).tobytes()
