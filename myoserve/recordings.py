"""A recording, as a Python user sees it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from api_schemas.common import Notice
from api_schemas.reading import ReadOptions
from api_schemas.recordings import RecordingInfo
from compute.errors import InputError
from compute.signal import outline
from myoserve import display, known
from service.analyses import style
from service.analyses.channels import named
from service.exports.summary import caption
from service.local.jobs import HeldRecording
from service.readers import recording as contents
from service.readers.recording import Channel, MotorUnit, Spectrum

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame

_MOST_PANELS = 16
_MOST_POINTS = 4000


@dataclass(frozen=True)
class Origin:
    """The files that a recording was read from, by which a client can upload it."""

    paths: Sequence[Path]
    options: ReadOptions


class Recording:
    """Samples, motor-unit discharges or impedance spectra, from `read` or a job.

    Attributes
    ----------
    info : RecordingInfo
        Its format, hash, name, labels and channels, without their samples.
    """

    def __init__(
        self,
        info: RecordingInfo,
        load: Callable[[], contents.Recording],
        origin: Origin | None = None,
    ) -> None:
        self.info, self._load, self._origin = info, load, origin
        known.remember(self)

    @classmethod
    def _of(cls, held: HeldRecording, origin: Origin | None = None) -> "Recording":
        return cls(held.info, lambda: held.content, origin)

    @property
    def id(self) -> str:
        """What a request gives as `recording_id`."""
        return self.info.id

    @property
    def channels(self) -> tuple[Channel, ...]:
        """Each has a `name`, `values`, `unit`, `sampling_rate_hz` and `sweep`. A gap is NaN."""
        return self._content.channels

    @property
    def motor_units(self) -> tuple[MotorUnit, ...]:
        """Each has an `id` and its discharges' `times_s`."""
        return self._content.motor_units

    @property
    def spectra(self) -> tuple[Spectrum, ...]:
        """Each has a `frequency_hz` and a complex `impedance_ohm`."""
        return self._content.spectra

    @property
    def warnings(self) -> list[Notice]:
        """What the reader assumed or doubted."""
        return self.info.warnings

    def to_frame(self, channels: str | Sequence[str] | None = None) -> "DataFrame":
        """Give the data as a table.

        Parameters
        ----------
        channels
            The names of the channels to give. Left out, all of them.

        Returns
        -------
        DataFrame
            A column for each channel, indexed by `time_s`, or by `sample` if a rate is unknown.
            Channels of different rates have NaN between their samples. A recording with no channels
            gives a row for each discharge, or else for each point of its spectra.

        Raises
        ------
        InputError
            If the recording has no channel of a name.
        """
        import pandas as pd

        if not self.channels and channels is None:
            return pd.concat(map(pd.DataFrame, self._long_parts()), ignore_index=True)
        chosen = self._chosen(channels)
        is_timed = all(one.sampling_rate_hz for one in chosen)
        columns = []
        for one in chosen:
            index = np.arange(one.values.size)
            # Rounded to the picosecond, so that one instant is one row at every rate.
            times = np.round(index / (one.sampling_rate_hz or 1), 12) if is_timed else index
            columns.append(pd.Series(one.values, times, name=_title(one)))
        return pd.concat(columns, axis=1, sort=True).rename_axis("time_s" if is_timed else "sample")

    def plot(
        self, channels: str | Sequence[str] | None = None, *, figure: "Figure | None" = None
    ) -> "Figure":
        """Draw each channel in a panel, or else the discharges, or else the spectra.

        Parameters
        ----------
        channels
            The names of the channels to draw. Left out, the first 16.
        figure
            An empty figure to draw in, such as ``pyplot.figure()`` for a window.

        Returns
        -------
        Figure
            Matplotlib's, to show, change or save.

        Raises
        ------
        InputError
            If the recording has no channel of a name.
        """
        title, draw = caption(self.info), self._draw_others
        if chosen := self._chosen(channels):
            names = list(dict.fromkeys(one.name for one in chosen))
            if channels is None and len(names) > _MOST_PANELS:
                title = f"{title} The first {_MOST_PANELS} of {len(names)} channels".strip()
                names = names[:_MOST_PANELS]
            draw = partial(_draw_channels, chosen, names)
        return display.drawn(draw, title, figure)

    def __repr__(self) -> str:
        names = list(dict.fromkeys(one.name for one in self.info.channels))
        parts = [
            f"channels {', '.join(names[:8])}{', ...' * (len(names) > 8)}" * bool(names),
            f"{len(self.info.motor_units)} motor units" * bool(self.info.motor_units),
            f"{len(self.info.spectra)} spectra" * bool(self.info.spectra),
        ]
        return f"<Recording ({self.info.format}): {'; '.join(filter(None, parts))}>"

    def _repr_html_(self) -> str:
        import pandas as pd

        items = self.info.channels or self.info.motor_units or self.info.spectra
        table = pd.DataFrame([item.model_dump() for item in items]).dropna(axis=1, how="all")
        heading = f"Recording ({self.info.format}) {caption(self.info)}"
        return display.as_html(heading, table, self.warnings)

    @cached_property
    def _content(self) -> contents.Recording:
        return self._load()

    def _held(self) -> HeldRecording:
        return HeldRecording(self.info, self._content)

    def _chosen(self, wanted: str | Sequence[str] | None) -> list[Channel]:
        if wanted is None:
            return list(self.channels)
        names = [wanted] if isinstance(wanted, str) else wanted
        chosen = []
        for name in names:
            if not (found := named(self.info.channels, name)):
                present = list(dict.fromkeys(one.name for one in self.channels))
                raise InputError(f"There is no channel {name!r}. The choices are {present}.")
            chosen += [self.channels[one.index] for one in found]
        return chosen

    def _long_parts(self) -> list[dict[str, object]]:
        return [{"unit": unit.id, "time_s": unit.times_s} for unit in self.motor_units] or [
            {
                "spectrum": index,
                "frequency_hz": one.frequency_hz,
                "real_ohm": one.impedance_ohm.real,
                "imaginary_ohm": one.impedance_ohm.imag,
            }
            for index, one in enumerate(self.spectra)
        ]

    def _draw_others(self, figure: "Figure") -> None:
        if self.motor_units:
            axes = style.panels(figure, "A", 3.5)["A"]
            axes.eventplot([unit.times_s for unit in self.motor_units], linelengths=0.7, lw=0.5)
            axes.set(xlabel="Time (s)", ylabel="Motor unit, from 0")
            return
        size, phase = style.panels(figure, "AB", 3).values()
        for one in self.spectra:
            size.loglog(one.frequency_hz, np.abs(one.impedance_ohm), ".-")
            phase.semilogx(one.frequency_hz, np.degrees(np.angle(one.impedance_ohm)), ".-")
        size.set(xlabel="Frequency (Hz)", ylabel="Impedance (Ω)")
        phase.set(xlabel="Frequency (Hz)", ylabel="Phase (°)")


def _title(channel: Channel) -> str:
    return channel.name if channel.sweep is None else f"{channel.name}, sweep {channel.sweep}"


def _draw_channels(channels: Sequence[Channel], names: Sequence[str], figure: "Figure") -> None:
    """The sweeps of a channel share its panel."""
    figure.set_size_inches(style.WIDTH_INCHES, 1 + 1.1 * len(names))
    panels = figure.subplots(len(names), sharex=True, squeeze=False)[:, 0]
    is_timed = all(one.sampling_rate_hz for one in channels)
    for axes, name in zip(panels, names, strict=True):
        for one in (one for one in channels if one.name == name):
            positions, values = outline(one.values, _MOST_POINTS)
            times = positions / (one.sampling_rate_hz or 1) if is_timed else positions
            axes.plot(times, values, color=style.DATA, linewidth=0.5)
            unit = "" if one.unit and one.unit in name else f"\n({style.unit_name(one.unit)})"
            axes.set_ylabel(style.shortened(name, 20) + unit)
    panels[-1].set_xlabel("Time (s)" if is_timed else "Sample")
