"""Names in VHDL, which ignores letter case and has reserved words of its own."""

import re

from tapwright.model.rtl.expressions import Constant, Memory
from tapwright.model.rtl.module import Module

_RESERVED = """
    abs access after alias all and architecture array assert assume assume_guarantee attribute
    begin block body buffer bus case component configuration constant context cover default
    disconnect downto else elsif end entity exit fairness file for force function generate generic
    group guarded if impure in inertial inherit inout is label library linkage literal loop map mod
    nand new next nor not null of on open or others out package parameter port postponed private
    procedure process property protected pure range record register reject release rem report
    restrict restrict_guarantee return rol ror select sequence severity shared signal sla sll sra
    srl strong subtype then to transport type unaffected units until use variable view vmode vpkg
    vprop vunit wait when while with xnor xor
"""
# The generated text needs these, and a declaration of the same name would hide them.
_IN_USE = """
    ieee std work std_logic_1164 numeric_std std_logic std_logic_vector signed unsigned positive
    resize shift_left shift_right to_integer to_signed to_unsigned rising_edge choose low_bits rtl
"""
_TAKEN = frozenset(f"{_RESERVED} {_IN_USE}".split())


def identifier(name: str) -> str:
    r"""The name itself, or where VHDL does not take that, an extended identifier: `\buffer\`."""
    is_basic = re.fullmatch(r"[A-Za-z](_?[A-Za-z0-9])*", name) and name.lower() not in _TAKEN
    return name if is_basic else f"\\{name}\\"


def unique_names(module: Module) -> dict[str, str]:
    """A name for all that the module declares, and for each memory's type, as "NAME type"."""
    names = {port.name: port.name for port in module.ports}
    taken = {*_TAKEN, *names, module.name.lower()}

    def place(key: str, name: str, suffix: str) -> None:
        while name.lower() in taken:
            name += suffix
        names[key] = name
        taken.add(name.lower())

    # Signals first, so that they keep the names that they have in the Verilog.
    for name, each in sorted(module.declared.items(), key=lambda x: isinstance(x[1], Constant)):
        if name not in names:
            place(name, name, "_C" if isinstance(each, Constant) else "_i")
    for name, each in module.declared.items():
        if isinstance(each, Memory):
            place(f"{name} type", f"{name}_type", "_t")
    return names
