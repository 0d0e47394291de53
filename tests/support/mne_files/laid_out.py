"""Files of the formats that only their makers' own programs write, laid out by us.

They hold the fields that readers look at, and no more. So they test what happens after MNE has
parsed a file, and cannot show that MNE parses every real one.
"""

import struct

import numpy as np
from scipy.io import savemat

from support.mne_files import CODES, EVENTS, LIGHT, NAMES, PLACES, RATE, START, TRIGGERS, UNIX_START


def _block(size, fields):
    """Zeros, but for `fields`: bytes, or a format and its values, by offset."""
    block = bytearray(size)
    for at, field in fields.items():
        content = field if isinstance(field, bytes) else struct.pack(*field)
        block[at : at + len(content)] = content
    return bytes(block)


def _saved(path, *parts):
    path.write_bytes(b"".join(p.encode() if isinstance(p, str) else bytes(p) for p in parts))
    return path


def _samples(values, dtype="<i2"):
    return np.asarray(values).astype(dtype).tobytes()


def neuroscan(folder):
    """Each channel's samples come in blocks of 40, as SynAmps stores them."""
    first = 900 + 75 * len(NAMES)
    body = _samples(CODES.reshape(-1, 40, len(NAMES)).transpose(0, 2, 1))
    setup = {0: b"Version 3.0", 121: b"Name Test", 225: b"03/02/21", 235: b"14:05:09"}
    setup |= {370: ("<H", len(NAMES)), 376: ("<H", RATE), 864: ("<i", len(CODES))}
    setup |= {886: ("<i", first + len(body)), 894: ("<i", 80)}
    channels = [
        _block(75, {0: name.encode(), 19: ("<ff", x, y), 59: ("<f", 20.48), 71: ("<f", 1)})
        for name, (x, y) in zip(NAMES, [(10, 22), (20, 20), (30, 22)], strict=True)
    ]
    events = [struct.pack("<HBBi", code, 0, 0, first + 6 * (at + 1)) for at, code in EVENTS.items()]
    table = struct.pack("<Bii", 1, 8 * len(events), 0)
    return _saved(folder / "r.cnt", _block(900, setup), *channels, body, table, *events)


def egi_raw(folder):
    """Net Station's simple binary file, in floats of microvolts."""
    head = struct.pack(">i6hi5hih", 4, *START.timetuple()[:6], 0, RATE, 3, 1, 0, 0, len(CODES), 2)
    rows = np.column_stack([CODES / 10, TRIGGERS == 1, TRIGGERS == 2])
    return _saved(folder / "r.raw", head, "DIN1DIN2", _samples(rows, ">f4"))


