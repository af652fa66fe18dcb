"""Heavy libraries are imported when first needed."""

import subprocess
import sys

import pytest

SCIENCE = "matplotlib numba pandas scipy.signal scipy.stats scipy.optimize h5py neo celery"


@pytest.mark.parametrize(
    ("module", "absent"),
    [
        ("service.cli.serving", SCIENCE),
        ("myoserve", f"{SCIENCE} fastapi sqlalchemy httpx typer"),
        ("service.cli", "numpy pydantic fastapi sqlalchemy httpx"),
    ],
)
def test_starting_up_imports_nothing_heavy(module, absent):
    code = f"import sys, {module}; print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True
    )
    assert set(absent.split()).isdisjoint(loaded.stdout.split())
