"""A finished job and a finished study, the same wherever they ran."""

import logging
import os
from collections.abc import Callable, Sequence
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from api_schemas.common import Finding, Notice
from api_schemas.jobs import Provenance
from api_schemas.studies import StudyRow
from compute.errors import InputError
from myoserve import display, known
from myoserve.recordings import Recording
from service.analyses.catalog import CATALOG
from service.analyses.reporting import from_records
from service.analyses.studies.rows import records_as_table
from service.exports.summary import caption
from service.storage.documents import Document

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame

logger = logging.getLogger("myoserve")


class Job:
    """An analysis that has succeeded. In a notebook it shows its findings, warnings and plot.

    Attributes
    ----------
    id : str
        What a later request gives as `job_id`. The job itself will do as well.
    analysis : str
        Such as ``emg/fatigue``.
    labels : dict
        Those of the request.
    warnings : list of Notice
        Each has a `code`, `message` and `severity`. The worst comes first.
    recording : Recording or None
        The recording that the job made, as ``emg/simulate`` does.
    """

    def __init__(
        self, document: Document, title: str = "", recording: Recording | None = None
    ) -> None:
        self._document, self._title, self.recording = document, title, recording
        self.id: str = document["id"]
        self.analysis: str = document["analysis"]
        self.labels: dict[str, str] = document["labels"]
        self.warnings = [Notice.model_validate(one) for one in document["warnings"]]
        known.remember(self, keep=True)
        for one in (one for one in self.warnings if one.severity == "serious"):
            logger.warning(f"{self.analysis}: {one.code} (serious): {one.message}")

    @cached_property
    def result(self) -> Any:
        """The analysis's model from `api_schemas`, such as `EmgFatigueResult`."""
        return CATALOG[self.analysis].result.model_validate(self._document["result"])

    @cached_property
    def findings(self) -> "DataFrame":
        """The headline figures by name: label, value, unit, the 95% interval's ends, and text."""
        table = display.as_frame(from_records(Finding, self._findings))
        return table.astype(dict.fromkeys(("value", "low", "high"), float)).set_index(
            table["name"].rename(None)
        )

    @cached_property
    def tables(self) -> "dict[str, DataFrame]":
        """Each of the analysis's tables, by name."""
        tables = CATALOG[self.analysis].tables
        return {name: display.as_frame(make(self.result)) for name, make in tables.items()}

    @cached_property
    def provenance(self) -> Provenance:
        """Versions, the input's hash, the seed, and the request with every default filled in."""
        return Provenance.model_validate(self._document["provenance"])

    def plot(self, *, figure: "Figure | None" = None) -> "Figure":
        """Draw the result, as the service does.

        Parameters
        ----------
        figure
            An empty figure to draw in, such as ``pyplot.figure()`` for a window.

        Returns
        -------
        Figure
            Matplotlib's, to show, change or save with its `savefig`.
        """
        plot = CATALOG[self.analysis].plot
        return display.drawn(lambda empty: plot(empty, self.result), self._title, figure)

    def __repr__(self) -> str:
        lines = [f"{self.analysis}  {self.id}"]
        lines += (
            f"  {label}: {value} {interval}".rstrip() for label, value, interval in self._shown
        )
        lines += (f"  {one.code} ({one.severity}): {one.message}" for one in self.warnings)
        return "\n".join(lines)

    def _repr_html_(self) -> str:
        import pandas as pd

        table = pd.DataFrame(self._shown, columns=["finding", "value", "95% interval"])
        heading = f"{CATALOG[self.analysis].title} ({self.analysis})"
        return display.as_html(heading, table, self.warnings, self.plot())

    @property
    def _findings(self) -> list[Finding]:
        return [Finding.model_validate(one) for one in self._document["findings"]]

    @property
    def _shown(self) -> list[tuple[str, str, str]]:
        from service.exports.report import as_printed

        rows = []
        for finding in self._findings:
            value, interval = as_printed(finding)
            shown = "undetermined" if value is None else f"{value} {finding.unit or ''}".strip()
            rows.append((finding.label, shown, f"({interval})" if interval else ""))
        return rows

    def _held(self) -> Document:
        return self._document


def title_of(recordings: Sequence[Recording]) -> str:
    return "; ".join(filter(None, (caption(one.info) for one in recordings)))


class Study:
    """One analysis of many recordings and channels. In a notebook it shows its table.

    Attributes
    ----------
    id : str
        What ``groups/compare`` takes as `study_id`.
    analysis : str
        Such as ``emg/fatigue``.
    """

    def __init__(
        self,
        study_id: str,
        analysis: str,
        records: Sequence[Document],
        run: Callable[..., Job],
        rows: list[StudyRow] | None = None,
    ) -> None:
        self.id, self.analysis = study_id, analysis
        self._records, self._run, self._rows = records, run, rows
        known.remember(self, keep=True)
        if any(one["status"] != "succeeded" for one in records):
            logger.warning(f"{self._summary}. The table's error column says why.")

    @cached_property
    def table(self) -> "DataFrame":
        """A row for each recording and channel: its labels, findings, warnings and any error."""
        return display.as_frame(records_as_table(self._records))

    @cached_property
    def warnings(self) -> "DataFrame":
        """Every warning in full, indexed by its row of `table`."""
        import pandas as pd

        rows = [
            {"row": row, **warning}
            for row, record in enumerate(self._records)
            for warning in record["warnings"]
        ]
        return pd.DataFrame(rows, columns=["row", "code", "severity", "message"]).set_index("row")

    def compare(self, measure: str, by: str = "condition", **settings: Any) -> Job:
        """Compare a measure between groups, by ``groups/compare``, where the study ran.

        Parameters
        ----------
        measure
            A column of the table, such as ``median_slope_hz_per_s``.
        by
            The label whose values are the groups.
        **settings
            The analysis's others: `subject`, `reference`, `where` and `include_serious`.

        Returns
        -------
        Job
            Its ``result.comparisons`` has each channel's difference, interval and p value.

        Raises
        ------
        InputError
            If there is no such column, or fewer than two groups.
        """
        return self._run("groups/compare", study_id=self.id, measure=measure, by=by, **settings)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the table so that no spreadsheet takes a label for a formula.

        Parameters
        ----------
        path
            Ending in ``.csv`` or ``.xlsx``.

        Raises
        ------
        InputError
            If it has another ending.
        """
        from service.exports.study_tables import TABLE_FILES

        if not (write := TABLE_FILES.get(Path(path).suffix.lower())):
            raise InputError(f"A table's path ends in .csv or .xlsx; received {path}.", "path")
        Path(path).write_bytes(write(records_as_table(self._records)))

    def __repr__(self) -> str:
        return f"<{self._summary}>"

    def _repr_html_(self) -> str:
        return display.as_html(self._summary, self.table.dropna(axis=1, how="all"), [])

    @property
    def _summary(self) -> str:
        good = sum(one["status"] == "succeeded" for one in self._records)
        return f"Study of {self.analysis}: {good} of {len(self._records)} rows succeeded"

    def _held(self) -> list[StudyRow] | None:
        return self._rows
