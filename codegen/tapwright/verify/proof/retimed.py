"""A circuit as a Python function that advances it by one clock, on words that may be forms.

A pipeline of n stages has 2**n patterns of samples and gaps. So the circuit is retimed first: each
term is evaluated as many clocks ahead as it takes an input to reach it. A sample and its flags
then cross all the stages in one step, and only what the filter remembers is left as state.
"""

from collections import defaultdict, deque
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from graphlib import TopologicalSorter
from itertools import chain, islice
from typing import Any

from tapwright.verify.proof.circuit import Circuit
from tapwright.verify.proof.terms import BitTerm, cone, on_bits
from tapwright.verify.proof.words import Contents, WordAlgebra

# What a term that handles forms costs, beside one on bits.
_DATA_COST = 8


@dataclass(slots=True)
class State:
    # What does not depend on the data.
    control: tuple[Contents, ...]
    data: tuple[Contents, ...]
    memories: list[list[Contents]]

    def copy(self) -> "State":
        return State(self.control, self.data, [*map(list, self.memories)])

    def words(self) -> list[Contents]:
        return [*self.data, *chain.from_iterable(self.memories)]

    def holding(self, words: Iterable[Contents]) -> "State":
        """The same control, with these in place of `words()`."""
        each = iter(words)
        data = tuple(islice(each, len(self.data)))
        return State(self.control, data, [list(islice(each, len(m))) for m in self.memories])


