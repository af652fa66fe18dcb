"""Real recordings, which the project does not ship. MYOSERVE_TEST_DATA names their folder."""

import json
import os
from pathlib import Path

VARIABLE = "MYOSERVE_TEST_DATA"


def folder():
    """The folder that holds data/, field-data/ and cases/, or None if it is absent."""
    named = os.environ.get(VARIABLE)
    return Path(named).resolve() if named and Path(named).is_dir() else None


def listing(path):
    """A JSON file in that folder, to parametrize a test with. Empty if the folder is absent."""
    return json.loads((folder() / path).read_text(encoding="utf-8")) if folder() else {}
