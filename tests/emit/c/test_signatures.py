"""Programs are written against these declarations, so they are spelt out here."""

import pytest

from support.adaptive import adaptive_filter
from support.c_code import STRICT, random_ladder, run_tool, shaped_fir, write_c
from support.tools import need_tool
from tapwright.emit.c.signatures import Signatures

FIXED = """
void (*init)(dut_state *) = dut_init;
dut_output_t (*step)(dut_state *, dut_input_t) = dut_step;
void (*process)(dut_state *, const dut_input_t *, dut_output_t *, size_t) = dut_process;
"""
ADAPTIVE = """
void (*init)(dut_state *) = dut_init;
dut_output_t (*step)(dut_state *, dut_input_t, dut_input_t) = dut_step;
void (*process)(dut_state *, const dut_input_t *, const dut_input_t *, dut_output_t *, size_t)
    = dut_process;
void (*set_adapt)(dut_state *, int) = dut_set_adapt;
dut_weight_t (*weight)(const dut_state *, size_t) = dut_weight;
"""


def adaptive():
    return adaptive_filter("nlms", ((0.5, 2),))


@pytest.mark.parametrize(
    ("make", "program"),
    [(lambda: shaped_fir("bytes"), FIXED), (lambda: random_ladder(1), FIXED), (adaptive, ADAPTIVE)],
    ids=["fir", "ladder", "adaptive"],
)
def test_the_header_declares_the_documented_functions(make, program, tmp_path):
    write_c(tmp_path, make())
    (tmp_path / "user.c").write_text(f'#include "dut.h"\n{program}')
    run_tool([need_tool("gcc"), *STRICT, "-fsyntax-only", "user.c"], tmp_path)


def test_a_call_puts_its_arguments_in_the_documented_order():
    process = Signatures("f", adaptive().interface)["process"]
    assert process.call(n="8", s="&state") == "f_process(&state, x, d, y, 8)"
    with pytest.raises(TypeError, match="f_process takes"):
        process.call(count="8")
