"""The docstrings of the names that the IAP and electrode models export."""

import doctest
import inspect
import re

import pytest

from compute import electrode, iap

EXPORTED = {
    name: getattr(package, name)
    for package in (electrode, iap)
    for name in package.__all__
    if callable(getattr(package, name))
}


@pytest.mark.parametrize("name", EXPORTED)
def test_every_parameter_is_described(name):
    entries = re.findall(r"(?m)^(\w+(?:, \w+)*) : ", inspect.getdoc(EXPORTED[name]))
    assert ", ".join(entries).split(", ") == list(inspect.signature(EXPORTED[name]).parameters)


@pytest.mark.parametrize("name", [name for name in EXPORTED if ">>>" in EXPORTED[name].__doc__])
def test_the_example_gives_what_it_says(name):
    (example,) = doctest.DocTestFinder(recurse=False).find(EXPORTED[name])
    assert doctest.DocTestRunner(verbose=False).run(example).failed == 0
