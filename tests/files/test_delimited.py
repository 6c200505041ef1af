import io
import sys

import numpy as np
import pytest

from tapwright.base.errors import InputError, TapwrightWarning
from tapwright.files.recordings import open_output, open_recording, read_columns

ROWS = [[0, -1.5], [0.5, 1250.25], [1, 3e-5]]
# Long enough that the last rows come in a later read than the first.
LONG = 70_000


@pytest.mark.parametrize(
    "text",
    [
        "time,angle\n0,-1.5\n0.5,1250.25\n1,3e-5\n",
        " TIME , Angle \r\n0, -1.5\r\n0.5, 1250.25\r\n1, 3E-05",
        "time;angle\n0;-1,5\n0,5;1250,25\n1;3,0e-5\n",
        "time;angle\n0;-1,5\n0,5;1.250,25\n1;0,00003\n",
        "sep=;\ntime;angle\n0;-1.5\n0.5;1250.25\n1;3e-5\n",
        "time\t\tangle\n-----------\n0\t-1,5\n0,5\t1\u00a0250,25\n1\t3e-5\n",
        "time (s)   angle (rad)\n  0  -1.5\n0.5  1250.25\n  1  3e-5\n",
        "time [s] angle [rad]\n0 -1.5\n0.5 1250.25\n1 3e-5\n",
        "| time | angle |\n|---|---|\n| 0 | -1.5 |\n| 0.5 | 1250.25 |\n| 1 | 3e-5 |\n",
        '"time","angle"\n"0","-1.5"\n"0.5","1,250.25"\n"1","3e-5"\n',
        'time,angle\n0,"-1,5"\n"0,5","1250,25"\n1,"0,00003"\n',
        "Run 7, 2024\nRate,1000\n\ntime,angle\ns,rad\n0,-1.5\n0.5,1250.25\n1,3e-5\n",
        "Trial;;\n;;\ntime;angle;\n0;-1,5;\n;;\n\n0,5;1250,25;\n1;3e-5;\n;;\n",
        "# time angle\n0 -1.5\n# 7 7\n0.5 1250.25\n1 3e-5\n",
        "time,angle\n0,\u22121.5\n0.5,+1250.25\n1,3e\u22125\n",
        'time,note,angle\n0,,-1.5\n0.5,"a, b",1250.25\n1,NaN,3e-5\n',
        "time,angle,note\n0,-1.5\n0.5,1250.25,bump\n1,3e-5\n",
        "time,angle,note\n0,-1.5\n0.5,1250.25\n1,3e-5\n",
        "date;time;angle\n1.2.2024;0;-1,5\n1.2.2024;0,5;1250,25\n1.2.2024;1;3e-5\n",
        "Rate,1000,\nat,time,angle\n12:00,0,-1.5\n# x,7,7\n12:01,0.5,1250.25\n12:02,1,3e-5\n",
    ],
)
def test_tables_as_people_save_them(save, text):
    assert read_columns(save(text), ["time", "angle"]).tolist() == ROWS


@pytest.mark.parametrize(
    ("text", "name"),
    [
        ("1\n2\n", "column 1"),
        ("Shaft angle\n1\n\n2\n", "Shaft angle"),
        ("Trial one\nx\nmV\n1\n2\n", "x"),
        ("when,x\n2024-01-01 12:00:00,1\n2024-01-01 12:00:01,2\n", "x"),
        (",x\n0,1\n1,2\n", "x"),
        (",0\n0,1\n1,2\n", "0"),
        ("x\n1,0\n2\n", "x"),
    ],
)
def test_the_only_candidate_needs_no_name(save, text, name):
    with open_recording(save(text), [None]) as recording:
        assert (recording.names, recording.read().tolist()) == ((name,), [[1], [2]])


def test_choosing_columns(save):
    path = save("x,X,1 (V),d\n10,20,30,40\n")
    assert read_columns(path, ["X", "x", "1", "1 (v)", " D", "d"]).tolist() == [
        [20, 10, 10, 30, 40, 40]
    ]
    assert read_columns(save("d,x\n1,2\n"), [None, "d"]).tolist() == [[2, 1]]


