"""A TOML file, or the same as a dict, to a `Spec`."""

import os
import re
import tomllib
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from tapwright.base.errors import InputError
from tapwright.base.formats import Format
from tapwright.files.text import read_text
from tapwright.model.kinds import CIC, FAMILIES
from tapwright.model.rate import Rate
from tapwright.model.spec import DEFAULT_LANGUAGES, COptions, FilterSpec, Spec
from tapwright.spec.bands import band_spec
from tapwright.spec.cic import check_cic_tables, cic_spec
from tapwright.spec.iir import iir_spec
from tapwright.spec.keys import read_keys
from tapwright.spec.ladders import adaptive_spec, differentiator_spec, laguerre_spec
from tapwright.spec.names import check_name, warn_of_name
from tapwright.spec.options import fixed_spec, requirements, verilog_options
from tapwright.spec.streams import check_streams, input_stage, units
from tapwright.spec.taps import taps_spec

SpecSource = Spec | Mapping[str, Any] | str | os.PathLike[str]

# What word processors and web pages put in place of a minus or a space.
_TYPOGRAPHY = str.maketrans("\N{MINUS SIGN}\N{NO-BREAK SPACE}\N{NARROW NO-BREAK SPACE}", "-  ")
_STRING_OR_COMMENT = re.compile(r"""("(?:[^"\\\n]|\\.)*"|'[^'\n]*'|#.*)""")
# What a line that is not TOML looks like, and the remedy. The first that matches is given.
_SLIPS = {
    r"[\u2018\u2019\u201c\u201d]": "use straight quotes",
    r'"[^"]*\\': "write a Windows path with forward slashes, or in single quotes",
    r"^[\w-]+\s*:": "write key = value",
    r"\{[^}]*$": "keep a table in braces on one line",
    r"=\s*(?:True|False|TRUE|FALSE)\b": "write true or false in lower case",
    r"=\s*[A-Za-z]": "put text in quotes",
    r"=\s*-?[1-9]\d{0,2}[, ]\d{3}\b": "write decimals with a point, and no thousands separator",
    r"=\s*-?\d+,\d": "write decimals with a point",
    r"(?<!\d)\.\d": "write a digit before a decimal point",
    r"\d\.(?!\d)": "write a digit after a decimal point",
    r"\d\s*(?:[/*^]|[-+]\s)\s*[-\d(]": "arithmetic is not evaluated, so write its value",
    r"\d\s*(?:[kMG]?Hz|dB|[kM]\b)": "write the number without a unit",
    r"\d[\s;]+[-\d]": "put commas between the numbers",
}


def load_spec(source: SpecSource) -> Spec:
    """Read and validate a spec, and the files that it names.

    Args:
        source: The path of a TOML file, or a dict with the same keys. Files that it names are
            relative to the TOML file; for a dict, to the working directory.

    Raises:
        InputError: A key or a file cannot be used. The message names it.
    """
    if isinstance(source, Spec):
        return source
    if isinstance(source, Mapping):
        return _validate(source, Path())
    path = Path(source)
    return _validate(_parse_toml(path), path.parent)


def _parse_toml(path: Path) -> dict[str, Any]:
    pieces = _STRING_OR_COMMENT.split(read_text(path))
    pieces[::2] = (piece.translate(_TYPOGRAPHY) for piece in pieces[::2])
    text = "".join(pieces)
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        if re.match(r'\s*\{\s*"format_version"', text):
            raise InputError(f"{path} is a manifest; give the spec that it came from") from None
        fault = "not valid TOML" if path.suffix.lower() == ".toml" else "expected a spec, in TOML"
        raise InputError(f"{path}: {fault}: {error}{_hint(text, str(error))}") from None


def _hint(text: str, message: str) -> str:
    """The line that the parser stopped at, and the likely slip."""
    if not (place := re.search(r"at line (\d+)", message)):
        return ""
    line = text.split("\n")[int(place[1]) - 1].strip()
    code = _STRING_OR_COMMENT.sub(lambda found: "" if found[0][0] == "#" else found[0], line[:999])
    remedy = next((f"; {fix}" for slip, fix in _SLIPS.items() if re.search(slip, code)), "")
    return f" in {line[:80]!r}{remedy}"


def _validate(raw: Mapping[str, Any], base: Path) -> Spec:
    keys = read_keys(raw)
    name, sample_rate = check_name(keys["name"]), keys.get("sample_rate")
    warn_of_name(name)
    rate, channels = Rate(**keys.get("rate", {})), keys.get("channels", 1)
    filter, codes = _filter_spec(keys["filter"], sample_rate, rate, base)
    family = FAMILIES[keys["filter"]["kind"]]
    if family is CIC:
        check_cic_tables(keys)
    fixed = fixed_spec(keys.get("fixed", {}), family, codes)
    fixed = replace(fixed, rate=rate, input_stage=input_stage(keys.get("input", {}), fixed.input))
    check_streams(fixed, family, channels)
    given = (keys["filter"] | keys["filter"].get("fit", {})).values()
    return Spec(
        name=name,
        kind=keys["filter"]["kind"],
        filter=filter,
        sample_rate=sample_rate,
        languages=tuple(dict.fromkeys(keys.get("languages", DEFAULT_LANGUAGES))),
        channels=channels,
        units=units(keys.get("input", {})),
        fixed=fixed,
        require=requirements(keys.get("require", {}), family, fixed),
        c=COptions(**keys.get("c", {})),
        verilog=verilog_options(keys.get("verilog", {}), family, fixed),
        files=tuple(base / value for value in given if isinstance(value, Path)),
    )


def _filter_spec(
    keys: dict[str, Any], sample_rate: float | None, rate: Rate, base: Path
) -> tuple[FilterSpec, Format | None]:
    match keys["kind"]:
        case "coefficients":
            return taps_spec(keys, base)
        case "cic":
            return cic_spec(keys, sample_rate, rate), None
        case "iir":
            return iir_spec(keys, sample_rate, base), None
        case "laguerre":
            return laguerre_spec(keys, base), None
        case "laguerre-differentiator":
            return differentiator_spec(keys), None
        case "adaptive-laguerre":
            return adaptive_spec(keys), None
        case _:
            return band_spec(keys, sample_rate, rate), None
