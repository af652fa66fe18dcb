"""The text files of potentiostats. Each reader finds the tables, which `spectra` then reads."""

import re
from dataclasses import replace
from itertools import islice, takewhile

from compute.notices import Notice
from service.readers.declaration import Format
from service.readers.impedance.columns import SpectrumColumns, by_position, missing_column
from service.readers.impedance.spectra import (
    chosen_columns,
    named_spectra,
    read_block,
    read_named,
    recording_of,
    spectra_of,
)
from service.readers.recording import Recording, Spectrum, UnreadableFileError
from service.readers.signals.columns import vendor_table
from service.readers.source import SourceFile
from service.readers.text import Text


def _is_biologic(source: SourceFile) -> bool:
    return source.text.opens_with(r"(?:EC|BT)-Lab\b.{0,20}ASCII FILE")


def _read_biologic(source: SourceFile) -> Recording:
    """BioLogic EC-Lab's mpt exports: settings, then a table that may mix sweeps with DC rows."""
    # The stated number of header lines goes wrong as soon as anyone edits the file.
    missing = (
        "The BioLogic file has no freq/Hz column, so it holds no impedance sweep. Export "
        "freq/Hz, Re(Z)/Ohm and -Im(Z)/Ohm."
    )
    return read_named("biologic_mpt", r".*(?:freq/k?Hz|Re\(Z\)/|\|Z\|/)", missing, source)


BIOLOGIC = Format("a BioLogic mpt file", _is_biologic, _read_biologic)


def _is_ch_instruments(source: SourceFile) -> bool:
    return source.text.opens_with(r"A\.C\. Impedance")


def _read_ch_instruments(source: SourceFile) -> Recording:
    """CH Instruments' text exports of the A.C. Impedance technique."""
    missing = "The CH Instruments file has no line of column names that begins with Freq/Hz."
    return read_named("chi_txt", r"Freq\w* ?/ ?Hz", missing, source)


CH_INSTRUMENTS = Format("a CH Instruments export", _is_ch_instruments, _read_ch_instruments)


_BETWEEN_CELLS = r'[\t,; "]+'
_GAMRY_SETTING = rf"[A-Z]\w*{_BETWEEN_CELLS}(?:TABLE|TOGGLE|LABEL|I?QUANT|POTEN|SELECTOR|NOTES)\b"


def _is_gamry(source: SourceFile) -> bool:
    return source.text.opens_with(rf'EXPLAIN[\s,;"]*$|TAG{_BETWEEN_CELLS}\w*EIS')


def _read_gamry(source: SourceFile) -> Recording:
    """Gamry Framework's DTA files: typed settings, and tables of which ZCURVE is the sweep."""
    spectra = []
    for section in source.text.sections(rf"ZCURVE\d*{_BETWEEN_CELLS}TABLE"):
        block = section.part(section.find(r".*[a-z]", 1) or 1, section.find(_GAMRY_SETTING, 1))
        spectra += named_spectra(read_block(block, source), source)
    if not spectra:
        raise UnreadableFileError(
            "The Gamry file has no ZCURVE table with points, so it holds no impedance sweep."
        )
    if source.text.find(rf"EXPERIMENTABORTED{_BETWEEN_CELLS}TOGGLE{_BETWEEN_CELLS}T") is not None:
        message = "The run was aborted. The points measured until then were kept."
        source.warnings.append(Notice("sweep_aborted", message, "note"))
    return recording_of("gamry_dta", spectra, source)


GAMRY = Format("a Gamry DTA file", _is_gamry, _read_gamry)


_IVIUM_MARKER = "primary_data"


def _is_ivium(source: SourceFile) -> bool:
    start = source.text.data[: len(source.head)] or source.head
    return _IVIUM_MARKER.encode() in start and b"Method=" in start


def _read_ivium(source: SourceFile) -> Recording:
    """IviumSoft's idf files and ids data sets: lines of text, with binary lengths between some.

    After `primary_data` come the number of columns, the number of rows, and rows of Re, Im and f.
    """
    source.budget.spend(source.size)
    data = source.text.data or source.path.read_bytes().replace(b"\r\n", b"\n").replace(
        b"\r", b"\n"
    )
    text = Text(data.translate(None, bytes([*range(9), *range(11, 32), *range(127, 256)])))
    spectra = []
    for scan in text.sections("Method="):
        start = scan.find(f".*{_IVIUM_MARKER}")
        if start is not None and scan.opens_with("Method=Impedance"):
            spectra += _ivium_sweeps(scan.part(start + 1), source)
    if not spectra:
        raise UnreadableFileError("The Ivium file holds no points of the Impedance method.")
    return recording_of("ivium_idf", spectra, source)


