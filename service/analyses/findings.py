"""Making a headline figure of a result's field."""

from api_schemas.common import Finding, Output


def finding(
    holder: Output, field: str, label: str, unit: str | None = None, *, prefix: str = ""
) -> Finding:
    """A field of `holder`, with its interval if it has one, under the name `prefix` + `field`.

    The ends of an interval are the fields that have ``_low`` and ``_high`` before their unit:
    ``k_low`` goes with ``k``, and ``slope_low_hz_per_s`` with ``slope_hz_per_s``.
    """
    value = getattr(holder, field)
    if isinstance(value, str):
        return Finding(name=prefix + field, label=label, text=value)
    ends = {
        end: getattr(holder, name)
        for name in type(holder).model_fields
        for end in ("low", "high")
        if name != field and name.replace(f"_{end}", "", 1) == field
    }
    return Finding(name=prefix + field, label=label, value=value, unit=unit, **ends)
