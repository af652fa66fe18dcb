"""Labels from a file's name, by a pattern such as ``{subject}_{condition}.csv``."""

import re
import unicodedata

from compute.errors import InputError

_FIELD = re.compile(r"\{([A-Za-z0-9_.-]{1,63})\}|\*+")


def path_parts(name: str) -> list[str]:
    """The folders and the file. macOS spells an accent as a character of its own; this joins it."""
    parts = re.split(r"[/\\]", unicodedata.normalize("NFC", name.strip()))
    return [part for part in parts if part not in ("", ".")]


def without_extension(name: str) -> str:
    return re.sub(r"(?<=.)\.[A-Za-z0-9]{1,8}$", "", name)


class NamePattern:
    """``{label}`` takes one or more characters, as few as will do, and ``*`` passes over any.

    Letter case is ignored. A pattern with slashes takes in the folders above the file, and one
    without an extension fits any.
    """

    def __init__(self, pattern: str) -> None:
        parts = path_parts(pattern.removesuffix(".gz"))
        self._labels = [name for name in _FIELD.findall(pattern) if name]
        if not parts or re.search("[{}]", _FIELD.sub("", pattern)):
            raise InputError(
                "A pattern has names in braces, as in {subject}_{condition}.csv. A name is made of "
                "the letters A to Z, digits and underscores.",
                "pattern",
            )
        self._has_extension = "." in _FIELD.sub("", parts[-1])
        self._parts = [_compiled(part) for part in parts]

    def labels(self, name: str) -> dict[str, str] | None:
        """None if the name does not fit, or gives one label two values."""
        parts = path_parts(name)[-len(self._parts) :]
        if len(parts) < len(self._parts):
            return None
        if not self._has_extension:
            parts[-1] = without_extension(parts[-1])
        values: list[str] = []
        for expression, part in zip(self._parts, parts, strict=True):
            if not (match := expression.fullmatch(part)):
                return None
            values += (value.strip() for value in match.groups())
        pairs = list(zip(self._labels, values, strict=True))
        labels = dict(pairs)
        return labels if all(value and labels[label] == value for label, value in pairs) else None


def _compiled(part: str) -> re.Pattern[str]:
    """Each field but the last is atomic, so that no name takes long to refuse."""
    first, *rest = _FIELD.split(part)
    fields = list(zip(rest[::2], rest[1::2], strict=True))
    expression = re.escape(first)
    for number, (label, following) in enumerate(fields, 1):
        if not following and number < len(fields):
            message = "Two fields of the pattern touch, so nothing shows where the first one ends."
            raise InputError(message, "pattern")
        piece = (r"([^\x00-\x1f\x7f]{1,200}?)" if label else ".*?") + re.escape(following)
        expression += piece if number == len(fields) else f"(?>{piece})"
    return re.compile(expression, re.IGNORECASE)
