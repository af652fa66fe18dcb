"""LCR meters, which give an impedance as the two elements of a series or a parallel circuit.

In series, Z = Rs + jX, with X = -1/(ω Cs) or ω Ls. In parallel, 1/Z = G + jB, with G = 1/Rp and
B = ω Cp or -1/(ω Lp). In both, the dissipation factor D = 1/Q is the real part over the size of
the imaginary part.
"""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from compute.arrays import ComplexArray, FloatArray
from service.readers.impedance.labels import OHM, PREFIX, plain_label, prefix_size, quantity_of
from service.readers.recording import UnreadableFileError
from service.readers.tables import Column

OVERLOAD = 9e37
"""Instruments write 9.9E37 for a reading beyond their range."""

_SPELLINGS = {
    "cs": "cs|c s|c series|series capacitance",
    "cp": "cp|c p|c parallel|parallel capacitance",
    "c": "c|cap|capacitance",
    "ls": "ls|l s|series inductance",
    "lp": "lp|l p|parallel inductance",
    "l": "l|inductance",
    "rs": "rs|r s|esr|series resistance",
    "rp": "rp|r p|parallel resistance",
    "r": "r|resistance",
    "xp": "xp",
    "x": "xs?|reactance",
    "g": "gp?|conductance|y'|re y|y ?re(?:al)?",
    "b": "bp?|susceptance|y''|im y|y ?im(?:ag)?",
    "y": "y|admittance",
    "d": "df?|dissipation(?: factor)?|tan ?(?:d|δ|delta)|loss(?: tangent| factor)?",
    "q": "q|q factor|quality(?: factor)?",
}
_FARAD, _HENRY, _SIEMENS = (
    rf"{PREFIX}(?:{symbols})"
    for symbols in ("[Ff]|(?i:farads?)", "[Hh]|(?i:henry)", "S|(?i:siemens|mho|ohm-1)|(?<=[umn_])s")
)
_UNITS = {"c": _FARAD, "l": _HENRY, "r": OHM, "x": OHM, "d": "%", "q": "%"}
"""By the first letter of the symbol. The others are admittances."""
_SMALL_UNIT = re.compile(r"(?<=[\W_])([pnu]) ?([fh])(?![^\W_])", re.I)
"""`NF` and `n F` can only be nF."""
_LARGEST_UNSTATED = {"c": 0.1}
"""No meter measures this many farads, so larger bare numbers are in a unit such as pF."""

_ImaginaryPart = Callable[[FloatArray, FloatArray], FloatArray]
_REACTANCES: dict[str, _ImaginaryPart] = {
    "cs": lambda omega, farads: -1 / (omega * farads),
    "ls": lambda omega, henries: omega * henries,
    "x": lambda omega, ohms: ohms,
}
_SUSCEPTANCES: dict[str, _ImaginaryPart] = {
    "cp": lambda omega, farads: omega * farads,
    "lp": lambda omega, henries: -1 / (omega * henries),
    "b": lambda omega, siemens: siemens,
    "xp": lambda omega, ohms: -1 / ohms,
}


@dataclass(frozen=True)
class MeterReading:
    """A column of one of a meter's parameters."""

    column: Column
    symbol: str
    size: float | None
    """Of its unit, in SI units. None if it states none."""
    group: str
    """What follows the symbol, such as an electrode's number."""

    @property
    def values(self) -> FloatArray:
        values = np.where(np.abs(self.column.values) < OVERLOAD, self.column.values, np.nan)
        typical = float(np.nanmedian(np.abs(values)))
        if self.size is None and typical > _LARGEST_UNSTATED.get(self.symbol[0], np.inf):
            raise UnreadableFileError(
                f"Column {self.column.number} is a capacitance of about {typical:.3g} with no "
                "unit, too large to be in farads. Name it with its unit, such as `Cp (nF)`."
            )
        return values * (self.size or 1.0)


def meter_readings(columns: Sequence[Column]) -> list[MeterReading]:
    """The columns that are named as a meter's parameters, or as a phase."""
    return [reading for column in columns if (reading := _reading(column))]


