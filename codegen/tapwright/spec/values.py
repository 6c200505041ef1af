"""The kinds of value that a spec holds. Each checks raw TOML, and knows its JSON Schema."""

import difflib
import json
import math
import os
import re
import sys
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NoReturn

import numpy as np

from tapwright.base.errors import InputError
from tapwright.base.formats import FORMAT_PATTERN, Format
from tapwright.base.limits import MIN_BITS


class _WrongShapeError(Exception):
    """The raw value is not this kind of value at all, so an alternative may take it."""


class UnknownKeyError(InputError):
    """The table `where` takes no key `name`. Another table may."""

    def __init__(self, message: str, where: str, name: str, raw: object) -> None:
        super().__init__(message)
        self.where, self.name, self.raw = where, name, raw


@dataclass(frozen=True)
class Value:
    expected: str
    schema: dict[str, Any]
    # Takes the raw value and the dotted key that holds it.
    convert: Callable[[Any, str], Any]

    def read(self, raw: object, key: str) -> Any:
        try:
            return self.convert(raw, key)
        except _WrongShapeError as error:
            hint = "; remove the quotes" if self.takes(_unquoted(raw)) else error
            raise InputError(f"{key}: expected {self.expected}; got {_show(raw)}{hint}") from None

    def takes(self, raw: object) -> bool:
        try:
            self.convert(raw, "")
        except (_WrongShapeError, InputError):
            return False
        return True

    def __or__(self, other: "Value") -> "Value":
        def convert(raw: object, key: str) -> Any:
            try:
                return self.convert(raw, key)
            except _WrongShapeError:
                return other.convert(raw, key)

        schemas = [*self.schema.get("anyOf", [self.schema]), other.schema]
        return Value(f"{self.expected}, or {other.expected}", {"anyOf": schemas}, convert)


@dataclass(frozen=True)
class Key:
    value: Value
    help: str
    required: bool = False


def _wrong(hint: str = "") -> NoReturn:
    raise _WrongShapeError(hint)


def _show(raw: object) -> str:
    text = json.dumps(raw, default=str, ensure_ascii=False)
    return text if len(text) <= 60 else text[:57] + "..."


def _unquoted(raw: object) -> object:
    """The number, truth value or list that a string spells, if any."""
    try:
        return json.loads(raw) if isinstance(raw, str) else None
    except (ValueError, RecursionError):
        return None


def _suggestion(word: str, known: Iterable[str]) -> str:
    nearest = difflib.get_close_matches(word, list(known), n=1)
    return f'; did you mean "{nearest[0]}"?' if nearest else ""


def _finite(raw: object) -> float:
    if isinstance(raw, bool) or not isinstance(raw, int | float | np.integer | np.floating):
        _wrong()
    # Compared before it is converted, as TOML's integers can be too large for a float.
    value = raw if isinstance(raw, int) else float(raw)
    return float(value) if abs(value) <= sys.float_info.max else _wrong()


def number(
    expected: str = "a finite number", *, above: float = -math.inf, below: float = math.inf
) -> Value:
    def convert(raw: object, key: str) -> float:
        return value if above < (value := _finite(raw)) < below else _wrong()

    limits = {"exclusiveMinimum": above, "exclusiveMaximum": below}
    schema = {"type": "number", **{k: v for k, v in limits.items() if math.isfinite(v)}}
    return Value(expected, schema, convert)


def integer(low: int, high: int, what: str = "a whole number") -> Value:
    def convert(raw: object, key: str) -> int:
        value = _finite(raw)
        return int(value) if value.is_integer() and low <= value <= high else _wrong()

    schema = {"type": "integer", "minimum": low, "maximum": high}
    return Value(f"{what} from {low} to {high}", schema, convert)


def choice(*options: str) -> Value:
    """One of these words, in any letter case. Enum members come back as themselves."""

    def convert(raw: object, key: str) -> str:
        word = raw.strip().lower() if isinstance(raw, str) else _wrong()
        for option in options:
            if word == option:
                return option
        _wrong(_suggestion(word, options))

    listed = ", ".join(f'"{option}"' for option in options)
    expected = listed if len(options) == 1 else f"one of {listed}"
    return Value(expected, {"enum": [str(option) for option in options]}, convert)


def fixed_format(most_bits: int) -> Value:
    def convert(raw: object, key: str) -> Format:
        raw = str(raw) if isinstance(raw, Format) else raw
        if not isinstance(raw, str) or not raw.strip().upper().startswith(("Q", "UQ")):
            _wrong()
        try:
            fmt = Format.parse(raw.replace("\N{MINUS SIGN}", "-"))
        except InputError as error:
            raise InputError(f"{key}: {error}") from None
        if not MIN_BITS <= fmt.bits <= most_bits:
            raise InputError(
                f"{key}: expected {MIN_BITS} to {most_bits} bits; got {fmt.describe()}"
            )
        return fmt

    schema = {"type": "string", "pattern": f"^{FORMAT_PATTERN}$"}
    return Value('a format such as "Q1.15"', schema, convert)


