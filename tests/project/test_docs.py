import re
import shlex
import shutil
from pathlib import Path

import pytest

from support.cli import tapwright_command
from support.tools import ROOT, need_tool, run

pytestmark = pytest.mark.filterwarnings("ignore::tapwright.TapwrightWarning")

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
RUNNABLE = re.compile(r"^```(toml|sh|python)\n(.*?)^```", re.MULTILINE | re.DOTALL)


def run_shell(block):
    """Plain tapwright commands run in this process, to spare each its imports."""
    lines = [shlex.split(line, comments=True) for line in block.replace("\\\n", " ").splitlines()]
    commands = [words for words in lines if words]
    if any(words[0] != "tapwright" or {"|", "<", "&&"} & {*words} for words in commands):
        for words in commands:
            if words[0] != "cd":
                need_tool(words[0])
        run(["sh", "-ec", block])
        return
    for words in commands:
        if ">" in words:
            Path(words[-1]).write_text(tapwright_command(*words[1:-2]).out)
        else:
            tapwright_command(*words[1:])


@pytest.mark.parametrize(
    "page", [p for p in PAGES if RUNNABLE.search(p.read_text("utf-8"))], ids=lambda p: p.name
)
def test_the_pages_commands_and_snippets_run(page, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    namespace = {}
    for language, block in RUNNABLE.findall(page.read_text("utf-8")):
        if language == "python":
            exec(compile(block, page.name, "exec"), namespace)
        elif language == "sh":
            run_shell(block)
        elif named := re.match(r"# (\S+\.toml)\n", block):
            Path(named[1]).write_text(block, encoding="utf-8")


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text("utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda p: p.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / path if path else page
        assert target.exists(), path
        assert not anchor or anchor in anchors(target), anchor


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text("utf-8")
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in readme] == []
