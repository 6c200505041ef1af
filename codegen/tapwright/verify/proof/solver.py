"""Asks the SMT solver Bitwuzla whether a term can be 1."""

from collections.abc import Sequence
from itertools import count
from typing import Any

from tapwright.base.errors import MissingToolError
from tapwright.verify.proof.terms import Term, Unproved, cone

# The solver asks now and then whether to stop. Counting those bounds its work without a clock.
_MOST_POLLS = 1_000_000
_KINDS = {
    "add": "BV_ADD",
    "sub": "BV_SUB",
    "mul": "BV_MUL",
    "not": "BV_NOT",
    "and": "BV_AND",
    "or": "BV_OR",
    "xor": "BV_XOR",
    "shl": "BV_SHL",
    "lshr": "BV_SHR",
    "ashr": "BV_ASHR",
    "any": "BV_REDOR",
    "eq": "BV_COMP",
    "ult": "BV_ULT",
    "slt": "BV_SLT",
}


class Solver:
    def __init__(self) -> None:
        try:
            import bitwuzla
        except ImportError:
            raise MissingToolError(
                "the solver Bitwuzla is not installed; pip install bitwuzla, or where that has no "
                "wheel run `tapwright verify` on Linux or Windows"
            ) from None
        self._api: Any = bitwuzla
        self._manager = self._api.TermManager()
        self._made: dict[Term, Any] = {}
        self._memories: dict[object, Any] = {}
        self._possible: dict[Term, bool] = {}

    def is_possible(self, claim: Term) -> bool:
        if claim not in self._possible:
            self._possible[claim] = self.example(claim, ()) is not None
        return self._possible[claim]

    def example(self, claim: Term, shown: Sequence[Term]) -> list[int] | None:
        """The bits of `shown` in a case where `claim` is 1, or None if there is no such case."""
        api = self._api
        for term in cone([claim, *shown]):
            if term not in self._made:
                self._made[term] = self._translate(term, [self._made[arg] for arg in term.args])
        options = api.Options()
        options.set(api.Option.PRODUCE_MODELS, True)
        solver = api.Bitwuzla(self._manager, options)
        polls = count()
        solver.configure_terminator(lambda: next(polls) > _MOST_POLLS)
        solver.assert_formula(self._is_set(self._made[claim]))
        result = solver.check_sat()
        if result == api.Result.UNSAT:
            return None
        if result != api.Result.SAT:
            raise Unproved("a question was too hard for the solver")
        return [int(solver.get_value(self._made[term]).value(2), 2) for term in shown]

    def _make(self, kind: str, args: list[Any], *indices: int) -> Any:
        return self._manager.mk_term(getattr(self._api.Kind, kind), args, list(indices))

    def _const(self, number: int, width: int) -> Any:
        return self._manager.mk_bv_value(self._manager.mk_bv_sort(width), f"{number:x}", 16)

    def _is_set(self, bit: Any) -> Any:
        return self._make("EQUAL", [bit, self._const(1, 1)])

    def _translate(self, term: Term, args: list[Any]) -> Any:
        manager = self._manager
        match term.op:
            case "const":
                return self._const(term.number, term.width)
            case "leaf":
                return manager.mk_const(manager.mk_bv_sort(term.width))
            case "read":
                key = (term.name, term.args[0].width, term.width)
                if key not in self._memories:
                    sort = manager.mk_array_sort(args[0].sort(), manager.mk_bv_sort(term.width))
                    self._memories[key] = manager.mk_const(sort)
                return self._make("ARRAY_SELECT", [self._memories[key], *args])
            case "slice":
                return self._make("BV_EXTRACT", args, term.number + term.width - 1, term.number)
            case "sext" | "zext":
                kind = "BV_SIGN_EXTEND" if term.op == "sext" else "BV_ZERO_EXTEND"
                return self._make(kind, args, term.width - term.args[0].width)
            case "concat":
                return self._make("BV_CONCAT", args[::-1])
            case "mux":
                return self._make("ITE", [self._is_set(args[0]), args[2], args[1]])
            case "ult" | "slt":
                test = self._make(_KINDS[term.op], args)
                return self._make("ITE", [test, self._const(1, 1), self._const(0, 1)])
        return self._make(_KINDS[term.op], args)
