"""From a study's rows to one value for each channel, group and subject."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from itertools import takewhile
from typing import Any

from api_schemas.groups.compare import GroupsCompareRequest, SubjectValue
from compute.errors import InputError
from compute.notices import Notice, Severity, listed
from service.analyses.context import Context

Row = Mapping[str, Any]

_MOST_COLUMNS_LISTED = 40
_LARGEST_VALUE = 1e100
_LEFT_OUT: dict[str, tuple[Severity, str]] = {
    "serious_rows_left_out": ("caution", "for a serious warning (set include_serious to use them)"),
    "failed_rows_left_out": ("caution", "because their analysis failed or was cancelled"),
    "incomplete_rows_left_out": ("caution", "for want of the measure, the group or the subject"),
}


def subject_values(
    rows: Sequence[Row], request: GroupsCompareRequest, context: Context
) -> tuple[list[SubjectValue], int]:
    """Each subject's mean, and how many rows were left out. The warnings say which and why."""
    _require_columns(rows, request)
    wanted = request.where.items()
    rows = [row for row in rows if all(_text(row.get(name)) == value for name, value in wanted)]
    if not rows:
        raise InputError("No row has the values that where asks for.", "where")
    repeats: dict[tuple[str, str, str], list[Row]] = defaultdict(list)
    left_out: dict[str, list[Row]] = defaultdict(list)
    for row in rows:
        if reason := _reason_to_leave_out(row, request):
            left_out[reason].append(row)
        else:
            channel, group, subject = _identity(row, request)
            repeats[channel, group, subject].append(row)
    context.warn(_left_out_warning(code, some, request) for code, some in left_out.items())
    if not repeats:
        reasons = "; ".join(f"{len(some)} {_LEFT_OUT[code][1]}" for code, some in left_out.items())
        raise InputError(f"Every row was left out: {reasons}.", "measure")
    used = [row for some in repeats.values() for row in some]
    _require_one_unit(used, request.measure)
    context.warn(_warnings(used, repeats.values(), request))
    values = [
        SubjectValue(
            channel=channel or None,
            group=group,
            subject=subject,
            value=math.fsum(_number(row, request.measure) for row in some) / len(some),
            n_rows=len(some),
        )
        for (channel, group, subject), some in repeats.items()
    ]
    return values, len(rows) - len(used)


def _require_columns(rows: Sequence[Row], request: GroupsCompareRequest) -> None:
    columns = list(dict.fromkeys(name for row in rows for name in row))
    needed = [(field, getattr(request, field)) for field in ("measure", "by", "subject")]
    for field, name in needed + [("where", name) for name in request.where]:
        if name not in columns:
            choices = listed(columns, _MOST_COLUMNS_LISTED)
            raise InputError(f"The rows have no column {name!r}. They have {choices}.", field)


def _require_one_unit(rows: Sequence[Row], measure: str) -> None:
    units: dict[str, set[str]] = defaultdict(set)
    for row in rows:
        units[_text(row.get("channel"))].add(_text(row.get(f"{measure}_unit")) or "no unit")
    if mixed := next((found for found in units.values() if len(found) > 1), None):
        message = f"The rows give {measure} in different units: {listed(sorted(mixed))}."
        raise InputError(f"{message} Convert them, or choose one with where.", "measure")


def _identity(row: Row, request: GroupsCompareRequest) -> tuple[str, str, str]:
    """Channel, group and subject. When channels are the groups, there is one comparison of them."""
    channel = "" if request.by == "channel" else _text(row.get("channel"))
    return channel, _text(row.get(request.by)), _text(row.get(request.subject))


def _reason_to_leave_out(row: Row, request: GroupsCompareRequest) -> str | None:
    if math.isnan(_number(row, request.measure)) or not all(_identity(row, request)[1:]):
        failed = _text(row.get("error")) or row.get("status") == "cancelled"
        return "failed_rows_left_out" if failed else "incomplete_rows_left_out"
    return "serious_rows_left_out" if _is_serious(row) and not request.include_serious else None


def _is_serious(row: Row) -> bool:
    warnings = row.get("warnings")
    return row.get("worst_severity") == "serious" or any(
        isinstance(one, dict) and one.get("severity") == "serious"
        for one in (warnings if isinstance(warnings, list) else [warnings])
    )


def _number(row: Row, measure: str) -> float:
    """NaN where the row has none. A table that was read as text gives its numbers as text."""
    cell = row.get(measure)
    if _text(cell).upper() in ("", "NA"):
        return math.nan
    try:
        value = float(_text(cell) if isinstance(cell, str) else cell)  # type: ignore[arg-type]
    except ValueError:
        message = f"The measure must be a number, and {measure} holds {_text(cell)[:60]!r}."
        raise InputError(message, "measure") from None
    if _LARGEST_VALUE < abs(value) < math.inf:
        raise InputError(f"{measure} holds {value:g}, too large to compute with.", "measure")
    return value if math.isfinite(value) else math.nan


def _text(cell: Any) -> str:
    """A cell as a label: subject 7 is the same whether it came as 7, 7.0 or "7"."""
    if isinstance(cell, bool):
        return str(cell).lower()
    if isinstance(cell, int | float):
        return "" if math.isnan(cell) else str(cell).removesuffix(".0")
    return cell.strip() if isinstance(cell, str) else ""


def _left_out_warning(code: str, rows: Sequence[Row], request: GroupsCompareRequest) -> Notice:
    severity, reason = _LEFT_OUT[code]
    return Notice(
        code, f"{len(rows)} row(s) were left out {reason}: {_named(rows, request)}.", severity
    )


def _named(rows: Sequence[Row], request: GroupsCompareRequest) -> str:
    names = (" ".join(filter(None, _identity(row, request)[::-1])) for row in rows)
    return listed([name or "(no labels)" for name in dict.fromkeys(names)])


def _warnings(
    used: Sequence[Row], repeats: Iterable[Sequence[Row]], request: GroupsCompareRequest
) -> Iterable[Notice]:
    if serious := [row for row in used if _is_serious(row)]:
        message = f"{len(serious)} row(s) with a serious warning were used, as asked"
        yield Notice("serious_rows_used", f"{message}: {_named(serious, request)}.", "caution")
    if averaged := [some for some in repeats if len(some) > 1]:
        message = f"Repeats were averaged, in {sum(map(len, averaged))} rows."
        if differing := _labels_that_differ(averaged):
            message += f" They differ in {listed(differing)}; set where to keep those apart."
        yield Notice("repeats_averaged", message, "note")
    for name in dict.fromkeys((request.by, request.subject, "channel")):
        spellings: dict[str, set[str]] = defaultdict(set)
        for row in used:
            spellings[_text(row.get(name)).casefold()].add(_text(row.get(name)))
        if alike := [" and ".join(sorted(one)) for one in spellings.values() if len(one) > 1]:
            message = f"Values of {name} that differ only in letter case were kept apart"
            yield Notice("similar_labels", f"{message}: {listed(alike)}.", "caution")


def _labels_that_differ(repeats: Sequence[Sequence[Row]]) -> list[str]:
    """In a study's rows, the labels are the columns before channel."""
    first = repeats[0][0]
    labels = takewhile(lambda name: name != "channel", first) if "job_id" in first else ()
    return [
        name
        for name in labels
        if any(len({_text(row.get(name)) for row in some}) > 1 for some in repeats)
    ]