class Retimed:
    """`step(state, inputs, levels)` updates the state, and returns the `watched` terms.

    `inputs` are words for `choices` and then `data`, and all others but rst are unknown. The first
    watched term says when the others are wanted. They are seen at one time, `lead`
    clocks ahead of the inputs. Without `words`, all that depends on the data is unknown.
    """

    def __init__(
        self,
        circuit: Circuit,
        words: WordAlgebra | None,
        *,
        choices: Sequence[BitTerm],
        data: Sequence[BitTerm],
        ready: BitTerm,
        watched: Sequence[BitTerm],
    ) -> None:
        self._circuit, self._words = circuit, words
        self._rst = circuit.inputs["rst"]
        self._next = {circuit.present[name]: term for name, term in circuit.next.items()}
        self._choices = choices
        self._given = [*choices, *data]
        self._gather([ready, *watched])
        self._data = self._reached(set(circuit.inputs.values()) - {*choices, self._rst})
        self._lead = self._leads()
        # Clocks by which the watched terms, and the furthest term of all, are ahead of the inputs.
        self.depth = max(self._lead.values())
        self.lead = min(self._lead[term] for term in [*watched, *choices[1:]])
        self._delays: dict[BitTerm, int] = defaultdict(int)
        self.cost = 0
        self.step = self._compile(ready, watched)

    def power_up(self) -> State:
        memories: list[list[Contents]]
        memories = [[None for _ in self._circuit.memories[name].words] for name in self._rams]
        return State((None,) * len(self._control), (None,) * len(self._stored), memories)

    @property
    def widths(self) -> list[int]:
        """The bits of each word of a state's data, and then of its memories."""
        widths = [term.width for term, _ in self._stored]
        for name in self._rams:
            widths += [self._reads[name][0].width] * len(self._circuit.memories[name].words)
        return widths

    def levels(self, clock: int) -> list[Contents]:
        """rst, for each lead. It is high on clock -1, and before that unknown."""
        times = range(clock, clock + self.depth + 1)
        return [None if time < -1 else int(time == -1) for time in times]

    def is_busy(self, state: State) -> bool:
        """Whether the coming clock is known to take no input."""
        return self._ready_slot is not None and state.control[self._ready_slot] == 0

    def _sources(self, term: BitTerm) -> list[BitTerm]:
        """What a term depends on, in this clock or an earlier one."""
        if term in self._next:
            return [self._next[term]]
        return [*term.args, *(self._circuit.ports_of(term.name) if term.op == "read" else ())]

    def _gather(self, roots: list[BitTerm]) -> None:
        self._readers: dict[BitTerm, list[BitTerm]] = defaultdict(list)
        seen = dict.fromkeys(roots)
        waiting = list(seen)
        while waiting:
            term = waiting.pop()
            for source in self._sources(term):
                self._readers[source].append(term)
                if source not in seen:
                    seen[source] = None
                    waiting.append(source)
        self._terms = cone(seen)
        self._reads: dict[str, list[BitTerm]] = defaultdict(list)
        for term in self._terms:
            if term.op == "read" and self._circuit.ports_of(term.name):
                self._reads[term.name].append(term)
        self._rams = list(self._reads) if self._words else []

    def _reached(self, sources: Iterable[BitTerm]) -> set[BitTerm]:
        reached = set(sources)
        waiting = [*reached, *(read for reads in self._reads.values() for read in reads)]
        reached.update(waiting)
        while waiting:
            fresh = [term for term in self._readers[waiting.pop()] if term not in reached]
            reached.update(fresh)
            waiting += fresh
        return reached

    def _leads(self) -> dict[BitTerm, int]:
        """The fewest registers between an input and each term. A RAM's ports go together."""
        leads: dict[BitTerm, int] = {}
        waiting = deque((term, 0) for term in self._given)
        while waiting:
            term, lead = waiting.popleft()
            if term not in leads:
                leads[term] = lead
                ports = self._reads.get(term.name, []) if term.op == "read" else []
                for reader in [*self._readers[term], *ports]:
                    if reader in self._next:
                        waiting.append((reader, lead + 1))
                    else:
                        waiting.appendleft((reader, lead))
        furthest = max(leads.values())
        return dict.fromkeys(self._terms, furthest) | leads

    def _at(self, term: BitTerm, lead: int) -> str:
        """The Python for a term's value, `lead` clocks ahead of the inputs."""
        if term.op == "const":
            return str(term.number)
        if term is self._rst:
            return f"levels[{lead}]"
        if term.op == "leaf" and term not in self._next and term not in self._given:
            return "None"
        if term in self._data and not self._words:
            return "None"
        delay = self._lead[term] - lead
        self._delays[term] = max(self._delays[term], delay)
        return f"t{term.index}_{delay}"

    def _compile(
        self, ready: BitTerm, watched: Sequence[BitTerm]
    ) -> Callable[..., tuple[Contents, ...]]:
        scope: dict[str, Any] = {"write": _write}
        computed = {
            term: [(self._next[term], self._lead[term] - 1)]
            if term in self._next
            else [(arg, self._lead[term]) for arg in term.args]
            for term in self._terms
            if (term.args or term in self._next) and (self._words or term not in self._data)
        }
        order = TopologicalSorter(
            {
                term: [arg for arg, lead in args if self._lead[arg] == lead]
                for term, args in computed.items()
            }
        )
        lines_of = {
            term: f"t{term.index}_0 = "
            + self._expression(term, [self._at(*arg) for arg in computed[term]], scope)
            for term in order.static_order()
            if term in computed
        }
        body = []
        for place, name in enumerate(self._rams):
            lead = self._lead[self._reads[name][0]]
            for write in self._circuit.memories[name].writes:
                address, data, enable = (self._at(term, lead) for term in vars(write).values())
                body.append(f"if {enable} != 0: write(rams[{place}], {address}, {data}, {enable})")
        results = [self._at(ready, 0), *(self._at(term, self.lead) for term in watched)]
        slots = [(term, age) for term, delay in self._delays.items() for age in range(delay)]
        self._control = [slot for slot in slots if slot[0] not in self._data]
        self._stored = [slot for slot in slots if slot[0] in self._data]
        # What only the outputs read is worked out only when there is an output.
        ports = [term for name in self._rams for term in self._circuit.ports_of(name)]
        ports += [read for name in self._rams for read in self._reads[name]]
        needed = {ready, watched[0], *ports, *(term for term, _ in slots)}
        for term in reversed(lines_of):
            if term in needed:
                needed.update(arg for arg, _ in computed[term])
                self.cost += _DATA_COST if term in self._data and term.op != "mux" else 1
        body[:0] = (line for term, line in lines_of.items() if term in needed)
        last = [line for term, line in lines_of.items() if term not in needed]
        ready_slot = (ready, self._lead[ready] - 1)
        self._ready_slot = (
            self._control.index(ready_slot)
            if ready_slot in self._control and len(self._choices) == 1
            else None
        )
        head = [f"[{', '.join(f't{term.index}_0' for term in self._given)}] = inputs"]
        for part, group in (("control", self._control), ("data", self._stored)):
            head.append(
                f"[{', '.join(f't{t.index}_{age + 1}' for t, age in group)}] = state.{part}"
            )
            body.append(f"state.{part} = ({''.join(f't{t.index}_{age}, ' for t, age in group)})")
        lines = [*head, "rams = state.memories", *body]
        lines += [f"if not {results[1]}: return {results[0]}, {results[1]}"]
        lines += [*last, f"return ({', '.join(results)},)"]
        source = "def step(state, inputs, levels):\n" + "".join(f" {line}\n" for line in lines)
        # Nothing of the Verilog's text is in the source: only numbers, and names made of them.
        exec(source, scope)
        step: Callable[..., tuple[Contents, ...]] = scope["step"]
        return step

    def _expression(self, term: BitTerm, args: list[str], scope: dict[str, Any]) -> str:
        if term in self._next and not (
            term in self._data and self._words and self._words.names_registers
        ):
            return args[0]
        helper = f"f{term.index}"
        if term.op == "read":
            words = self._circuit.memories[term.name].words
            scope[helper] = words
            memory = f"rams[{self._rams.index(term.name)}]" if term.name in self._rams else helper
            known = f"type({args[0]}) is int and {args[0]} < {len(words)}"
            return f"{memory}[{args[0]}] if {known} else None"
        unknown = " or ".join(f"{arg} is None" for arg in args if not arg.isdigit()) or "False"
        if self._words and term in self._data:
            scope[helper] = self._words.function(term)
            value = f"None if {unknown} else {helper}({', '.join(args)})"
        else:
            value = "None" if term.op == "mux" else f"None if {unknown} else {on_bits(term, *args)}"
        if term.op == "mux":
            select, low, high = args
            same = f"{low} if {low} == {high} else {value}"
            return f"{low} if {select} == 0 else {high} if {select} == 1 else {same}"
        if term.op in ("and", "mul", "or"):
            decisive = (1 << term.width) - 1 if term.op == "or" else 0
            return f"{decisive} if {args[0]} == {decisive} or {args[1]} == {decisive} else {value}"
        return value


def _write(memory: list[Contents], address: Contents, data: Contents, enable: Contents) -> None:
    if type(address) is not int:
        memory[:] = [None] * len(memory)
    elif address < len(memory):
        memory[address] = data if enable == 1 else None
