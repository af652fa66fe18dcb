import json
import struct

from hypothesis import given, settings
from hypothesis import strategies as st

from service.storage.documents import extend, pack, to_json, unpack

numbers = st.floats(allow_nan=False, allow_infinity=False)
traces = st.lists(numbers | st.none(), min_size=1, max_size=3).map(lambda values: values * 40)
leaves = st.none() | st.booleans() | st.integers(-(2**63), 2**63) | numbers | st.text() | traces
nodes = st.recursive(leaves, lambda inner: st.lists(inner) | st.dictionaries(st.text(), inner))


@settings(derandomize=True, deadline=None, max_examples=60)
@given(st.dictionaries(st.text(), nodes, max_size=3))
def test_any_document_comes_back_as_it_was(document):
    assert unpack(pack(document), as_lists=True) == document
    assert json.loads(to_json(unpack(extend(pack(document), {"more": 1})))) == document | {
        "more": 1
    }


def test_the_stored_form_is_the_documented_one():
    header = b'{"document":{"a":[1,null]},"arrays":[[["a",1],64]]}     '
    stored = struct.pack("<Q", len(header)) + header + struct.pack("<64d", *[0.5] * 64)
    assert pack({"a": [1, [0.5] * 64]}) == stored
