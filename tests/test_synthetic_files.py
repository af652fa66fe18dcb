"""The example data are what their script writes, and say that they are synthetic."""

import runpy

from tests.support.deployment import ROOT


def lines_by_file(folder):
    return {path.name: path.read_text().splitlines() for path in folder.glob("synthetic_*.csv")}


def test_the_script_writes_the_example_files(tmp_path):
    runpy.run_path(ROOT / "examples" / "make_synthetic.py")["main"](tmp_path)
    files = lines_by_file(ROOT / "examples")
    assert lines_by_file(tmp_path) == files
    assert len(files) == 6
    assert all(lines[0].startswith("# Synthetic") for lines in files.values())
