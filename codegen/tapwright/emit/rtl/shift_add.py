"""The `shift-add` architecture: no multipliers, and one sample a clock."""

from collections.abc import Iterable
from dataclasses import replace
from itertools import groupby

from tapwright.base.errors import count_of
from tapwright.base.formats import Rounding
from tapwright.base.interval import Interval
from tapwright.bounds.sums import sum_range
from tapwright.datapath.chain import Chain
from tapwright.datapath.fir import build_fir
from tapwright.datapath.ladder import Section, build_ladder
from tapwright.datapath.nodes import Node, Storage, count_adders
from tapwright.datapath.proof import prove_fir, prove_ladder
from tapwright.emit.rtl.multiplier import Output
from tapwright.emit.rtl.requantize import any_set, fit, round_off
from tapwright.emit.rtl.shift_add_nodes import Statement, Transcriber, wire_of
from tapwright.emit.rtl.text import pad, render_module, sign
from tapwright.model.filter import Filter
from tapwright.model.fixed import FixedFir, FixedLaguerre
from tapwright.model.hardware import Hardware


def emit_shift_add(filter: Filter) -> Hardware:
    if isinstance(filter.fixed, FixedFir):
        return _emit_fir(filter, filter.fixed)
    assert isinstance(filter.fixed, FixedLaguerre)
    return _emit_ladder(filter, filter.fixed)


def _emit_fir(filter: Filter, fixed: FixedFir) -> Hardware:
    datapath = build_fir(fixed)
    proof = prove_fir(datapath, fixed)
    chain, transcriber = datapath.chain, Transcriber()
    stages = [
        (stage, transcriber.statements(nodes))
        for stage, nodes in groupby(datapath.block, lambda node: node.signal.stage)
    ]
    return _finish(
        "verilog/shift_add_fir.v.j2",
        filter,
        fixed,
        chain,
        transcriber,
        nodes=datapath.block,
        summary=f"{count_of(count_adders(datapath.block), 'adder')} in the multiplier block, "
        f"{count_adders(chain.nodes)} in the chain",
        proof=proof,
        stages=stages,
        faithful=fixed.faithful is not None,
    )


def _emit_ladder(filter: Filter, fixed: FixedLaguerre) -> Hardware:
    datapath = build_ladder(fixed)
    proof = prove_ladder(datapath, fixed)
    transcriber = Transcriber()
    loops = [node for section in datapath.sections for node in _loop_nodes(section)]
    weights = [node for section in datapath.sections for node in section.weight_nodes]
    return _finish(
        "verilog/shift_add_ladder.v.j2",
        filter,
        fixed,
        datapath.chain,
        transcriber,
        nodes=(datapath.register, *loops, *weights),
        summary=f"{count_of(count_adders(loops), 'adder')} in the ladder, "
        f"{count_adders([*weights, *datapath.chain.nodes])} in the weighted sum",
        proof=proof,
        register=transcriber.statement(datapath.register),
        sections=[_section(section, transcriber) for section in datapath.sections],
        ladder=fixed.ladder,
    )


def _wire_nodes(section: Section) -> tuple[Node, ...]:
    return (section.feedback.difference, *section.feedback.nodes) if section.feedback else ()


def _loop_nodes(section: Section) -> list[Node]:
    return [node for node in (*_wire_nodes(section), section.delay, section.update) if node]


def _section(section: Section, transcriber: Transcriber) -> dict[str, object]:
    carry = condition = None
    if section.feedback:
        # The pole's constant is odd, so the product's fraction is zero just if these bits are.
        difference, frac = section.feedback.difference.signal, section.feedback.frac
        wire = wire_of(difference)
        carry, condition = f"{difference.name}_up", f"{sign(wire)} && {any_set(wire, 0, frac)}"
        transcriber.mark_read(difference, 0, frac)
        transcriber.mark_read(difference, difference.bits - 1, 1)
    states: list[Statement] = [transcriber.statement(section.update, carry)]
    if section.delay:
        states.append(transcriber.statement(section.delay))
    return {
        "stage": section.update.signal.stage,
        "states": states,
        "wires": transcriber.statements(_wire_nodes(section)),
        "carry": carry,
        "condition": condition,
        "products": transcriber.statements(section.weight_nodes),
    }


def _finish(
    template: str,
    filter: Filter,
    fixed: FixedFir | FixedLaguerre,
    chain: Chain,
    transcriber: Transcriber,
    *,
    nodes: Iterable[Node],
    summary: str,
    proof: str,
    **context: object,
) -> Hardware:
    """Add what both structures end in: the chain, the output's cast and the handshake."""
    links = [
        replace(link, range=f"{link.range} * 2^{low_bit}") if low_bit else link
        for link, low_bit in zip(transcriber.statements(chain.nodes), chain.low_bits, strict=True)
    ]
    transcriber.mark_read(chain.total, 0, chain.total.bits)
    output = _output(fixed, chain)
    # Rounding and saturation each take a stage only if they take logic.
    latency = chain.total.stage + bool(output.rounding.lines) + bool(output.overflow.lines)
    nodes = (*nodes, *chain.nodes)
    text = render_module(
        template,
        filter,
        unused=[*transcriber.unused(), *output.rounding.unused, *output.overflow.unused],
        chain=chain,
        links=links,
        output=output,
        output_bits=fixed.output.bits,
        padded=pad("y", fixed.output),
        latency=latency,
        proof=proof,
        any_inverted=any(node.signal.inverted for node in nodes),
        any_same_sign=any(node.same_sign for node in nodes),
        **context,
    )
    registers = (node.signal for node in nodes if node.signal.storage is not Storage.WIRE)
    return Hardware(
        text=text,
        latency=latency,
        cycles_per_sample=1,
        summary=summary,
        wires=tuple(map(wire_of, registers)),
        proof=proof,
    )


def _output(fixed: FixedFir | FixedLaguerre, chain: Chain) -> Output:
    total = wire_of(chain.total)
    if isinstance(fixed, FixedLaguerre):
        # The states cannot all peak at once, so the sum keeps a narrower range than its adders'.
        known, own = (sum_range(fixed) + chain.bias) >> chain.low_bit, total.range
        total = replace(total, range=Interval(max(known.low, own.low), min(known.high, own.high)))
    rounding = Rounding.FLOOR if chain.bias else fixed.rounding
    rounded, cast = round_off(total, fixed.shift - chain.low_bit, rounding, "rounded")
    return Output(total, rounded, cast, fit(rounded, fixed.output, fixed.overflow, "y"))
