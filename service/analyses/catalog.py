"""Every analysis that the service offers, by name."""

import importlib
from collections.abc import Iterator, Mapping
from functools import cache

from service.analyses.declaration import AnyAnalysis

_PACKAGES = {
    "emg": "emg",
    "motor-units": "motor_units",
    "myoelectric": "myoelectric",
    "iap": "iap",
    "electrode": "electrode",
    "map": "cardiac",
    "groups": "groups",
}
"""Each family's package, by the first part of its analyses' names."""


@cache
def _family(prefix: str) -> dict[str, AnyAnalysis]:
    package = importlib.import_module(f"service.analyses.{_PACKAGES[prefix]}")
    return {analysis.name: analysis for analysis in package.ANALYSES}


class _Catalog(Mapping[str, AnyAnalysis]):
    """A family is imported when first asked for, so that one job does not wait for them all."""

    def __getitem__(self, name: str) -> AnyAnalysis:
        prefix = name.partition("/")[0]
        if prefix not in _PACKAGES:
            raise KeyError(name)
        return _family(prefix)[name]

    def __iter__(self) -> Iterator[str]:
        return (name for prefix in _PACKAGES for name in _family(prefix))

    def __len__(self) -> int:
        return sum(len(_family(prefix)) for prefix in _PACKAGES)


CATALOG: Mapping[str, AnyAnalysis] = _Catalog()
