"""The search for an adder graph of few cells.

It works down from the constants: each layer is the cheapest set found from which one adder, or a
copy, gives every node of the layer above. A greedy pass makes a first graph, in the manner of
Kumm and Zipf's RPAG. Simulated annealing then removes a few nodes at a time and repairs the gap.
The depth is the least possible, since every layer costs a row of registers.
"""

import math
import random
from collections import Counter
from collections.abc import Iterable, Sequence
from functools import lru_cache

from tapwright.base.digits import digit_count, low_digits, odd_part, trailing_zeros
from tapwright.datapath.adder_graph import AdderGraph, CellModel, Layer, Recipe, operands

Pool = frozenset[int]

# Annealing steps for each node of the first graph, and the most work that they may take, counted
# in pairs of nodes tried.
_STEPS_PER_NODE = 80
_WORK = 1_200_000
# Constants searched at once, since the time grows with the square of their number. Past
# `_MANY` constants the graph fits no FPGA, and smaller groups keep it quick.
_GROUP, _SMALL_GROUP, _MANY = 128, 16, 512
_SMALL_POOL = 16  # the largest layer whose every sum is listed
_HEAT = 1.2  # the first temperature, in cells for each bit of the input
_OFFER_RATE = 0.7


def least_depth(constants: Iterable[int]) -> int:
    """Each layer of adders can at most double the number of signed digits."""
    return max(((digit_count(c) - 1).bit_length() for c in constants), default=0)


def find_graph(
    constants: Iterable[int], model: CellModel, *, depth: int = 0, effort: float = 1.0
) -> AdderGraph:
    """A graph for these positive odd constants, of `depth` layers or as many more as they need.

    `effort` scales the time spent; at 0 the greedy graph is returned.
    """
    wanted = sorted(set(constants))
    depth = max(depth, least_depth(wanted))
    if not wanted or not depth:
        return AdderGraph(())
    size = _GROUP if len(wanted) <= _MANY else _SMALL_GROUP
    groups = [wanted[i : i + size] for i in range(0, len(wanted), size)]
    pools: Sequence[Pool] = [frozenset()] * depth
    graphs = []
    for group in groups:
        search = _Search(frozenset(group), model)
        graphs.append(search.anneal(search.repair(pools), effort / len(groups)))
        # Offering one group's nodes to the next keeps the groups from each making their own.
        pools = [_smallest(operands(layer)) for layer in graphs[-1].layers]
    return _merge(graphs, wanted)


def _smallest(pool: Pool) -> Pool:
    return frozenset(sorted(pool, key=lambda node: (abs(node), node))[: 2 * _SMALL_POOL])


def _merge(graphs: Sequence[AdderGraph], wanted: Iterable[int]) -> AdderGraph:
    layers: list[Layer] = []
    for versions in reversed(list(zip(*(graph.layers for graph in graphs), strict=True))):
        recipes = {node: recipe for layer in versions for node, recipe in layer.items()}
        layers.append({node: recipes[node] for node in wanted})
        wanted = sorted({abs(node) for node in operands(layers[-1])})
    return AdderGraph(tuple(reversed(layers)))