def _ivium_sweeps(block: Text, source: SourceFile) -> list[Spectrum]:
    counts = [line.strip(' \t,;"') for line in islice(filter(str.strip, block.head), 2)]
    if len(counts) < 2 or not all(re.fullmatch(r"[0-9]{1,9}", count) for count in counts):
        raise UnreadableFileError(f"The Ivium file is damaged: no sizes follow {_IVIUM_MARKER}.")
    lines = islice(filter(None, map(str.split, block.lines(0, block.find("[a-z]")))), 2, None)
    rows = list(takewhile(lambda cells: len(cells) == 3, islice(lines, int(counts[1]))))
    if not rows:
        return []
    if len(rows) < int(counts[1]):
        message = f"The file promises {int(counts[1])} points, but only {len(rows)} could be read."
        source.warnings.append(Notice("sweep_aborted", message, "note"))
    body = Text("\n".join(map("\t".join, rows)).encode(), block.first_line + 2)
    table = vendor_table(body, source, header_line=0)
    if len(table.numeric) != 3:
        raise UnreadableFileError("The Ivium file is damaged: its rows are not three numbers each.")
    real, imaginary, frequency = table.numeric
    return spectra_of(table, [by_position(frequency, real, imaginary)], source)


IVIUM = Format("an Ivium idf file", _is_ivium, _read_ivium)


_PALMSENS_NAMES = r".{0,300}\bfreq / Hz"
_LINES_SEARCHED = 3000


def _is_palmsens(source: SourceFile) -> bool:
    text = source.text
    if b"freq / hz" not in text.data[: 1 << 20].lower():
        return False
    return text.find(r".{0,300}neg\. Phase", stop=_LINES_SEARCHED) is not None or text.opens_with(
        r"File date:|Date and time:"
    )


def _read_palmsens(source: SourceFile) -> Recording:
    """PalmSens PSTrace's CSV exports: a table for each measurement, in which Z'' holds -Im."""
    spectra = []
    for section in source.text.sections(_PALMSENS_NAMES):
        table = read_block(section.part(0, section.find(r"[a-z][\w ]*:", 1)), source)
        found = chosen_columns(table, source)
        if not found:
            raise missing_column(table)
        spectra += spectra_of(table, map(_with_negated_imaginary, found), source)
    return recording_of("palmsens_csv", spectra, source)


def _with_negated_imaginary(columns: SpectrumColumns) -> SpectrumColumns:
    """Older versions write Z'' and newer ones -Z'', over the same numbers."""
    second = columns.second
    if second.quantity.role != "imaginary":
        return columns
    return replace(columns, second=replace(second, quantity=replace(second.quantity, negated=True)))


PALMSENS = Format("a PalmSens export", _is_palmsens, _read_palmsens)


def _is_versastudio(source: SourceFile) -> bool:
    text = source.text
    return text.opens_with("<Application>") and text.opens_with(r"Name=\W*(?:Versa|V3)")


def _read_versastudio(source: SourceFile) -> Recording:
    """VersaStudio's par files: tagged blocks, of which each <Segment> holds a table."""
    spectra = []
    for segment in source.text.sections(r"<Segment\d*>"):
        names, end = segment.find("Definition="), segment.find("<", 1)
        if names is not None and segment.find(r"\d", names, end) is not None:
            spectra += named_spectra(read_block(segment.part(names, end), source), source)
    message = (
        "VersaStudio's par files are reported to hold impedance before calibration. For exact "
        "values, export the data from VersaStudio as text and upload that."
    )
    source.warnings.append(Notice("impedance_uncalibrated", message, "caution"))
    return recording_of("versastudio_par", spectra, source)


VERSASTUDIO = Format("a VersaStudio par file", _is_versastudio, _read_versastudio)


_ZPLOT = r"ZPLOT\d* ASCII"
_Z60W = r"(?:Z60W?|ZPlotW?|ZView\w*)\b.{0,20}Data File"
_ZPLOT_POSITIONS = (0, 4, 5)  # Frequency, real part, imaginary part.


def _is_zplot(source: SourceFile) -> bool:
    return source.text.opens_with(f"{_ZPLOT}|{_Z60W}")


def _read_zplot(source: SourceFile) -> Recording:
    """ZPlot and ZView, and the older Z60W layout that other programs export.

    The layout fixes the columns' order, which decides if their names are absent or garbled.
    """
    text = source.text
    names = text.find(r"Freq.*Z'")
    table = vendor_table(text, source) if names is None else read_block(text.part(names), source)
    found = chosen_columns(table, source)
    if not found:
        if len(table.numeric) <= _ZPLOT_POSITIONS[-1]:
            raise missing_column(table)
        frequency, real, imaginary = (table.numeric[index] for index in _ZPLOT_POSITIONS)
        found = [by_position(frequency, real, imaginary)]
    name = "zplot_z" if text.opens_with(_ZPLOT) else "z60w"
    return recording_of(name, spectra_of(table, found, source), source)


ZPLOT = Format("a ZPlot or ZView file", _is_zplot, _read_zplot)
