"""What a column's name says that it holds. Names are read as whole words, never as fragments."""

import math
import re
import unicodedata
from dataclasses import dataclass
from typing import Literal

Role = Literal["frequency", "real", "imaginary", "magnitude", "phase"]

_NAMES: dict[Role, str] = {
    "frequency": "f freq frq frequency frequencies frequenz frequence frecuencia frequencia",
    "real": "z' re real zre zreal zr rez realz zdash realteil",
    "imaginary": "z'' im imag img imaginary zim zimag zimg zi zj imz imagz imaginarteil",
    "magnitude": "|z| mag magnitude mod modulus module abs absolute amplitude zmod zmag zabs "
    "modz absz betrag",
    "phase": "phase phz zphz zphase phasez angle arg theta thetaz θz th phi θ φ fase",
}
_ROLES = {name: role for role, names in _NAMES.items() for name in names.split()}
# These also name other things, so they count only in pairs, and only if nothing better is there.
_PAIRS: dict[str, tuple[Role, str]] = {
    **dict.fromkeys(("r", "rs", "resistance"), ("real", "r and x")),
    **dict.fromkeys(("x", "xs", "reactance"), ("imaginary", "r and x")),
    "z1": ("real", "z1 and z2"),
    "z2": ("imaginary", "z1 and z2"),
}
_IMPEDANCE = {"z", "impedance", "impedanz", "impedancia"}
_NEGATIVE = {"neg", "negative", "minus"}
_FILLERS = {"of", "in", "part", "component", "shift", "data", "measured", "exp", "trace", "applied"}
_OTHER_QUANTITIES = {"y", "c", "e", "i", "m", "v", "admittance", "voltage", "current", "log"}
_OTHER_QUANTITIES |= {"log10", "fit", "fitted", "err", "error", "std", "sd", "residual"}

_PREFIXES = {"": 1.0, "u": 1e-6, "μ": 1e-6, "m": 1e-3, "k": 1e3, "K": 1e3, "M": 1e6, "G": 1e9}
_PREFIXES |= {"p": 1e-12, "n": 1e-9}
_PREFIXES |= {"milli": 1e-3, "kilo": 1e3, "kil": 1e3, "mega": 1e6, "meg": 1e6, "giga": 1e9}
PREFIX = r"(?P<prefix>(?i:milli|kilo?|mega?|giga)|[pnuμmkKMG])?"
# In brackets, `?`, `O` and `Î©` are what code pages without Ω make of it.
OHM = rf"{PREFIX} ?(?:(?i:ohms?)|Ω|ω|(?:\?|O|I©|\ufffd+)(?=[)\]]))"
_AREA = r"(?P<area>[ .·*_]*c?m\^?2)?"
_UNITS = {
    kind: re.compile(rf"(?<![^\W_])(?:{pattern})(?![^\W_])")
    for kind, pattern in {
        "angular": r"(?i:rad ?(?:/|_per_)? ?s(?:ec)?)",
        "hertz": rf"{PREFIX}(?i:hz|hertz)",
        "ohm": OHM + _AREA,
        "radian": r"(?i:rad(?:ians?)?)",
        "degree": r"(?i:deg(?:rees?)?|grad)|A?°",
    }.items()
}
_SUITS: dict[Role, tuple[str, ...]] = {
    "frequency": ("hertz", "angular"),
    "real": ("ohm",),
    "imaginary": ("ohm",),
    "magnitude": ("ohm",),
    "phase": ("degree", "radian"),
}
_REWRITES = (
    (r"(?<=')\s*\([ab]\)", ""),  # ZView's Z'(a) and Z''(b).
    (r"(?:z|impedance)[ _]*(?=')", "z"),
    (r"z[ _]*(?:double[ _]*prime|prime[ _]*prime|bis)", "z''"),
    (r"z[ _]*prime", "z'"),
    (r"zdashneg", "-z''"),  # PSTrace's.
    (r"^neg(?=[a-z]{2})(?!ative)", "-"),
)
_SPELLINGS = str.maketrans(
    {**dict.fromkeys("′’‘´`ʹ", "'"), **dict.fromkeys('"″”“ʺ', "''"), **dict.fromkeys("−–—‐", "-")}
    | {"º": "°", "˚": "°"}
)


