"""The jobs, recordings and studies of this process, by id, so that later requests may name them."""

from collections import deque
from typing import Protocol
from weakref import WeakValueDictionary

from service.local.jobs import Held


class Known(Protocol):
    @property
    def id(self) -> str: ...
    def _held(self) -> Held | None: ...


_BY_ID: WeakValueDictionary[str, Known] = WeakValueDictionary()
_LATEST: deque[Known] = deque(maxlen=8)
"""Kept alive, for callers who hold only the id. Anything else goes with its last variable."""


def remember(item: Known, *, keep: bool = False) -> None:
    _BY_ID[item.id] = item
    if keep:
        _LATEST.append(item)


def find(wanted: str) -> Held | None:
    item = _BY_ID.get(wanted)
    return None if item is None else item._held()
