"""From the numbers that a file lists to real values: signs, widths and the binary point."""

from dataclasses import dataclass

from tapwright.base.errors import InputError, warn
from tapwright.base.formats import Format
from tapwright.base.interval import Interval
from tapwright.base.limits import MAX_COEFFICIENT_BITS, MIN_BITS
from tapwright.files.listing import Entry, Listing, Request
from tapwright.files.text import place


@dataclass(frozen=True)
class Coefficients:
    """Real values in convolution order, and their format where they came as codes or with one."""

    values: tuple[float, ...]
    format: Format | None = None


def interpret(listing: Listing, request: Request) -> Coefficients:
    """What the numbers mean, by the spec's word first and the file's second."""
    if not listing.entries:
        raise request.error(0, "holds no values; check that it is the right file")
    if not listing.are_codes and request.codes is None:
        return Coefficients(tuple(float(each.value) for each in listing.entries), listing.format)
    if listing.are_codes and request.codes and listing.format and request.codes != listing.format:
        warn(
            f"{request.name} says that its codes are in {listing.format}; reading them in "
            f"{request.codes}, as filter.codes says"
        )
    fmt = request.codes or listing.format
    width = listing.width or _pattern_width(listing, fmt, request)
    signed = fmt is None or fmt.signed
    codes = [_code(entry, width, signed, request) for entry in listing.entries]
    fmt = fmt or _whole_numbers(codes, listing, request)
    for entry, code in zip(listing.entries, codes, strict=True):
        if not fmt.min <= code <= fmt.max:
            needed = max(Interval(min(codes), max(codes)).bits, listing.width or 0)
            raise request.error(
                entry.line,
                f"the code {code} does not fit {fmt}, whose {fmt.bits} bits hold {fmt.codes}; set "
                f"filter.codes to a signed format of {needed} bits or more",
            )
    return Coefficients(tuple(code * fmt.lsb for code in codes), fmt)


def _pattern_width(listing: Listing, fmt: Format | None, request: Request) -> int:
    """The width that gives bit patterns their sign, where the file does not state one."""
    patterns = [entry for entry in listing.entries if entry.pattern_bits]
    written = max((entry.pattern_bits for entry in patterns), default=0)
    if not patterns:
        return 0
    if fmt is None:
        raise request.error(
            patterns[0].line,
            "these are integer codes of unknown width, so their signs and scale cannot be told; "
            f'set filter.codes to their format, such as "Q1.{max(written, MIN_BITS) - 1}"',
        )
    largest = max(patterns)
    if largest.value >= 1 << fmt.bits:
        # Negative codes are sign-extended to a whole digit, or further.
        return written
    aligned = all(entry.pattern_bits == written for entry in patterns)
    if fmt.signed and aligned and written < fmt.bits and largest.value >= 1 << (written - 1):
        raise request.error(
            largest.line,
            f"{int(largest.value):X} is negative in the {written} bits written, and positive in "
            f"the {fmt.bits} of {fmt}; set filter.codes to the words' width, or write every digit",
        )
    return fmt.bits


def _code(entry: Entry, width: int, signed: bool, request: Request) -> int:
    code = int(entry.value)
    if code != entry.value:
        remedy = "remove filter.codes to read real values" if request.codes else "correct it"
        raise request.error(entry.line, f"{entry.value!r} is not an integer code; {remedy}")
    if not entry.pattern_bits or code < 1 << (width - 1):
        return code
    extended = max(width, code.bit_length())
    negative = code - (1 << extended)
    if extended > width and not (signed and extended % 4 == 0 and -negative <= 1 << (width - 1)):
        raise request.error(
            entry.line, f"the word {code:X} (hex) is wider than {width} bits; correct the width"
        )
    return negative if signed else code


def _whole_numbers(codes: list[int], listing: Listing, request: Request) -> Format:
    """The format that keeps every code as it is, for a file that places no binary point."""
    needed = max(Interval(min(codes), max(codes)).bits, MIN_BITS)
    bits = max(needed, min(listing.width or 0, MAX_COEFFICIENT_BITS))
    where = place(request.name, listing.entries[0].line or 1)
    if bits > MAX_COEFFICIENT_BITS:
        raise InputError(
            f"{where}: these codes need {bits} bits, and the limit is {MAX_COEFFICIENT_BITS}; "
            "give the taps as real values"
        )
    fmt = Format(True, bits, 0)
    unknown = "binary point" if listing.width else "width and binary point"
    warn(
        f"{where}: these are integer codes of unknown {unknown}, read as whole numbers ({fmt}); "
        f'for the intended gain set filter.codes to their format, such as "Q1.{bits - 1}"'
    )
    return fmt
