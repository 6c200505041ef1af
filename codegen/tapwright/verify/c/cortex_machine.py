"""A program in the memory of an emulated processor. Needs the extra `cortex`."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import unicorn
from elftools.elf.constants import SH_FLAGS
from elftools.elf.elffile import ELFFile
from unicorn import arm_const

from tapwright.base.errors import CheckError
from tapwright.verify.c.cortex_cycles import Block, Timing, count_cycles

_PAGE = 0x1000
_RETURN = 0x1000_0000  # calls return here, which stops the emulator
_STACK, _STACK_BYTES = 0x2000_0000, 0x1_0000
_STACKED_ARGUMENTS = 64  # bytes
_BUFFERS = 0x2100_0000
_PAINT = b"\xa5"


@dataclass(frozen=True, kw_only=True)
class Processor:
    """A processor and its calling convention, in unicorn's constants."""

    arch: int
    mode: int
    model: int
    # The first also holds the result.
    arguments: tuple[int, ...]
    stack_pointer: int
    link: int
    program_counter: int


def cortex(core: str) -> Processor:
    """The processor named as in `-mcpu`, such as "cortex-m4"."""
    return Processor(
        arch=unicorn.UC_ARCH_ARM,
        # UC_MODE_MCLASS would override the model, and let an M0 run the instructions of an M4.
        mode=unicorn.UC_MODE_THUMB,
        model=getattr(arm_const, f"UC_CPU_ARM_{core.upper().replace('-', '_')}"),
        arguments=tuple(arm_const.UC_ARM_REG_R0 + n for n in range(4)),
        stack_pointer=arm_const.UC_ARM_REG_SP,
        link=arm_const.UC_ARM_REG_LR,
        program_counter=arm_const.UC_ARM_REG_PC,
    )


def flash_bytes(path: Path) -> int:
    """The code and constants in an object file."""
    with path.open("rb") as file:
        return sum(
            section["sh_size"]
            for section in ELFFile(file).iter_sections("SHT_PROGBITS")
            if section["sh_flags"] & SH_FLAGS.SHF_ALLOC
        )


class Machine:
    def __init__(self, processor: Processor, program: Path) -> None:
        self._processor = processor
        self._cpu: Any = unicorn.Uc(processor.arch, processor.mode)
        self._cpu.ctl_set_cpu_model(processor.model)
        self._cpu.mem_map(_RETURN, _PAGE)
        self._cpu.mem_map(_STACK, _STACK_BYTES)
        self._free = _BUFFERS
        with program.open("rb") as file:
            elf = ELFFile(file)
            segments = [
                (s["p_vaddr"], s["p_memsz"], s.data()) for s in elf.iter_segments("PT_LOAD")
            ]
            symbols = elf.get_section_by_name(".symtab").iter_symbols()
            self._symbols = {s.name: (s["st_value"], s["st_size"]) for s in symbols}
        low = min(start for start, _, _ in segments) // _PAGE * _PAGE
        high = _whole_pages(max(start + size for start, size, _ in segments))
        self._image = low, high
        self._cpu.mem_map(low, high - low)
        for start, _, data in segments:
            self._cpu.mem_write(start, data)

    def address(self, symbol: str) -> int:
        return int(self._symbols[symbol][0])

    def size(self, symbol: str) -> int:
        return int(self._symbols[symbol][1])

    def store(self, data: bytes) -> int:
        """Put the data in fresh memory, and give its address."""
        address, size = self._free, _whole_pages(len(data) + 1)
        self._cpu.mem_map(address, size)
        self._cpu.mem_write(address, data)
        self._free += size
        return address

    def read(self, address: int, size: int) -> bytes:
        return bytes(self._cpu.mem_read(address, size))

    def call(self, symbol: str, *arguments: int, seconds: float = 0) -> int:
        """Call a function of 32-bit arguments, and give its signed result. 0 s is no limit."""
        cpu, processor, start = self._cpu, self._processor, self.address(symbol)
        words = [argument & 0xFFFFFFFF for argument in arguments]
        for register, word in zip(processor.arguments, words, strict=False):
            cpu.reg_write(register, word)
        top = _STACK + _STACK_BYTES - _STACKED_ARGUMENTS
        stacked = words[len(processor.arguments) :]
        cpu.mem_write(top, b"".join(word.to_bytes(4, "little") for word in stacked))
        cpu.reg_write(processor.stack_pointer, top)
        # The low bit of a code address says that the code is Thumb.
        cpu.reg_write(processor.link, _RETURN | start & 1)
        try:
            cpu.emu_start(start, _RETURN, timeout=round(seconds * 1e6))
        except unicorn.UcError as error:
            raise CheckError(f"the emulated core faulted: {error}") from error
        if cpu.reg_read(processor.program_counter) != _RETURN:
            raise CheckError(f"it did not finish in {seconds:.0f} s")
        result: int = cpu.reg_read(processor.arguments[0]) & 0xFFFFFFFF
        return result - (result >> 31 << 32)

    def cycles(self, timing: Timing, symbol: str, calls: Sequence[Sequence[int]]) -> list[int]:
        """Call a Thumb function with each list of arguments, and estimate each call's cycles."""
        blocks: list[Block] = []
        unaligned: list[int] = []

        def on_access(_cpu: object, _kind: int, address: int, size: int, *_: object) -> None:
            if address % min(size, 4):
                unaligned.append(address)

        def timed(arguments: Sequence[int]) -> int:
            blocks.clear()
            unaligned.clear()
            self.call(symbol, *arguments)
            return count_cycles(blocks, self.read, timing) + timing.unaligned * len(unaligned)

        accesses = unicorn.UC_HOOK_MEM_READ | unicorn.UC_HOOK_MEM_WRITE
        hooks = [
            self._cpu.hook_add(unicorn.UC_HOOK_BLOCK, lambda _, *block: blocks.append(block[:2])),
        ]
        if timing.unaligned:
            hooks.append(self._cpu.hook_add(accesses, on_access))
        # Code that was translated before would pass the hooks by.
        for page in range(*self._image, _PAGE):
            self._cpu.ctl_remove_cache(page, page + _PAGE)
        try:
            return [timed(arguments) for arguments in calls]
        finally:
            for hook in hooks:
                self._cpu.hook_del(hook)

    def stack_bytes(self, symbol: str, *arguments: int) -> int:
        """Call a function, and give the depth to which it wrote on the stack."""
        room = _STACK_BYTES - _STACKED_ARGUMENTS
        self._cpu.mem_write(_STACK, _PAINT * room)
        self.call(symbol, *arguments)
        return -(-len(self.read(_STACK, room).lstrip(_PAINT)) // 4) * 4


def _whole_pages(size: int) -> int:
    return -(-size // _PAGE) * _PAGE
