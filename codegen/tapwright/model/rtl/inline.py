"""One module's items inside another, so that a design built in parts is printed flat."""

from collections.abc import Mapping
from dataclasses import fields, is_dataclass, replace
from typing import Any

from tapwright.model.rtl.expressions import Constant, Memory, Signal
from tapwright.model.rtl.module import Item, Module


def inlined(outer: Module, inner: Module, names: Mapping[str, str]) -> list[Item]:
    """Declare in `outer` what `inner` declares, and return the items for the caller to place.

    `names` gives every name its new one. A port's must be that of a signal of `outer`.
    """
    ports = {port.name for port in inner.ports}
    for name, each in inner.declared.items():
        if name not in ports:
            outer.enter(_renamed(each, names))
    return [_renamed(item, names) for item in inner.items]


def _renamed(node: Any, names: Mapping[str, str]) -> Any:
    if isinstance(node, Signal | Constant | Memory):
        return replace(node, name=names[node.name])
    if isinstance(node, tuple):
        return tuple(_renamed(each, names) for each in node)
    if is_dataclass(node) and not isinstance(node, type):
        parts = {field.name: _renamed(getattr(node, field.name), names) for field in fields(node)}
        return replace(node, **parts)
    return node
