"""The example data and scripts, which a wheel holds inside this package."""

from pathlib import Path

_SERVICE = Path(__file__).parents[1]


def example_files() -> dict[str, Path]:
    shipped = _SERVICE / "examples"
    folder = shipped if shipped.is_dir() else _SERVICE.parent / "examples"
    return {path.name: path for path in sorted(folder.iterdir()) if path.is_file()}
