"""The data that a request refers to: putting uploads into it, and finding the ids in it."""

import copy
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from compute.errors import InputError
from service.analyses.declaration import Uploads
from service.jobs.spellings import is_unset
from service.storage.documents import Document

_REFERENCES = {"recording_id": "recording", "study_id": "study", "job_id": "job", "job_ids": "job"}
_USERS_OWN = ("rows", "where")  # Whatever their keys are called, they refer to nothing.


@dataclass(frozen=True)
class Reference:
    """An id in a request, and the path at which it stands."""

    kind: str
    id: str
    at: str


def attach(content: Document, uploads: Uploads, uploaded: Sequence[Document]) -> None:
    """Put each input, such as {recording_id}, where the analysis says, beside what is there.

    Where the inputs go into a list, what was set for a single one holds for each of them.
    """
    name = uploads.list_field
    if name and (content.get(name) is not None or len(uploaded) > len(uploads.fields)):
        items = content.get(name) or []
        items = content[name] = items if isinstance(items, list) else [items]
        vacant = [item for item in items if _is_vacant(item)]
        added: list[Document] = [{} for _ in uploaded[len(vacant) :]]
        items += added
        places = vacant + added
        for field in uploads.fields:
            if _is_vacant(content.get(field)):
                shared = content.pop(field)
                for place in places:
                    place |= copy.deepcopy(shared) | place
    else:
        content |= {field: {} for field in uploads.fields if is_unset(content.get(field))}
        places = [content[field] for field in uploads.fields if _is_vacant(content[field])]
    count = len(uploaded)
    if count == 1:  # One file may serve several inputs, as two channels or epochs of it.
        uploaded = [*uploaded] * max(len(places), 1)
    if len(places) != len(uploaded):
        raise InputError(
            f"The upload holds {count} recording(s), and the request has a place for "
            f"{len(places)} in {', '.join(filter(None, [*uploads.fields, name]))}.",
            "file",
        )
    for place, data in zip(places, uploaded, strict=True):
        place |= data


def _is_vacant(place: Any) -> bool:
    """Whether an input holds only settings, and no data of its own."""
    own_data = ("recording_id", "values", "units", "frequency_hz")
    return isinstance(place, dict) and all(is_unset(place.get(name)) for name in own_data)


def references(node: Any, at: str = "") -> Iterator[Reference]:
    for key, value in node.items() if isinstance(node, dict) else enumerate(node):
        path = f"{at}/{key}".lstrip("/")
        if key in _REFERENCES and isinstance(value, str):
            yield Reference(_REFERENCES[key], value, path)
        elif key in _REFERENCES and value:
            for index, one in enumerate(value):
                yield Reference(_REFERENCES[key], one, f"{path}/{index}")
        elif isinstance(value, dict | list) and key not in _USERS_OWN:
            yield from references(value, path)
