"""The FPGA families and parts that designs are measured on."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from tapwright.base.errors import InputError


@dataclass(frozen=True, kw_only=True)
class Family:
    """How a family's tools name its resources.

    Each of `luts`, `flip_flops`, `dsps` and `rams` maps a regular expression for Yosys's cell
    types to how many units one such cell takes.
    """

    luts: Mapping[str, int]
    flip_flops: Mapping[str, int]
    dsps: Mapping[str, int]
    rams: Mapping[str, int]
    # nextpnr's name for a logic cell. None where there is no router.
    logic_cell: str | None
    # Whether the router's clock rate includes the paths through a DSP.
    times_dsps: bool = False


@dataclass(frozen=True, kw_only=True)
class Device:
    target: str
    name: str
    part: str
    synth_command: str
    router_arguments: tuple[str, ...] = ()
    # From the data sheet, for the parts that have no router to say what they hold.
    capacity: Mapping[str, int] = field(default_factory=dict)

    @property
    def family(self) -> Family:
        return FAMILIES[self.target]

    @property
    def has_dsps(self) -> bool:
        return self.target != "ice40" or "-dsp" in self.synth_command


FAMILIES = {
    "ice40": Family(
        luts={"SB_LUT4": 1},
        flip_flops={"SB_DFF.*": 1},
        dsps={"SB_MAC16": 1},
        rams={"SB_RAM40_4K.*": 1},
        logic_cell="ICESTORM_LC",
    ),
    "ecp5": Family(
        luts={"LUT4": 1, "CCU2C": 2, "TRELLIS_DPR16X4": 6},
        flip_flops={"TRELLIS_FF": 1},
        dsps={"MULT18X18D": 1},
        rams={"DP16KD|PDPW16KD": 1},
        logic_cell="TRELLIS_COMB",
        times_dsps=True,
    ),
    "xilinx": Family(
        luts={
            "LUT[1-6]|INV|SRL16E|SRLC32E|RAM(32|64)X1S": 1,
            "RAM(32|64)X1D|RAM128X1S": 2,
            "RAM(32|64)M|RAM128X1D|RAM256X1S": 4,
        },
        flip_flops={"FD[RSCP]E.*": 1},
        dsps={"DSP48E1": 1},
        rams={"RAMB18E1": 1, "RAMB36E1": 2},
        logic_cell=None,
    ),
}


def _ecp5(size: int) -> Device:
    return Device(
        target="ecp5",
        name=f"{size}k",
        part=f"LFE5U-{size}F-6BG381",
        synth_command="synth_ecp5",
        router_arguments=(f"--{size}k", "--package", "CABGA381", "--speed", "6"),
    )


def _artix(size: int, *, luts: int, dsps: int, rams: int, pins: int) -> Device:
    return Device(
        target="xilinx",
        name=f"xc7a{size}t",
        part=f"Artix-7 XC7A{size}T",
        synth_command="synth_xilinx -family xc7 -flatten -noiopad -noclkbuf",
        capacity={"LUTs": luts, "flip-flops": 2 * luts, "DSPs": dsps, "RAMs": rams, "pins": pins},
    )


# The first of each target is its default.
DEVICES = (
    Device(
        target="ice40",
        name="hx8k",
        part="iCE40HX8K-CT256",
        synth_command="synth_ice40",
        router_arguments=("--hx8k", "--package", "ct256"),
    ),
    Device(
        target="ice40",
        name="hx1k",
        part="iCE40HX1K-TQ144",
        synth_command="synth_ice40",
        router_arguments=("--hx1k", "--package", "tq144"),
    ),
    Device(
        target="ice40",
        name="up5k",
        part="iCE40UP5K-SG48",
        synth_command="synth_ice40 -dsp",
        router_arguments=("--up5k", "--package", "sg48"),
    ),
    _ecp5(45),
    _ecp5(25),
    _ecp5(85),
    _artix(35, luts=20800, dsps=90, rams=100, pins=250),
    _artix(100, luts=63400, dsps=240, rams=270, pins=300),
    _artix(200, luts=134600, dsps=740, rams=730, pins=500),
)
TARGETS = tuple(FAMILIES)


def find_device(target: str, name: str | None = None) -> Device:
    """The part called `name`, or the target's default."""
    if target not in FAMILIES:
        raise InputError(f"target: expected one of {', '.join(TARGETS)}; got {target!r}")
    devices = [device for device in DEVICES if device.target == target]
    for device in devices:
        if name is None or name.lower() == device.name:
            return device
    names = ", ".join(device.name for device in devices)
    raise InputError(f"device: expected one of {names} for the target {target}; got {name!r}")
