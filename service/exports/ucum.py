"""Units as people write them, in the Unified Code for Units of Measure."""

import re

from compute.signal import millivolts_per

_VOLTAGES = {1e3: "V", 1.0: "mV", 1e-3: "uV", 1e-6: "nV"}
_WHOLE_UNITS = {
    "°C": "Cel",
    "dB": "dB",
    "F s^(α-1)": "{F.s^(alpha-1)}",  # UCUM has whole powers only, so this is an annotation.
}
_PREFIXABLE = {name: name for name in ("A", "F", "Hz", "N", "Pa", "S", "V", "W", "m", "s")} | {
    "Ω": "Ohm",
    "Ohm": "Ohm",
    "ohm": "Ohm",
}
_PREFIXES = {prefix: prefix for prefix in ("", *"pnumckMG")} | {"μ": "u"}
_SYMBOLS = {
    **{
        prefix + name: prefix_code + code
        for prefix, prefix_code in _PREFIXES.items()
        for name, code in _PREFIXABLE.items()
    },
    **{name: name for name in ("1", "%", "deg", "rad", "min")},
    "°": "deg",
    "mmHg": "mm[Hg]",
    "°C": "K",  # Cel cannot be multiplied or divided; in a quotient it is a difference, in kelvins.
}
_PLAIN_SPELLING = str.maketrans("\N{MICRO SIGN}\N{OHM SIGN}·*⁻¹²³⁴", "μΩ  -1234")
_POWER = re.compile(r"(1|[^-^\d]+)(?:\^?(-?[1-9]))?")
_BRACKETED = r"(?:[^ /()]+|\([^()]+\))"
_PRODUCT = re.compile(rf"{_BRACKETED}(?:[ /]{_BRACKETED})*")


def ucum_code(unit: str | None) -> str | None:
    """The code of `unit`: "1" for none, and None for one that is not understood for certain."""
    if unit is None or not (unit := unit.strip()):
        return "1"
    return _WHOLE_UNITS.get(unit) or _product(unit.translate(_PLAIN_SPELLING))


def _product(unit: str) -> str | None:
    """Symbols with powers, joined by spaces and strokes, with one level of brackets."""
    if not _PRODUCT.fullmatch(unit):
        return None
    if re.search(r"/[^/]* ", re.sub(r"\(.*?\)", "x", unit)):
        return None  # People read a/b c as a/(b c), and UCUM as (a/b) c.
    factors = [
        _product(factor[1:-1]) if factor[0] == "(" else _power(factor)
        for factor in re.findall(_BRACKETED, unit)
    ]
    if None in factors:
        return None
    layout = re.sub(_BRACKETED, lambda factor: "({})" if factor[0][0] == "(" else "{}", unit)
    return layout.replace(" ", ".").format(*factors)


def _power(factor: str) -> str | None:
    if not (match := _POWER.fullmatch(factor)):
        return None
    symbol, exponent = match[1], match[2] or ""
    code = _VOLTAGES.get(millivolts_per(symbol) or 0) or _SYMBOLS.get(symbol)
    return None if code is None or (code == "1" and exponent) else code + exponent
