"""Real recordings, which the project does not ship. MYOSERVE_TEST_DATA names their folder."""

import json
import os
from pathlib import Path

VARIABLE = "MYOSERVE_TEST_DATA"
_NAMED = os.environ.get(VARIABLE)
FOLDER = Path(_NAMED).resolve() if _NAMED and Path(_NAMED).is_dir() else None
"""It holds data/, field-data/ and cases/. None if it is absent."""


def listing(path):
    """A JSON file in that folder, to parametrize a test with. Empty if the folder is absent."""
    return json.loads((FOLDER / path).read_text(encoding="utf-8")) if FOLDER else {}