@pytest.mark.parametrize(
    ("text", "column", "message"),
    [
        ("", None, "no numbers"),
        ("t,x\n", "x", "no numbers"),
        ("title\nt,x\n1,2\n", None, r"line 2: 2 columns .*1 't', 2 'x'.*filter\.fit\.input"),
        ("t,x\n1,2\n", "y", "no column 'y'.*1 't', 2 'x'"),
        ("t,x\n1,2\n", "3", "no column '3'"),
        ("x,x\n1,2\n", "x", "fits 2 columns"),
        ("t,x\n0,1\n1,\n2,3\n", "x", "line 3, column 2: a gap"),
        ("t,x\n0,\n1,2\n2,3\n", "x", "line 2, column 2: a gap"),
        ("t,x\n0,oops\n1,2\n2,3\n", "x", "line 2, column 2: expected a number"),
        ("t,x\n0,nan\n1,2\n2,3\n", "x", "line 2, column 2: a gap"),
        ("t,x\n0\n1,2\n2,3\n", "x", "line 2: expected 2 fields"),
        ("t,x\n0,\n1,nan\n", None, "2 columns"),
        ("t,x\n" + "0,off\n" * 4 + "1,2\n" * 5, "x", "line 2, column 2: expected a number"),
        ("0,off\n1,2\n2,3\n", "2", "line 1, column 2: expected a number"),
        ("mode,x\nidle,\nrun,1\nrun,2\n", "x", "line 2, column 2: a gap"),
        ("x\n1\n#N/A\n2\n", "x", "line 3: a gap"),
        ('x\n1\n""\n2\n', "x", "line 3: a gap"),
        ("x\n1\n---\n2\n", "x", "line 3: expected a number"),
        ("x\n1\ninf\n2\n", "x", "line 3: a gap"),
        ("x\n1\nERR\n2\n3\n4\n", "x", "line 3: expected a number"),
        ("t,x\n0,1.5\n1,2,5\n2,3.5\n", "x", "line 3: expected 2 fields"),
        ("t x\n0 1\n1\n2 3\n", "t", "line 3: expected 2 fields"),
        ("t;x\n0;1,5\n1;1.234\n2;2,5\n", "x", "line 3, column 2: .*decimal mark"),
        ("1," * 600_000, None, "one sample a line"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_refusals_name_the_line(save, text, column, message):
    with pytest.raises(InputError, match=message):
        read_columns(save(text), [column], labels=["filter.fit.input"])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("x\n1.5 V\n2\n3\n", "line 2: taking '1.5 V' for a title"),
        ("x\n1 # start: 9 am\n2\n3\n", "line 2: taking '1 # start"),
        ('t,note,x\n0,"a\nb",1\n1,c,2\n2,d,3\n', "line 2: taking"),
        ("t;x\n0,1;1.234\n0,2;12.345\n", "point of '1.234' .* thousands"),
    ],
)
def test_a_doubtful_row_is_announced(save, text, message):
    with pytest.warns(TapwrightWarning, match=message):
        read_columns(save(text), ["x"])


@pytest.mark.parametrize("row", ["7,nan,a", "7,,a", "7\n", "7,1,5,a", "7,1_0,a"])
def test_a_bad_row_far_down_is_found(save, row):
    with pytest.raises(InputError, match=f"line {LONG + 3}"):
        read_columns(save("t,x,note\n\n" + "1000,0.5,a\n" * LONG + row), ["x"])


def test_a_stray_quote_swallows_no_row(save):
    path = save('x,note\n1,"a\n2,b\n3,c"\n4,d\n')
    assert read_columns(path, ["x"])[:, 0].tolist() == [1, 2, 3, 4]


def test_a_long_file_comes_in_blocks_with_progress(save):
    path = save("n;x\n" + "".join(f"{n};{n},5\n" for n in range(LONG)))
    with open_recording(path, ["x"]) as recording:
        blocks, done = zip(*[(block, recording.done) for block in recording], strict=True)
    assert np.array_equal(np.concatenate(blocks)[:, 0], np.arange(LONG) + 0.5)
    assert done[0] < done[-1] == recording.total == path.stat().st_size


def test_codes_are_exact(save):
    codes = [2**63 - 1, -(2**63), 2**53 + 1]
    for last in ("12", "1.2e1"):
        with open_recording(
            save("\n".join([*map(str, codes), last, ""])), [None], integers=True
        ) as r:
            assert r.read()[:, 0].tolist() == [*codes, 12]


@pytest.mark.parametrize("value", ["1.5", str(2**63)])
def test_what_is_no_code_is_refused(save, value):
    with (
        pytest.raises(InputError, match=r"line 2: .*leave out raw"),
        open_recording(save(f"1\n{value}\n"), [None], integers=True) as recording,
    ):
        recording.read()


def test_standard_input(monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO("x\r\n1\r\n2".encode("utf-16"))))
    with open_recording("-", [None]) as recording:
        assert (recording.total, recording.read().tolist()) == (None, [[1], [2]])


def test_written_numbers_read_back_exactly(tmp_path):
    rng = np.random.default_rng(1)
    values = rng.normal(size=(200, 2)) * 10.0 ** rng.integers(-200, 200, (200, 2))
    for name, delimiter in [("y.csv", ","), ("y.tsv", "\t")]:
        with open_output(tmp_path / name, ["y", "e"]) as output:
            for block in (values[:7], values[:0], values[7:]):
                output.write(block)
        assert np.array_equal(np.loadtxt(tmp_path / name, delimiter=delimiter, skiprows=1), values)


def test_standard_output_and_titles_that_stay_titles(capsys):
    with open_output(None, ["=1+1", 'a,"b"\nc', "x;@y"], raw=True) as output:
        output.write(np.array([[2**63 - 1, -1, 0]]))
    assert capsys.readouterr().out == f'\'=1+1,"a,""b"" c",x;\'@y\n{2**63 - 1},-1,0\n'
