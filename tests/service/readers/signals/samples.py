"""Small files in each format's layout, written around samples that the tests know."""

import io
import json
import struct
import zipfile

import h5py
import numpy as np
import scipy.io
from scipy.io import wavfile

COUNTS = np.random.default_rng(0).integers(-2000, 2000, (2, 40))
EMG, FORCE = COUNTS / 10_000


def rows(*columns, separator=","):
    """Columns of unequal length are padded with empty cells."""
    columns = [[f"{value:.10g}" for value in column] for column in columns]
    return "".join(
        separator.join("".join(column[row : row + 1]) for column in columns) + "\n"
        for row in range(max(map(len, columns)))
    )


def written(write, *arguments, **keywords):
    file = io.BytesIO()
    write(file, *arguments, **keywords)
    return file.getvalue()


def zipped(members):
    def write(file):
        with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
            for name, content in members.items():
                archive.writestr(name, content)

    return written(write)


def workbook(**sheets):
    import openpyxl

    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, lines in sheets.items():
        sheet = book.create_sheet(title)
        for line in lines:
            sheet.append(line)
    return written(book.save)


def hdf5(fill, **keywords):
    def write(file):
        with h5py.File(file, "w", **keywords) as root:
            fill(root)

    return written(write)


def mat(**variables):
    return written(scipy.io.savemat, variables)


def table():
    return "Time (s),EMG (mV),Force (N)\n" + rows(np.arange(40) / 2000, EMG, FORCE)


def delsys_emgworks():
    label = (
        "Label: {} Sampling frequency: {:e} Number of points: {} start: 0.000000e+000 "
        "Unit: {} Domain Unit: s\n"
    )
    return (
        label.format("Biceps: EMG 1", 1259.259, 40, "V")
        + label.format("Biceps: ACC.X 1", 148.1481, 5, "g")
        + '\nX[s],"Biceps: EMG 1",X[s],"Biceps: ACC.X 1"\n'
        + rows(np.arange(40) / 1259.259, EMG, np.arange(5) / 148.1481, FORCE[:5])
    )


def delsys_discover():
    return (
        "Application:, Trigno Discover (1.6.4)\nDate/Time:, 3/1/2024 10:00:00 AM\n"
        "Collection Length (seconds):, 0.0186\nBiceps (7001), , Triceps (7002)\n"
        "sensor mode: 65, , sensor mode: 40\nEMG 1 (mV), ACC X (G), EMG 1 (mV)\n"
        "2148.1481 Hz, 148.1481 Hz, 2148.1481 Hz\n" + rows(EMG, FORCE[:3], FORCE, separator=", ")
    )


def delsys_discover_with_times():
    times = np.arange(40) / 1000
    lines = rows(times, EMG, times[::2], FORCE[:20], separator=", ").splitlines()
    lines[0] += ", , General, E1, E1, 0.012, , "
    return (
        "Application:, Trigno Discover (2.1.0.7)\nDate/Time:, 2024/03/01 10:00:00\n"
        "Collection Length (seconds):, 0.04\nBiceps (7001), , , \nsensor mode: 65, , , \n"
        "EMG 1 Time Series (s), EMG 1 (mV), ACC X Time Series (s), ACC X (G)\n"
        ", 1000 Hz, , 500 Hz\n, 0.001 s, , 0.002 s, , Type, Name, Label, Time (s), , Pair\n"
    ) + "".join(f"{line}\n" for line in lines)


def noraxon():
    body = rows(np.arange(40) / 1500, EMG, FORCE, separator=";").replace(".", ",")
    return (
        '"type";"begin_time";"frequency";"count";"first_name";"last_name";"born"\n'
        '"record";"0.00000";"1500.00000";"40";"Testa";"Persona";"1970-01-02"\n\n'
        '"time";"Activity";"Marker";"RT BICEPS BR. (uV)";"LT BICEPS BR. (uV)"\n'
    ) + "".join(line.replace(";", ';"";"";', 1) + "\n" for line in body.splitlines())


