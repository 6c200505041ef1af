"""Renames that fail as they do on Windows, and builds that meet."""

from pathlib import Path

import pytest

import tapwright
from tapwright.files import atomic
from tapwright.store import folder as store


@pytest.fixture
def old(tmp_path, monkeypatch):
    monkeypatch.setattr(atomic, "_RETRY_PAUSES", (0, 0))
    store.publish(tmp_path / "out", {"a": "old a", "b": "old b"})
    return tmp_path / "out"


def contents(folder):
    return {path.name: path.read_text() for path in folder.rglob("*") if path.is_file()}


def deny(monkeypatch, is_denied):
    real = Path.replace

    def replace(source, target):
        if is_denied(source, target):
            raise PermissionError(13, "in use by another process")
        return real(source, target)

    monkeypatch.setattr(Path, "replace", replace)


def test_a_file_that_is_held_for_a_moment_is_replaced(old, monkeypatch):
    holds = iter([True, True])
    deny(monkeypatch, lambda *_: next(holds, False))
    store.publish(old, {"a": "new a"}, stale=["b"])
    assert contents(old) == {"a": "new a"}


def test_a_file_that_stays_held_leaves_the_folder_as_it_was(old, monkeypatch):
    deny(monkeypatch, lambda source, _: source == old / "b")
    with pytest.raises(tapwright.InputError, match="close any program"):
        store.publish(old, {"a": "new a", "b": "new b"})
    assert contents(old) == {"a": "old a", "b": "old b"}
    assert len(list(old.iterdir())) == 2


def test_no_file_is_lost_if_the_rollback_fails_too(old, monkeypatch):
    deny(monkeypatch, lambda _, target: target == old / "b")
    with pytest.raises(tapwright.InputError, match=r"are safe in .*\.earlier"):
        store.publish(old, {"a": "new a", "b": "new b"})
    assert contents(old) == {"a": "old a", "b": "old b"}


def test_two_builds_can_make_one_folder(tmp_path, monkeypatch):
    write_files = store.write_files

    def overtaken(staging, files):
        write_files(staging, files)
        if "a" in files:
            store.publish(tmp_path / "out", {"b": "second"})

    monkeypatch.setattr(store, "write_files", overtaken)
    store.publish(tmp_path / "out", {"a": "first"})
    assert contents(tmp_path / "out") == {"a": "first", "b": "second"}
    assert [path.name for path in tmp_path.iterdir()] == ["out"]


def test_a_rebuild_as_another_kind_leaves_no_old_vectors(tmp_path):
    def built(folder, **filter):
        tapwright.build({"name": "f", "filter": filter}, folder, verify=False)
        return {path.name for path in folder.iterdir()}

    adaptive = built(tmp_path / "a", kind="adaptive-laguerre", pole=0.5, sections=1)
    fir = built(tmp_path / "b", kind="coefficients", values=[0.5])
    assert adaptive > fir == built(tmp_path / "a", kind="coefficients", values=[0.5])
