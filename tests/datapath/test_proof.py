from dataclasses import replace

import pytest

from support.filters import fir_filter, laguerre_filter
from tapwright.base.errors import CheckError
from tapwright.bounds.faithful import make_faithful
from tapwright.datapath.fir import build_fir
from tapwright.datapath.ladder import build_ladder
from tapwright.datapath.nodes import NetType, Operand
from tapwright.datapath.proof import prove_fir, prove_ladder
from tapwright.emit.rtl.files import emit_hardware
from tapwright.model.fixed import Faithful

FILTER = fir_filter([523, -1334, 0, 2973, -5272, -7])
EXACT, FAITHFUL = FILTER.fixed, make_faithful(FILTER.fixed)
LADDER = laguerre_filter(-1001, 10, [300, -77, 4321]).fixed


def corruptions(node):
    """Each way of changing one thing that the node's Verilog says."""
    yield replace(node, invert=not node.invert)
    if node.right:
        yield replace(node, subtract=not node.subtract)
    if node.net.net_type is NetType.STATE:
        yield replace(node, reset=node.reset + 1)
    if isinstance(node.left, int):
        yield replace(node, left=node.left + 1)
    for side in ("left", "right"):
        term = getattr(node, side)
        if isinstance(term, Operand):
            changes = [{"invert": not term.invert}, {"fill": term.fill ^ 1}]
            changes += [{"shift": term.shift + 1}, {"drop": term.drop + 1}]
            yield from (replace(node, **{side: replace(term, **change)}) for change in changes)


def each_corrupted(nodes):
    for index, node in enumerate(nodes):
        for bad in corruptions(node):
            yield (*nodes[:index], bad, *nodes[index + 1 :])


def with_net(nodes, old, new):
    """The nodes with one net changed wherever it is driven or read."""

    def swap(item):
        return replace(item, net=new) if getattr(item, "net", None) == old else item

    return tuple(replace(swap(n), left=swap(n.left), right=swap(n.right)) for n in nodes)


def with_nodes(datapath, nodes):
    split = len(datapath.block)
    chain = replace(datapath.chain, nodes=nodes[split:])
    return replace(datapath, block=nodes[:split], chain=chain)


@pytest.fixture(scope="module", params=[EXACT, FAITHFUL], ids=["exact", "faithful"])
def fir(request):
    datapath = build_fir(request.param)
    assert "no register overflows" in prove_fir(datapath, request.param)
    return request.param, datapath, (*datapath.block, *datapath.chain.nodes)


def test_any_one_change_to_a_node_fails(fir):
    fixed, datapath, nodes = fir
    for bad in each_corrupted(nodes):
        with pytest.raises(CheckError):
            prove_fir(with_nodes(datapath, bad), fixed)


def test_any_register_that_lacks_a_bit_fails(fir):
    fixed, datapath, nodes = fir
    for net in (node.net for node in nodes):
        bad = with_net(nodes, net, replace(net, range=net.range >> 1))
        with pytest.raises(CheckError, match=f"{net.name} can reach"):
            prove_fir(with_nodes(datapath, bad), fixed)


def test_a_register_on_the_wrong_clock_fails(fir):
    fixed, datapath, nodes = fir
    for net in (node.net for node in nodes):
        bad = with_net(nodes, net, replace(net, stage=net.stage + 1))
        with pytest.raises(CheckError, match="wrong clock"):
            prove_fir(with_nodes(datapath, bad), fixed)


def test_terms_that_can_differ_in_sign_may_not_share_one(fir):
    fixed, datapath, nodes = fir
    bad = (*nodes[:-1], replace(nodes[-1], same_sign=True))
    with pytest.raises(CheckError, match="tap0 can differ in sign"):
        prove_fir(with_nodes(datapath, bad), fixed)


def test_the_datapath_of_other_taps_fails():
    other = replace(EXACT, codes=(523, -1334, 0, 2975, -5272, -7))
    with pytest.raises(CheckError, match=r"x\[n-3\] by 2975 in place of 2973"):
        prove_fir(build_fir(other), EXACT)


def test_dropping_too_much_stops_the_build():
    greedy = replace(FAITHFUL, faithful=Faithful(drops=(14,) * 6, bias=FAITHFUL.faithful.bias))
    with pytest.raises(CheckError, match="allow an error of"):
        emit_hardware(replace(FILTER, fixed=greedy))


def test_any_one_change_to_a_ladders_products_or_sum_fails():
    datapath = build_ladder(LADDER)
    assert "exact" in prove_ladder(datapath, LADDER)
    *others, last = datapath.sections
    sections = [replace(last, weight_nodes=bad) for bad in each_corrupted(last.weight_nodes)]
    for bad in each_corrupted(last.feedback.nodes):
        sections.append(replace(last, feedback=replace(last.feedback, nodes=bad)))
    broken = [replace(datapath, sections=(*others, section)) for section in sections]
    for bad in each_corrupted(datapath.chain.nodes):
        broken.append(replace(datapath, chain=replace(datapath.chain, nodes=bad)))
    for each in broken:
        with pytest.raises(CheckError):
            prove_ladder(each, LADDER)
