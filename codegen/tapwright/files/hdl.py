"""Constants in VHDL and Verilog, restated as plain assignments of decimal codes."""

import re
from dataclasses import replace
from functools import partial

from tapwright.base.errors import warn
from tapwright.files.listing import C_COMMENTS, Listing, Request, Variable, Word, blank_out
from tapwright.files.plain import parse_plain

_COMMENTS = rf"{C_COMMENTS}|--[^\n]*"
_CONSTANT = re.compile(r"(?i)\b(?:constant|signal)\s+(\w+)\s*:[^;=]{0,200}:=")
_PARAMETER = re.compile(r"(\w+) *(?:\[[^\]=]{0,40}\] *)?= *'?(?=\s{0,80}\{)")
_CONVERSION = re.compile(
    r"(?i)\b(?:to_|conv_)(?:(?:un)?signed|std_logic_vector)\s*\(([^,()]*),[^,()]*\)"
)
_CAST = re.compile(r"(?i)\b(?:std_logic_vector|signed)'?\(\s*(-?[0-9]+)\s*\)")
_VERILOG_LITERAL = re.compile(r"(?i)\b([1-9][0-9]?)'(s?)([bdh])([0-9a-f_]+)")
_VHDL_LITERAL = re.compile(r'(?i)(?:\b([1-9][0-9]?)?(s?)([bx]))?"([0-9a-f_]+)"')
# An array declared from its highest index down, or a concatenation, which is the same.
_DESCENDING = re.compile(r"(?i)\barray *\([^()]{0,80}downto|: *0 *\] *= *'?\s{0,80}\{|= *\{")


def is_hdl(text: str) -> bool:
    code = blank_out(_COMMENTS, text)
    return bool(
        _CONSTANT.search(code) or _VERILOG_LITERAL.search(code) or re.search(r"=\s*'\{", code)
    )


def parse_hdl(text: str, request: Request) -> list[Variable]:
    def decimal(literal: re.Match[str]) -> str:
        size, signed, base, digits = literal.groups()
        radix = {"b": 2, "d": 10, "h": 16, "x": 16}[(base or "b").lower()]
        code = request.integer(Word(digits, 0), radix)
        bits = int(size or len(digits.replace("_", "")) * (radix.bit_length() - 1))
        has_sign = (signed or radix != 10) and (request.codes is None or request.codes.signed)
        return str(code - (1 << bits) if has_sign and code >> (bits - 1) == 1 else code)

    code = blank_out(_COMMENTS, text)
    is_descending = bool(_DESCENDING.search(code))
    code = _CONSTANT.sub(lambda found: "\n" * found[0].count("\n") + f"{found[1]} =", code)
    code = _VHDL_LITERAL.sub(decimal, _VERILOG_LITERAL.sub(decimal, code))
    code = _PARAMETER.sub(r"\1 = ", _CAST.sub(r"\1", _CONVERSION.sub(r"\1", code)))
    code = re.sub(r"(?<=[-(,=\s])-\s*-(?=[0-9])", "", code)
    return [
        replace(each, load=partial(_as_codes, each, is_descending, request))
        for each in parse_plain(code, request)
    ]


def _as_codes(variable: Variable, is_descending: bool, request: Request) -> Listing:
    listing = variable.load()
    if is_descending and listing.values != listing.values[::-1]:
        warn(
            f"{request.name}: reading {variable.title} in the order written, though its highest "
            "index comes first; if index 0 multiplies the newest sample, reverse the list"
        )
    return replace(listing, are_codes=not any(value % 1 for value in listing.values))
