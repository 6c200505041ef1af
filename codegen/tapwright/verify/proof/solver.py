"""Asks an SMT solver whether a term can be 1: Bitwuzla, or where that has no wheel, Z3."""

from collections.abc import Callable, Sequence
from importlib import import_module
from itertools import count
from typing import Any

from tapwright.base.errors import MissingToolError
from tapwright.verify.proof.terms import BitTerm, Unproved, cone

# Each solver's own count of its work, which comes to some seconds.
_MOST_BITWUZLA_POLLS = 300_000
_MOST_Z3_STEPS = 30_000_000

# In SMT-LIB. `top` is the highest bit of a slice, and `added` the bits of an extension.
_SPELLINGS = {
    "const": "(_ bv{number} {width})",
    "slice": "((_ extract {top} {number}) {0})",
    "sext": "((_ sign_extend {added}) {0})",
    "zext": "((_ zero_extend {added}) {0})",
    "concat": "(concat {1} {0})",
    "mux": "(ite (= {0} #b1) {2} {1})",
    "not": "(bvnot {0})",
    "any": "(ite (= {0} (_ bv0 {bits})) #b0 #b1)",
    "eq": "(ite (= {0} {1}) #b1 #b0)",
    "ult": "(ite (bvult {0} {1}) #b1 #b0)",
    "slt": "(ite (bvslt {0} {1}) #b1 #b0)",
}
# From a script and the names and widths of constants, to their values; None if there are none.
_Backend = Callable[[Any, str, dict[str, int]], list[int] | None]


class SmtSolver:
    def __init__(self) -> None:
        self._possible: dict[str, bool] = {}
        for self.name, self._solve in _BACKENDS.items():
            try:
                self._module = import_module(self.name.lower())
                return
            except ImportError:
                pass
        raise MissingToolError("there is no solver; pip install bitwuzla, or else z3-solver")

    def is_possible(self, claim: BitTerm) -> bool:
        script = _script(claim, ())
        if script not in self._possible:
            self._possible[script] = self._solve(self._module, script, {}) is not None
        return self._possible[script]

    def example(self, claim: BitTerm, shown: Sequence[BitTerm]) -> list[int] | None:
        """The bits of `shown` in a case where `claim` is 1, or None if there is no such case."""
        wanted = {f"shown{place}": term.width for place, term in enumerate(shown)}
        return self._solve(self._module, _script(claim, shown), wanted)


def _script(claim: BitTerm, shown: Sequence[BitTerm]) -> str:
    lines: list[str] = []
    names: dict[BitTerm, str] = {}
    memories: dict[object, str] = {}
    for term in cone([claim, *shown]):
        name = names[term] = f"t{len(names)}"
        args, sort = [names[arg] for arg in term.args], f"(_ BitVec {term.width})"
        bits = term.args[0].width if args else 0
        if term.op == "leaf":
            lines.append(f"(declare-const {name} {sort})")
            continue
        if term.op == "read":
            memory = memories.setdefault((term.name, bits, sort), f"{name}_memory")
            if memory == f"{name}_memory":
                lines.append(f"(declare-const {memory} (Array (_ BitVec {bits}) {sort}))")
            value = f"(select {memory} {args[0]})"
        else:
            value = _SPELLINGS.get(term.op, f"(bv{term.op} {{0}} {{1}})").format(
                *args,
                number=term.number,
                width=term.width,
                bits=bits,
                top=term.number + term.width - 1,
                added=term.width - bits,
            )
        lines.append(f"(define-fun {name} () {sort} {value})")
    for place, term in enumerate(shown):
        lines.append(f"(declare-const shown{place} (_ BitVec {term.width}))")
        lines.append(f"(assert (= shown{place} {names[term]}))")
    return "\n".join([*lines, f"(assert (= {names[claim]} #b1))"])


def _ask_bitwuzla(api: Any, script: str, wanted: dict[str, int]) -> list[int] | None:
    options, polls = api.Options(), count()
    options.set(api.Option.PRODUCE_MODELS, True)
    parser = api.Parser(api.TermManager(), options)
    parser.parse(f"(set-logic QF_ABV)\n{script}", True, False)
    solver = parser.bitwuzla()
    solver.configure_terminator(lambda: next(polls) > _MOST_BITWUZLA_POLLS)
    result = solver.check_sat()
    if result == api.Result.UNSAT:
        return None
    if result != api.Result.SAT:
        raise Unproved("a question was too hard for Bitwuzla")
    return [int(solver.get_value(parser.parse_term(name)).value(2), 2) for name in wanted]


def _ask_z3(api: Any, script: str, wanted: dict[str, int]) -> list[int] | None:
    context = api.Context()
    solver = api.Solver(ctx=context)
    solver.set("rlimit", _MOST_Z3_STEPS)
    solver.from_string(script)
    result = solver.check()
    if result == api.unsat:
        return None
    if result != api.sat:
        raise Unproved("a question was too hard for Z3")
    model = solver.model()
    return [model.eval(api.BitVec(*each, context), True).as_long() for each in wanted.items()]


_BACKENDS: dict[str, _Backend] = {"Bitwuzla": _ask_bitwuzla, "Z3": _ask_z3}
