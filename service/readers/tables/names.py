"""Column names, and the units written in them."""

import re
import unicodedata

_SECONDS = {
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds", "sek", "sekunden", "seg"), 1.0),
    **dict.fromkeys(("ms", "msec", "millis", "millisecond", "milliseconds"), 1e-3),
    **dict.fromkeys(("us", "μs", "usec", "μsec", "micros", "microsecond", "microseconds"), 1e-6),
    **dict.fromkeys(("ns", "nsec", "nanosec", "nanos", "nanoseconds"), 1e-9),
    **dict.fromkeys(("min", "mins", "minute", "minutes"), 60.0),
    "days": 86_400.0,
}
_SIMPLE = (
    r"[pnuμmkg]?(?:v|a|s|f|ω|ohms?|hz|n|nm|pa|w|m|l|g)|cm|(?:milli|micro|kilo)?(?:volts?|amps?)"
    r"|deg(?:rees?|c)?|°c?|rad(?:ians?)?|%(?: ?mv[ci]+)?|mmhg|cmh2o|db|bpm|a\.?u\.?|adc|counts?"
    rf"|samples?|lsb|{'|'.join(_SECONDS)}"
)
_UNIT = re.compile(rf"(?:{_SIMPLE}|1(?=/))(?:[/.·*](?:{_SIMPLE})(?:\^?[23])?){{0,2}}")
_BRACKETED = re.compile(r"(.*?)[ _]*(?:\(([^()]*)\)|\[([^\[\]]*)\]|\{([^{}]*)\}|<([^<>]*)>)")
_JOINT = re.compile(r" in |\s*[/,]\s*|[ _]+")
# After a space or underscore these are more often a lead, a side or an axis than a unit.
_DOUBTFUL = re.compile(r"[a-ru-z]|[pnumkg][lmfg]|pa|na|min|samples?|counts?|adc|amps?|rad|au")
_LONGEST = 300


def words(label: str) -> list[str]:
    """The label's words in lower case: `time`, `ms` for `Time_ms` or `timeMs`."""
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", unicodedata.normalize("NFKC", label[:_LONGEST]))
    return re.findall(r"[^\W_]+", spaced.casefold())


def seconds_per(unit: str | None) -> float | None:
    """The size of `unit` in seconds, or None if it is not a unit of time."""
    return _SECONDS.get(_folded(unit or ""))


def is_unit(text: str) -> bool:
    return _UNIT.fullmatch(_folded(text)) is not None


def unbracketed(cell: str) -> str:
    found = _BRACKETED.fullmatch(cell[:_LONGEST])
    return found[found.lastindex or 0].strip() if found and not found[1] else cell


def split_unit(label: str) -> tuple[str, str | None]:
    """The name and unit of `EMG (mV)`, `Z [kOhm]`, `freq / Hz` or `time_ms`."""
    label = label[:_LONGEST].translate(str.maketrans("（）［］", "()[]")).strip()
    if seconds_per(label) or re.fullmatch(r"[muμ]v|(?:milli|micro)?volts", _folded(label)):
        return label, label
    if found := _BRACKETED.fullmatch(label):
        unit = found[found.lastindex or 0].strip()
        unit = re.sub(r"^(\w) (?=\w$)", r"\1", unit)
        is_side = unit in ("L", "l", "a") and "vol" not in label.casefold()
        return (found[1], unit) if is_unit(unit) and not is_side else (label, None)
    # The longest ending first, so that `flow L/s` is not `flow L` in seconds.
    for joint in _JOINT.finditer(label):
        name, unit = label[: joint.start()], label[joint.end() :]
        if name and is_unit(unit) and (joint[0].strip() in ("/", "in") or _is_meant(name, unit)):
            return name, unit
    return label, None


def _is_meant(name: str, unit: str) -> bool:
    if unit.casefold() == "v":
        return not re.search("lead|ecg|ekg", name, re.I)
    is_clear = unit in ("pA", "nA", "N") or (unit == "min" and "time" in name.casefold())
    return is_clear or not _DOUBTFUL.fullmatch(_folded(unit))


def _folded(unit: str) -> str:
    return unicodedata.normalize("NFKC", unit).strip().casefold()
