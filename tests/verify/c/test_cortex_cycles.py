"""The cycle model, against sums done by hand from Arm's instruction timings."""

import pytest

from support.tools import need_module, need_tool
from tapwright.model.spec import CTarget
from tapwright.verify.c.target import TIMINGS, gcc_for

M0, M4 = CTarget.CORTEX_M0, CTarget.CORTEX_M4
RETURN = 3


@pytest.mark.parametrize(
    ("target", "code", "cycles"),
    [
        (M0, "movs r1, #3; muls r1, r1, r1; ldrh r2, [r0]; ldr r2, [r0]; str r2, [r0]", 8),
        (M0, "push {r4, r5}; ldmia r0!, {r1, r2, r3}; pop {r4, r5}", 3 + 4 + 3),
        (M0, "movs r1, #3; 1: subs r1, #1; bne 1b", 1 + 3 + 3 + 3 + 1),
        (M0, "push {lr}; bl 1f; pop {pc}; 1:", 2 + 4 + 4),
        (M4, "ldr r1, [r0]; ldr.w r2, [r0, #400]; smlad r1, r1, r2, r1; ldr r2, [r0]", 6),
        (M4, "movs r1, #4; str r1, [r0]; strh r1, [r0, r1]; str.w r1, [r0, r1, lsl #2]", 6),
        (M4, "str r1, [r0], #4; str.w r1, [r0, #400]; ldrd r2, r3, [r0]; stm.w r0, {r1-r3}", 9),
        (M4, "ldr r1, [r0, #2]; movs r2, #1; udiv r1, r1, r2; smlal r1, r2, r3, r3", 3 + 1 + 7 + 1),
    ],
)
def test_cycles(target, code, cycles, tmp_path):
    need_module("unicorn")
    need_tool("arm-none-eabi-gcc")
    from tapwright.verify.c.cortex_machine import Machine, cortex

    cross = gcc_for(target)
    (tmp_path / "f.s").write_text(f".syntax unified; .global f; .thumb_func; f: {code}; bx lr\n")
    machine = Machine(cortex(target), cross.link([cross.compile("f.s", tmp_path)], "f", tmp_path))
    buffer = machine.store(bytes(512))
    machine.call("f", buffer)
    assert machine.cycles(TIMINGS[target], "f", [(buffer,)] * 2) == [cycles + RETURN] * 2
