"""An IIR filter's sections in the formats of other tools."""

import math

import numpy as np

from tapwright.base.arrays import Floats
from tapwright.base.codes import round_to_codes
from tapwright.base.errors import InputError, warn
from tapwright.base.formats import Format
from tapwright.base.options import option
from tapwright.base.render import render
from tapwright.design.biquads import peak_gain
from tapwright.model.design import IirDesign

_NOTICEABLE_ERROR = 0.01


def export_sections(name: str, realized: IirDesign, format: str) -> str:
    if format == "csv":
        rows = (",".join(map(repr, row)) for row in realized.sos)
        return "".join(f"{row}\n" for row in ("b0,b1,b2,a0,a1,a2", *rows))
    if format != "cmsis":
        raise InputError(
            f'{option("format")}: "{format}" is for FIRs; an IIR filter has "cmsis" and "csv"'
        )
    table = _scaled(realized)
    largest = np.abs(table[:, [0, 1, 2, 4, 5]]).max() * (1 + 2.0**-28)
    post_shift = max(math.frexp(largest)[1], 1)
    if post_shift > 15:
        raise InputError(f"a gain of {largest:.3g} is too much for CMSIS-DSP; scale the filter")
    fmt = Format(True, 32, 31 - post_shift)
    codes = np.array([round_to_codes(row, fmt) for row in table])
    # The middle coefficients take up the others' rounding, which keeps the gain at DC.
    for middle in (1, 4):
        part = slice(middle - 1, middle + 2)
        exact = np.rint(table[:, part].sum(axis=1) / fmt.lsb).astype(np.int64)
        codes[:, middle] += exact - codes[:, part].sum(axis=1)
    w, exported = realized.grid(), IirDesign(sos=tuple(map(tuple, (codes * fmt.lsb).tolist())))
    with np.errstate(all="ignore"):
        error = np.abs(exported.response(w) - realized.response(w)).max() / peak_gain(realized.sos)
    if not error <= _NOTICEABLE_ERROR:
        warn(
            f"in CMSIS-DSP's 32-bit direct form the response is off by {error:.1%} of its peak; "
            "use the generated C for this filter"
        )
    return render(
        "export/cmsis_biquad.j2",
        name=name,
        post_shift=post_shift,
        rows=(codes[:, [0, 1, 2, 4, 5]] * [1, 1, 1, -1, -1]).tolist(),
    )


def _scaled(realized: IirDesign) -> Floats:
    """The rows, with a peak gain of 1 up to each but the last: CMSIS-DSP has no guard bits."""
    table, before = np.array(realized.sos), 1.0
    for count, row in enumerate(table, 1):
        peak = peak_gain(realized.sos[:count]) if count < len(table) else 1.0
        row[:3] *= before / peak
        before = peak
    return table
