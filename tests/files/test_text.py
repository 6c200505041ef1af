import codecs

import pytest

from tapwright.base.errors import InputError
from tapwright.files.text import MAX_TEXT_BYTES, read_text

TEXT = "# 20 \u00b0C, 5 \u00b5s\nx = 1\n"


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_every_way_of_saving_gives_the_same_text(save, encoding, newline):
    assert read_text(save(TEXT.replace("\n", newline).encode(encoding))) == TEXT


def test_big_endian_mark(save):
    assert read_text(save(codecs.BOM_UTF16_BE + TEXT.encode("utf-16-be"))) == TEXT


@pytest.mark.parametrize("shift", range(4))
def test_characters_and_line_ends_survive_the_joins_between_reads(save, shift):
    text = "x" * shift + "\u00b5\n" * 140_000
    assert read_text(save(text.replace("\n", "\r\n"))) == text


def test_a_code_page_may_show_late(save):
    assert read_text(save(b"0\n" * 400_000 + b"\xb0C")).endswith("0\n\u00b0C")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"PK\x03\x04\x14\x00\x00\x00rest of a workbook", "save it as CSV"),
        (b"\x7fELF\x02\x01\x01\x00\x00\x00\x00\x00", "binary data"),
        (b" " * (MAX_TEXT_BYTES + 1), "limit of 4 MiB"),
    ],
    ids=["workbook", "program", "too long"],
)
def test_what_is_not_text_is_refused(save, content, message):
    with pytest.raises(InputError, match=message):
        read_text(save(content))


@pytest.mark.parametrize(
    ("name", "message"),
    [("absent.toml", "no such file"), ("", "is a folder"), ("x" * 300, "cannot be read")],
    ids=["absent", "folder", "long name"],
)
def test_unreadable_paths(tmp_path, name, message):
    with pytest.raises(InputError, match=message):
        read_text(tmp_path / name)
