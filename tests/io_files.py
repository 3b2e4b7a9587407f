"""Small files in each format, written without the code under test. All hold the same ECG."""

import base64
import json
import struct
import zlib

import numpy as np

FS = 250
LEADS = ["I", "II", "III", "aVR", "aVL", "aVF", "V1", "V2", "V3", "V4", "V5", "V6"]
EIGHT = [0, 1, 6, 7, 8, 9, 10, 11]
PATIENT = "Zzyzx"


def microvolts(seconds=3, fs=FS):
    """Twelve leads in steps of 10 µV, whose limb leads add up exactly."""
    time = np.arange(round(seconds * fs)) / fs
    phase = (time % 0.8 - 0.3)[:, None]
    rng = np.random.default_rng(0)
    shapes = [(0, 0.014, 900), (0.03, 0.012, -300), (0.25, 0.05, 200), (-0.16, 0.025, 80)]
    eight = sum(h * rng.uniform(0.4, 1.6, 8) * np.exp(-0.5 * ((phase - at) / w) ** 2) for at, w, h in shapes)
    eight[:, 1] += 300 * np.exp(-0.5 * ((phase[:, 0] + 0.02) / 0.012) ** 2)
    eight = 20 * np.rint(eight / 20 + rng.normal(0, 0.4, eight.shape))
    one, two = eight.T[:2]
    limbs = [one, two, two - one, -(one + two) / 2, one - two / 2, two - one / 2]
    return np.column_stack([*limbs, eight[:, 2:]]).astype(int)


UV = microvolts()
MV = UV / 1000


def rows(values, separator=",", form="{}"):
    return "".join(separator.join(map(form.format, row)) + "\n" for row in np.asarray(values).tolist())


def written(path, content):
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


def wfdb(folder, name="rec", values=UV, leads=LEADS, scale="1000/mV", fs=FS):
    written(folder / f"{name}.dat", values.astype("<i2").tobytes())
    lines = [f"{name}.dat 16 {scale} 16 0 0 0 0 {lead}\n" for lead in leads]
    text = f"{name} {len(leads)} {fs} {len(values)}\n{''.join(lines)}# name: {PATIENT}\n"
    return written(folder / f"{name}.hea", text)


def edf(folder, kind="edf"):
    import edfio

    signal, file = (edfio.EdfSignal, edfio.Edf) if kind == "edf" else (edfio.BdfSignal, edfio.Bdf)
    options = {"physical_dimension": "uV", "physical_range": (-3276.8, 3276.7)}
    signals = [signal(UV[:, i] * 1.0, FS, label=f"ECG {lead}", **options) for i, lead in enumerate(LEADS)]
    signals.insert(0, signal(np.zeros(6 * FS), 2 * FS, label="EEG Fpz-Cz", **options))
    signals.insert(5, signal(np.arange(3.0), 1, label="SpO2", physical_dimension="%"))
    file(signals, patient=edfio.Patient(name=PATIENT), annotations=[]).write(folder / f"rec.{kind}")
    return folder / f"rec.{kind}"


def bdf(folder):
    return edf(folder, "bdf")


