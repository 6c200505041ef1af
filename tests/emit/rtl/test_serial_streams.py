"""The serial FIR with a change of rate, channels, a budget of clocks and reloaded taps."""

from dataclasses import replace

import numpy as np
import pytest

from support.filters import fir_filter
from support.ghdl import assert_ghdl_passes
from support.icarus import assert_icarus_passes, assert_lint_clean, run_icarus
from tapwright.base.errors import InputError
from tapwright.emit.rtl.files import emit_hardware
from tapwright.model.check import Case
from tapwright.model.rate import Rate
from tapwright.model.spec import Architecture, Reload, VerilogOptions

pytestmark = pytest.mark.filterwarnings("ignore:verilog.multipliers")


def taps(length, sign=1, seed=0):
    codes = np.random.default_rng(seed).integers(1, 900, length)
    return (
        codes
        + sign * codes[::-1]
        + (sign < 0) * np.sign(np.arange(length) - (length - 1) / 2) * 999
    )


def half_band(length, centre=16384):
    codes = taps(length)
    codes[length // 2 % 2 :: 2] = 0
    codes[length // 2] = centre
    return codes


def serial(codes, rate=Rate(), channels=1, reloadable=Reload.NONE, **options):
    """Its output is the whole sum."""
    verilog = VerilogOptions(architecture=Architecture.SERIAL, **options)
    filter = fir_filter(codes, input="Q1.11", output="Q12.26", channels=channels, verilog=verilog)
    return replace(filter, fixed=replace(filter.fixed, rate=rate, reloadable=reloadable))


def exact_case(filter, frames, rng):
    """Noise, and what the definition makes of it: stuff zeros, convolve, and keep some."""
    fixed, rate = filter.fixed, filter.fixed.rate
    x = rng.integers(fixed.input.min, fixed.input.max, (frames, filter.channels), endpoint=True)
    stuffed = np.zeros((frames * rate.up, filter.channels), dtype=np.int64)
    stuffed[:: rate.up] = x
    reloads = {}
    if fixed.reloadable is not Reload.NONE:
        for frame in (frames // 3, frames // 3 + 1, 2 * frames // 3):
            reloads[frame] = rng.integers(-32768, 32768, len(fixed.codes))
    y = np.zeros_like(stuffed)
    for frame, codes in {0: np.array(fixed.codes), **reloads}.items():
        if sign := fixed.mirror_sign:
            side = np.sign(np.arange(len(codes)) - (len(codes) - 1) / 2)
            codes = np.select([side < 0, side > 0], [codes, sign * codes[::-1]], codes * (sign > 0))
        whole = np.column_stack([np.convolve(column, codes)[: len(y)] for column in stuffed.T])
        y[frame * rate.up :] = whole[frame * rate.up :]
    reloads = {frame: tuple(codes.tolist()) for frame, codes in reloads.items()}
    return Case(name="noise", x=x.ravel(), y=y[rate.phase :: rate.down].ravel(), reloads=reloads)


def seeded(seed):
    rng = np.random.default_rng(seed)

    def pick(*choices):
        return choices[rng.integers(len(choices))]

    sign, length = pick(0, 1, 1, -1), int(rng.integers(2, 40))
    codes = taps(length, sign, seed).astype(int)
    is_zero = rng.random(length) < pick(0, 0, 0.3)
    codes[1:-1][(is_zero | is_zero[::-1])[1:-1]] = 0
    up, down = [(1, 1), (1, 2), (2, 1), (1, 5), (3, 1), (3, 2), (2, 3), (4, 6)][seed % 8]
    budget = {"clocks_per_sample": -(-up // down) * pick(1, 2, 5)}
    return serial(
        codes,
        Rate(up, down, int(rng.integers(down))),
        pick(1, 1, 2, 3),
        pick(Reload.NONE, Reload.NONE, Reload.ANY, Reload.SYMMETRIC if sign else Reload.NONE),
        **pick(budget, {"multipliers": pick(1, 2, 3, 5)}),
    )


# The filter, the fewest multipliers that keep up, and the clocks that an input then takes.
BUDGETS = {
    "103 taps, down 5": (serial(taps(103), Rate(1, 5), clocks_per_sample=21), 1, 11),
    "half-band, down 2": (serial(half_band(31), Rate(1, 2), clocks_per_sample=2), 2, 2),
    "a centre to multiply": (serial(half_band(31, 16001), Rate(1, 2), clocks_per_sample=2), 3, 2),
    "half-band, up 2": (serial(half_band(47), Rate(2, 1), 2, clocks_per_sample=4), 4, 4),
    "half-band, one rate": (serial(half_band(47), clocks_per_sample=13), 1, 13),
    "down 8 at full rate": (serial(taps(128), Rate(1, 8, 3), 2, clocks_per_sample=1), 8, 1),
    "up 8 at full rate": (serial(taps(64), Rate(8, 1), clocks_per_sample=8), 8, 8),
    "24/25": (serial(taps(240), Rate(24, 25), 3, clocks_per_sample=5), 2, 5),
    "147/160": (serial(taps(588), Rate(147, 160, 7), clocks_per_sample=4), 1, 4),
    "64 channels": (serial(taps(7), Rate(1, 2), 64, clocks_per_sample=1), 2, 1),
    "side signals": (serial(taps(40), Rate(2, 5), 2, clocks_per_sample=8, tlast=True), 1, 8),
}


def cases(filter):
    rate = filter.fixed.rate
    frames = len(filter.fixed.codes) // rate.up + 2 * rate.down + 12
    return [exact_case(filter, frames, np.random.default_rng(2))]


@pytest.mark.parametrize("seed", range(24))
def test_seeded_filters_match_the_definition_in_verilog(seed, tmp_path):
    filter = seeded(seed)
    assert_icarus_passes(filter, emit_hardware(filter), cases(filter), tmp_path)
    if seed % 3 == 0:
        assert_lint_clean(tmp_path / "dut.v")


@pytest.mark.parametrize("seed", range(24, 32))
def test_seeded_filters_match_the_definition_in_vhdl(seed, tmp_path):
    filter = seeded(seed)
    assert_ghdl_passes(filter, tmp_path, cases(filter))


@pytest.mark.parametrize("name", BUDGETS)
def test_the_fewest_multipliers_never_refuse_an_even_source(name, tmp_path):
    filter, multipliers, clocks = BUDGETS[name]
    hardware = emit_hardware(filter)
    assert hardware.summary.startswith(f"{multipliers} multiplier")
    assert hardware.cycles_per_sample == clocks
    assert_icarus_passes(filter, hardware, cases(filter), tmp_path)
    transfers = (4 * filter.fixed.rate.down + 20) * filter.channels
    bench = f"""
    module source;
        reg clk = 0;
        integer clock = 0, taken = 0;
        wire ready;
        wire valid = clock % {clocks} == 0 && clock > 0;
        dut filter (
            .clk(clk), .rst(clock == 0), .s_axis_tdata(16'd1), .s_axis_tvalid(valid),
            .s_axis_tready(ready), .m_axis_tready(1'b1)
        );
        always #1 clk = !clk;
        always @(posedge clk) begin
            clock <= clock + 1;
            taken = taken + (valid && ready);
            if (clock == {transfers * clocks}) begin $display("%0d", taken); $finish; end
        end
    endmodule
    """
    (tmp_path / "source.v").write_text(bench)
    assert run_icarus(tmp_path, "source.v", "dut.v").stdout.split()[0] == str(transfers)


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("up", [3, 4])
def test_branches_that_do_not_fold_take_the_first_half_of_a_symmetric_set(sign, up, tmp_path):
    codes = taps(21, sign).astype(int)
    filter = serial(codes, Rate(up, 1), reloadable=Reload.SYMMETRIC, multipliers=3)
    assert_icarus_passes(filter, emit_hardware(filter), cases(filter), tmp_path)


def test_one_clock_a_sample_is_built_as_systolic():
    hardware = emit_hardware(serial(taps(9), channels=2, clocks_per_sample=1))
    assert hardware.summary.endswith("since no multiplier needs sharing")


def test_each_output_needs_a_clock():
    with pytest.raises(InputError, match=r"clocks_per_sample: .* takes 8 clocks .* got 7"):
        emit_hardware(serial(taps(64), Rate(8, 1), clocks_per_sample=7))
