"""Igor text (itx): waves between `BEGIN` and `END`, and the commands that scale them."""

import re
from dataclasses import replace

from service.readers.declaration import Format
from service.readers.limits import check_count, check_intact
from service.readers.recording import Channel, Recording
from service.readers.signals.columns import to_channels, vendor_table
from service.readers.signals.igor import rate_of_step
from service.readers.signals.streams import note_skipped
from service.readers.source import SourceFile
from service.readers.tables import leading_number

_BLOCK = re.compile(
    rb"^WAVES((?: ?/[A-Z](?: ?= ?\([\d, ]*\))?)*)(.*)\n\s{0,9}BEGIN.*\n", re.M | re.I
)
_END = re.compile(rb"^END\b", re.M)
_NAME = re.compile(r"'([^']*)'|([^\s,']+)")
_SCALE = re.compile(
    r'SetScale ?(/[PI])? ([xyd]),? ([^,;]{1,40}),([^,;]{1,40}), ?"([^"]{0,50})" ?,([^;]*)', re.I
)


def _recognises(source: SourceFile) -> bool:
    return re.match(rb"IGOR\s*\n", source.text.data) is not None


def _read(source: SourceFile) -> Recording:
    data = source.text.data
    blocks = list(_BLOCK.finditer(data))
    check_count(len(blocks))
    commands = [line[:1000].decode(errors="replace") for line in re.findall(rb"(?m)^X .*", data)]
    scales = {
        (name, found[2].lower()): found
        for command in commands
        for found in _SCALE.finditer(command)
        for name in _names(found[6].casefold())
    }
    channels: list[Channel] = []
    line, counted = 0, 0
    for block, stop in zip(blocks, [*(one.start() for one in blocks[1:]), len(data)], strict=False):
        end = _END.search(data, block.end(), stop)
        check_intact(end, "Igor text file", "a wave has no END, so it may be truncated")
        line, counted = line + data.count(b"\n", counted, block.end()), block.end()
        if end is None or re.search(rb"/[TC]|,[\d ]+,", block[1].upper()):
            note_skipped("Waves of text, of complex numbers or with layers", source)
            continue
        rows = source.text.part(line, line + data.count(b"\n", block.end(), end.start()))
        table = vendor_table(rows, source, 0)
        names, columns = _names(block[2].decode()), table.numeric
        is_matrix = len(names) == 1 < len(columns)
        check_intact(is_matrix or len(names) == len(columns), "Igor text file", "a wave is missing")
        for index, column in enumerate(columns):
            name = names[0 if is_matrix else index]
            key = name.casefold()
            # Igor saves a plain wave's unit as that of y, which in a matrix is the columns' axis.
            of_data = scales.get((key, "d")) or (None if is_matrix else scales.get((key, "y")))
            label = f"{name} {index + 1}" if is_matrix else name
            named = replace(column, label=label, unit=(of_data[5] or None) if of_data else None)
            rate_hz = _rate_hz(scales.get((key, "x")), table.n_rows, source)
            channels += to_channels(table, source, [named], rate_hz=rate_hz)
    return Recording("igor", tuple(channels))


def _names(listed: str) -> list[str]:
    return [quoted or bare for quoted, bare in _NAME.findall(listed)]


def _rate_hz(scale: re.Match[str] | None, n_rows: int, source: SourceFile) -> float | None:
    """The second number is the step with /P, the last x with /I, and else the x after the last."""
    if scale is None:
        return None
    first, second = (leading_number(number) or 0 for number in scale.group(3, 4))
    flag = (scale[1] or "").upper()
    step = second if flag == "/P" else (second - first) / max(1, n_rows - (flag == "/I"))
    return rate_of_step(step, scale[5], source)


FORMAT = Format("an Igor text file", _recognises, _read)