def ishne(folder, values=UV, claimed=None):
    header = bytearray(530)
    header[:8] = b"ISHNE1.0"
    struct.pack_into("<4ih", header, 10, 8, claimed or len(values), 522, 530, 1)
    header[68 : 68 + len(PATIENT)] = PATIENT.encode()
    struct.pack_into("<13h", header, 156, 12, *range(5, 17))
    struct.pack_into("<12h", header, 206, *[2000] * 12)
    struct.pack_into("<h", header, 272, FS)
    return written(folder / "rec.ecg", bytes(header) + (values // 2).astype("<i2").tobytes())


def dicom(folder, change=lambda dataset: None):
    from pydicom.dataset import Dataset, FileMetaDataset

    def item(**elements):
        dataset = Dataset()
        dataset.update(elements)
        return dataset

    def group(values, originality):
        channels = [
            item(
                ChannelSourceSequence=[item(CodeValue=f"2:{code}", CodingSchemeDesignator="MDC")],
                ChannelSensitivity=2.5,
                ChannelSensitivityCorrectionFactor=2,
                ChannelBaseline=100,
                ChannelSensitivityUnitsSequence=[item(CodeValue="uV")],
            )
            for code in (1, 2, 61, 62, 63, 64, 3, 4, 5, 6, 7, 8)
        ]
        return item(
            WaveformOriginality=originality,
            NumberOfWaveformChannels=12,
            NumberOfWaveformSamples=len(values),
            SamplingFrequency=FS,
            ChannelDefinitionSequence=channels,
            WaveformBitsAllocated=16,
            WaveformSampleInterpretation="SS",
            WaveformData=((values - 100) // 5).astype("<i2").tobytes(),
        )

    dataset = item(SOPClassUID="1.2.840.10008.5.1.4.1.1.9.1.1", SOPInstanceUID="1.2.3", PatientName=PATIENT)
    dataset.WaveformSequence = [group(UV[:200], "DERIVED"), group(UV, "ORIGINAL")]
    dataset.file_meta = FileMetaDataset()
    dataset.file_meta.TransferSyntaxUID = "1.2.840.10008.1.2.1"
    change(dataset)
    dataset.save_as(folder / "rec.dcm", enforce_file_format=True)
    return folder / "rec.dcm"


def muse(folder):
    def waveform(kind, values):
        text = f"<Waveform><WaveformType>{kind}</WaveformType><SampleBase>{FS}</SampleBase>\n"
        for column in EIGHT:
            data = (values[:, column] // 5).astype("<i2").tobytes()
            text += (
                f"<LeadData><LeadSampleCountTotal>{len(values)}</LeadSampleCountTotal>"
                "<LeadAmplitudeUnitsPerBit>5.0</LeadAmplitudeUnitsPerBit>"
                f"<LeadAmplitudeUnits>MICROVOLTS</LeadAmplitudeUnits><LeadID>{LEADS[column]}</LeadID>"
                f"<LeadDataCRC32>{zlib.crc32(data)}</LeadDataCRC32>\n"
                f"<WaveFormData>\n{base64.encodebytes(data).decode()}</WaveFormData></LeadData>\n"
            )
        return text + "</Waveform>"

    start = '<?xml version="1.0" encoding="ISO-8859-1"?>\n<!DOCTYPE RestingECG SYSTEM "restecg.dtd">\n'
    body = (
        f"<PatientLastName>{PATIENT}é</PatientLastName>{waveform('Median', UV[:99])}{waveform('Rhythm', UV)}"
    )
    return written(folder / "rec.xml", f"{start}<RestingECG>{body}</RestingECG>".encode("latin-1"))


def hl7(folder, sets=None):
    text = ""
    for start, stop, columns in sets or [(0, len(UV), range(11, -1, -1))]:
        sequences = [
            f'<code code="TIME_RELATIVE"/><value><head value="{start / FS}" unit="s"/>'
            f'<increment value="{1000 / FS}" unit="ms"/></value>'
        ]
        sequences += [
            f'<code code="MDC_ECG_LEAD_{LEADS[i].upper()}"/><value><origin value="0.1" unit="mV"/>'
            '<scale value="5" unit="uV"/>'
            f"<digits>{rows([(UV[start:stop, i] - 100) // 5], ' ')}</digits></value>"
            for i in columns
        ]
        parts = "".join(f"<component><sequence>{each}</sequence></component>\n" for each in sequences)
        text += f"<component><sequenceSet>{parts}</sequenceSet></component>"
    series = f'<component><series><code code="RHYTHM"/>{text}</series></component>'
    root = f'<AnnotatedECG xmlns="urn:hl7-org:v3"><name>{PATIENT}</name>{series}</AnnotatedECG>'
    return written(folder / "rec.xml", f"<!-- <a> -->\n{root}")


def xli(values):
    """One lead as second differences, in LZW codes that each stand for a single byte."""
    second = 2 * values[1:-1] - values[:-2] - values[2:]
    words = np.r_[values[:2], second[1:] + 64, 64].astype(">i2").view(np.uint8)
    bits = "".join(f"{byte:010b}" for byte in [*words[0::2], *words[1::2], 1023])
    data = int(bits + "0" * (-len(bits) % 8), 2).to_bytes(-(-len(bits) // 8), "big")
    return struct.pack("<ihh", len(data), 1, second[0]) + data


def philips(folder, compressed=True):
    digital = UV // 5
    if compressed:
        digital[:, 2:6] = 0
    data = b"".join(map(xli, digital.T)) if compressed else digital.T.astype("<i2").tobytes()
    text = (
        '<?xml version="1.0" encoding="utf-16"?><restingecgdata xmlns="urn:philips">'
        f"<lastname>{PATIENT}</lastname><signalcharacteristics><samplingrate>{FS}</samplingrate>"
        "<signalresolution>5</signalresolution><acquisitiontype>STD-12</acquisitiontype>"
        "<numberchannelsvalid>12</numberchannelsvalid></signalcharacteristics>"
        f'<parsedwaveforms compressflag="{compressed}" compressmethod="XLI" dataencoding="Base64" '
        f'durationperchannel="3000">{base64.b64encode(data).decode()}</parsedwaveforms></restingecgdata>'
    )
    return written(folder / "rec.xml", text.encode("utf-16"))


def bard(folder):
    text = f"[Header]\nFile Type: 1\nChannels exported: 13\nSamples per channel: {len(UV)}\n"
    for number, label in enumerate([*LEADS, "CS 1-2"], 1):
        text += f"Channel #: {number:3}\nLabel: {label}\nRange: 5mv \nLow: .5Hz\nSample rate: {FS}Hz\n"
    digital = np.rint(np.c_[MV, MV[:, 0]] * 32768 / 5).astype(int)
    return written(folder / "rec.txt", f"{text}\n[Data]\n{rows(digital)}")


def cardiolab(folder):
    labels = "".join(f"{i + 1}        {label}\n" for i, label in enumerate([*LEADS, "C3-C2", "P1"]))
    written(folder / "rec.txt", rows(np.c_[MV, MV[:, :2]], "", "{:.3f} "))
    return written(
        folder / "rec.inf",
        f"Patient = {PATIENT}\nNumber of Channel = 14\nPoints for Each Channel = {len(UV)}\n"
        f"Data Sampling Rate = {FS} points/second\nUnits: mmHg for pressure and mV for all others\n"
        f"Channel Number  Channel Label\n{labels}",
    )


def opensignals(folder, keep=slice(None)):
    device = {
        "device": "bitalino",
        "sampling rate": FS,
        "column": ["nSeq", "I1", "A1", "A2"],
        "resolution": [4, 1, 10, 10],
        "sensor": ["EDA", "ECG"],
        "label": ["A1", "A2"],
        "comments": PATIENT,
    }
    count = np.arange(len(UV))
    table = np.c_[count % 16, 0 * count, 0 * count + 7, np.rint((MV[:, 1] / 2 / 3 + 0.5) * 1024)].astype(int)
    text = f"# OpenSignals Text File Format\n# {json.dumps({'a': device})}\n# EndOfHeader\n"
    return written(folder / "rec.txt", text + rows(table[keep], "", "{}\t"))


def matlab(folder):
    from scipy.io import savemat

    study = {"ecg": UV.T, "Fs": FS, "units": "uV", "leads": np.array(LEADS, object), "name": PATIENT}
    savemat(folder / "rec.mat", {"study": study, "rr": np.arange(40.0)})
    return folder / "rec.mat"


def npz(folder):
    np.savez_compressed(folder / "rec.npz", signal=MV, fs=FS, units="mV", leads=LEADS, patient=PATIENT)
    return folder / "rec.npz"


def csv(folder):
    heading = ",".join(["time (s)", *(f"{lead} (mV)" for lead in LEADS)])
    table = rows(np.c_[np.arange(len(MV)) / FS, MV])
    return written(folder / "rec.csv", f"Patient,{PATIENT}\n{heading}\n{table}")


TWELVE_LEAD_WRITERS = [wfdb, edf, bdf, ishne, dicom, muse, hl7, philips, bard, cardiolab, matlab, npz, csv]
WRITERS = [*TWELVE_LEAD_WRITERS, opensignals]
