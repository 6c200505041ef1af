"""The `[filter]` table of the kind `coefficients`."""

from pathlib import Path
from typing import Any

from tapwright.base.errors import InputError
from tapwright.base.formats import Format
from tapwright.files.coefficients import read_coefficients
from tapwright.model.spec import TapsSpec
from tapwright.spec.values import check_scale, column_name, locate, refuse


def taps_spec(keys: dict[str, Any], base: Path) -> tuple[TapsSpec, Format | None]:
    """The taps, and their format if they came as integer codes."""
    fmt = keys.get("codes")
    if "file" in keys:
        refuse(keys, ["values"], "filter", "filter.file gives the taps already")
        read = read_coefficients(
            locate(base, keys["file"], "filter.file"),
            codes=fmt,
            column=column_name(keys.get("column")),
            radix=keys.get("radix"),
            sheet=column_name(keys.get("sheet")),
        )
        values, fmt = read.values, read.format
    elif "values" in keys:
        refuse(keys, ["column", "radix", "sheet"], "filter", "it goes with filter.file")
        values = keys["values"] if fmt is None else _decode(keys["values"], fmt)
    else:
        raise InputError('filter.values: missing; give values = [...] or file = "..."')
    check_scale(values, "filter.file" if "file" in keys else "filter.values")
    return TapsSpec(values=values), fmt


def _decode(codes: tuple[float, ...], fmt: Format) -> tuple[float, ...]:
    for i, code in enumerate(codes):
        if not code.is_integer() or not fmt.min <= code <= fmt.max:
            raise InputError(
                f'filter.values[{i}]: with codes = "{fmt}", expected a whole number from '
                f"{fmt.min} to {fmt.max}; got {code:.12g}. Correct the format, or remove "
                "filter.codes if these are real values"
            )
    return tuple(code * fmt.lsb for code in codes)
