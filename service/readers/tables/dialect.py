"""Which separator and decimal mark a table uses."""

import csv
import re
from collections import Counter
from collections.abc import Sequence

from api_schemas.reading import ReadOptions
from service.readers.recording import UnreadableFileError
from service.readers.tables.cells import decimal_mark_of, is_missing, is_value

SPACES = " "
SEPARATORS = {"tab": "\t", "semicolon": ";", "pipe": "|", "comma": ",", "space": SPACES}
"""In order of preference, where several fit equally well."""
_DECIMAL_MARKS = {"point": ".", "comma": ","}
_CHARACTERS_JUDGED = 1000
_LONGEST_QUOTED = 100_000


def split_cells(line: str, separator: str | None = None) -> list[str]:
    """The cells of a line, unquoted and trimmed. By default at tabs, else `;`, else commas."""
    if separator is None:
        unquoted = re.sub(r'"[^"]*"', "", line)
        separator = next((mark for mark in "\t;" if mark in unquoted), ",")
    if separator == SPACES:
        return [cell.strip('"').strip() for cell in re.findall(r'"[^"]*"|[^ \t]+', line)]
    if '"' in line and len(line) < _LONGEST_QUOTED:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    else:
        cells = line.split(separator)
    return [cell.strip() for cell in cells]


def is_blank(line: str) -> bool:
    """Nothing but separators, or a rule drawn across the table."""
    return (
        not line.strip(' \t,;|"\xa0')
        or re.fullmatch(r"[-=_+|:\s]*[-=_]{3}[|:\s]*", line[:500]) is not None
    )


def is_comment(line: str) -> bool:
    start = line.lstrip(' "')
    return start.startswith(("#", "%", "//", "```")) and not is_missing(
        re.split('[\t,;" ]', start)[0]
    )


def find_separator(sample: Sequence[str], above: Sequence[str], options: ReadOptions) -> str:
    """The separator that leaves most of the sample's characters in cells that are values."""
    if options.separator:
        return SEPARATORS[options.separator]
    sample = [line[:_CHARACTERS_JUDGED] for line in sample]
    if plain := next((mark for mark in "\t;" if _parts_values_and_words(sample, mark)), None):
        return plain
    scores = {mark: _score(sample, mark) for mark in SEPARATORS.values()}
    best = max(scores.values())
    fitting = [mark for mark, score in scores.items() if score >= 0.98 * best]
    splitting = [mark for mark in fitting if _splits(sample, mark)]
    if not splitting:
        named = (mark for mark in fitting if mark != SPACES and above and mark in above[-1])
        return next(
            (mark for mark in named if mark != "," or "," not in "".join(sample)), fitting[0]
        )
    if splitting[0] == "," and "\t" in fitting and not _commas_separate(sample, above, options):
        return "\t"
    if splitting[0] == SPACES and "\t" in fitting and _spaces_group_thousands(sample):
        return "\t"
    return splitting[0]


def _parts_values_and_words(sample: Sequence[str], separator: str) -> bool:
    """Whether it leaves only values and remarks, whose own numbers and commas then do not count."""
    rows = (split_cells(line, separator) for line in sample)
    return bool(sample) and all(
        sum(map(is_value, row)) > 1
        and all(is_value(cell) or re.search(r"^$|[^\W\deE]", cell) for cell in row)
        for row in rows
    )


def _spaces_group_thousands(sample: Sequence[str]) -> bool:
    """A lone column with `1 234,5` on one line and `987,5` on another."""
    return len({len(line.split()) for line in sample if is_value(line.strip())}) > 1


def find_decimal_marks(
    columns: Sequence[Sequence[str]], separator: str, options: ReadOptions, line: int
) -> list[str]:
    """Each column's mark: by its own numbers, else by the table's."""
    if options.decimal_mark:
        return [_DECIMAL_MARKS[options.decimal_mark]] * len(columns)
    proofs = [Counter(map(decimal_mark_of, cells)) for cells in columns]
    commas, points = (sum(proof[mark] for proof in proofs) for mark in ",.")
    usual = "," if commas > points else "." if points else None
    marks = []
    for number, (cells, proof) in enumerate(zip(columns, proofs, strict=True), 1):
        if proof[","] or proof["."]:
            marks.append("," if proof[","] > proof["."] else ".")
        elif proof["?"]:
            marks.append(_settle(cells, usual, separator, f"column {number}, from line {line}"))
        else:
            marks.append(usual or ".")
    return marks


def _settle(cells: Sequence[str], usual: str | None, separator: str, where: str) -> str:
    """Decide for a column in which every mark has three digits behind it, as in `1,234`."""
    example = next(cell for cell in cells if decimal_mark_of(cell) == "?")
    mark = "," if "," in example else "."
    # Decimals written to three places are never mixed with bare whole numbers; thousands are.
    mixed = any(re.fullmatch(r"[-+]?\d{2,3}", cell) for cell in cells)
    if usual == mark or (usual is None and mark == "." and separator == ","):
        return mark
    if usual is not None and (mixed or separator == ","):
        return usual
    if usual is None and not mixed and separator != ",":
        return mark
    raise UnreadableFileError(
        f"In {where}, the mark in {example} could be a decimal mark or group thousands. "
        "Give decimal_mark as point or comma."
    )


def _score(sample: Sequence[str], separator: str) -> int:
    cells = (cell for line in sample for cell in split_cells(line, separator))
    return sum(sum(map(str.isdigit, cell)) for cell in cells if is_value(cell))


def _splits(sample: Sequence[str], separator: str) -> bool:
    return any(
        len(cells := split_cells(line, separator)) > 1 and any(map(is_value, cells))
        for line in sample
    )


def _commas_separate(sample: Sequence[str], above: Sequence[str], options: ReadOptions) -> bool:
    """Decide for lines such as `12,5`: two whole numbers, or one with a decimal comma."""
    if options.decimal_mark:
        return options.decimal_mark == "point"
    pairs = [line.strip().split(",") for line in sample if is_value(line.strip()) and "," in line]
    if not pairs or any(len(pair) > 2 or not pair[1] for pair in pairs):
        return True
    if any(re.match(r"0\d|\d+[eE]", pair[1]) or pair[0] == "-0" for pair in pairs):
        return False
    if above and not is_comment(above[-1]):
        return len(split_cells(above[-1], ",")) > 1
    firsts = [pair[0] for pair in pairs]
    # Among this many varied fractions, some would begin with a zero.
    if len(pairs) >= 80 and min(len(set(part)) for part in zip(*pairs, strict=True)) > 10:
        return True
    if len(pairs) > 3 and firsts == sorted(set(firsts), key=lambda first: (len(first), first)):
        return True
    raise UnreadableFileError(
        f"Lines such as {','.join(pairs[0])} could be two columns, or one with a decimal comma. "
        "Give separator=comma or decimal_mark=comma."
    )
