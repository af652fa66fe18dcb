"""Which files and recordings a study is of, and the labels of each."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from api_schemas.recordings import RecordingInfo
from api_schemas.studies import StudyRecording
from compute.errors import InputError
from service.analyses.studies.manifest import ManifestLine
from service.analyses.studies.pattern import NamePattern, path_parts, without_extension

Names = Sequence[str]
"""A file's name, followed by those of its companions."""


@dataclass(frozen=True)
class Entry:
    """A recording, or a stretch of one, in a study. Once read, it has `recording` or `error`."""

    labels: dict[str, str] = field(default_factory=dict)
    file: int | None = None
    """Its place among the uploaded files, from 0."""
    recording: RecordingInfo | None = None
    error: str | None = None
    channel: str | None = None
    start_s: float | None = None
    end_s: float | None = None
    request: dict[str, Any] = field(default_factory=dict)
    at: str = "request"
    """The part of the study's request to blame if this entry's is refused."""


def file_entries(
    files: Sequence[Names], pattern: str | None, manifest: Sequence[ManifestLine] | None
) -> list[Entry]:
    """An entry for each file, or for each of its lines in the manifest, and for lines left over.

    A file that the pattern or manifest does not cover has an error, and need not be read. No name
    is kept, in an entry or a message.

    Raises
    ------
    InputError
        If the pattern is malformed, or it or the manifest covers no file at all.
    """
    entries = [Entry(file=index) for index in range(len(files))]
    if pattern is not None:
        fitted = NamePattern(pattern)
        entries = [_labelled(one, names, fitted) for one, names in zip(entries, files, strict=True)]
        if entries and all(entry.error for entry in entries):
            raise InputError("The name of no file fits the pattern.", "pattern")
    return entries if manifest is None else _listed(entries, files, manifest)


def stored_entry(
    index: int, given: StudyRecording, info: RecordingInfo, pattern: str | None
) -> Entry:
    """It has the recording's labels, any that the pattern finds in its name, and `given`'s."""
    from_name = NamePattern(pattern).labels(info.name) if pattern and info.name else None
    labels = info.labels | (from_name or {}) | given.labels
    at = f"recordings/{index}/request" if given.request else "request"
    return Entry(labels, recording=info, request=given.request, at=at)


def shared_labels(entries: Sequence[Entry]) -> dict[str, str]:
    """The labels on which all the entries of one file agree, which its recording gets."""
    return {
        name: value
        for name, value in entries[0].labels.items()
        if all(entry.labels.get(name) == value for entry in entries)
    }


def _labelled(entry: Entry, names: Names, pattern: NamePattern) -> Entry:
    for name in names:
        if (labels := pattern.labels(name)) is not None:
            return replace(entry, labels=labels)
    return replace(entry, error="The file's name does not fit the pattern.")


def _listed(
    entries: Sequence[Entry], files: Sequence[Names], manifest: Sequence[ManifestLine]
) -> list[Entry]:
    by_file: dict[int | None, list[Entry]] = defaultdict(list)
    for line, found in zip(manifest, _files_meant(files, manifest), strict=True):
        entry = entries[found[0]] if len(found) == 1 else Entry(error=_unmatched(line, len(found)))
        times: dict[str, Any] = {"start_s": line.start_s, "end_s": line.end_s}
        entry = replace(entry, labels=entry.labels | line.labels, channel=line.channel, **times)
        by_file[entry.file].append(entry)
    if by_file.keys() == {None}:
        raise InputError(f"No line of the manifest fits. {by_file[None][0].error}", "manifest")
    unlisted = "The manifest does not list this file."
    return [
        listed for one in entries for listed in by_file[one.file] or [replace(one, error=unlisted)]
    ] + by_file[None]


def _unmatched(line: ManifestLine, n_files: int) -> str:
    if n_files == 0:
        return f"The file on line {line.number} of the manifest was not among the files."
    return (
        f"Line {line.number} of the manifest cannot be matched to one file, since files share its "
        "name. Keep their folders, as a zip does, and give the folder in the manifest."
    )


def _files_meant(files: Sequence[Names], manifest: Sequence[ManifestLine]) -> list[list[int]]:
    """The files that each line may mean: by name, else in any case, else less the extension.

    Folders must agree as far as both give them. Lines for different folders never share a file.
    """
    paths: dict[str, list[tuple[int, list[str]]]] = defaultdict(list)
    for index, names in enumerate(files):
        for parts in filter(None, map(path_parts, names)):
            for key in {parts[-1].casefold(), without_extension(parts[-1]).casefold()}:
                paths[key].append((index, parts))
    meant, folders = [], defaultdict(set)
    for line in manifest:
        *folder, name = path_parts(line.file.removesuffix(".gz")) or [""]
        fitting = [one for one in paths[name.casefold()] if _folders_agree(folder, one[1][:-1])]
        fitting = (
            [one for one in fitting if one[1][-1] == name]
            or [one for one in fitting if one[1][-1].casefold() == name.casefold()]
            or fitting
        )
        meant.append(list(dict.fromkeys(index for index, _ in fitting)))
        if len(meant[-1]) == 1 and folder:
            folders[meant[-1][0]].add("/".join(folder).casefold())
    return [found * max(len(folders[found[0]]), 1) if found else found for found in meant]


def _folders_agree(ours: Sequence[str], theirs: Sequence[str]) -> bool:
    pairs = zip(reversed(ours), reversed(theirs), strict=False)
    return all(one.casefold() == other.casefold() for one, other in pairs)