def list_of(item: Value, expected: str, *, fewest: int = 1, most: int) -> Value:
    def convert(raw: object, key: str) -> tuple[Any, ...]:
        if isinstance(raw, np.ndarray):
            raw = raw.tolist()
        if not isinstance(raw, list | tuple) or len(raw) < fewest:
            _wrong()
        if len(raw) > most:
            raise InputError(f"{key}: expected at most {most} entries; got {len(raw)}")
        return tuple(item.read(entry, f"{key}[{i}]") for i, entry in enumerate(raw))

    schema = {"type": "array", "items": item.schema, "minItems": fewest, "maxItems": most}
    return Value(expected, schema, convert)


def table(keys: Mapping[str, Key]) -> Value:
    """A table with these keys. It reads as a dict of those that were given."""

    def convert(raw: object, key: str) -> dict[str, Any]:
        given = entries(raw, key) if isinstance(raw, Mapping) else _wrong()
        prefix = f"{key}." if key else ""
        for name in given:
            if name not in keys:
                hint = _suggestion(name, keys) or f"; the keys here are {', '.join(keys)}"
                shown = name if name.isprintable() else _show(name)
                raise UnknownKeyError(f"{prefix}{shown}: unknown key{hint}", key, name, given[name])
        # Before the missing keys, since one of them may have strayed into a table below.
        read = {name: keys[name].value.read(raw, prefix + name) for name, raw in given.items()}
        for name, spec in keys.items():
            if spec.required and name not in given:
                raise InputError(f"{prefix}{name}: missing; give {spec.value.expected}")
        return read

    schema = {
        "type": "object",
        "properties": {name: {"description": k.help, **k.value.schema} for name, k in keys.items()},
        "required": [name for name, k in keys.items() if k.required],
        "additionalProperties": False,
    }
    return Value("a table", schema, convert)


def entries(raw: Mapping[Any, Any], key: str) -> dict[str, Any]:
    """A table's entries by lower-case key. In a dict, None stands for a key left out."""
    given = {str(name).strip().lower(): value for name, value in raw.items()}
    if len(given) < len(raw):
        raise InputError(f"{key or 'spec'}: two keys differ only in letter case; remove one")
    return {name: value for name, value in given.items() if value is not None}


def _path(raw: object, key: str) -> Path:
    text = os.fspath(raw) if isinstance(raw, str | os.PathLike) and raw else _wrong()
    if any(character < " " for character in text):
        _wrong("; write a Windows path with forward slashes, or in single quotes")
    return Path(os.path.expanduser(text))  # noqa: PTH111 (Path's raises on an unknown user)


PATH = Value("a file's path in quotes", {"type": "string"}, _path)
BOOLEAN = Value(
    "true or false",
    {"type": "boolean"},
    lambda raw, _: bool(raw) if isinstance(raw, bool | np.bool_) else _wrong(),
)
TEXT = Value(
    "a quoted string", {"type": "string"}, lambda raw, _: raw if isinstance(raw, str) else _wrong()
)


def _unit(raw: object, key: str) -> str:
    """It goes into comments of the generated code, so it may not end or continue one."""
    text = raw.strip() if isinstance(raw, str) else _wrong()
    is_plain = re.fullmatch(r"[\w\N{DEGREE SIGN}\N{MIDDLE DOT}%^/*(). -]{1,24}", text)
    return text if is_plain and not re.search(r"\*/|/[*/]|\(\*|\*\)|^\*|\*$", text) else _wrong()


UNIT = Value('a short unit such as "rad" or "m/s^2"', {"type": "string", "maxLength": 24}, _unit)


def refuse(given: Mapping[str, Any], names: Iterable[str], where: str, reason: str) -> None:
    """Stop at the first of these keys that was given."""
    for name in names:
        if name in given:
            raise InputError(f"{where}.{name}: {reason}; remove it")


def locate(base: Path, path: Path, key: str) -> Path:
    """The file that a key names, for a spec in the folder `base`."""
    found = base / path
    if not os.path.exists(found):  # noqa: PTH110 (Path's raises on a name that is too long)
        start = "" if path.is_absolute() else ", which starts from the spec's folder"
        raise InputError(f"{key}: there is no file {found}; check the path{start}")
    return found


def check_scale(values: Iterable[float], key: str) -> None:
    """Refuse coefficients that make no filter, or that no format's point could be placed on."""
    largest = max(map(abs, values))
    if largest == 0:
        raise InputError(f"{key}: every value is zero, so the output would be too")
    if not 1e-30 < largest < 1e30:
        raise InputError(f"{key}: the largest value is {largest:g}; rescale to within 1e-30..1e30")


def column_name(column: str | int | None) -> str | None:
    """A column's title or number, as the readers take it."""
    return None if column is None else str(column)