def nihon_kohden(folder):
    """An EEG-1100 that was paused once, so it wrote two blocks of samples."""
    model, control, first = b"EEG-1100A V01.00", 0x400, 0x17FE
    about = {0: b"\1", 0x1A: ("<HI", 0xC000 | RATE, 50), 0x26: b"\3"}
    about |= {0x27 + 10 * n: ("B", electrode) for n, electrode in enumerate([4, 17, 5])}
    rows = np.column_stack([CODES + 0x8000, 0 * TRIGGERS])
    blocks = [_block(0x27 + 30, about) + _samples(half, "<u2") for half in np.split(rows, 2)]
    head = {0: model, 0x81: model, 0x91: ("<BI", 1, control), control + 1: model}
    head |= {control + 17: ("<BI", 2, first), control + 38: ("<I", first + len(blocks[0]))}
    log = {0: model, 0x91: ("<BI", 1, control), control + 1: model, control + 18: b"\2"}
    for n, (sample, code) in enumerate(EVENTS.items()):
        log[control + 20 + 45 * n] = struct.pack("20s6s", b"%d" % code, b"%06d" % (sample // RATE))
    _saved(folder / "r.LOG", _block(0x800, log))
    _saved(folder / "r.PNT", _block(0x800, {0: model, 0x40: f"{START:%Y%m%d%H%M%S}".encode()}))
    _saved(folder / "r.21E", "[ELECTRODE]\n0004=C3\n0005=C4\n0017=Cz\n")
    return _saved(folder / "r.EEG", _block(first, head), *blocks)


def curry(folder):
    """Curry 8."""

    def listed(name, rows):
        lines = ["\t".join(map(str, np.ravel(row))) for row in rows]
        parts = [f"{name} START", f"{name} END", f"{name} START_LIST", *lines, f"{name} END_LIST"]
        return "\n" + "\n".join(parts) + "\n"

    clock = zip(["Year", "Month", "Day", "Hour", "Min", "Sec"], START.timetuple(), strict=False)
    head = (
        f"FileVersion = 804\nNumSamples = {len(CODES)}\nNumChannels = 3\nNumTrials = 1\n"
        f"SampleFreqHz = {RATE}\nSampleTimeUsec = {1e6 / RATE}\nDataByteOrder = INTEL\n"
        + "".join(f"Start{name} = {value}\n" for name, value in clock)
        + "StartMillisec = 0\nAmplifierInfo = \n"
        "DEVICE_PARAMETERS START\nDataUnit = uV\nNumChanThisGroup = 3\nDEVICE_PARAMETERS END\n"
    )
    lists = {"IMPEDANCE_VALUES": [[5, 5, 5]], "LABELS": NAMES, "SENSORS": 1000 * PLACES}
    lists |= {"EPOCH_LABELS": [], "EPOCH_INFORMATION": []}
    _saved(folder / "r.cdt.dpa", head, *(listed(*each) for each in lists.items()))
    events = [[at, 0, code, -1, at, at, 0, 0, 0, 0, 0] for at, code in EVENTS.items()]
    _saved(folder / "r.cdt.cef", listed("NUMBER_LIST", events), listed("REMARK_LIST", ["a", "b"]))
    return _saved(folder / "r.cdt", _samples(CODES / 10, "<f4"))


def neuroelectrics(folder):
    """NEDF 1.4: five samples of 24 bits after each of the accelerometer's."""
    montage = "".join(f"<Channel{n}>{name}</Channel{n}>" for n, name in enumerate(NAMES, start=1))
    head = (
        "<nedf><NEDFversion>1.4</NEDFversion><StepDetails><StartDate_firstEEGTimestamp>"
        f"{1000 * UNIX_START}</StartDate_firstEEGTimestamp></StepDetails>"
        "<NumberOfChannelsOfAccelerometer>3</NumberOfChannelsOfAccelerometer><EEGSettings>"
        f"<TotalNumberOfChannels>3</TotalNumberOfChannels><EEGSamplingRate>{RATE}</EEGSamplingRate>"
        f"<NumberOfRecordsOfEEG>{len(CODES)}</NumberOfRecordsOfEEG>"
        f"<EEGMontage>{montage}</EEGMontage></EEGSettings></nedf>"
    )
    rows = [
        bytes(0 if n % 5 else 6)
        + b"".join(round(code / 0.476837).to_bytes(3, signed=True) for code in codes)
        + struct.pack(">i", TRIGGERS[n])
        for n, codes in enumerate(CODES)
    ]
    return _saved(folder / "r.nedf", _block(10240, {0: head.encode()}), *rows)


def persyst(folder):
    _saved(
        folder / "r.lay",
        f"[FileInfo]\nFile=r.dat\nFileType=Interleaved\nSamplingRate={RATE}\nHeaderLength=0\n",
        "Calibration=0.1\nWaveformCount=3\nDataType=0\n[ChannelMap]\n",
        *(f"{name}-Ref={n}\n" for n, name in enumerate(NAMES, start=1)),
        "[Patient]\nFirst=Test\nLast=Name\nSex=f\nHand=r\nID=P07\nBirthDate=01/02/90\n",
        f"TestDate={START:%m/%d/%Y}\nTestTime={START:%H:%M:%S}\n[Comments]\n",
        *(f"{sample / RATE},0,0,100,{code}\n" for sample, code in EVENTS.items()),
    )
    return _saved(folder / "r.dat", _samples(CODES))


def nexstim(folder):
    """It has no header: always 64 channels at 1,450 Hz, of which the first three are triggers."""
    rows = np.resize(np.round(CODES.T / 0.762951), (64, len(CODES)))
    rows[:3] = 3277 * (np.arange(3)[:, None] == np.where(TRIGGERS, TRIGGERS, -1))  # 5 V
    return _saved(folder / "r.nxe", _samples(rows.T))


def blackrock(folder):
    """NSx 2.3, in the file of the 1 kHz group."""
    head = struct.pack("<8sBBI272xII", b"NEURALCD", 2, 3, 314 + 66 * 3, 30000 // RATE, 30000)
    head += struct.pack("<8HI", 2021, 3, 2, 2, 14, 5, 9, 0, 3)
    ranges = -30000, 30000, -3000, 3000
    channels = [
        struct.pack("<2sH16sBB4h16s20x", b"CC", n, name.encode(), 1, n, *ranges, b"uV")
        for n, name in enumerate(NAMES, start=1)
    ]
    packet = struct.pack("<BII", 1, 0, len(CODES))
    return _saved(folder / "r.ns2", head, *channels, packet, _samples(CODES))


def bci2000(folder):
    head = (
        "BCI2000V= 1.1 HeaderLen= {:5} SourceCh= 3 StatevectorLen= 2 DataFormat= int16\r\n"
        "[ State Vector Definition ] \r\nStimulusCode 16 0 0 0\r\n[ Parameter Definition ] \r\n"
        f"Source int SamplingRate= {RATE}Hz // sample rate\r\n"
        "Source floatlist SourceChOffset= 3 0 0 0 // in codes\r\n"
        "Source floatlist SourceChGain= 3 0.1 0.1 0.1 // muV for each code\r\n\r\n"
    )
    rows = _samples(np.column_stack([CODES, TRIGGERS]))
    return _saved(folder / "r.dat", head.format(len(head.format(0))), rows)


def nicolet(folder):
    _saved(
        folder / "r.head",
        f"start_ts={START}.000\nnum_samples={len(CODES)}\nsample_freq={RATE}\n",
        f"conversion_factor=0.1\nnum_channels=3\nelec_names=[{','.join(NAMES)}]\n",
    )
    return _saved(folder / "r.data", _samples(CODES))


def kit(folder):
    """Three electrodes, and eight trigger lines that rest at 5 V."""
    count = 11
    system = {0: ("<ii", 2, 4), 268: ("<i", count), 528: ("<i", UNIX_START)}
    system[716] = ("<diii", 10, 0, 16, 14)
    channels = [struct.pack("<ii4x8s6xd42x", -2, 0, name.encode(), 1e-7) for name in NAMES]
    channels += [struct.pack("<ii68x", -1, line) for line in range(8)]
    rows = np.column_stack([CODES, *(8191 * (TRIGGERS >> bit & 1 == 0) for bit in range(8))])
    parts = {1: _block(736, system), 4: b"".join(channels), 5: bytes(16 * count), 7: bytes(4)}
    parts |= {8: struct.pack("<idii", 1, RATE, 0, len(CODES)), 9: _samples(rows)}
    entries, at = {0: ("<Iiii", 0, 16, 32, 32)}, 512
    for index, part in parts.items():
        entries[16 * index], at = ("<Ii", at, 76), at + len(part)
    return _saved(folder / "r.con", _block(512, entries), *parts.values())


def ctf(folder):
    """Ten trials of a second, end to end."""
    (folder := folder / "r.ds").mkdir()
    head = {0: b"MEG42RS", 778: b"14:05:09", 1033: b"02-Mar-2021", 1288: (">ih", RATE, 3)}
    head[1296] = (">ddh", RATE, 10, 10)
    names = [name.encode().ljust(32, b"\0") for name in NAMES]
    channel = _block(1328, {0: (">h", 9), 8: (">ddd", 1, 1e7, 1)})
    _saved(folder / "r.res4", _block(1846, head), *names, channel * 3, bytes(2))
    _saved(folder / "r.meg4", b"MEG41CP\0", _samples(CODES.reshape(10, RATE, 3).mT, ">i4"))
    markers = [
        f"NAME:\n{code}\nNUMBER OF SAMPLES:\n1\nLIST OF SAMPLES:\nTRIAL\tTIME\n{at // RATE}\t0\n"
        for at, code in EVENTS.items()
    ]
    _saved(folder / "MarkerFile.mrk", "NUMBER OF MARKERS:\n2\n", *markers)
    return folder


def eyelink(folder):
    lines = [f"** CONVERTED FROM r.edf\n** DATE: {START:%c}\n** VERSION: EYELINK II 1\n**"]
    lines += ["START\t1000\tLEFT\tSAMPLES\tEVENTS", "PUPIL\tAREA"]
    lines += [f"{kind}\tGAZE\tLEFT\tRATE\t{RATE}\tTRACKING\tCR" for kind in ("EVENTS", "SAMPLES")]
    for n, codes in enumerate(CODES + 500):
        lines += [f"MSG\t{1000 + 10 * n} cue{EVENTS[n]}"] if n in EVENTS else []
        lines += ["\t".join(map(str, [1000 + 10 * n, *codes, "..."]))]
    return _saved(folder / "r.asc", "\n".join([*lines, "END\t10991\tSAMPLES\tEVENTS\n"]))


def iss_imagent(folder):
    """BOXY 0.84, parsed, with two sources and a detector."""
    columns = [f"A-{kind}{source}" for source in (1, 2) for kind in ("DC", "AC", "Ph")]
    lines = ["BOXY.EXE: ISS Imagent Program Version 0.84", "#ACQ INFORMATION"]
    lines += ["1 Detector Channels", "2 External MUX Channels", "10 Update Rate (Hz)"]
    lines += ["#DATA BEGINS", "\t".join([*columns, "digaux"]), ""]
    lines += [
        "\t".join([*(f"{value:.5f}" for value in row), str(TRIGGERS[10 * n])])
        for n, row in enumerate(LIGHT[0, :, :6])
    ]
    return _saved(folder / "r.txt", "\n".join([*lines, "#DATA ENDS\n"]))


def nirx(folder):
    """NIRStar 15.2, with S1-D1 at 30 mm and S1-D2 at 8."""
    (folder := folder / "run").mkdir()
    light, events = LIGHT[:, :, :2], [(20, 1), (60, 6)]
    files = dict.fromkeys([".set", ".tpl", "_config.txt", ".dat"], "")
    files[".hdr"] = (
        '[GeneralInfo]\nDate="Tue, Mar 2, 2021"\nTime="14:05:09.000"\nDevice="NIRScout"\n'
        'NIRStar="15.2"\n[ImagingParameters]\nWavelengths="760\t850"\nSamplingRate=7.8125\n'
        '[DataStructure]\nS-D-Key="1-1:1,1-2:2,"\n'
    )
    files[".inf"] = '[Subject Demographics]\nName="Test Name"\nAge=30\nGender="F"\n'
    files[".evt"] = "".join(
        "\t".join([str(frame), *f"{code:08b}"[::-1]]) + "\n" for frame, code in events
    )
    for ending, text in files.items():
        (folder / f"run{ending}").write_text(text)
    for number, values in enumerate(light, start=1):
        np.savetxt(folder / f"run.wl{number}", values, "%.7f")
    source, detectors = np.array([[-6.0, 0, 7]]), np.array([[-6.0, 3, 7], [-6.0, -0.8, 7]])  # cm
    probes = {"index_c": [[1, 1], [1, 2]], "coords_s3": source, "coords_d3": detectors}
    probes["coords_c3"] = (source + detectors) / 2
    savemat(folder / "run_probeInfo.mat", {"probeInfo": {"probes": probes}})
    return folder


def hitachi(folder):
    """An ETG-7000's measurement file, with 22 pairs. It flags its first second, and a movement."""
    path, light, marks = folder / "r.csv", np.hstack(LIGHT), {20: 1, 60: 2}
    names = [f"CH{pair}({nm})" for pair in range(1, 23) for nm in (698.7, 828.3)]
    lines = ["Header", "File Version,1.18", "ID,P07", "Name,Test Name", "AnalyzeMode,Continuous"]
    lines += ["Date,2021/03/02 14:05", "Mode,3x5", "Wave[nm],695,830"]
    lines += [f"Wave Length,{','.join(names)}", "Sampling Period[s],0.1", "Data"]
    lines += [f"Probe1,{','.join(names)},Mark,Time,BodyMovement,RemovalMark,PreScan"]
    lines += [
        f"{n + 1},{','.join(f'{v:.6f}' for v in row)},{marks.get(n, 0)},14:05:00.00,"
        f"{40 <= n < 43:d},0,{n < 10:d}"
        for n, row in enumerate(light)
    ]
    path.write_bytes("\r\n".join([*lines, ""]).encode())
    return path
