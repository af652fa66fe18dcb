"""Small made-up exports of each system. All hold the same counts, and a name wherever one fits."""

import io
import json
import zipfile

import numpy as np
import pydicom
from pydicom import Dataset

PATIENT = "Zzyzxwell"
COUNTS = np.random.default_rng(0).integers(-600, 600, (40, 2))


def rows(values, separator, form="{}", end="\n"):
    return "".join(separator.join(map(form.format, row)) + end for row in values)


def labsystem(counts=COUNTS):
    blocks = "".join(
        f"Channel #:   {number}\nLabel: {label}\nRange: {size} \nLow: {low}\nHigh: {high}\n"
        "Sample rate: 2000Hz\nColor: FFFFFF\nScale: -7\n"
        for number, label, size, low, high in (
            (1, "MAP d", "50mv", "DC", "1kHz"),
            (2, "CS 1-2", "500uv", ".5Hz", "250Hz"),
        )
    )
    return (
        f"[Header]\nFile Type: 1\nVersion: 2\nPatient: {PATIENT}\nChannels exported: 2\n"
        "Samples per channel: 40\nStart time:  9:17:57\nMux format: 0\nMux Block Size: \n"
        f"Data Format 1\nSample Rate: 2000Hz\nChannel paced: 2\n{blocks}\n[Data]\n"
    ) + rows(counts, ",")


def cardiolab(binary=False, values=COUNTS / 1000):
    header = (
        f"Patient = {PATIENT}, A\nDescription = \nNumber of Channel = 2\n"
        "Points for Each Channel = 40\nData Sampling Rate = 977 points/second\n"
        "Units: mmHg for pressure and mV for all others\nChannel Number  Channel Label\n"
        "49              ABL d\n75              P1\n"
    )
    if binary:
        return [(f"{PATIENT}.inf", header), (f"{PATIENT}.bin", values.astype("<f8").tobytes())]
    return [(f"{PATIENT}.inf", header), (f"{PATIENT}.txt", rows(values, " ", "{:.3f}", " \r\n"))]


def workmate(suffix="BIN", session=3):
    names = [f"ABL d.Session {session} - Page 2.25", f"I.Session {session} - Page 7.1"]
    information = (
        f"Case Id={PATIENT}\nDate=06/21/2023\nSample Rate=2000 Hz\nSignal Resolution=78 nV/LSB\n"
        f"{names[0]}.BIN,2,896,30 Hz,300 Hz,Lt Red,CIM,52,51\n"
        f"{names[1]}.BIN,7,18,.5  Hz,30 Hz,White,ECG,,\n"
    )
    files = [(f"Session {session} Information.TXT", information)]
    for name, counts in zip(names, COUNTS.T, strict=True):
        content = counts.astype("<i4").tobytes() if suffix == "BIN" else rows(counts[:, None], "")
        files.append((f"{name.replace('ABL d', 'ABLd')}.{suffix}", content))
    return files


def carto(version="4.0", extra="Unipolar Mapping Channel=M1 Reference Channel=CS 1-2\n"):
    return (
        f"ECG_Export_{version}\nRaw ECG to MV (gain) = 0.003000\n{extra}"
        + rows([["M1-M2(92)", "CS 1-2(101)"]], "", "{:30}")
        + rows(COUNTS, "", "{:<30}", "\r\n")
    )


def ensite(labels=("RV(D-2)_c0", "RV(2-3)_c1"), lists="", samples=range(40), old=False):
    times = "t_dws,t_ref" if old else "t_dws,t_secs,t_usecs,t_ref"
    table = "".join(
        f" 11:40:50.{sample // 2:03},{'' if old else f'1712835650,{sample * 492},'}"
        f"{sample / 2034.5:.8f},{first / 100},0,0,{second / 100},32,36864,\n"
        for sample, (first, second) in zip(samples, COUNTS, strict=True)
    )
    return (
        "St. Jude Medical. File Revision : 5.2\nExport Data Element : EPcathBIObipol_FILTERED\n"
        f"Export from Study : {PATIENT}\nHighpass : 30 Hz\nLowpass: 300 Hz\nNotch: NT_ON\n{lists}\n"
        "t_dws,timepoint as seen in DWS\nt_dws: in HH:MM:SS format\n"
        "Number of waves (columns): ,10\nNumber of samples (rows): ,40\n"
        f"{times},{','.join(f'{one},{one}_ds,{one}_ps' for one in labels)},\n{table}\n"
        "Seconds of data exported : 1\nEOF\n"
    )


def code(value, meaning):
    item = Dataset()
    item.CodeValue, item.CodeMeaning = value, meaning
    return [item]


