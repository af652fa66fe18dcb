"""Nothing that a release offered goes or narrows. Never rewrite a file in `kept/`."""

import copy

import pytest

from tests.release import interface
from tests.release.compatibility import Schemas, command_losses, export_losses, route_losses

RELEASES = interface.releases()
FIRST = RELEASES["4b4bf7c"]


@pytest.fixture(params=RELEASES)
def released(request):
    return RELEASES[request.param]


def test_routes_and_fields(released):
    assert list(route_losses(released["openapi"], interface.openapi())) == []


def test_settings(released):
    old, new = released["settings"], interface.settings()
    assert Schemas(old, new).losses(old, new, "settings", sent=True) == []


def test_commands_and_flags(released):
    assert list(command_losses(released["commands"], interface.commands())) == []


def test_exported_names_and_their_signatures(released):
    losses = [
        loss
        for path, old in released["exports"].items()
        for loss in export_losses(old, interface.outline(interface.imported(path)), path)
    ]
    assert losses == []


def test_tables(released):
    tables = interface.tables()
    assert [name for name, old in released["tables"].items() if set(old) - set(tables[name])] == []


def test_warning_codes(released):
    assert set(released["warning_codes"]) - interface.string_constants() == set()


def _signal_field(schemas, name):
    return schemas["SignalInput"]["properties"][name]["anyOf"]


@pytest.mark.parametrize(
    ("change", "loss"),
    [
        (lambda s: s["SignalInput"]["properties"].pop("sweep"), "sweep is gone"),
        (lambda s: s["SignalInput"].update(required=["unit"]), "unit has become required"),
        (lambda s: _signal_field(s, "start_s")[0].update(maximum=5), "tighter maximum"),
        (lambda s: _signal_field(s, "start_s")[0].update(exclusiveMinimum=0), "tighter minimum"),
        (lambda s: _signal_field(s, "unit")[0].update(maxLength=5), "tighter maxLength"),
        (lambda s: _signal_field(s, "unit")[0].update(pattern="^mV$"), "another pattern"),
        (lambda s: _signal_field(s, "unit")[0].update(enum=["mV"]), "lost choices"),
        (lambda s: _signal_field(s, "channel").pop(0), "can no longer be integer"),
        (lambda s: s["Finding"]["properties"].pop("low"), "low is gone"),
    ],
)
def test_a_narrowed_schema_is_noticed(change, loss):
    changed = copy.deepcopy(FIRST["openapi"])
    change(changed["components"]["schemas"])
    assert loss in next(route_losses(FIRST["openapi"], changed))


def test_a_widened_schema_is_no_loss():
    changed = copy.deepcopy(FIRST["openapi"])
    schemas = changed["components"]["schemas"]
    _signal_field(schemas, "sweep")[0].update(type="number", maximum=1e12)
    _signal_field(schemas, "recording_id")[0]["pattern"] += "|^latest one$"
    assert list(route_losses(FIRST["openapi"], changed)) == []


@pytest.mark.parametrize(
    ("changed", "n_losses"),
    [
        (lambda a, b=1, c=2, *, d=3, e=4: 0, 0),
        (lambda b, a=1, *, d=3: 0, 2),
        (lambda a, b, *, d=3: 0, 1),
        (lambda a, b=1: 0, 1),
        (lambda a, *, b=1, d=3: 0, 1),
    ],
)
def test_a_narrowed_signature_is_noticed(changed, n_losses):
    old = interface.outline(lambda a, b=1, *, d=3: 0)
    assert len(list(export_losses(old, interface.outline(changed), "f"))) == n_losses


def test_a_lost_flag_is_noticed():
    changed = copy.deepcopy(FIRST["commands"])
    del changed["myoserve run"]["--plot"]
    assert list(command_losses(FIRST["commands"], changed)) == ["myoserve run: --plot is gone"]
