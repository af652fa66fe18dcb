"""The steps between requests, `compute` and results that every family takes."""

from collections.abc import Sequence
from dataclasses import fields
from typing import TYPE_CHECKING, Any, TypeVar, overload

from pydantic import BaseModel

from api_schemas.common import Trace
from compute.arrays import FloatArray
from compute.signal import Signal, outline

if TYPE_CHECKING:
    from _typeshed import DataclassInstance

Record = TypeVar("Record", bound="DataclassInstance")


def to_dataclass(kind: type[Record], given: BaseModel, /, **others: Any) -> Record:
    """A `kind` whose fields are the namesakes in `given`, except for those in `others`."""
    names = [field.name for field in fields(kind) if field.name not in others]
    return kind(**{name: getattr(given, name) for name in names}, **others)


@overload
def to_pair(span: Sequence[float]) -> tuple[float, float]: ...
@overload
def to_pair(span: None) -> None: ...
def to_pair(span: Sequence[float] | None) -> tuple[float, float] | None:
    """A request's lower and upper limit, as `compute` takes them."""
    return None if span is None else (span[0], span[1])


def to_trace(signal: Signal, most_points: int) -> Trace:
    """A signal as a result holds it for drawing."""
    positions, values = outline(signal.values, most_points)
    return Trace(time_s=signal.times_s(positions).tolist(), values=values.tolist())


def inline_signal(values: FloatArray, sampling_rate_hz: float, unit: str = "mV") -> dict[str, Any]:
    """Samples as a request gives them."""
    return {"values": values.tolist(), "sampling_rate_hz": sampling_rate_hz, "unit": unit}
