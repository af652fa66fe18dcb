"""Binary files around samples that the tests know: by another library where one writes them."""

import datetime
import io
import struct
import tempfile
import warnings
from pathlib import Path

import numpy as np

from tests.service.readers.signals.samples import COUNTS, EMG, FORCE, written


def saved(write, suffix):
    """For the libraries that write only to a path."""
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        path = Path(folder, f"file{suffix}")
        write(str(path))
        return path.read_bytes()


def nwb(fill):
    """By pynwb."""
    import pynwb

    def write(path):
        file = pynwb.NWBFile("Testa Persona", "1", datetime.datetime.now(datetime.UTC))
        file.subject = pynwb.file.Subject(subject_id="Persona")
        fill(file)
        with pynwb.NWBHDF5IO(path, "w") as out:
            out.write(file)

    return saved(write, ".nwb")


def matlab(version="v7", **variables):
    """By mat-io."""

    def write(path):
        from matio import save_to_mat

        save_to_mat(path, variables, version=version)

    return saved(write, ".mat")


def igor(values=EMG, name="Vm", unit="mV", step=0.05, step_unit="ms"):
    """By igorwriter."""
    from igorwriter import IgorWave

    wave = IgorWave(values, name=name)
    wave.set_datascale(unit)
    wave.set_dimscale("x", 0, step, step_unit)
    wave.set_note("Testa Persona")
    return written(wave.save)


def igor_experiment():
    def record(kind, content):
        return struct.pack("<Hhi", kind, 0, len(content)) + content

    folders = (
        record(9, name.ljust(32, b"\0")) + record(3, igor(values)) + record(10, b"")
        for name, values in ((b"cell1", EMG), (b"cell2", FORCE))
    )
    return record(2, b"Testa Persona\r") + record(0x8003, igor(-EMG)) + b"".join(folders)


def tdms_file(*segments):
    """By npTDMS. A segment is a list of (group, channel, values, properties)."""
    from nptdms import ChannelObject, RootObject, TdmsWriter

    file = io.BytesIO()
    with TdmsWriter(file) as writer:
        for segment in segments:
            channels = [ChannelObject(*channel) for channel in segment]
            writer.write_segment([RootObject({"name": "Testa Persona"}), *channels])
    return file.getvalue()


def tdms():
    emg = {"wf_increment": 0.0005, "unit_string": "Volts"}
    force = {"wf_increment": 10.0, "wf_xunit_string": "ms", "unit_string": "N"}
    return tdms_file(
        [("Trial", "EMG", EMG[:25], emg), ("Trial", "Force", FORCE[:4].astype("f4"), force)],
        [("Trial", "EMG", EMG[25:], {}), ("Notes", "text", ["Persona"], {})],
    )


