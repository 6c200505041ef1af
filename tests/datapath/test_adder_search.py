import random

import pytest

from tapwright.datapath.adder_graph import AdderGraph, CellModel, Recipe, operands
from tapwright.datapath.adder_search import find_graph

MODEL = CellModel(input_bits=16)
DIFF11 = [523, 1335, 2973, 659, 2341]


def assert_makes(graph, constants):
    made = {1}
    for layer in graph.layers:
        assert {abs(node) for node in operands(layer)} == made
        for node, recipe in layer.items():
            assert abs(recipe.base + recipe.shifted * 2**recipe.shift) == node
        made = set(layer)
    assert made == set(constants)


@pytest.mark.parametrize(("count", "bits"), [(1, 31), (7, 6), (20, 31), (200, 12), (700, 15)])
def test_every_constant_is_made(count, bits):
    rng = random.Random(count)
    constants = [rng.getrandbits(bits) | 1 for _ in range(count)]
    assert_makes(find_graph(constants, MODEL, effort=0.1), constants)


@pytest.mark.parametrize(("constant", "depth"), [(1, 0), (255, 1), (45, 2), (171, 3), (43691, 4)])
def test_the_depth_is_the_least_that_the_signed_digits_allow(constant, depth):
    assert len(find_graph([constant], MODEL).layers) == depth


def test_a_graph_can_be_made_deeper():
    graph = find_graph([1], MODEL, depth=3)
    assert_makes(graph, [1])
    assert (len(graph.layers), graph.adders) == (3, 0)


def test_factors_are_found():
    # 585 = 9 * 65 has four signed digits, and yet takes two adders.
    assert find_graph([585], MODEL).adders == 2


def test_annealing_improves_on_the_greedy_graph_and_on_unshared_digits():
    greedy, annealed = (find_graph(DIFF11, MODEL, effort=effort) for effort in (0, 1))
    assert MODEL.cells(annealed) < MODEL.cells(greedy)
    assert annealed.adders <= 13  # da4ml 0.6 takes 13, and signed digits alone 20


def test_cells_of_a_small_graph():
    # 9 = 1 + 8 is 20 bits wide, and 3 bits bypass its adder. 7 = 8 - 1 takes all its 19 bits
    # through the adder, and the input's 16 through inverters.
    nine, seven = Recipe(1, 1, 3), Recipe(-1, 1, 3)
    wires = CellModel(input_bits=16, pipelined=False)
    assert wires.cells(AdderGraph(({9: nine},))) == 17
    assert wires.cells(AdderGraph(({9: nine, 7: seven},))) == 17 + 19 + 16
