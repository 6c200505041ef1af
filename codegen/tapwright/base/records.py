"""Frozen dataclasses to JSON values and back, led by their type annotations."""

import dataclasses
import json
import math
import re
import sys
import types
import typing
from collections.abc import Mapping
from enum import Enum
from typing import Any, TypeVar

import numpy as np

from tapwright.base.errors import InputError

T = TypeVar("T")

_NUMBER_LIST = re.compile(r"\[\n(?: +-?\d[\d.e+-]*,?\n){1,4} *\]")


def to_json(value: object) -> Any:
    """Plain dicts, lists and scalars. JSON has no infinity, so that becomes null."""
    if dataclasses.is_dataclass(value):
        return {f.name: to_json(getattr(value, f.name)) for f in dataclasses.fields(value)}
    if isinstance(value, Mapping):
        return {key: to_json(entry) for key, entry in value.items()}
    if isinstance(value, tuple | list | np.ndarray):
        return [to_json(entry) for entry in value]
    if isinstance(value, Enum):
        return value.value
    if isinstance(value, np.generic):
        value = value.item()
    return None if isinstance(value, float) and not math.isfinite(value) else value


def dump_json(value: object) -> str:
    """Indented text, with short lists of numbers kept on a line."""
    text = json.dumps(to_json(value), indent=2)
    return _NUMBER_LIST.sub(lambda match: json.dumps(json.loads(match[0])), text) + "\n"


def from_json(kind: type[T], raw: object, key: str) -> T:
    """Rebuild a value of the type `kind`. An `InputError` names the part of `key` that is wrong."""
    return typing.cast(T, _convert(kind, raw, key))


def _convert(kind: Any, raw: Any, key: str) -> Any:
    options = typing.get_args(kind)
    if isinstance(kind, types.UnionType):
        (only,) = set(options) - {types.NoneType}
        return None if raw is None else _convert(only, raw, key)
    if typing.get_origin(kind) is tuple and isinstance(raw, list):
        items = [options[0]] * len(raw) if options[-1] is ... else list(options)
        if len(items) == len(raw):
            return tuple(_convert(item, raw[i], f"{key}[{i}]") for i, item in enumerate(items))
    elif dataclasses.is_dataclass(kind) and isinstance(raw, dict):
        return _record(kind, raw, key)
    elif isinstance(kind, type) and issubclass(kind, Enum):
        if raw in [member.value for member in kind]:
            return kind(raw)
    elif kind is float:
        if type(raw) in (int, float) and abs(raw) <= sys.float_info.max:
            return float(raw)
    elif type(raw) is kind:
        return raw
    raise InputError(f"{key}: expected {_describe(kind)}; got {json.dumps(raw)[:60]}")


def _record(kind: Any, raw: dict[str, Any], key: str) -> Any:
    hints = typing.get_type_hints(kind)
    names = {field.name for field in dataclasses.fields(kind)}
    prefix = f"{key}." if key else ""
    for name in sorted(raw.keys() - names):
        raise InputError(f"{prefix}{name}: unknown key, perhaps from a later Tapwright")
    # No default stands in for a lost key: it could change the output's bits.
    for name in sorted(names - raw.keys()):
        raise InputError(f"{prefix}{name}: missing")
    return kind(**{name: _convert(hints[name], raw[name], prefix + name) for name in raw})


def _describe(kind: Any) -> str:
    if dataclasses.is_dataclass(kind) or kind is dict:
        return "an object"
    if isinstance(kind, type) and issubclass(kind, Enum):
        return "one of " + ", ".join(f'"{member.value}"' for member in kind)
    names = {int: "an integer", float: "a finite number", str: "a string", bool: "true or false"}
    return names.get(kind, "a list of the right length")
