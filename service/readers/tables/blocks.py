"""The fast way through clean rows. `body` holds the plain way, which takes any other."""

import io
import re

import numpy as np

from compute.arrays import FloatArray
from service.readers.tables.cells import CLOCK, parse_clock
from service.readers.tables.dialect import SPACES
from service.readers.tables.layout import Layout

_READ_AS = {"number": "float64", "clock": "object", "text": "category"}


def parse_block(
    lines: memoryview, layout: Layout, values: FloatArray
) -> dict[int, list[str]] | None:
    """Fill `values`, column by column, and return the text columns; None if a line is not clean."""
    import pandas as pd

    kinds = layout.kinds
    marks = {
        mark for mark, kind in zip(layout.decimal_marks, kinds, strict=True) if kind == "number"
    }
    # A first row of our own fixes the width, so that pandas refuses any longer row.
    ruler = layout.separator.join("x" if kind == "text" else "0" for kind in kinds)
    block = b"".join([ruler.encode(), b"\n", lines])
    if b"#" in block:
        block = re.sub(rb"\t#[*\d ].*", b"", block)
    if len(marks) > 1 or b"\0" in block or (b"#" in block and b"\n#" in block):
        return None
    all_numbers = set(kinds) == {"number"}
    try:
        frame = pd.read_csv(
            io.BytesIO(block),
            sep=r"\s+" if layout.separator == SPACES else layout.separator,
            decimal=next(iter(marks), "."),
            header=None,
            dtype="float64" if all_numbers else {at: _READ_AS[one] for at, one in enumerate(kinds)},
            skip_blank_lines=False,
            skipinitialspace=b" " in block,
            low_memory=all_numbers,
        )
    except ValueError:
        return None
    if len(frame) - 1 != values.shape[1]:  # A quote has run over the end of its line.
        return None
    texts = {}
    for index, kind in enumerate(kinds):
        if kind == "text":
            cells = frame[index].cat
            names = np.array([*(name.strip() for name in cells.categories), ""], object)
            texts[index] = names[cells.codes.to_numpy()[1:]].tolist()
            values[index] = np.nan
        else:
            column = frame[index].to_numpy()[1:]
            values[index] = _clock_seconds(column) if kind == "clock" else column
    return texts


def _clock_seconds(cells: np.ndarray) -> FloatArray:
    """Stamps that differ from the first in their digits only are converted all at once."""
    first = CLOCK.fullmatch(str(cells[0]))
    seconds = np.full(cells.size, np.nan)
    if first and not first["half"]:
        width = len(first[0])
        codes = cells.astype(f"U{width + 1}").view(np.uint32).reshape(cells.size, -1)
        digits = codes - np.uint32(ord("0"))
        alike = np.where(digits[0] < 10, digits < 10, codes == codes[0]).all(axis=1)
        weights = np.zeros(width + 1)
        for part, size in (("hours", 3600), ("minutes", 60), ("seconds", 1)):
            places = [at for at in range(*first.span(part)) if digits[0, at] < 10]
            highest = len(re.split("[.,:]", first[part] or "")[0]) - 1
            weights[places] = size * 10.0 ** (highest - np.arange(len(places)))
        seconds[alike] = (digits @ weights)[alike]
    others = np.isnan(seconds)
    seconds[others] = [parse_clock(str(cell).strip()) for cell in cells[others]]
    return seconds
