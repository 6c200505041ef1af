"""The engines that a `Stream` can run. Each takes and gives whole frames, interleaved."""

import tempfile
from contextlib import ExitStack, closing
from pathlib import Path
from typing import Any, cast

import numpy as np

from tapwright.api.stages import FilterSource, built_in
from tapwright.base.arrays import Codes, Floats
from tapwright.base.polyphase import Polyphase
from tapwright.design.adaptive import FloatAdaptive
from tapwright.design.streaming import FloatFilter
from tapwright.emit.c.files import emit_c
from tapwright.emit.rtl.files import emit_hardware
from tapwright.model.design import AdaptiveDesign, FirDesign, LinearDesign
from tapwright.model.filter import Filter
from tapwright.model.fixed import FixedAdaptive, FixedFilter
from tapwright.model.spec import Language, Reload
from tapwright.quantize.adaptive import resolution
from tapwright.reference.channels import Channels
from tapwright.reference.engine import interleaved_reference
from tapwright.reference.input_stage import CoreInput
from tapwright.store.folder import write_files
from tapwright.verify.c.host import CEngine


def start_engine(engine: str, filter: Filter, source: FilterSource, resources: ExitStack) -> Any:
    """Whatever must be released afterwards goes into `resources`."""
    if engine == "python":
        return interleaved_reference(filter.fixed, filter.channels)
    if engine == "float":
        return float_engine(filter)
    folder = built_in(source, filter, Language.C if engine == "c" else Language.VERILOG)
    if folder is None:
        folder = Path(resources.enter_context(tempfile.TemporaryDirectory(prefix="tapwright-")))
        is_c = engine == "c"
        files = emit_c(filter) if is_c else {f"{filter.name}.v": emit_hardware(filter).text}
        write_files(folder, files)
    if engine == "c":
        return resources.enter_context(closing(CEngine(folder, filter)))
    from tapwright.verify.hdl.check import HdlEngine  # Amaranth is slow to import

    return resources.enter_context(closing(HdlEngine(folder, filter)))


def float_engine(filter: Filter) -> Channels | FloatAdaptive:
    match filter.design, filter.fixed:
        case AdaptiveDesign() as design, FixedAdaptive() as fixed:
            return FloatAdaptive(design, resolution(fixed))
    linear = cast(LinearDesign, filter.design)
    return Channels(lambda: FloatChannel(linear, filter.fixed), filter.channels)


class FloatChannel:
    """A design on real values, inside the input stage of `fixed`."""

    def __init__(self, design: LinearDesign, fixed: FixedFilter) -> None:
        self._design, self._fixed = design, fixed
        self._input = CoreInput(fixed.input_stage, fixed.input)
        # The sum of all steps so far, in codes.
        self._position = 0.0
        self._filter: FloatFilter | Polyphase = FloatFilter(design)
        if fixed.reloadable is not Reload.NONE:
            rate, taps = design.rate, np.array(cast(FirDesign, design).taps)
            self._filter = Polyphase(taps, rate.up, rate.down, rate.phase)

    def process(self, x: Floats) -> Floats:
        stage, lsb = self._fixed.input_stage, self._fixed.input.lsb
        if stage.is_plain or not len(x):
            return self._filter.process(x)
        moved = self._input.process(x / lsb)
        if not stage.takes_steps:
            rest = self._input.origin * lsb * self._design.dc_gain
            return np.asarray(self._filter.process(moved * lsb) + rest)
        path = self._position + np.cumsum(moved)
        self._position = path[-1]
        return self._filter.process(path * lsb)

    def load(self, codes: Codes) -> None:
        cast(Polyphase, self._filter).load(np.asarray(codes) * self._fixed.coefficients.lsb)
