"""The package as users get it: away from the checkout."""

import json
import shutil
import sys
import zipfile

import pytest

from support.tools import ROOT, need_tool, run

PIP = [sys.executable, "-m", "pip", "--quiet"]
SOURCES = {"codegen": "", "hdl_sim": "", "templates": "tapwright/templates/"}
LITTER = shutil.ignore_patterns("__pycache__", "*.egg-info")


@pytest.fixture
def source(tmp_path):
    """A copy, because building a wheel leaves files behind."""
    for folder in SOURCES:
        shutil.copytree(ROOT / folder, tmp_path / "source" / folder, ignore=LITTER)
    for name in "pyproject.toml", "README.md":
        shutil.copy(ROOT / name, tmp_path / "source")
    return tmp_path / "source"


def assert_installs_and_builds(requirement, folder):
    need_tool("cc")
    site = folder / "site"
    run([*PIP, "install", "--no-deps", "--target", site, requirement])
    script = (
        "import sys, tapwright, tapwright.templates, tapwright_sim, tapwright.cli.main as cli\n"
        "modules = tapwright, tapwright.templates, tapwright_sim\n"
        f"assert all(module.__file__.startswith({str(site)!r}) for module in modules)\n"
        "cli.main(['init', 'differentiator', '-o', 'spec.toml'])\n"
        "sys.exit(cli.main(['build', 'spec.toml', '--json']))"
    )
    manifest = json.loads(run([sys.executable, "-c", script], folder, PYTHONPATH=str(site)))
    assert manifest["checks"] == {"c": "passed", "hdl": "passed", "proof": "passed"}
    assert (site / "bin" / "tapwright").exists()


def test_the_wheel_has_every_source_file_and_does_the_main_job(source, tmp_path):
    expected = {
        prefix + path.relative_to(source / folder).as_posix()
        for folder, prefix in SOURCES.items()
        for path in (source / folder).rglob("*")
        if path.is_file()
    }
    run([*PIP, "wheel", "--no-deps", "--wheel-dir", tmp_path, source])
    (wheel,) = tmp_path.glob("*.whl")
    with zipfile.ZipFile(wheel) as archive:
        assert expected - set(archive.namelist()) == set()
    assert_installs_and_builds(wheel, tmp_path)


def test_an_install_from_a_git_url_does_the_main_job(source, tmp_path):
    git = [need_tool("git"), "-c", "user.name=test", "-c", "user.email=test@example.invalid"]
    for command in ["init"], ["add", "."], ["commit", "--no-gpg-sign", "-m", "Snapshot"]:
        run(git + command, source)
    assert_installs_and_builds(f"git+{source.as_uri()}", tmp_path)
