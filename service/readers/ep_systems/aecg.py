"""HL7 annotated ECG (aECG) XML. Only the series' sequences and filter settings are read."""

from xml.etree.ElementTree import Element

from compute.signal import millivolts_per
from service.readers.declaration import Format
from service.readers.ep_systems.waveforms import clipping, join_groups, parse_digits
from service.readers.limits import check_count
from service.readers.recording import Channel, Recording, UnknownFormatError, UnreadableFileError
from service.readers.safe_xml import load_xml, xml_root_name
from service.readers.source import SourceFile
from service.readers.tables import parse_number, seconds_per

_TITLES = {"RHYTHM": "rhythm", "REPRESENTATIVE_BEAT": "representative beat"}


def recognises(source: SourceFile) -> bool:
    return xml_root_name(source) == "AnnotatedECG"


def read(source: SourceFile) -> Recording:
    groups, titles = [], []
    for series in load_xml(source).iterfind("component/series"):
        corners = _corner_hz(series, "HIGH_PASS"), _corner_hz(series, "LOW_PASS")
        for one in (series, *series.iterfind("derivation/derivedSeries")):
            for sequence_set in one.iterfind("component/sequenceSet"):
                groups.append(_leads(sequence_set, corners, source))
                titles.append(_TITLES.get(_code(one), ""))
    if not any(groups):
        raise UnknownFormatError("The aECG file has no sequence of samples.")
    check_count(sum(map(len, groups)))
    channels = join_groups(groups, titles)
    return Recording("aecg", channels, warnings=tuple(clipping(channels)))


def _leads(
    sequence_set: Element, corners: tuple[float | None, float | None], source: SourceFile
) -> list[Channel]:
    """value = origin + scale × digit, in the unit of the scale."""
    sequences = sequence_set.findall("component/sequence")
    times = next((one for one in sequences if _code(one).startswith("TIME")), Element("none"))
    increment, time_unit = _quantity(times.find("value/increment"))
    step_s = (increment or 0) * (seconds_per(time_unit or "s") or 0)
    rate_hz = float(f"{1 / step_s:.10g}") if step_s > 0 else None
    channels = []
    for lead in sequences:
        digits = lead.findtext("value/digits")
        if lead is times or digits is None:
            continue
        scale, unit = _quantity(lead.find("value/scale"))
        if scale is None:
            raise UnreadableFileError("A lead of the aECG file has no scale for its digits.")
        origin, origin_unit = _quantity(lead.find("value/origin"))
        in_scale_unit = (millivolts_per(origin_unit or unit) or 1) / (millivolts_per(unit) or 1)
        values = (origin or 0) * in_scale_unit + scale * parse_digits(digits, source)
        channels.append(Channel(_code(lead), values, unit, rate_hz, None, *corners))
    return channels


def _corner_hz(series: Element, kind: str) -> float | None:
    for setting in series.iterfind("controlVariable/controlVariable"):
        if _code(setting).endswith(f"FILTER_{kind}"):
            values = map(_quantity, setting.iter("value"))
            return next((number for number, unit in values if unit == "Hz"), None)
    return None


def _code(element: Element) -> str:
    code = element.find("code")
    return "" if code is None else code.get("code", "")


def _quantity(element: Element | None) -> tuple[float | None, str | None]:
    if element is None:
        return None, None
    return parse_number(element.get("value", "")), element.get("unit")


AECG = Format("an HL7 annotated ECG", recognises, read)
