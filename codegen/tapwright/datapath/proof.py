"""Proofs, for every input, that a shift-and-add datapath computes its filter.

They read the nodes as the Verilog does (bits, inversions, fills, stages and reset values) and none
of what the builders meant by them. Each signal becomes a linear form. If a form's range fits its
signal's width, then adding modulo that width gives the form's value exactly.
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
from tapwright.datapath.linear import Form, Term, Variable
from tapwright.datapath.nodes import Node, Operand, Signal, Storage
from tapwright.model.fixed import FixedFir, FixedLaguerre


def prove_fir(datapath: FirDatapath, fixed: FixedFir) -> str:
    """Say what is proved, or raise `CheckError`."""
    nodes = (*datapath.block, *datapath.chain.nodes)
    drops = fixed.faithful.drops if fixed.faithful else (0,) * len(fixed.codes)
    wanted = {}
    for age, (code, drop) in enumerate(zip(fixed.codes, drops, strict=True)):
        if code and drop > (zeros := trailing_zeros(code)):
            term = Term(datapath.port.name, odd_part(abs(code)), drop - zeros)
            wanted[term, age] = (1 if code > 0 else -1) << drop
        elif code:
            wanted[Term(datapath.port.name), age] = code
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
        source = feedback.difference.signal
        product = trace([source], feedback.nodes) << (ladder.pole_frac - feedback.frac)
        if product.constant or product.weights != {(Term(source.name), 0): abs(ladder.pole_code)}:
            _fail(f"{feedback.product.name} is not {source.name} times the pole")
    states = [section.update.signal for section in datapath.sections]
    nodes = [node for section in datapath.sections for node in section.weight_nodes]
    codes = dict(enumerate(fixed.codes))
    wanted = {(Term(states[m].name), 0): code for m, code in codes.items() if code}
    _check_sum(trace(states, [*nodes, *datapath.chain.nodes]), datapath.chain, wanted, fixed.shift)
    return "the products by the pole and the weighted sum of the states are exact"


def trace(sources: Iterable[Signal], nodes: Sequence[Node]) -> Form:
    """The bits of the last node (of the last source, if there is none) as a form of the sources."""
    forms = {}
    for source in sources:
        form = Form.variable(Term(source.name), source.range)
        forms[source] = form = ~form if source.inverted else form
    last_reader = {operand.signal: node for node in nodes for operand in node.operands}
    for node in nodes:
        form = _evaluate(node, forms)
        signal = node.signal
        if not form.range.within(signal.stored_range):
            _fail(f"{signal.name} can reach {form.range}, outside {signal.stored_range}")
        if signal.storage is Storage.STATE and node.reset != form.constant:
            _fail(f"{signal.name} resets to {node.reset} in place of {form.constant}")
        for operand in node.operands:
            if last_reader[operand.signal] is node:  # a long chain's forms would fill the memory
                forms.pop(operand.signal, None)
        forms[signal] = form
    return form


def _evaluate(node: Node, forms: dict[Signal, Form]) -> Form:
    if isinstance(node.left, Operand):
        form = _read(node.left, node.signal, forms)
    else:
        form = Form.number(node.left)
    if node.right:
        right = _read(node.right, node.signal, forms)
        other = ~right if node.subtract else right
        if node.same_sign and (form.sign_source is None or form.sign_source != other.sign_source):
            _fail(f"the terms of {node.signal.name} can differ in sign")
        form += -right if node.subtract else right
    return ~form if node.invert else form


def _read(operand: Operand, reader: Signal, forms: dict[Signal, Form]) -> Form:
    source = operand.signal
    if source not in forms:
        _fail(f"{reader.name} reads {source.name}, which nothing drives at that width")
    form = forms[source]
    stage = reader.stage - (reader.storage is not Storage.WIRE)
    if source.storage is Storage.STATE and source.stage == stage + 1:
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


def _check_sum(total: Form, chain: Chain, wanted: dict[Variable, int], shift: int) -> None:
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
