import copy
import json
import random
import tomllib

import jsonschema
import numpy as np
import pytest

from support.tools import ROOT
from tapwright import InputError, load_spec
from tapwright.base.choices import KINDS
from tapwright.spec.keys import json_schema

BANDS = {"kind": "differentiator", "taps": 11, "passbands": [[0, 0.1]], "stopbands": [[0.3, 0.5]]}
TAPS = {"kind": "coefficients", "values": [0.5, 0.25]}
LADDER = {"kind": "laguerre", "pole": 0.5, "weights": [1]}
ADAPTIVE = {"kind": "adaptive-laguerre", "pole": 0.5, "sections": 2}
STARTERS = sorted((ROOT / "templates" / "specs").glob("*.toml"))


def spec(filter=BANDS, **rest):
    return {"name": "dut", "filter": filter, **rest}


def test_defaults():
    loaded = load_spec(spec(fixed={"input": "UQ12.0"}))
    assert (loaded.filter.order, loaded.filter.method) == (1, "least-squares")
    assert (loaded.fixed.coefficients, loaded.fixed.output) == (16, 12)
    assert (loaded.fixed.rounding, loaded.fixed.overflow) == ("half-up", "saturate")
    adaptive = load_spec(spec(ADAPTIVE))
    assert (str(adaptive.fixed.coefficients), str(adaptive.fixed.output)) == ("Q3.21", "Q1.15")
    assert adaptive.filter.forgetting == 255 / 256


def test_hertz_become_cycles_per_sample_and_weights_follow_their_bands():
    bands = {"passbands": [[200, 300]], "stopbands": [[400, 500], [0, 100]], "sensitivity": [4, 1]}
    loaded = load_spec(spec(BANDS | bands, sample_rate=1000)).filter
    assert (loaded.stopbands, loaded.sensitivity) == (((0, 0.1), (0.4, 0.5)), (1, 4))


def test_codes_set_the_values_and_the_default_format():
    loaded = load_spec(spec(TAPS | {"values": np.array([65536, -1]), "codes": "Q1.17"}))
    assert (loaded.filter.values, str(loaded.fixed.coefficients)) == ((0.5, -(2**-17)), "Q1.17")


def test_a_dict_may_hold_what_python_programs_have(tmp_path):
    (tmp_path / "taps.csv").write_text("1\n2\n1\n")
    plain = spec(TAPS | {"values": [1, 2, 1]}, fixed={"optimize": True}, sample_rate=8)
    fixed = {"optimize": np.True_, "input": load_spec(plain).fixed.input, "output": None}
    taps = {"kind": "coefficients", "file": tmp_path / "taps.csv"}
    assert load_spec(spec(taps, fixed=fixed, sample_rate=np.float32(8))) == load_spec(plain)


def test_a_window_in_capitals_and_a_count_that_agrees_are_accepted():
    assert load_spec(spec(BANDS | {"window": ["Kaiser", 8]})).filter.window == ("kaiser", 8)
    assert load_spec(spec(LADDER | {"sections": 1})) == load_spec(spec(LADDER))


def test_files_are_relative_to_the_spec(tmp_path):
    (tmp_path / "taps.csv").write_text("h\n1\n2\n1\n")
    (tmp_path / "a.toml").write_text('name="a"\n[filter]\nkind="coefficients"\nfile="taps.csv"')
    assert load_spec(tmp_path / "a.toml").filter.values == (1, 2, 1)


