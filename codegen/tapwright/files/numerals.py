"""Decimal numbers as people and programs write them."""

import math
import re
from contextlib import suppress
from decimal import Decimal

from tapwright.base.errors import InputError
from tapwright.base.options import option
from tapwright.files.text import quoted

# Minus signs and spaces that word processors and spreadsheets put in place of the ASCII ones.
_LOOKALIKES = dict.fromkeys("\u2212\u2010\u2011\u2012\u2013\ufe63\uff0d", "-") | dict.fromkeys(
    "\u00a0\u2007\u2009\u202f\u3000", " "
)
RADIX_NAMES = {2: "binary", 8: "octal", 10: "decimal", 16: "hexadecimal"}
_EXPONENT = r"(?:[eEdD][-+]?[0-9]{1,4})?"
UNSIGNED = rf"(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+){_EXPONENT}"
_WITH_POINT = re.compile(rf"[-+]?{UNSIGNED}")
_WITH_COMMA = re.compile(rf"[-+]?[0-9]+,[0-9]+{_EXPONENT}")
# Thousands are told from decimals by a second kind of mark, or by the same mark twice.
_GROUPED = re.compile(r"[-+]?[1-9][0-9]{0,2}([,.' ])[0-9]{3}(?:\1[0-9]{3})*(?:(?!\1)([.,])[0-9]+)?")
PREFIXED = re.compile(r"-?0(?:[xX][0-9a-fA-F]+|[bB][01]+)")
_IMAGINARY = rf"(?:{UNSIGNED} ?\*? ?[ij]|(?:j|(?<=[-+ ])i|i(?=\*)) ?\*?{UNSIGNED})"
COMPLEX = re.compile(rf"(?i)(?!j[0-9]+$)\(?(?:[-+]?{UNSIGNED} ?(?=[-+]))?[-+]? ?{_IMAGINARY}\)?")
MISSING = re.compile(
    r"[-+]?(?:nan|inf|infinity)|n/?a|null|none|\?|#n/?[av]|#[a-z/0]+[!?]|#{3,}$", re.IGNORECASE
)


def plain_signs(text: str) -> str:
    """Replace typographic minus signs and spaces by ASCII ones."""
    if not text.isascii():
        for lookalike, plain in _LOOKALIKES.items():
            text = text.replace(lookalike, plain)
    return text


def split_numeral(text: str) -> tuple[str, str] | None:
    """A number in Python's spelling, and its decimal mark if it had one. None if no number."""
    if _WITH_POINT.fullmatch(text):
        return text.lower().replace("d", "e"), "." if "." in text else ""
    if _WITH_COMMA.fullmatch(text):
        return text.lower().replace("d", "e").replace(",", "."), ","
    if grouped := _GROUPED.fullmatch(text):
        return text.replace(grouped[1], "").replace(",", "."), grouped[2] or ""
    return None


def parse_real(text: str, decimal_mark: str = ".") -> float:
    """A finite number. An empty `decimal_mark` allows a point or a comma.

    The caller puts the place in the file before an error's message.
    """
    value = float(_spelling(text, decimal_mark))
    if not math.isfinite(value):
        raise InputError(f"{quoted(text)} is too large for floating point; rescale the values")
    return value


def parse_integer(text: str, decimal_mark: str = ".") -> int:
    """An integer of at most 64 bits, exactly, even when it is written as 1.2e3."""
    value = Decimal(_spelling(text, decimal_mark))
    if not -(1 << 63) <= value < 1 << 63 or value != int(value):
        raise InputError(
            f"{quoted(text)} is not an integer code; for real values, leave out {option('raw')}"
        )
    return int(value)


def parse_word(text: str, radix: int) -> int:
    """An integer in binary, octal or hexadecimal, with or without its prefix."""
    with suppress(ValueError):
        if text.isascii() and abs(value := int(text, radix)) < 1 << 63:
            return value
    raise InputError(
        f"expected a {RADIX_NAMES[radix]} integer of under 64 bits; got {quoted(text)}; correct it "
        "or remove the line"
    )


def _spelling(text: str, decimal_mark: str) -> str:
    numeral = split_numeral(text)
    if not text or (numeral is None and MISSING.fullmatch(text)):
        found = quoted(text) if text else "nothing"
        raise InputError(
            f"a gap, with {found} where a number belongs; fill it in or remove the row"
        )
    if numeral is None and len(text) < 80 and COMPLEX.fullmatch(text):
        raise InputError(f"{quoted(text)} is complex, and only real numbers can be read")
    if numeral is None:
        raise InputError(f"expected a number; got {quoted(text)}; correct it or remove the line")
    spelling, mark = numeral
    if mark and decimal_mark and mark != decimal_mark:
        raise InputError(
            f"{quoted(text)} has {mark!r} where the decimal mark is {decimal_mark!r}; use one "
            "mark throughout, and no thousands separator"
        )
    return spelling
