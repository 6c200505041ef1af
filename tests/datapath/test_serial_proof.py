from dataclasses import replace
from itertools import product

import pytest

from support.filters import fir_filter
from support.multipliers import serial
from tapwright.base.errors import CheckError
from tapwright.datapath.folding import fold
from tapwright.datapath.serial import Schedule, Slot, schedule
from tapwright.datapath.serial_proof import LaneWords, StepSum, prove_schedule
from tapwright.emit.rtl.files import emit_hardware

FILTER = fir_filter([3, -7, 5, 6, 5, -7, 3], input="Q4.0", coefficients="Q4.0", verilog=serial(2))
# By hand, for samples in [-8, 7]. A pair reaches -16, and the products -7 * -16 = 112 and
# 5 * -16 = -80. One step adds up to 112 + 6 * 7 = 154, and the whole sum down to -274.
LANES = [
    LaneWords(table=(3, -7), coefficient_bits=4, operand_bits=5),
    LaneWords(table=(5, 6), coefficient_bits=4, operand_bits=5),
]
SUMS = [StepSum(range(1), 8), StepSum(range(1, 2), 8), StepSum(range(2), 9)]


def prove(lane=None, sums=SUMS, total_bits=10):
    plan = schedule(fold(FILTER.fixed.codes), 2)
    lanes = [replace(LANES[0], **(lane or {})), LANES[1]]
    return prove_schedule(plan, FILTER.fixed, lanes, sums, total_bits)


def test_the_narrowest_widths_are_proved():
    assert "equals the convolution" in prove()


@pytest.mark.parametrize(
    ("damage", "finding"),
    [
        ({"lane": {"table": (3, -6)}}, r"x\[n-1\] gets the wrong weight"),
        ({"lane": {"coefficient_bits": 3}}, "tap of lane 0 is cut short in step 1"),
        ({"lane": {"operand_bits": 4}}, "samples of lane 0 overflow"),
        ({"sums": [StepSum(range(1, 2), 7)]}, "from lane 1 on overflow in step 0"),
        ({"sums": [StepSum(range(2), 8)]}, "from lane 0 on overflow in step 1"),
        ({"total_bits": 9}, "finished sum overflows"),
    ],
)
def test_a_wrong_tap_or_a_lost_bit_is_found(damage, finding):
    with pytest.raises(CheckError, match=finding):
        prove(**damage)


@pytest.mark.parametrize(
    ("name", "value"),
    [("turn", 1), ("turn", 3), ("turn", 5), ("centre", None), ("centre", Slot(1, 0))],
)
def test_a_wrong_meeting_of_the_halves_stops_the_build(name, value, monkeypatch):
    monkeypatch.setattr(Schedule, name, value)
    with pytest.raises(CheckError, match="not the filter"):
        emit_hardware(FILTER)


@pytest.mark.filterwarnings("ignore::tapwright.base.errors.TapwrightWarning")
def test_every_short_shape_is_proved():
    for length, sign, zeros, multipliers in product(range(4, 15), (-1, 0, 1), (0, 3), (1, 2, 3, 5)):
        codes = [(tap + 2) ** 2 + sign * (length + 1 - tap) ** 2 for tap in range(length)]
        filter = fir_filter([0] * zeros + codes, input="UQ5.0", verilog=serial(multipliers))
        assert "equals the convolution" in emit_hardware(filter).proof