@pytest.mark.parametrize(
    ("bad", "message"),
    [
        (spec(BANDS | {"pasbands": []}), 'filter.pasbands: unknown key; did you mean "passbands"'),
        (spec(fxed={}), 'fxed: unknown key; did you mean "fixed"'),
        (spec(BANDS | {"method": "least_squares"}), 'did you mean "least-squares"'),
        (spec({"kind": "laguere"}), 'filter.kind: .* did you mean "laguerre"'),
        (spec({"taps": 3}), "filter.kind: missing"),
        (spec({"kind": "fir"}), "filter.taps: missing"),
        (spec(BANDS | {"taps": 10**400}), "filter.taps: expected a whole number from 1 to 8192"),
        (spec(BANDS | {"taps": True}), "filter.taps: expected"),
        (spec(TAPS | {"values": [1, float("nan")]}), r"filter.values\[1\]: .* finite .* NaN"),
        (spec(TAPS | {"values": [0, 0]}), "filter.values: every value is zero"),
        (spec(TAPS | {"values": [1] * 9000}), "filter.values: expected at most 8192"),
        (spec(TAPS | {"codes": "Q1.17"}), r"filter.values\[0\]: .* whole number"),
        (spec(TAPS | {"file": "x.csv"}), "filter.values: filter.file gives the taps"),
        (spec(BANDS | {"stopbands": [[0.05, 0.5]]}), "filter.stopbands: .* overlaps"),
        (spec(BANDS | {"stopbands": [[300, 500]]}), "past Nyquist.*give sample_rate"),
        (spec(BANDS | {"passbands": [[0.2, 0.1]]}), "filter.passbands: expected 0 <= low < high"),
        (spec(BANDS | {"passbands": [0, 0.1]}), r"such as \[\[0, 0.1\]\]"),
        (spec(BANDS | {"sensitivity": 1, "stopband_weight": 1}), "give one of the two"),
        (spec(BANDS | {"sensitivity": [1, 2]}), "one for each of the 1 stopbands"),
        (spec(LADDER | {"pole": 1}), "filter.pole: expected a stable pole"),
        (spec(LADDER | {"pole": -0.99999}), "filter.pole: the limit is 0.9999"),
        (spec(LADDER | {"weights": [1] * 65}), "filter.weights: expected at most 64"),
        (spec({"kind": "laguerre", "sections": 2, "fit": {"b": [1], "a": [1, -2]}}), "unstable"),
        (spec({"kind": "laguerre", "sections": 2, "fit": {"b": [1], "data": "x"}}), "fit.data"),
        (spec({"kind": "laguerre-differentiator", "theta": 0.5, "degree": 0}), "filter.degree"),
        (spec(ADAPTIVE | {"step": 0.1}), 'filter.step: the algorithm "rls" has none'),
        (spec(ADAPTIVE | {"sections": [1, 2]}), "filter.sections: expected one count for each"),
        (spec(ADAPTIVE, require={"snr_db": 3}), "require.snr_db: an adaptive filter"),
        (spec(LADDER, fixed={"output": "full"}), "fixed.output: a recursive filter"),
        (spec(fixed={"input": "Q1.32"}), r"fixed.input: expected 2 to 32 bits; got .*33 bits"),
        (spec(fixed={"input": "Q1.15x"}), "fixed.input: expected a format"),
        (spec(fixed={"coefficients": "auto"}), r'"auto" needs a limit'),
        (spec(fixed={"output": "auto"}), "needs require.snr_db"),
        (spec(fixed={"accuracy": "faithful", "rounding": "floor"}), "fixed.rounding"),
        (spec(fixed={"accuracy": "faithful"}, verilog={"architecture": "serial"}), "shift-add"),
        (spec(verilog={"multipliers": 2}), "verilog.multipliers: it goes with"),
        (spec(require={"stopband_attenuation_db": -60}), "attenuation_db: expected a positive"),
        (spec(require={"snr_db": -60}), "require.snr_db: expected a positive"),
        (spec(BANDS | {"sample_rate": 1000}), "filter.sample_rate: .* at the top"),
        ({"filter": BANDS | {"name": "dut"}}, "filter.name: .* at the top"),
        (spec(BANDS | {"input": "Q15"}), r"filter.input: .* under \[fixed\]"),
        (spec(fixed={"snr_db": 60}), r"fixed.snr_db: .* under \[require\]"),
        ({"name": "dut", **BANDS}, r"^kind: .* under \[filter\]"),
        (spec(TAPS | {"coefficients": [1]}), "filter.coefficients: unknown key; the keys"),
        (spec(TAPS | {"a\nb": 1}), r'filter."a\\nb": unknown key'),
        (spec([BANDS]), "filter: expected one table"),
        (spec(fixed={"coefficients": "16"}), "fixed.coefficients: .* remove the quotes"),
        (spec({"kind": "coefficients", "file": "absent"}), "filter.file: there is no file"),
        (spec({"kind": "coefficients", "file": "C:\temp"}), "filter.file: .* forward slashes"),
        (spec(LADDER | {"sections": 2}), "filter.sections: filter.weights makes it 1"),
        (spec({"kind": "laguerre-differentiator", "theta": 0.5, "delay": 1e12}), "filter.delay"),
        (spec(sample_rate=0), "sample_rate: expected"),
        (spec(name="int"), 'name: "int" is a C keyword'),
        (spec(name="wire"), "is a Verilog keyword"),
        (spec(name="logic"), "is a SystemVerilog keyword"),
        (spec(name="low-pass"), 'try "low_pass"'),
        (spec(name="../x"), "name: expected a letter"),
        (spec(name="a\n"), "name: expected a letter"),
        (spec(name="a */ b"), "name: expected a letter"),
    ],
)
def test_bad_input_names_its_key(bad, message):
    with pytest.raises(InputError, match=message):
        load_spec(bad)