def vicon():
    frames = np.arange(40)
    return (
        "Devices\n2000\n,,Myon - Voltage,Plate 1 - Force,Plate 2 - Force\n"
        "Frame,Sub Frame,EMG1,Fz,Fz\n,,V,N,N\n"
        + rows(frames // 20 + 1, frames % 20, EMG, FORCE, -FORCE)
        + "\nTrajectories\n100\n,,Persona:LASI,,\nFrame,Sub Frame,X,Y,Z\n,,mm,mm,mm\n"
        "1,0,1.5,2.5,3.5\n2,0,1.6,2.6,3.6\n"
    )


def opensignals_text(counter=None):
    device = {"column": ["nSeq", "I1", "O1", "A1", "A2"], "label": ["A1", "A2"]}
    header = json.dumps({"20:16:00:00:00:01": {**device, "sampling rate": 1000, "position": 0}})
    counter = np.arange(40) % 16 if counter is None else counter
    body = rows(counter, [0] * 40, [1] * 40, *COUNTS, separator="\t").replace("\n", "\t\n")
    return f"# OpenSignals Text File Format. Version 1\n# {header}\n# EndOfHeader\n{body}"


def openbci():
    body = rows(np.arange(40), EMG, FORCE, 1.6e9 + np.arange(40) // 8, separator=", ")
    return (
        "%OpenBCI Raw EXG Data\n%Number of channels = 2\n%Sample Rate = 250 Hz\n"
        "Sample Index, EXG Channel 0, EXG Channel 1, Timestamp, Timestamp (Formatted)\n"
    ) + body.replace("\n", ", 12:00:53.329\n")


def biosppy():
    header = "# Simple Text Format\n# Sampling Rate (Hz):= 1000.00\n# Resolution:= 12\n"
    return f"{header}# Labels:= EMG\n{rows(COUNTS[0])}"


def labchart_text():
    header = (
        "Interval=\t0.5 ms\nExcelDateTime=\t4.39e+04\t20.04.2020 11:26:16.13\n"
        "TimeFormat=\tStartOfBlock\nChannelTitle=\tEMG\tGrip\nRange=\t10.00 mV\t10.000 V\n"
        "UnitName=\t*\tN\nTopValue=\t*\t100.00\nBottomValue=\t*\t-100.00\n"
    )
    first = rows(3 + np.arange(40) / 2000, EMG, FORCE, separator="\t")
    second = rows(np.arange(20) / 2000, FORCE[:20], EMG[:20], separator="\t")
    return header + first.replace("\n", "\t#* Squeeze, 5 times \n", 1) + header + second


def labchart_mat():
    return mat(
        data=np.concatenate([EMG, FORCE[:20], FORCE]),
        datastart=[[1, 61], [41, -1]],
        dataend=[[40, 100], [60, -1]],
        samplerate=[[2000, 2000], [1000, 0]],
        titles=["EMG ", "Grip"],
        unittext=["N", "V"],
        unittextmap=[[2, 2], [1, -1]],
    )


def delsys_mat():
    data = [EMG, np.append(FORCE[:5], np.zeros(35))]
    return mat(Channels=["EMG 1  ", "ACC.X 1"], Fs=[[1200.0, 150.0]], Data=data)


def megawin_mat():
    block = {"data": np.column_stack([EMG, FORCE]), "markers": np.arange(30.0)}
    return mat(datablock1=block, sampfreq=1000.0, sources=["Biceps\0\0", "Triceps\0"])


def spike2_mat():
    wave = {"title": "EMG", "units": "mV", "interval": 5e-5, "start": 1.0, "values": EMG[:, None]}
    marks = {"title": "nw-1", "interval": 5e-5, "resolution": 1e-6, "values": np.ones((3, 20))}
    marks |= {"times": [[1.1], [1.2], [1.4]], "codes": [[1, 0], [2, 0], [1, 0]]}
    return mat(Persona_Ch1=wave, Persona_Ch2=marks)


def mat73():
    def fill(root):
        def put(group, name, values, category):
            dataset = group.create_dataset(name, data=np.atleast_2d(values).T)
            dataset.attrs["MATLAB_class"] = np.bytes_(category)
            return dataset.ref

        store = root.create_group("#refs#")
        names = [put(store, name, np.uint16(list(name.encode())), "char") for name in ("TA", "SOL")]
        put(root, "labels", np.array(names, h5py.ref_dtype), "cell")
        put(root, "emg", np.column_stack([EMG, FORCE]), "double")
        put(root, "Fs", 2048.0, "double")

    return b"MATLAB 7.3 MAT-file".ljust(512) + hdf5(fill, userblock_size=512)[512:]


def plain_hdf5():
    def fill(root):
        root.attrs["sampling_rate"] = 2000
        root.create_dataset("trial/emg", data=EMG, compression="gzip").attrs["units"] = "mV"

    return hdf5(fill)


def npz():
    return written(np.savez_compressed, emg=EMG, fs=2000)


def wav():
    return written(wavfile.write, 10_000, COUNTS.T.astype(np.int16))


def edf(kind="Edf", **keywords):
    import edfio

    signal = getattr(edfio, f"{kind}Signal")
    signals = [
        signal(EMG, 20, label="EMG", physical_dimension="mV", prefiltering="HP:10Hz LP:1.5kHz"),
        signal(FORCE[:20], 10, label="Force", physical_dimension="N"),
    ]
    patient = edfio.Patient(name="Testa_Persona")
    return written(getattr(edfio, kind)(signals, patient=patient, **keywords).write)


def c3d():
    """One marker at 100 Hz and two analog channels at 1 kHz, as scaled 16-bit integers."""

    def group(number, name):
        return struct.pack("<bb", len(name), -number) + name + struct.pack("<hB", 3, 0)

    def parameter(number, name, size, shape, data):
        body = struct.pack("<bB", size, len(shape)) + bytes(shape) + data + b"\0"
        return (
            struct.pack("<bb", len(name), number) + name + struct.pack("<h", len(body) + 2) + body
        )

    parameters = [
        group(1, b"POINT"),
        parameter(1, b"USED", 2, [], struct.pack("<h", 1)),
        parameter(1, b"SCALE", 4, [], struct.pack("<f", 0.1)),
        parameter(1, b"RATE", 4, [], struct.pack("<f", 100)),
        group(2, b"ANALOG"),
        parameter(2, b"USED", 2, [], struct.pack("<h", 2)),
        parameter(2, b"RATE", 4, [], struct.pack("<f", 1000)),
        parameter(2, b"SCALE", 4, [2], struct.pack("<2f", 1e-4, 1e-4)),
        parameter(2, b"LABELS", -1, [4, 2], b"EMG1Fz  "),
        parameter(2, b"UNITS", -1, [2, 2], b"mVN "),
    ]
    header = struct.pack("<BBHHHHHfHHf", 2, 0x50, 1, 20, 1, 4, 0, 0.1, 3, 10, 100)
    frames = np.hstack([np.zeros((4, 4)), COUNTS.T.reshape(4, 20)]).astype("<i2")
    section = bytes([1, 0x50, 1, 84]) + b"".join(parameters)
    return header.ljust(512, b"\0") + section.ljust(512, b"\0") + frames.tobytes()


def abf1():
    """Two sweeps of a current and a potential, dated the 99th of the 99th month."""
    header = bytearray(6144)
    struct.pack_into("<4sfhihii", header, 0, b"ABF ", 1.83, 5, 80, 0, 2, 20249999)
    for offset, layout, *values in [
        (40, "i", 13),
        (92, "ii", 12, 2),
        (120, "hf", 2, 25.0),
        (244, "f4xi", 1.0, 10_000),
        (410, "16h", 0, 1, *[-1] * 14),
        (442, "10s10s", b"Im", b"Vm"),
        (602, "8s8s", b"pA", b"mV"),
        *[(offset, "2f", 1, 1) for offset in (730, 922, 1050)],
    ]:
        struct.pack_into(f"<{layout}", header, offset, *values)
    sweeps = struct.pack("<4i", 0, 40, 1000, 40).ljust(512, b"\0")
    return bytes(header) + sweeps + COUNTS.T.astype("<i2").tobytes()


def spike2():
    """A waveform in two blocks, 10 µs a tick and 10 ticks a sample, and a channel of events."""

    def channel(kind, title, first, n_blocks):
        header = bytearray(140)
        struct.pack_into("<iih", header, 6, first, first, n_blocks)
        struct.pack_into("<i2x10p4xBxff6p", header, 102, 10, title, kind, 0.65536, 0, b"mV")
        return bytes(header)

    def block(following, start, end, items):
        head = struct.pack("<iiiihh", -1, following, start, end, 0, items.size)
        return (head + items.tobytes()).ljust(512, b"\0")

    header = struct.pack("<h10s8shhhih12xd", 6, b"(C) CED 87", b"", 10, 1, 0, 1024, 2, 1e-6)
    channels = channel(1, b"EMG", 1024, 2) + channel(3, b"Unit", 2048, 1)
    counts = COUNTS[0].astype("<i2")
    blocks = block(1536, 100, 290, counts[:20]) + block(-1, 300, 490, counts[20:])
    events = block(-1, 150, 900, np.array([150, 350, 900], "<i4"))
    return header.ljust(512, b"\0") + channels.ljust(512, b"\0") + blocks + events


def wfdb(coding="16", order="<", line_end="\n"):
    lines = ["rec 2 4000 40"] + [
        f"rec.dat {coding} 10000/{unit} 16 0 {counts[0]} {counts.sum()} 0 {name}"
        for name, unit, counts in zip(("EMG", "Grip force"), ("µV", "N"), COUNTS, strict=True)
    ]
    header = line_end.join([*lines, "# <name>: Testa Persona", ""])
    return ("rec.hea", header), ("rec.dat", COUNTS.T.astype(f"{order}i2").tobytes())
