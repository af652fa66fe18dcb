"""Keep a database of this checkout's format: `python -m tests.service.storage.keep_format N`."""

import lzma
import sqlite3
import sys
import tempfile
from contextlib import closing
from pathlib import Path

from service.analyses.catalog import CATALOG
from tests.support.deployment import ROOT
from tests.support.in_process import in_process
from tests.support.studies import FATIGUE, PATTERN, emg_file, run_study
from tests.support.work import SMALL_FILE


def fill(api, number):
    """A recording of every kind, a job of every analysis, and a study with an unreadable file."""
    api.upload(SMALL_FILE)
    for name in ("synthetic_discharges_before.csv", "synthetic_impedance.csv"):
        api.upload(ROOT / "examples" / name)
    for name, analysis in CATALOG.items():
        api.run(name, analysis.example() | {"labels": {"format": number}})
    files = [("S1_pre.csv", emg_file()), ("S2_pre.csv", b"")]
    run_study(api, FATIGUE | {"pattern": PATTERN, "name": "Kept"}, files)


def main(number):
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        with in_process(folder) as api:
            fill(api, number)
        with closing(sqlite3.connect(folder / "myoserve.db")) as database:
            database.execute("VACUUM INTO ?", (str(folder / "kept.db"),))
        with lzma.open(Path(__file__).parent / "released" / f"format_{number}.db.xz", "x") as file:
            file.write((folder / "kept.db").read_bytes())


if __name__ == "__main__":
    main(sys.argv[1])
