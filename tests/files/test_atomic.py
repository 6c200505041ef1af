import os

import pytest

from tapwright.base.errors import InputError
from tapwright.files.atomic import write_text


def test_missing_folders_are_made(tmp_path):
    write_text(tmp_path / "a" / "b.txt", "\u00b5\n")
    assert [path.read_bytes() for path in (tmp_path / "a").iterdir()] == [b"\xc2\xb5\n"]


def test_a_quoted_file_name_that_is_not_utf_8_can_be_written(tmp_path):
    write_text(tmp_path / "page", "a\udcff.csv")
    assert (tmp_path / "page").read_text() == "a?.csv"


@pytest.mark.skipif(os.name != "posix", reason="needs links, modes and named pipes")
class TestWhatStandsAtThePath:
    def test_a_link_and_the_mode_are_kept(self, tmp_path, save):
        target = save("earlier")
        target.chmod(0o640)
        (tmp_path / "link").symlink_to(target)
        write_text(tmp_path / "link", "later")
        assert (target.read_text(), target.stat().st_mode & 0o777) == ("later", 0o640)

    def test_a_pipe_is_written_to(self, tmp_path):
        os.mkfifo(tmp_path / "pipe")
        with os.fdopen(os.open(tmp_path / "pipe", os.O_RDONLY | os.O_NONBLOCK), "rb") as reader:
            write_text(tmp_path / "pipe", "text")
            assert reader.read() == b"text"


def test_unwritable_paths(tmp_path, save):
    for path in (tmp_path, save("a file") / "below.txt", f"{tmp_path}/new/"):
        with pytest.raises(InputError, match="cannot be written"):
            write_text(path, "text")


def test_a_read_only_file_is_kept(save, monkeypatch):
    path = save("protected")
    # The superuser may write whatever the mode says.
    monkeypatch.setattr(os, "access", lambda *_: False)
    with pytest.raises(InputError, match="read-only"):
        write_text(path, "text")
    assert path.read_text() == "protected"
