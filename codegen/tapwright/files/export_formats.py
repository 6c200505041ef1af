"""The names of the export formats, apart from the writers so that --help stays quick."""

from tapwright.base.errors import InputError
from tapwright.base.options import option

# Each name, and what it is for.
EXPORT_FORMATS = {
    "coe": "Xilinx FIR Compiler",
    "mif": "Intel memory initialization file",
    "memh": "Verilog $readmemh",
    "csv": "a column of codes",
    "intel": "Intel FIR II",
    "cmsis": "a C table for CMSIS-DSP",
}
_ALIASES = {"readmemh": "memh", "mem": "memh", "fir-ii": "intel", "cmsis-dsp": "cmsis"}


def export_format(name: str) -> str:
    """The key in `EXPORT_FORMATS` that a name or an alias stands for."""
    key = name.strip().lower().lstrip(".$")
    key = _ALIASES.get(key, key)
    if key not in EXPORT_FORMATS:
        raise InputError(
            f"{option('format')}: expected one of {', '.join(EXPORT_FORMATS)}; got {name!r}"
        )
    return key
