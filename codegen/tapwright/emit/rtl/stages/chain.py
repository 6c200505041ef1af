"""Which stages go round a core, and in what order. Each takes one feature off the filter."""

from collections.abc import Callable
from dataclasses import replace
from math import ceil
from typing import Any, cast

from tapwright.bounds.input_stage import emitted_core
from tapwright.emit.rtl.frame import Core
from tapwright.emit.rtl.stages.input import add_input_stage
from tapwright.emit.rtl.stages.lanes import copy_core, share_core
from tapwright.emit.rtl.stages.side_signals import add_side_signals
from tapwright.emit.rtl.stages.skid import register_ready
from tapwright.model.filter import Filter
from tapwright.model.fixed import FixedLinear
from tapwright.model.spec import Architecture, ChannelOrder

Architect = Callable[[Filter], Core]


def build_in_stages(filter: Filter, architect: Architect) -> Core:
    """The whole module. `architect` builds the core, from the plain filter that is left."""
    options = filter.verilog
    if options.registered_ready:
        inner = _with_options(filter, registered_ready=False)
        return register_ready(filter, build_in_stages(inner, architect))
    if options.tlast or options.tuser_bits:
        inner = _with_options(filter, tlast=False, tuser_bits=0)
        return add_side_signals(filter, build_in_stages(inner, architect))
    if filter.interface.input.lanes > 1:
        return _parallel(filter, architect)
    if not filter.fixed.input_stage.is_plain:
        fixed = cast(FixedLinear, filter.fixed)
        return add_input_stage(filter, fixed, architect(replace(filter, fixed=emitted_core(fixed))))
    return architect(filter)


def _parallel(filter: Filter, architect: Architect) -> Core:
    """Only `serial` shares. With a clock budget, it takes the copies with fewest multipliers."""
    channels, budget = filter.channels, filter.verilog.clocks_per_sample
    if filter.verilog.architecture is not Architecture.SERIAL:
        counts = [channels]
    elif budget:
        counts = [n for n in range(1, channels + 1) if not channels % n and n * budget >= channels]
    else:
        counts = [1]
    shares = {n: _shared(replace(filter, channels=channels // n), architect) for n in counts}

    def cost(copies: int) -> tuple[int, int]:
        share = shares[copies]
        lateness = max(ceil(share.cycles_per_sample) - budget, 0) if budget else 0
        return lateness, copies * share.module.multipliers()

    copies = min(shares, key=cost)
    return copy_core(filter, shares[copies], copies) if copies > 1 else shares[copies]


def _shared(filter: Filter, architect: Architect) -> Core:
    """One core for all of these channels."""
    budget = filter.verilog.clocks_per_sample
    inner = _with_options(
        filter,
        channels=ChannelOrder.INTERLEAVED,
        clocks_per_sample=budget and budget // filter.channels,
    )
    core = build_in_stages(inner, architect)
    return share_core(filter, core) if filter.channels > 1 else core


def _with_options(filter: Filter, **options: Any) -> Filter:
    return replace(filter, verilog=replace(filter.verilog, **options))
