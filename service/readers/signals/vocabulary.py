"""The words by which plain tables and arrays name their times and state their rate."""

import re
from collections.abc import Iterable

from service.readers.tables import leading_number, seconds_per, words

_TIME = re.compile(
    r"(?:(?:elapsed|relative|rel|sample|unix|epoch|date) ?)?"
    r"(?:t|times?|time ?stamps?|zeit|temps|tiempo|tempo|tijd|tid|czas|время|时间|時間|시간)"
    r"(?: ?(?:\d+|axis|vector|vec|series|points))?|elapsed"
)
_COUNTER = re.compile(
    r"(?:(?:sample|row|frame) ?)?(?:|index|idx|number|num|no|nr|n|count|counter|id|samples|i)"
    r"|unnamed 0|nseq|seq"
)
_RATE_KEY = (
    r"sampl(?:e|ing)[\s_-]*(?:rate|freq(?:uency)?)|samp_?(?:freq|rate)|s_?rate|s_?freq|fs"
    r"|f_?samp(?:le|ling)?"
    r"|samples[\s_]per[\s_]second|abtast(?:rate|frequenz)|fr[ée]quence d.[ée]chantillonnage"
)
_BETWEEN = r'[\s_]*(?:[(\[]?(?P<before>\w{1,4})[)\]]?(?<=[zsc)\]]))?[\s:=,;"]*'
_VALUE = (
    r"(?P<value>(?:\d+[ ,.](?=\d{3}[.,]\d)|\d\d?[ \xa0\u202f'’](?=\d{3}\b))?"
    r'\d*[.,]?\d+(?:e[-+]?\d+)?)[\s,;"]*(?P<after>[^\W\d]+)?'
)
_RATE = re.compile(rf'(?:\b(?:{_RATE_KEY})|^[\s"#%]*rate){_BETWEEN}{_VALUE}', re.I)
_RATE_UNIT = re.compile(r"|k?hz|hertz|sps|samples?|points|s", re.I)
_INTERVAL = re.compile(rf"\b(?:sampl(?:e|ing)[\s_]*(?:interval|period)|dt){_BETWEEN}{_VALUE}", re.I)


def is_time_name(name: str) -> bool:
    spelt = " ".join(words(name))
    return _TIME.fullmatch(spelt) is not None or (len(spelt) > 1 and bool(seconds_per(spelt)))


def is_counter_name(name: str) -> bool:
    return _COUNTER.fullmatch(" ".join(words(name))) is not None


def is_rate_name(name: str) -> bool:
    return rate_owner(name) == ""


def rate_owner(name: str) -> str | None:
    """For a variable that is a rate, whose it is: `emg` for `fs_emg`, and empty for `fs`."""
    spelt = re.sub(r"_?k?hz$", "", "_".join(words(name)))
    if re.fullmatch(rf"{_RATE_KEY}|rate|sr", spelt):
        return ""
    rate, owner = rf"(?:{_RATE_KEY}|sr)", r"([^\W_]+)"
    found = re.fullmatch(f"{rate}_{owner}|{owner}_{rate}", spelt)
    return found and (found[1] or found[2])


def stated_rate_hz(lines: Iterable[str]) -> float | None:
    """The rate in a line such as `Sampling rate: 2 kHz` or `Sample interval (ms) = 0.5`."""
    for line in lines:
        found = _RATE.search(line[:1000])
        if found and _RATE_UNIT.fullmatch(found["after"] or ""):
            kilo = "khz" in f"{found['before']} {found['after']}".casefold()
            # No rate is written as 2,000 Hz to mean two.
            grouped = not kilo and re.fullmatch(r"[1-9]\d?,000", found["value"])
            return (leading_number(found["value"]) or 0) * (1000 if kilo or grouped else 1) or None
        if found := _INTERVAL.search(line[:1000]):
            size = seconds_per(found["before"]) or seconds_per(found["after"])
            if size and (interval := leading_number(found["value"])):
                return 1 / (interval * size)
    return None
