"""Every name that `compute` exports describes its parameters, and its example runs."""

import dataclasses
import doctest
import importlib
import inspect
import pkgutil
import re

import pytest

import compute
from compute import errors, notices, signal


def exported():
    """Each package's `__all__`, and the public names of the modules that all packages share."""
    found = pkgutil.walk_packages(compute.__path__, "compute.")
    packages = [importlib.import_module(one.name) for one in found if one.ispkg]
    values = [getattr(one, name) for one in packages for name in getattr(one, "__all__", ())]
    values += [
        value
        for module in (errors, notices, signal)
        for name, value in vars(module).items()
        if not name.startswith("_") and inspect.getmodule(value) is module
    ]
    return {
        f"{value.__module__}.{value.__name__}": value
        for value in values
        if inspect.isfunction(value) or inspect.isclass(value)
    }


EXPORTED = exported()
WITH_KERNELS = pytest.mark.xdist_group("kernels")  # So that only one process compiles them.
EXAMPLES = [
    pytest.param(name, marks=WITH_KERNELS if name.startswith("compute.cardiac.") else ())
    for name, value in EXPORTED.items()
    if ">>>" in value.__doc__
]


def parameters(value):
    """Those of a function, or of a class whose constructor is ours."""
    takes_arguments = (
        inspect.isfunction(value)
        or dataclasses.is_dataclass(value)
        or hasattr(value, "_fields")
        or "__init__" in vars(value)
    )
    return list(inspect.signature(value).parameters) if takes_arguments else []


@pytest.mark.parametrize("name", EXPORTED)
def test_every_parameter_is_described_in_order(name):
    docstring = inspect.cleandoc(EXPORTED[name].__doc__)
    entries = re.findall(r"(?m)^(\w+(?:, \w+)*) : .+\n    \S", docstring)
    described = [word for entry in entries for word in entry.split(", ")]
    expected = parameters(EXPORTED[name])
    assert described[: len(expected)] == expected


@pytest.mark.parametrize("name", EXAMPLES)
def test_the_example_prints_what_it_shows(name):
    (example,) = doctest.DocTestFinder(recurse=False).find(EXPORTED[name])
    outcome = doctest.DocTestRunner(verbose=False).run(example)
    assert outcome.attempted
    assert not outcome.failed