def meter_impedances(
    readings: Sequence[MeterReading], frequency_hz: Callable[[Column], FloatArray]
) -> Iterator[tuple[Column, Column, ComplexArray]]:
    """Each pair of columns that makes an impedance, and that impedance in ohms.

    `frequency_hz` gives the frequencies that go with a column. Pairs stand side by side if their
    names repeat or are numbered.
    """
    sets: dict[tuple[str, int], dict[str, MeterReading]] = {}
    seen: dict[tuple[str, str], int] = {}
    for reading in readings:
        turn = seen[reading.group, reading.symbol] = (
            seen.get((reading.group, reading.symbol), 0) + 1
        )
        sets.setdefault((reading.group, turn), {})[reading.symbol] = reading
    for by_symbol in sets.values():
        if pair := _pair(by_symbol):
            symbol, first, second = pair
            omega = 2 * np.pi * frequency_hz(first.column)
            yield first.column, second.column, _impedance(symbol, first, second, omega)


def _pair(found: dict[str, MeterReading]) -> tuple[str, MeterReading, MeterReading] | None:
    """A resistance is preferred to D or Q, which meters print with few digits."""
    pairs = [(one, loss, one) for one in _REACTANCES for loss in ("rs", "r")]
    pairs += [(one, loss, one) for one in _SUSCEPTANCES for loss in ("rp", "g")]
    pairs += [("y", "phase", "y")]
    pairs += [(one, loss, one) for loss in "dq" for one in (*_REACTANCES, *_SUSCEPTANCES)]
    # A bare C, L or R belongs to the circuit that its partner names.
    pairs += [(one, "r", one) for one in ("cp", "lp")]
    pairs += [(one, "rs", f"{one}s") for one in "cl"]
    pairs += [(one, loss, f"{one}p") for one in "cl" for loss in ("rp", "g")]
    complete = (pair for pair in pairs if pair[0] in found and pair[1] in found)
    return next(((symbol, found[one], found[loss]) for one, loss, symbol in complete), None)


def _impedance(
    symbol: str, first: MeterReading, second: MeterReading, omega: FloatArray
) -> ComplexArray:
    loss = second.values
    if symbol == "y":
        return np.asarray(np.exp(-1j * np.radians(loss)) / first.values, np.complex128)
    in_series = symbol in _REACTANCES
    imaginary = (_REACTANCES | _SUSCEPTANCES)[symbol](omega, first.values)
    if second.symbol in ("d", "q"):
        # Meters differ in the sign that they give D when the part is not of the chosen kind.
        real = np.abs(imaginary * (loss if second.symbol == "d" else 1 / loss))
    else:
        real = loss if in_series or second.symbol == "g" else 1 / loss
    both = np.asarray(real + 1j * imaginary, np.complex128)
    return both if in_series else np.reciprocal(both)


def _reading(column: Column) -> MeterReading | None:
    quantity = quantity_of(column.label, column.unit)
    if quantity and quantity.role == "phase":
        degrees = (quantity.unit.size if quantity.unit else 1.0) * (-1 if quantity.negated else 1)
        return MeterReading(column, "phase", degrees, quantity.group)
    label = column.label
    has_unit = (column.unit or "").replace(" ", "") in label.replace(" ", "")
    label = plain_label(label if has_unit else f"{label} ({column.unit})")
    label = _SMALL_UNIT.sub(lambda found: found[1].lower() + found[2].upper(), label)
    for symbol, spelling in _SPELLINGS.items():
        name, size = _without_unit(label, _UNITS.get(symbol[0], _SIEMENS))
        if size is None and name.strip() in ("x", "y", "r", "g", "b"):
            continue  # These are more often coordinates or colours.
        spelt = " ".join(re.findall(r"[^\W_]+'*|%", name.casefold()))
        numbered = r"(?: data)?(?P<group>(?: [a-z]*)?(?: ?\d+)|)"
        if (found := re.fullmatch(f"(?:{spelling}){numbered}", spelt)) and name[:1] != "-":
            return MeterReading(column, symbol, size, found["group"].strip())
    return None


def _without_unit(label: str, pattern: str) -> tuple[str, float | None]:
    found = re.search(rf"(?<=[\W_])(?:{pattern})(?![^\W_])", label)
    if found is None:
        return label, None
    size = 0.01 if found[0] == "%" else prefix_size(found["prefix"])
    return f"{label[: found.start()]} {label[found.end() :]}", size
