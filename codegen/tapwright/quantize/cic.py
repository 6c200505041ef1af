"""A CIC design to a whole filter. Only its output is left to choose."""

from dataclasses import replace

from tapwright.bounds.input_stage import check_null
from tapwright.bounds.sums import last_sum_range
from tapwright.model.cic import FixedCic, scale_format
from tapwright.model.design import CicDesign
from tapwright.model.spec import FixedSpec
from tapwright.quantize.coding import OutputRequest
from tapwright.quantize.output import exact_sum_output


def assemble_cic(design: CicDesign, spec: FixedSpec, output: OutputRequest) -> FixedCic:
    fixed = FixedCic(
        stages=design.stages,
        differential_delay=design.differential_delay,
        rate=design.rate,
        input=spec.input,
        coefficients=scale_format(design),
        output=spec.input,
        rounding=spec.rounding,
        overflow=spec.overflow,
        input_stage=spec.input_stage,
    )
    check_null(fixed)
    chosen = exact_sum_output(last_sum_range(fixed), fixed.sum_frac, output, spec)
    return replace(fixed, output=chosen)
