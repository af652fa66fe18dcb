"""Files that parse, but hold the wrong thing in one place. Changing bytes seldom makes these."""

import io
import json

import numpy as np
import pytest
import scipy.io

from tests.service.readers.ep_systems import exports
from tests.service.readers.signals import samples
from tests.service.readers.support import reads_or_refuses

pytestmark = pytest.mark.slow

MAT_VALUES = ["text", 0.0, np.nan, np.empty((0, 0)), np.ones((3, 3, 3)), 1j, {"a": 1.0}]
JSON_VALUES = [None, "text", -1, 0, [], [[1], "x"], {"a": 1}]


def with_one_change(tree, values):
    """Copies in which one member, at any depth, is left out or replaced."""
    if isinstance(tree, dict):
        for key, member in tree.items():
            yield {other: tree[other] for other in tree if other != key}
            for value in (*values, *with_one_change(member, values)):
                yield tree | {key: value}
    elif isinstance(tree, list) and tree:
        for value in (*values, *with_one_change(tree[0], values)):
            yield [value, *tree[1:]]


@pytest.mark.parametrize("name", ["labchart_mat", "delsys_mat", "megawin_mat", "spike2_mat"])
def test_a_mat_variable_of_the_wrong_kind(name):
    loaded = scipy.io.loadmat(io.BytesIO(getattr(samples, name)()))
    variables = {
        key: {field: one[0, 0][field] for field in one.dtype.names} if one.dtype.names else one
        for key, one in loaded.items()
        if not key.startswith("__")
    }
    for changed in with_one_change(variables, MAT_VALUES):
        reads_or_refuses(samples.mat(**changed))


def test_a_json_value_of_the_wrong_kind():
    files = [content for (_, content), *_ in exports.every_export().values()]
    [fhir, *_] = [json.loads(content) for content in files if content.startswith(b"{")]
    openhdemg = {
        "FSAMP": 2048,
        "MUPULSES": [[1, 200]],
        "RAW_SIGNAL": {"columns": [0], "data": [[1.0], [2.0]]},
        "REF_SIGNAL": {"0": {"0": 1.0, "1": 2.0}},
    }
    for document in (fhir, openhdemg):
        for changed in with_one_change(document, JSON_VALUES):
            reads_or_refuses(json.dumps(changed))