CLEAN = """name = "dut" # in °C
[filter]
kind = "coefficients"
values = [-0.5, 1e-3]
[fixed]
output = "Q-1.17"
"""


@pytest.mark.parametrize(
    "saved",
    [
        CLEAN.encode("utf-8-sig"),
        CLEAN.encode("utf-16"),
        CLEAN.encode("cp1252"),
        CLEAN.replace("\n", "\r\n").encode(),
        CLEAN.replace("-", "\N{MINUS SIGN}").replace(" =", "\N{NO-BREAK SPACE}=").encode(),
        CLEAN.upper().replace("DUT", "dut").encode(),
    ],
)
def test_a_spec_reads_the_same_however_it_was_saved(tmp_path, saved):
    (tmp_path / "spec.toml").write_bytes(saved)
    assert load_spec(tmp_path / "spec.toml") == load_spec(tomllib.loads(CLEAN))


@pytest.mark.parametrize(
    ("line", "hint"),
    [
        ("pole = 0,5", "decimals with a point"),
        ("pole = .5", "digit before"),
        ("values = [1., 2.]", "digit after"),
        ("values = [1 2 1]  # h = [.25]", "commas between"),
        ("values = [1/3]", "not evaluated"),
        ("sample_rate = 48 kHz", "without a unit"),
        ("sample_rate = 48,000", "no thousands separator"),
        ("optimize = True", "lower case"),
        ("fit = { b = [1],", "on one line"),
        ("name: dut", "key = value"),
        ("kind = fir", "in quotes"),
        (r'file = "C:\data\h.csv"', "forward slashes"),
        ("name = \u201cdut\u201d", "straight quotes"),
    ],
)
def test_toml_slips_get_a_hint(tmp_path, line, hint):
    (tmp_path / "spec.toml").write_text(f"# first\n{line}\n", encoding="utf-8")
    with pytest.raises(InputError, match=f"line 2.*{hint}"):
        load_spec(tmp_path / "spec.toml")


def test_any_value_under_any_key_gives_a_spec_or_our_error():
    junk = [0, -1, 3, 1e308, 1e-320, float("inf"), True, "", "auto", "Q1.15", "\0", [], [[]], {}]
    junk += [[0.5], [1, 1], [[0, 0.1]], {"b": [1]}, {"b": [1e29], "a": [1e-29, 1]}, {"data": "x"}]
    schema, rng, loaded = json_schema()["properties"], random.Random(5), 0
    kinds = dict(zip(KINDS, schema["filter"]["oneOf"], strict=True))
    starters = [tomllib.loads(path.read_text()) for path in STARTERS]
    for _ in range(3000):
        raw = copy.deepcopy(rng.choice(starters))
        table = rng.choice(["filter", "filter", "fixed", "require", "c", "verilog"])
        keys = kinds[raw["filter"]["kind"]] if table == "filter" else schema[table]
        raw.setdefault(table, {})[rng.choice(list(keys["properties"]))] = rng.choice(junk)
        try:
            loaded += bool(load_spec(raw))
        except InputError as error:
            assert ":" in str(error) or "cannot" in str(error)
    assert 50 < loaded < 1500


def test_the_schema_accepts_our_specs_and_refuses_wrong_ones():
    schema = json_schema()
    jsonschema.Draft7Validator.check_schema(schema)
    assert sorted(KINDS) == sorted(path.stem for path in STARTERS)
    for path in [*STARTERS, *(ROOT / "examples").glob("*.toml")]:
        jsonschema.validate(tomllib.loads(path.read_text()), schema)
    for bad in spec(BANDS | {"tap": 3}), spec(LADDER | {"pole": 1}), spec(fixed={"input": 16}):
        with pytest.raises(jsonschema.ValidationError):
            jsonschema.validate(bad, schema)


def test_the_published_schema_is_current():
    assert json.loads((ROOT / "docs" / "spec.schema.json").read_text()) == json_schema()