@dataclass(frozen=True)
class ImpedanceUnit:
    kind: str
    size: float
    """In hertz, ohms or degrees."""
    per_area: bool = False


@dataclass(frozen=True)
class Quantity:
    role: Role
    negated: bool = False
    unit: ImpedanceUnit | None = None
    group: str = ""
    """The rest of the name, such as an electrode's number. Columns pair up within a group."""


def quantity_of(label: str, stated_unit: str | None = None) -> Quantity | None:
    """`stated_unit` is from a row of units, where the table has one."""
    name, unit = _split_unit(_spelt_out(plain_label(label)))
    if stated_unit and stated_unit not in label:
        unit = unit_of(stated_unit) or unit
    name = name.casefold()
    for pattern, replacement in _REWRITES:
        name = re.sub(pattern, replacement, name)
    found = re.findall(r"\|z\||z'+|[^\W_]+", name)
    negated = name.lstrip(" '=([").startswith("-") or bool(_NEGATIVE.intersection(found))
    words = [word for word in found if word not in _NEGATIVE | _FILLERS]
    role, group = _role(words, unit)
    if role is None or (unit is not None and unit.kind not in _SUITS[role]):
        return None
    return Quantity(role, negated, unit, group)


def unit_of(text: str) -> ImpedanceUnit | None:
    return _split_unit(plain_label(f"({text})"))[1]


def prefix_size(prefix: str | None) -> float:
    """The factor for what `PREFIX` matched."""
    return _PREFIXES[prefix.lower() if len(prefix) > 1 else prefix] if prefix else 1.0


def _role(words: list[str], unit: ImpedanceUnit | None) -> tuple[Role | None, str]:
    if _OTHER_QUANTITIES.intersection(words):
        return None, ""
    roles = {_ROLES[word] for word in words if word in _ROLES}
    rest = [word for word in words if word not in _ROLES and word not in _IMPEDANCE]
    names_impedance = any(word in _IMPEDANCE or "z" in word[:2] for word in words)
    if len(roles) == 1:
        # `Z' (sample 2)` is a real part, but `real time` is not.
        return (roles.pop() if not rest or unit or names_impedance else None), " ".join(rest)
    if roles:
        return None, ""
    if len(rest) == 1 and rest[0] in _PAIRS and (unit or len(rest[0]) > 1):
        return _PAIRS[rest[0]]
    if _IMPEDANCE.intersection(words) and (unit or not rest):
        return "magnitude", " ".join(rest)
    is_bare = rest in ([], ["omega"], ["angular"])
    return ("frequency" if is_bare and unit and unit.kind in _SUITS["frequency"] else None), ""


def plain_label(label: str) -> str:
    """With one spelling of primes and minus signs, no accents, and spaces within camelCase."""
    decomposed = unicodedata.normalize("NFKD", label[:200].translate(_SPELLINGS))
    unaccented = "".join(letter for letter in decomposed if not unicodedata.combining(letter))
    return re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", unaccented)


def _spelt_out(label: str) -> str:
    """LCR meters write θd for a phase in degrees, and θr for one in radians."""
    found = re.fullmatch(r"(?i:θ|th|theta)[ _-]?([dr])(?: ?[(\[].*)?", label)
    return f"theta ({'deg' if found[1] == 'd' else 'rad'})" if found else label


def _split_unit(label: str) -> tuple[str, ImpedanceUnit | None]:
    for kind, pattern in _UNITS.items():
        if found := pattern.search(label):
            parts = found.groupdict()
            size = prefix_size(parts.get("prefix"))
            size *= {"angular": 1 / (2 * math.pi), "radian": 180 / math.pi}.get(kind, 1)
            rest = f"{label[: found.start()]} {label[found.end() :]}"
            return rest, ImpedanceUnit(kind, size, bool(parts.get("area")))
    return label, None
