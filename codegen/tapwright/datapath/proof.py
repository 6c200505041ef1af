"""Proofs, for every input, that a shift-and-add datapath computes its filter.

They read the nodes as the RTL does (bits, inversions, fills, stages and reset values) and none
of what the builders meant by them. Each net becomes an affine form. If a form's range fits its
net's width, then adding modulo that width gives the form's value exactly.
"""

from collections.abc import Iterable, Sequence
from typing import NoReturn

from tapwright.base.digits import odd_part, trailing_zeros
from tapwright.base.errors import CheckError
from tapwright.base.interval import Interval
from tapwright.bounds.faithful import faithful_error
from tapwright.datapath.chain import Chain
from tapwright.datapath.fir import FirDatapath
from tapwright.datapath.ladder import LadderDatapath
from tapwright.datapath.linear import AffineForm, ScaledSample, Variable
from tapwright.datapath.nodes import Net, NetType, Node, Operand
from tapwright.model.fixed import FixedFir, FixedLaguerre


def prove_fir(datapath: FirDatapath, fixed: FixedFir) -> str:
    """Say what is proved, or raise `CheckError`."""
    nodes = (*datapath.block, *datapath.chain.nodes)
    drops = fixed.faithful.drops if fixed.faithful else (0,) * len(fixed.codes)
    wanted = {}
    for age, (code, drop) in enumerate(zip(fixed.codes, drops, strict=True)):
        if code and drop > (zeros := trailing_zeros(code)):
            term = ScaledSample(datapath.port.name, odd_part(abs(code)), drop - zeros)
            wanted[term, age] = (1 if code > 0 else -1) << drop
        elif code:
            wanted[ScaledSample(datapath.port.name), age] = code
    _check_sum(trace([datapath.port], nodes), datapath.chain, wanted, fixed.shift)
    if not fixed.faithful:
        return "the sum equals the convolution, and no register overflows"
    if datapath.chain.bias != fixed.faithful.bias:
        _fail(f"the bias is {datapath.chain.bias} in place of {fixed.faithful.bias}")
    error, allowed = faithful_error(fixed), Interval(0, (1 << max(fixed.shift, 0)) - 1)
    if not error.within(allowed):
        raise CheckError(
            f"the faithful drops and bias allow an error of {error} in the sum, and only {allowed} "
            "keeps the output under 1 LSB; build again from the spec to choose new ones"
        )
    return "the floored sum is under 1 LSB from the convolution, and no register overflows"


def prove_ladder(datapath: LadderDatapath, fixed: FixedLaguerre) -> str:
    """The same for a ladder's feed-forward parts. Its loops are left to simulation."""
    ladder = fixed.ladder
    for feedback in (section.feedback for section in datapath.sections if section.feedback):
        source = feedback.difference.net
        product = trace([source], feedback.nodes) << (ladder.pole_frac - feedback.frac)
        if product.constant or product.weights != {
            (ScaledSample(source.name), 0): abs(ladder.pole_code)
        }:
            _fail(f"{feedback.product.name} is not {source.name} times the pole")
    states = [section.update.net for section in datapath.sections]
    nodes = [node for section in datapath.sections for node in section.weight_nodes]
    codes = dict(enumerate(fixed.codes))
    wanted = {(ScaledSample(states[m].name), 0): code for m, code in codes.items() if code}
    _check_sum(trace(states, [*nodes, *datapath.chain.nodes]), datapath.chain, wanted, fixed.shift)
    return "the products by the pole and the weighted sum of the states are exact"


def trace(sources: Iterable[Net], nodes: Sequence[Node]) -> AffineForm:
    """The bits of the last node (of the last source, if there is none) as a form of the sources."""
    forms = {}
    for source in sources:
        form = AffineForm.variable(ScaledSample(source.name), source.range)
        forms[source] = form = ~form if source.inverted else form
    last_reader = {operand.net: node for node in nodes for operand in node.operands}
    for node in nodes:
        form = _evaluate(node, forms)
        net = node.net
        if not form.range.within(net.stored_range):
            _fail(f"{net.name} can reach {form.range}, outside {net.stored_range}")
        if net.net_type is NetType.STATE and node.reset != form.constant:
            _fail(f"{net.name} resets to {node.reset} in place of {form.constant}")
        for operand in node.operands:
            if last_reader[operand.net] is node:  # a long chain's forms would fill the memory
                forms.pop(operand.net, None)
        forms[net] = form
    return form


def _evaluate(node: Node, forms: dict[Net, AffineForm]) -> AffineForm:
    if isinstance(node.left, Operand):
        form = _read(node.left, node.net, forms)
    else:
        form = AffineForm.number(node.left)
    if node.right:
        right = _read(node.right, node.net, forms)
        other = ~right if node.subtract else right
        if node.same_sign and (form.sign_source is None or form.sign_source != other.sign_source):
            _fail(f"the terms of {node.net.name} can differ in sign")
        form += -right if node.subtract else right
    return ~form if node.invert else form


def _read(operand: Operand, reader: Net, forms: dict[Net, AffineForm]) -> AffineForm:
    source = operand.net
    if source not in forms:
        _fail(f"{reader.name} reads {source.name}, which nothing drives at that width")
    form = forms[source]
    stage = reader.stage - (reader.net_type is not NetType.WIRE)
    if source.net_type is NetType.STATE and source.stage == stage + 1:
        form = form.delayed()
    elif source.stage != stage:
        _fail(f"{reader.name} reads {source.name} in the wrong clock")
    if operand.invert:
        form = ~form
    if operand.drop:
        form = form.floored(operand.drop) or _fail(f"{source.name} is shortened, yet no product")
    if operand.fill >> operand.shift:
        _fail(f"{reader.name} has a constant that does not fit below {source.name}")
    return (form << operand.shift).plus(operand.fill)


def _check_sum(total: AffineForm, chain: Chain, wanted: dict[Variable, int], shift: int) -> None:
    total <<= chain.low_bit
    if total.weights != wanted:
        term, age = min(key for key, _ in total.weights.items() ^ wanted.items())
        found, due = total.weights.get((term, age), 0), wanted.get((term, age), 0)
        _fail(f"the sum weighs {term.source}[n-{age}] by {found} in place of {due}")
    # Bias bits below the chain can be left out only if flooring would discard them anyway.
    if not 0 <= chain.bias - total.constant < 1 << max(min(shift, chain.low_bit), 0):
        _fail(f"the sum carries the constant {total.constant} in place of {chain.bias}")


def _fail(finding: str) -> NoReturn:
    raise CheckError(
        f"the proof of the shift-add datapath failed: {finding}. This is a fault in Tapwright; "
        'please report it with the spec, and use verilog.architecture = "systolic" meanwhile'
    )
