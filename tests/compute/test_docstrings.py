"""The docstrings of the muscle families name every argument, and their examples run."""

import dataclasses
import doctest
import inspect
import re

import pytest

from compute import emg, errors, motor_units, myoelectric, notices, signal

EXPORTED = {
    f"{module.__name__}.{name}": value
    for module in (emg, motor_units, myoelectric, errors, notices, signal)
    for name, value in vars(module).items()
    if not name.startswith("_")
    and (inspect.isfunction(value) or inspect.isclass(value))
    and value.__module__.startswith(module.__name__)
}


@pytest.mark.parametrize("name", EXPORTED)
def test_every_parameter_is_described(name):
    value = EXPORTED[name]
    has_arguments = inspect.isfunction(value) or dataclasses.is_dataclass(value)
    expected = set(inspect.signature(value).parameters) if has_arguments else set()
    entries = re.findall(r"^([\w, ]+) : .+\n    \S", inspect.cleandoc(value.__doc__), re.MULTILINE)
    assert expected <= {word for entry in entries for word in entry.split(", ")}


@pytest.mark.parametrize("name", [name for name in EXPORTED if ">>>" in EXPORTED[name].__doc__])
def test_the_example_prints_what_it_shows(name):
    value = EXPORTED[name]
    names = dict(vars(inspect.getmodule(value)))
    example = doctest.DocTestParser().get_doctest(value.__doc__, names, name, None, 0)
    outcome = doctest.DocTestRunner(verbose=False).run(example)
    assert outcome.attempted
    assert not outcome.failed
