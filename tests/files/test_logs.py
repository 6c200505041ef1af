"""Recordings as terminals, oscilloscopes and logic analysers capture them."""

import logging

import pytest

from tapwright.base.errors import InputError, TapwrightWarning
from tapwright.base.formats import Format
from tapwright.files.recordings import open_recording, read_columns

X = [730, 41, 1022, 608]


def lines(form):
    return "".join(form.format(t=500 + 20 * i, x=x, i=i) + "\r\n" for i, x in enumerate(X))


def read(path, column):
    return read_columns(path, [column])[:, 0].tolist()


@pytest.mark.parametrize(
    ("text", "column"),
    [
        ("ADC started\n" + lines("{t},{x}"), "2"),
        ("Ready\n" + lines("{t},{x}"), "2"),
        ("=~=~= PuTTY log 2024.05.01 12:00:00 =~=~=\nfw 1.4.2\nt,x\n" + lines("{t},{x}"), "x"),
        (lines("09:15:0{i}.250 -> {x}"), None),
        (lines("09:15:0{i}.250 -> {x}"), "3"),
        (lines("09:15:0{i}.250 -> {x},{t}"), "1"),
        ("09:15:00.100 -> x,t\n" + lines("09:15:0{i}.250 -> {x},{t}"), "x"),
        (lines("[2024-05-01 09:15:0{i}.250] {x};{t}"), "1"),
        (lines("[2024-05-01 09:15:0{i}.250] {x}"), None),
        (lines("t:{t},x:{x}"), "x"),
        (lines("t:{t},x:{x}"), "2"),
        (lines("t: {t} x: {x}"), "4"),
        ("Baud: 9600\n" + lines("09:15:0{i}.250 -> Temp = 21.5 C Light = {x} lx"), "light"),
        (lines("\x1b[0;32mI ({t}) adc: raw={x}mV\x1b[0m"), None),
        (lines('{{"t": {t}, "x": {x}}}'), "x"),
        (lines(">Accel X:{x}\n>Gyro X:{t}"), "accel x"),
        (lines("{t} x=0x{x:03X}"), "x"),
        ("t,x,note\n" + lines("{t},{x},gain=2"), "x"),
        ("t,x,note\n0,730,a\n1,41,bump, hard\n2,1022\n3,608,b\n", "x"),
        ("t,note,x\n0,a,730\n1,bump, hard,41\n2,b,1022\n3,b,608,late\n", "x"),
        ("load:0x18,len:4\nload:0x1c,len:8\n" + lines("x:{x}"), None),
        ("Probe,10,2\nt,x,y\n" + lines("{t},{x},7"), "2"),
        ("Probe,10,2\n" + lines("{t},{x},7"), "2"),
        ("Channel,1,2\nt,x,y\n" + lines("{t},{x},7"), "2"),
        ("Length,4,,0,730,\nDelay,0.5,,1,41,\n,,,2,1022,\n,,,3,608,\n", "5"),
        ("Note\tone\n" * 6 + "t\tw\tAux 1\tAux 2\tx\tComment\n" + lines("{t}\t7\t\t\t{x}"), "x"),
        ("when,x\n" + lines("1 May 2024 09:15,{x}"), "x"),
        ("n,Left,,Right,\n,X,Y,X,Y\n" + lines("{i},1,2,{x},4"), "Right X"),
        ("n,adc[11:0]\nRadix - UNSIGNED,HEX\n" + lines("{i},{x:03x}"), "adc"),
        ("n,adc\nRadix - UNSIGNED,BINARY\n" + lines("{i},{x:012b}"), "2"),
        ("adc (hex)\n" + lines("{x:04X}"), None),
        ("n x_hex\n" + lines("{i} {x:04x}"), "x_hex"),
        (lines("{t},0x{x:04X}"), "2"),
        ("bin,x\n" + lines("{x},1"), "bin"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_read_as_captured(save, text, column):
    assert read(save(text), column) == X


@pytest.mark.parametrize(
    ("text", "column", "message"),
    [
        ("t,x,y\n" + lines("{t},{x},7") + "58", "x", "line 6: skipping '58'; .*stopped"),
        ("t,x\n" + lines("{t},{x}") + "580,-", "x", "line 6: .*stopped"),
        (lines("t:{t},x:{x}") + "t:580,x", "x", "line 5: .*stopped"),
        ("7\n" + lines("{t},{x},7"), "2", "line 1: .*started"),
        ("t,x\n\0\0\0" + lines("{t},{x}"), "x", "line 2: ignoring NUL"),
        ("t,x\n0,730\n1,41\nWiFi lost\nt,x\n2,1022\n3,608\n", "x", "line 4: .*and 1 more"),
        ("x\n730\n41\nRetry 2 of 3\n1022\n608\n", "x", "line 4: skipping"),
        ("x=730\nx=41\nbrown-out\nx=1022\nx=608\n", "x", "line 3: skipping"),
        ("t,x\n" + lines("{t},{x}") + "Total,2401\n", "x", "line 6: skipping 'Total"),
        ("t,x\n0,730\n1,41\nlate,1022\n3,608\n", "x", "line 4: reading 'late,1022'"),
        ("t,x\nScale,0.5\n" + lines("{t},{x}"), "x", "line 2: .*a setting"),
        ("Rate,Count\n50,4\nt,x\n" + lines("{t},{x}"), "x", "line 2: .*a setting"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_what_is_passed_over_is_announced(save, text, column, message):
    with pytest.warns(TapwrightWarning, match=message):
        assert read(save(text), column) == X


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Ready\n512,10\n498,11\n", "line 2: reading '512,10' as one number"),
        ("x\n1001\n1002\n1003\n10", "line 5: reading '10'; .*may be cut"),
        ("x:11\nx:12\nx:1", "line 3: reading '1'; .*may be cut"),
        ("x\n100\n1e2\n099\n", "if it is hexadecimal"),
        ("x (hex)\n0001\nFFFE\n", "line 3: .*as 65534; if it is negative"),
    ],
)
def test_another_reading_is_announced(save, text, message):
    with pytest.warns(TapwrightWarning, match=message):
        read(save(text), None)


@pytest.mark.parametrize(
    ("text", "column", "message"),
    [
        ("ADC started\n" + lines("{t},{x}"), None, "2 columns could be meant"),
        ("n\tElbow\t\tWrist\t\n\tX1\tY1\tX2\tY2\n0\t1\t2\t3\t4\n", "Wrist", "4 'X2', 5 'Y2'"),
        ("x:1,y:2\nx:1,y:2\ny:2\nx:1,y:2\n", "x", "line 3: a gap"),
        ("x:1,y:2\nx:1,y:2\nx:nan,y:2\nx:1,y:2\n", "x", "line 3: a gap"),
        ("v=900mV\nv=950mV\nv=1.1V\n", "v", "line 3: expected a number"),
        ("x (hex)\n1F\n2G\n30\n31\n", None, "line 3: expected a hexadecimal"),
        ("t,x\n0,1\n1\n2,3\n", "x", "line 3: expected 2 fields"),
    ],
)
def test_refusals(save, text, column, message):
    with pytest.raises(InputError, match=message):
        read(save(text), column)


def test_words_take_their_sign_from_the_format(save):
    path = save("x (hex)\n1FFFF\n3FFE5\nFFFE5\n")
    with open_recording(path, [None], integers=True, codes=Format.parse("Q18.0")) as recording:
        assert recording.read()[:, 0].tolist() == [131071, -27, -27]


def test_names_that_take_turns_make_rows(save):
    assert read_columns(save("x:1\nd:2\nx:3\nd:4\n"), ["d", "x"]).tolist() == [[2, 1], [4, 3]]


def test_a_long_log_with_a_cut_end(save):
    with pytest.warns(TapwrightWarning, match="line 70001: skipping '12345'"):
        assert read(save("123456,0.5\n" * 70_000 + "12345"), "2") == [0.5] * 70_000


def test_one_line_says_what_was_read(save, caplog):
    path = save("Run 7\nt,x\n" + lines("{t},{x}"))
    with caplog.at_level(logging.INFO, "tapwright"):
        read(path, "x")
    assert caplog.messages == [
        f"read column 2 'x' of {path}: 4 rows from line 3, first 730, last 608"
    ]
