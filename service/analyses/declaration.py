"""How an analysis is declared. Its route, form, command and exports all follow from this."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Generic, Literal, TypeVar

from api_schemas.common import AnalysisRequest, Finding, Output, SignalInput
from api_schemas.recordings import ChannelInfo
from service.analyses.context import Context
from service.analyses.reporting import Table

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Request = TypeVar("Request", bound=AnalysisRequest)
Result = TypeVar("Result", bound=Output)
Lane = Literal["fit", "long"]
LANES: tuple[Lane, ...] = ("fit", "long")


@dataclass(frozen=True)
class Uploads:
    """Where in the request the recordings of a multipart submission go.

    They fill `fields` in order, as each one's ``recording_id``. They fill the items of
    `list_field` instead if the request has that field, or if `fields` are too few.
    """

    content: Literal["channels", "motor_units", "spectra"]
    fields: tuple[str, ...] = ()
    list_field: str | None = None
    suitable_channels: Callable[[Context, SignalInput], Sequence[ChannelInfo]] | None = None
    """The channels that a study of all of them takes. Left out, those in a unit of voltage."""


@dataclass(frozen=True)
class SubmissionLimits:
    """The operator's limits that an analysis holds a request to before it is queued."""

    max_cell_steps: float
    max_grid_cells: int


@dataclass(frozen=True, kw_only=True)
class Analysis(Generic[Request, Result]):
    """One entry of the catalog: what an analysis takes, how it runs, and how it is shown."""

    name: str
    """``family/analysis``: the route under ``/v1``."""
    title: str
    method: str
    """What is computed and how, in a paragraph, for the API reference and the report."""
    citation: str
    request: type[Request]
    result: type[Result]
    run: Callable[[Request, Context], Result]
    findings: Callable[[Result], Sequence[Finding]]
    plot: Callable[["Figure", Result], None]
    """Draws from the result alone, so that a plot outlives its recording."""
    tables: Mapping[str, Callable[[Result], Table]] = field(default_factory=dict)
    example: Callable[[], dict[str, Any]]
    """A small request that needs no upload and ends quickly."""
    lane: Lane = "fit"
    uploads: Uploads | None = None
    check: Callable[[Request, SubmissionLimits], None] | None = None
    """Refuses at submission, by `InputError`, what is sure to fail. Must be quick."""


AnyAnalysis = Analysis[Any, Any]