class _Search:
    def __init__(self, constants: Pool, model: CellModel) -> None:
        self._constants = constants
        self._model = model
        self._random = random.Random(0)
        self._work = 0

    def anneal(self, graph: AdderGraph, effort: float) -> AdderGraph:
        steps = effort * _STEPS_PER_NODE * sum(map(len, graph.layers))
        best = graph
        least = cells = self._model.cells(graph)
        step = 0
        while effort and (done := max(step / steps, self._work / (effort * _WORK))) < 1:
            step += 1
            trial = self.repair(self._disturb([operands(layer) for layer in graph.layers]))
            trial_cells = self._model.cells(trial)
            heat = _HEAT * self._model.input_bits * (1 - done)
            if trial_cells <= cells - heat * math.log(1 - self._random.random()):
                graph, cells = trial, trial_cells
                if cells < least:
                    best, least = graph, cells
        return best

    def _disturb(self, pools: list[Pool]) -> list[Pool]:
        """Take up to two nodes out of one layer, and perhaps offer it one that is cheap to make."""
        level = self._random.choices(range(len(pools)), [len(pool) for pool in pools])[0]
        nodes = sorted(pools[level])
        removed = self._random.sample(nodes, min(self._random.choice((0, 1, 1, 2)), len(nodes)))
        pool = pools[level].difference(removed)
        if not removed or self._random.random() < _OFFER_RATE:
            limit = 2 * max(map(abs, nodes))
            if offers := sorted(n for n in self._within_reach(pools, level) if n <= limit):
                # Small nodes come up most: they are narrow, and leave many bits to bypass.
                place = self._random.random()
                pool |= {offers[int(len(offers) * place * place)] * self._random.choice((1, -1))}
        pools[level] = pool
        return pools

    def repair(self, pools: Sequence[Pool]) -> AdderGraph:
        """A whole graph, using the nodes in `pools` where they serve. `pools[0]` is the input."""
        layers = []
        needed = self._constants
        for level in reversed(range(len(pools))):
            recipes = _recipes(needed, pools[level])
            self._work += len(needed) * len(pools[level])
            if len(recipes) < len(needed):
                recipes = _recipes(needed, self._cover(needed.difference(recipes), pools, level))
            layers.append(recipes)
            needed = frozenset(map(abs, operands(recipes)))
        return AdderGraph(tuple(reversed(layers)))

    def _within_reach(self, pools: Sequence[Pool], level: int) -> Pool:
        """What the layer below can make as it stands."""
        if level == 0:
            return frozenset({1})
        below = pools[level - 1]
        if len(below) > _SMALL_POOL:
            return frozenset(map(abs, below))
        self._work += len(below) ** 2
        return _sums(below, max(self._constants).bit_length())

    def _cover(self, missing: Pool, pools: Sequence[Pool], level: int) -> Pool:
        """Add to a pool, greedily, until it gives every missing node."""
        digits = 1 << level
        pool = set(pools[level])
        cheap = self._within_reach(pools, level)
        options = {node: set(_sole_sources(node, digits)) for node in sorted(missing)}
        votes = Counter(source for sources in options.values() for source in sources)
        added = sorted(pool)
        while options:
            for node, sources in options.items():
                for member in added:
                    fresh = _partners(node, member, digits) - sources
                    sources |= fresh
                    votes.update(fresh)
                self._work += 8 * len(added)
            added = [self._choose(votes, cheap)] if votes else _halves(max(options))
            pool.update(added)
            for node in [node for node in options if _recipe(node, pool)]:
                for source in options.pop(node):
                    votes[source] -= 1
            votes = +votes
        return frozenset(pool)

    def _choose(self, votes: Counter[int], cheap: Pool) -> int:
        """The node that serves the most for its price, with some luck."""
        enough = max(votes.values()) - 1
        self._work += len(votes) // 4
        width, luck = self._model.width, self._random.random

        def worth(node: int) -> float:
            price = width(node) * (1 if abs(node) in cheap else 1 + digit_count(node) / 6)
            return votes[node] * (1 + 0.4 * luck()) / price

        return max(sorted(node for node, count in votes.items() if count >= enough), key=worth)


@lru_cache(maxsize=256)
def _recipes(nodes: Pool, pool: Pool) -> Layer:
    """Recipes for those of the nodes that the pool can give."""
    return {node: recipe for node in sorted(nodes) if (recipe := _recipe(node, pool))}


def _recipe(node: int, pool: Pool | set[int]) -> Recipe | None:
    """A copy if there is one; else the sum that leaves the most bits out of the adder."""
    if node in pool or -node in pool:
        return Recipe(node if node in pool else -node)
    found = []
    for base in pool:
        for rest in (node - base, -node - base):
            if rest // (rest & -rest) in pool:
                found.append(Recipe(base, odd_part(rest), trailing_zeros(rest)))
    if not found:
        return None
    return max(found, key=lambda recipe: (recipe.bypass, recipe.base, recipe.shifted))


@lru_cache(maxsize=256)
def _sums(pool: Pool, bits: int) -> Pool:
    """The magnitudes that one adder or copy makes from the pool, up to about `bits` bits."""
    shifted = [node << shift for node in pool for shift in range(1, bits + 1 - node.bit_length())]
    return frozenset(abs(base + other) for base in pool for other in (0, *shifted))


@lru_cache(maxsize=1 << 15)
def _partners(node: int, member: int, digits: int) -> Pool:
    """What gives the node in one sum with `member`, and has at most `digits` signed digits."""
    found = []
    for total in (node, -node):
        found.append(odd_part(total - member))
        shifts = range(1, node.bit_length() + 2 - member.bit_length())
        found += [total - (member << shift) for shift in shifts]
    return frozenset(n for n in found if abs(n) < 2 * node and digit_count(n) <= digits)


@lru_cache(maxsize=1 << 12)
def _sole_sources(node: int, digits: int) -> Pool:
    """What gives the node by itself: as a copy, or added to its own shift."""
    factors = [1, *((1 << shift) + 1 for shift in range(1, node.bit_length()))]
    sources = [node // factor for factor in factors if node % factor == 0]
    return frozenset(sign * n for n in sources for sign in (1, -1) if digit_count(n) <= digits)


def _halves(node: int) -> list[int]:
    """Two nodes that give this one, each with half of its digits."""
    low = low_digits(node, digit_count(node) // 2)
    return [low, odd_part(node - low)]
