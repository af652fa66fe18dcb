"""The manual's examples run, its links lead somewhere, and its lists are complete."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from service.analyses.catalog import CATALOG
from service.core.problems import Kind
from service.settings import Settings
from tests.support.deployment import ROOT

PAGES = {
    str(path.relative_to(ROOT)): path.read_text(encoding="utf-8")
    for path in sorted(
        [ROOT / "README.md", *ROOT.glob("docs/**/*.md"), *ROOT.glob("examples/*.md")]
    )
}
RUNNABLE = re.compile(r"(?ms)^```(sh|python)\n(.*?)^```")


@pytest.mark.slow
@pytest.mark.parametrize("page", [page for page, text in PAGES.items() if RUNNABLE.search(text)])
def test_the_examples_run(server, tmp_path, page):
    """A page's blocks of one language run as one script, so a later one may use an earlier."""
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    environment = os.environ | {
        "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}",
        "MYOSERVE_DATA_DIR": str(tmp_path / "data"),
    }
    blocks = RUNNABLE.findall(PAGES[page].replace("localhost:8000", server.url.partition("//")[2]))
    interpreters = {"sh": ["bash", "-euo", "pipefail", "-c"], "python": [sys.executable, "-c"]}
    for language, interpreter in interpreters.items():
        if script := "\n".join(code for written_in, code in blocks if written_in == language):
            done = subprocess.run(
                [*interpreter, script], cwd=tmp_path, env=environment, capture_output=True
            )
            assert done.returncode == 0, done.stdout[-2000:] + done.stderr[-2000:]


@pytest.mark.parametrize("page", PAGES)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", PAGES[page]):
        path = (ROOT / page).parent / target if target else ROOT / page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"(?m)^#+ (.+)", path.read_text(encoding="utf-8"))
            slugs = [re.sub(r"[^\w -]", "", one.lower()).replace(" ", "-") for one in headings]
            assert anchor in slugs, f"{target}#{anchor}"


def test_every_warning_code_is_explained():
    source = "".join(
        path.read_text(encoding="utf-8")
        for package in ("compute", "service")
        for path in (ROOT / package).rglob("*.py")
    )
    codes = set(re.findall(r'Notice\(\s*"(\w+)"', source))
    rows = "\n".join(re.findall(r"(?m)^\|.*", "\n".join(PAGES.values())))
    assert len(codes) > 50
    assert {code for code in codes if f"`{code}`" not in rows} == set()


def test_every_analysis_problem_and_setting_is_listed():
    for page, names in (
        ("README.md", list(CATALOG)),
        ("docs/api.md", [kind.type.rpartition(":")[2] for kind in Kind]),
        ("docs/deployment.md", [f"MYOSERVE_{name.upper()}" for name in Settings.model_fields]),
    ):
        assert [name for name in names if f"`{name}`" not in PAGES[page]] == []
