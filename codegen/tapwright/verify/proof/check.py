"""The check `proof`: what can be said of NAME.v for every input, and with which status.

It passes on a proof, and fails on values that break a signal. All else is "not checked".
"""

from tapwright.base.errors import CheckError, InputError, MissingToolError
from tapwright.emit.rtl.files import emit_hardware
from tapwright.model.check import Check, Status
from tapwright.store.manifest import Stored
from tapwright.verify.hdl.load import load_module, module_text, parse_module
from tapwright.verify.proof.edits import Difference, EditSearch
from tapwright.verify.proof.induction import Mismatch
from tapwright.verify.proof.reference import Coverage, prove
from tapwright.verify.proof.solver import SmtSolver
from tapwright.verify.proof.terms import Unproved
from tapwright.verify.proof.work import TooLarge
from tapwright_sim.netlist import Netlist

_REMEDY = "build the folder again"


def check_proof(stored: Stored, simulation: Check | None = None) -> Check:
    """`simulation` is the Verilog's. Its failure gives values to a fault that is no edit."""
    file = f"{stored.filter.name}.v"
    try:
        return _Proof(stored, load_module(stored.folder, stored.filter), simulation).check()
    except MissingToolError as error:
        return Check(Status.NOT_CHECKED, str(error))
    except CheckError as error:
        return Check(Status.NOT_CHECKED, f"the proof cannot read {file}: {error}")
    except Unproved as error:
        return Check(Status.NOT_CHECKED, f"{file} is only simulated, because {error}")


class _Proof:
    def __init__(self, stored: Stored, netlist: Netlist, simulation: Check | None) -> None:
        self._stored, self._netlist, self._simulation = stored, netlist, simulation
        self._filter, self._file = stored.filter, f"{stored.filter.name}.v"
        self._solver = SmtSolver()
        self._arithmetic = self._filter.interface.weights is None

    def check(self) -> Check:
        try:
            coverage = self._prove(self._netlist)
        except Unproved as error:
            return self._after(error)
        if coverage.simulated and (fault := self._compare()[0]):
            # What the proof followed is right in all that it covers, so the edit may be harmless.
            run = self._simulation
            is_open = self._arithmetic and coverage.is_whole and fault.storage in coverage.storage
            if is_open and not (run and run.status is Status.FAILED):
                left = " or ".join(coverage.simulated)
                raise Unproved(f"an edit may matter to {left}: {fault.description}")
            return self._failed(fault)
        return self._passed(coverage)

    def _prove(self, netlist: Netlist) -> Coverage:
        timing = {"cycles": self._stored.cycles_per_sample, "latency": self._stored.latency}
        return prove(netlist, self._filter, self._solver, **timing)

    def _after(self, obstacle: Unproved) -> Check:
        """Look for values that show a fault, where the proof against the reference stopped."""
        try:
            fault, described = self._compare()
        except Unproved as error:
            return self._undecided(obstacle, f", and {error}")
        if fault:
            return self._failed(fault)
        if described is not self._netlist and not isinstance(obstacle, TooLarge):
            try:
                return self._passed(self._prove(described))
            except Unproved as error:
                obstacle = error
        same = "It is the design that the manifest describes, register for register"
        return self._undecided(obstacle, f". {same}")

    def _failed(self, fault: Difference) -> Check:
        return Check(Status.FAILED, f"in {self._file}, {fault.description}")

    def _undecided(self, obstacle: Unproved, remark: str) -> Check:
        run = self._simulation
        if run and run.status is Status.FAILED and isinstance(obstacle, Mismatch):
            return Check(Status.FAILED, f"{obstacle}; in simulation, {run.detail}")
        raise Unproved(f"{obstacle}{remark}")

    def _compare(self) -> tuple[Difference | None, Netlist]:
        """How the file departs from the design that the manifest describes, and that design."""
        try:
            hardware = emit_hardware(self._filter)
        except (CheckError, InputError) as error:
            raise Unproved(f"this release cannot build it again ({error})") from None
        text = module_text(self._stored.folder, self._filter)
        if text == hardware.text:
            return None, self._netlist
        described = parse_module(hardware.text, self._filter.name)
        ranges = {wire.name: wire.range for wire in hardware.wires}
        try:
            fault = EditSearch(self._netlist, described, ranges, self._solver).fault()
        except Unproved as error:
            raise Unproved(f"it is edited or from another release ({error}); {_REMEDY}") from None
        # Another release may keep other things in registers of the same names.
        if fault and _opening(hardware.text) not in text:
            raise Unproved(f"it is from another release, or its heading is edited; {_REMEDY}")
        return fault, described

    def _passed(self, coverage: Coverage) -> Check:
        simulated = coverage.simulated
        gives = "the reference's outputs for every input" if self._arithmetic else "one output"
        each = "" if self._arithmetic else " for each input"
        waits = " and ".join(each for each in ("gaps", "back-pressure") if each not in simulated)
        detail = f"{self._file} is proved to give {gives}{each}, after any reset"
        detail += f", with any {waits}" if waits else ", in a stream with no pauses"
        if not coverage.is_whole:
            detail = f"{self._file} is proved to give {gives}, at the point where its history fills"
        if simulated:
            detail += (
                f". Only simulated, and compared with the manifest's design: {'; '.join(simulated)}"
            )
        return Check(Status.PASSED, detail)


def _opening(text: str) -> str:
    """The comment that names the release, and says how the architecture works."""
    return text.partition("`default_nettype")[0]
