"""An adaptive filter in hardware: a processor with one multiplier, and its program."""

from typing import cast

from tapwright.emit.rtl.adaptive.top import emit_adaptive
from tapwright.model.filter import Filter
from tapwright.model.fixed import FixedAdaptive
from tapwright.model.hardware import Hardware


def emit_adaptive_verilog(filter: Filter) -> Hardware:
    return emit_adaptive(filter, cast(FixedAdaptive, filter.fixed))
