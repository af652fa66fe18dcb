"""A job as one printable page that needs nothing else."""

import base64
import math
from functools import cache
from typing import TYPE_CHECKING, Any

from api_schemas.common import Finding
from compute.notices import ADVICE
from service.exports.summary import DISCLAIMER, ResultSummary, caption

if TYPE_CHECKING:
    from jinja2 import Template

_MOST_ITEMS = 12
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


def to_report(job: ResultSummary, plot_png: bytes) -> bytes:
    resolved = job.provenance.resolved
    page = _template().render(
        job=job,
        captions=[caption(recording) for recording in job.recordings],
        disclaimer=DISCLAIMER,
        advice=ADVICE,
        plot=base64.b64encode(plot_png).decode(),
        figures=[(finding, *as_printed(finding)) for finding in job.findings],
        settings={name: _setting(value) for name, value in resolved.items() if value is not None},
        unset=[name for name, value in resolved.items() if value is None],
    )
    return page.encode()


@cache
def _template() -> "Template":
    from jinja2 import Environment, PackageLoader, StrictUndefined

    environment = Environment(
        loader=PackageLoader("service.exports", "."),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    return environment.get_template("report.html")


def as_printed(finding: Finding) -> tuple[str | None, str | None]:
    """The value and its interval, with enough digits to tell the interval's ends apart."""
    low, high, digits = finding.low, finding.high, 4
    while low and high and low != high and digits < 10 and _same(low, high, digits):
        digits += 1
    value = finding.text if finding.value is None else rounded(finding.value, digits)
    if low is None and high is None:
        return value, None
    ends = ("undetermined" if end is None else rounded(end, digits) for end in (low, high))
    return value, " to ".join(ends)


def _same(low: float, high: float, digits: int) -> bool:
    return rounded(low, digits) == rounded(high, digits)


def rounded(value: float, digits: int = 4) -> str:
    """To `digits` significant figures. A count stays whole; a far power of ten is written out."""
    if value.is_integer() and abs(value) < 1e7:
        text = str(int(value))
    elif 1e-3 <= abs(value) < 1e7:
        magnitude = math.floor(math.log10(abs(float(f"{value:.{digits}g}"))))
        text = f"{value:.{max(digits - 1 - magnitude, 0)}f}"
    else:
        mantissa, exponent = f"{value:.{digits - 1}e}".split("e")
        text = f"{mantissa} × 10{str(int(exponent)).translate(_SUPERSCRIPTS)}"
    return text.replace("-", "−")


def _setting(value: Any) -> str:
    """A part of the resolved request on one line, without what was left unset."""
    if isinstance(value, dict):
        if list(value) == ["n_values"]:
            return f"{value['n_values']} values"
        return ", ".join(f"{name}: {_part(one)}" for name, one in value.items() if one is not None)
    if isinstance(value, list):
        more = [f"and {len(value) - _MOST_ITEMS} more"] if len(value) > _MOST_ITEMS else []
        return ", ".join([*map(_part, value[:_MOST_ITEMS]), *more]) or "none"
    if isinstance(value, bool):
        return str(value).lower()
    return f"{value:.10g}" if isinstance(value, float) else str(value)


def _part(value: Any) -> str:
    return f"({_setting(value)})" if isinstance(value, dict | list) else _setting(value)