def winwcp(counts=COUNTS, ranges_v=(10, 5), header_bytes=1024, status=b"ACCEPTED", **changes):
    """A record for each input range, with the channels stored in reverse order."""
    count = len(counts)
    n_data = -(-2 * counts.size // 512)
    keys = {"VER": 9, "RTIME": "3/14/2020 2:00:00 PM", "NBH": header_bytes, "ADCMAX": 10_000}
    keys |= {"NC": count, "NBA": 2, "NBD": n_data, "NP": 40, "NR": len(ranges_v), "DT": "0,0001"}
    for at in range(count):
        keys |= {f"YO{at}": count - 1 - at, f"YU{at}": "µV", f"YN{at}": f"V{at}", f"YG{at}": "10,0"}
    keys |= {"ID": "Testa Persona = me", **changes}
    lines = "".join(f"{key}={value}\r\n" for key, value in keys.items() if value is not None)
    content = lines.encode("cp1252").ljust(header_bytes, b"\0")
    for range_v in ranges_v:
        analysis = status + struct.pack(f"<4s{count + 3}f", b"TEST", 1, 0, 1e-4, *[range_v] * count)
        content += analysis.ljust(1024, b"\0")
        content += counts[::-1].T.astype("<i2").tobytes().ljust(512 * n_data, b"\0")
    return content


def poly5(signature=b"POLY SAMPLE FILEversion 2.03", n_samples=40, padded=True):
    """A channel of floats and one of counts, in blocks of 16 instants."""

    def descriptor(name, unit, *scale):
        return struct.pack("<41p4x11p4f64x", name, unit, *scale)

    header = struct.pack(
        "<H81pHHBHI18xIHH66x", 203, b"Persona", 2048, 2048, 0, 3, n_samples, 3, 16, 96
    )
    content = signature + b"\r\n\x1a" + header
    content += b"".join(
        descriptor(b"(%s) Bip1" % half, b"\xb5V", 0, 0, 0, 0) for half in (b"Lo", b"Hi")
    )
    content += descriptor(b"Force", b"N", -0.1, 0.3, -1000, 3000)
    instants = np.zeros(48 if padded else 40, "<f4,<i2")
    instants["f0"][:40], instants["f1"][:40] = EMG, COUNTS[1]
    return content + b"".join(bytes(86) + instants[at : at + 16].tobytes() for at in (0, 16, 32))


def hpf():
    """EMG and a slower channel of counts, described in the other order, in two chunks."""

    def chunk(kind, content):
        return struct.pack("<qq", kind, len(content) + 24) + content + bytes(8)

    def channel(**fields):
        inner = "".join(f"<{tag}>{value}</{tag}>" for tag, value in fields.items())
        return f"<ChannelInformation>{inner}</ChannelInformation>"

    def data(first, *pieces):
        places = (48, pieces[0].nbytes, 48 + pieces[0].nbytes, pieces[1].nbytes)
        body = struct.pack("<iqi4i", 0, first, 2, *places) + b"".join(map(bytes, pieces))
        return chunk(0x3000, body)

    xml = channel(
        Name="Biceps: EMG 1",
        Unit="Volts",
        DataType="Float",
        DataIndex=1,
        RequestedPerChannelSampleRate=2000,
        PerChannelSampleRate="1925,926",
    ) + channel(
        Name="ACC X",
        Unit="g",
        DataType="Int16",
        DataIndex=0,
        DataScale="1E-04",
        DataOffset=0.5,
        PerChannelSampleRate=148.148,
    )
    described = f"<ChannelInformationData>{xml}</ChannelInformationData>".encode()
    emg, counts = EMG.astype("<f4"), (COUNTS[1] - 5000).astype("<i2")
    return (
        chunk(0x1000, b"datx" + bytes(16) + b"<Subject>Testa Persona</Subject>")
        + chunk(0x2000, struct.pack("<ii", 0, 2) + described)
        + data(0, counts[:2], emg[:26])
        + chunk(0x5000, b"")
        + data(26, counts[2:3], emg[26:])
    )


def xdf_stream(number, name, rate_hz, values, times_s, labels=(), kind="EMG"):
    """A header, and chunks of 16 samples. A time of NaN is left to follow from the rate."""

    def chunk(tag, content):
        return struct.pack("<BIHI", 4, len(content) + 6, tag, number) + content

    coding = {"float64": "double64"}.get(values.dtype.name, values.dtype.name)
    channels = "".join(
        f"<channel><label>{label}</label><unit>microvolts</unit></channel>" for label in labels
    )
    header = (
        f"<?xml version='1.0'?><info><name>{name}</name><type>{kind}</type>"
        f"<channel_count>{len(values)}</channel_count><nominal_srate>{rate_hz}</nominal_srate>"
        f"<channel_format>{coding}</channel_format><desc><subject>Persona</subject>"
        f"<channels>{channels}</channels></desc></info>"
    )
    samples = [
        (b"\0" if np.isnan(time_s) else struct.pack("<Bd", 8, time_s)) + sample.tobytes()
        for time_s, sample in zip(times_s, values.T, strict=True)
    ]
    pieces = (samples[at : at + 16] for at in range(0, len(samples), 16))
    return chunk(2, header.encode()) + b"".join(
        chunk(3, bytes([1, len(piece)]) + b"".join(piece)) for piece in pieces
    )


def xdf():
    first_only = np.r_[900, np.full(39, np.nan)]
    return (
        b"XDF:"
        + xdf_stream(1, "Left", 1000, np.array([EMG, FORCE]), first_only, ["TA", "SOL"])
        + xdf_stream(7, "Keys", 0, np.int8([[1, 2]]), [900, 903], kind="Markers")
        + xdf_stream(2, "Right", 500, np.int16(COUNTS[:1]), 900 + np.arange(40) / 500, ["TA"])
    )


def c3d(processor="intel", floats=False, counts=COUNTS, header=(), **changes):
    """One marker at 100 Hz and two channels at 1 kHz. `changes` are such as `ANALOG_RATE=`."""
    order = ">" if processor == "mips" else "<"

    def reals(values):
        if processor != "dec":
            return np.asarray(values, f"{order}f4").tobytes()
        return (4 * np.ravel(values)).astype("<f4").view("<u2").reshape(-1, 2)[:, ::-1].tobytes()

    def entry(number, name, body):
        link = struct.pack(f"{order}H", len(body) + 3)
        return struct.pack("bb", len(name), number) + name.encode() + link + body + b"\0"

    def parameter(value):
        array = np.asarray(value)
        if array.dtype.kind == "S":
            return bytes([255, 2, array.itemsize, array.size]) + array.tobytes().replace(
                b"\0", b" "
            )
        is_real = array.dtype.kind == "f"
        data = reals(array) if is_real else array.astype(f"{order}u2").tobytes()
        return bytes([4 if is_real else 2, array.ndim, *array.shape]) + data

    n_frames, scale = counts.shape[1] // 10, -0.1 if floats else 0.1
    stated = {"POINT_USED": 1, "POINT_SCALE": scale, "POINT_RATE": 100.0, "ANALOG_USED": 2}
    stated |= {"ANALOG_RATE": 1000.0, "ANALOG_GEN_SCALE": 0.5, "ANALOG_SCALE": [2e-4, 2e-4]}
    stated |= {"ANALOG_LABELS": [b"EMG1", b"Fz"], "ANALOG_UNITS": [b"mV", b"N"]}
    stated |= {"SUBJECTS_NAMES": [b"Testa Persona"], **changes}
    groups = ["POINT", "ANALOG", "SUBJECTS", "TRIAL"]
    section = bytes([1, 0x50, 2, {"intel": 84, "dec": 85, "mips": 86}[processor]])
    for key, value in stated.items():
        group, name = key.split("_", 1)
        section += b"" if value is None else entry(groups.index(group) + 1, name, parameter(value))
    section += b"".join(entry(-number, name, b"") for number, name in enumerate(groups, 1))
    words = {"points": 1, "analog": 20, "first": 1, "last": min(n_frames, 0xFFFF), "gap": 0}
    words |= {"start": 4, "per_frame": 10, **dict(header)}
    packed = struct.pack(f"{order}7H", *words.values())
    head = b"\x02\x50" + packed[:10] + reals([scale]) + packed[10:] + reals([100])
    frames = np.hstack([np.ones((n_frames, 4), int), counts.T.reshape(n_frames, 20)])
    data = reals(frames) if floats else frames.astype(f"{order}u2").tobytes()
    return head.ljust(512, b"\0") + section.ljust(1024, b"\0") + data + bytes(-len(data) % 512)