def dicom(syntax=pydicom.uid.ExplicitVRLittleEndian, kind="SS", bits=16, **changes):
    scaled, plain, group, dataset = Dataset(), Dataset(), Dataset(), Dataset()
    scaled.ChannelLabel, scaled.ChannelSourceSequence = "MAP d", code("1", "Other")
    scaled.ChannelSensitivity, scaled.ChannelSensitivityCorrectionFactor = 2.5, 2
    scaled.ChannelBaseline, scaled.ChannelSensitivityUnitsSequence = 100, code("uV", "microvolt")
    scaled.FilterLowFrequency, scaled.FilterHighFrequency = 0.05, 500
    plain.ChannelSourceSequence, plain.ChannelStatus = code("2", "Lead II"), ["OK", "UNCALIBRATED"]
    group.NumberOfWaveformChannels, group.NumberOfWaveformSamples = 2, 40
    group.SamplingFrequency, group.MultiplexGroupLabel = 4000, PATIENT
    group.ChannelDefinitionSequence = [scaled, plain]
    group.WaveformBitsAllocated, group.WaveformSampleInterpretation = bits, kind
    samples = COUNTS.astype(f"{'<' if syntax.is_little_endian else '>'}i{bits // 8}")
    group.add_new("WaveformData", "OW", samples.tobytes())
    group.add_new("WaveformPaddingValue", "OW", samples[3:4, 0].tobytes())
    group.update(changes)
    dataset.PatientName, dataset.PatientID = f"{PATIENT}^A", PATIENT
    dataset.SOPClassUID, dataset.SOPInstanceUID = "1.2.840.10008.5.1.4.1.1.9.3.1", "1.2.3"
    dataset.WaveformSequence = [group, group]
    dataset.file_meta = pydicom.dataset.FileMetaDataset()
    dataset.file_meta.TransferSyntaxUID = syntax
    output = io.BytesIO()
    pydicom.dcmwrite(output, dataset, enforce_file_format=True)
    return output.getvalue()


def fhir(**changes):
    sampled = {
        "origin": {"value": 1, "unit": "millivolt", "code": "mV"},
        "period": 1.0235415,
        "factor": 0.01,
        "dimensions": 2,
        "data": " ".join(map(str, COUNTS.ravel())),
    }
    observation = {
        "resourceType": "Observation",
        "subject": {"display": PATIENT},
        "code": {"text": "MAP"},
        "valueSampledData": {key: value for key, value in (sampled | changes).items() if value},
    }
    patient = {"resourceType": "Patient", "name": [{"family": PATIENT}]}
    entries = [{"resource": patient}, {"resource": observation}]
    return json.dumps({"resourceType": "Bundle", "entry": entries}, indent=1)


def aecg():
    leads = "".join(
        f'<component><sequence><code code="{name}"/><value><origin value="1" unit="mV"/>'
        f'<scale value="2.5" unit="uV"/><digits>\n{rows(counts.reshape(-1, 8), chr(9))}</digits>'
        "</value></sequence></component>\n"
        for name, counts in zip(("MDC_ECG_LEAD_I", "MDC_ECG_LEAD_II"), COUNTS.T, strict=True)
    )
    return (
        '<?xml version="1.0"?>\n<AnnotatedECG xmlns="urn:hl7-org:v3">\n'
        f"<subject><name>{PATIENT}</name></subject>\n<component><series><controlVariable>"
        '<controlVariable><code code="MDC_ECG_CTL_VBL_ATTR_FILTER_HIGH_PASS"/><component>'
        '<controlVariable><value value="0.5" unit="Hz"/></controlVariable></component>'
        "</controlVariable></controlVariable>\n<component><sequenceSet><component><sequence>"
        '<code code="TIME_RELATIVE"/><value><increment value="2" unit="ms"/></value></sequence>'
        f"</component>\n{leads}</sequenceSet></component></series></component></AnnotatedECG>\n"
    )


def every_export():
    """The files of each format, the one with the header first, as names and bytes."""
    single = {
        one.__name__: [(PATIENT, one())] for one in (labsystem, carto, ensite, dicom, fhir, aecg)
    }
    paired = {
        "cardiolab": cardiolab(),
        "cardiolab_bin": cardiolab(binary=True),
        "workmate": workmate(),
        "workmate_txt": workmate("TXT"),
    }
    return {
        key: [(name, data.encode() if isinstance(data, str) else data) for name, data in files]
        for key, files in (single | paired).items()
    }


def zipped(files, folder="export/"):
    output = io.BytesIO()
    with zipfile.ZipFile(output, "w") as archive:
        for name, content in files:
            archive.writestr(folder + name, content)
    return "export.zip", output.getvalue()
